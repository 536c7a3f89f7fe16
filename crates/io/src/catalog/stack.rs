//! Joins the elements of a struct or cell array, named as `scans(:).echo` or `data{:}`, into one
//! array with a new first axis for each colon.

use std::collections::HashMap;

use super::name::Name;
use super::{Arrangement, Catalog, Entry, Stored};
use crate::error::{Result, refuse, shape_text};
use crate::limits;
use crate::storage::{Number, Order, Scalar, Spool, Values};

/// Whether two arrays can be stacked. Rows and columns may be mixed.
pub(super) fn have_same_shape(first: &[usize], second: &[usize]) -> bool {
    first.iter().filter(|&&len| len != 1).eq(second.iter().filter(|&&len| len != 1))
}

impl Catalog {
    pub(super) fn is_stack(&self, variable: &str) -> bool {
        Name::parse(variable).indices.contains(&None)
            && self.entries.iter().all(|entry| entry.name() != variable)
    }

    pub(super) fn stack(mut self, variable: &str) -> Result<Stored> {
        let pattern = Name::parse(variable);
        let extents = pattern.extents(self.entries.iter().map(Entry::name));
        let elements = self.take_elements(&pattern, &extents)?;
        let mut stored = join(elements, &extents, self.packed_bytes)?.named(variable);
        let is_stacked = |parent: &str| {
            (0..extents.len()).any(|filled| {
                let name = pattern.text(&vec![1; filled]);
                name.strip_prefix(parent)
                    .is_some_and(|rest| matches!(rest.get(..2), Some("(:" | "{:")))
            })
        };
        if let Some((name, shape)) = self.matrices.iter().find(|(name, _)| is_stacked(name)) {
            stored.warnings.push(format!(
                "`{name}` is {}, and its elements are taken column by column; transpose it if its \
                 rows should follow each other",
                shape_text(shape)
            ));
        }
        Ok(stored)
    }

    /// The elements, with the last colon counting fastest.
    fn take_elements(&mut self, pattern: &Name, extents: &[usize]) -> Result<Vec<Stored>> {
        let count = limits::count_values(extents)?;
        let axes = Order::RowMajor.axes(extents);
        let name = |element: usize| {
            let indices: Vec<_> =
                axes.iter().map(|axis| element / axis.stride % axis.len + 1).collect();
            pattern.text(&indices)
        };
        let variable = pattern.text(&[]);
        // A lone struct is listed without its index.
        let lone = |name: &str| name.replace("(1).", ".");
        let first = lone(&name(0));
        let is_element = |entry: &Entry| {
            entry.name() == first
                || entry.name() == pattern.text(&pattern.fillers(&Name::parse(entry.name())))
        };
        if !self.entries.iter().any(is_element) {
            return Err(self.not_found(&variable));
        }
        let entries = self.entries.drain(..).map(|entry| (entry.name().to_owned(), entry));
        let mut entries: HashMap<_, _> = entries.collect();
        let take =
            |name: String| match entries.remove(&name).or_else(|| entries.remove(&lone(&name))) {
                Some(entry) => entry.into_numeric(),
                None => refuse!(
                    "`{variable}` cannot be stacked, as there is no array `{name}`; remove that \
                 element, or set `variable` to a single one"
                ),
            };
        (0..count).map(name).map(take).collect()
    }
}

/// Copies the elements, one at a time, so that each is unpacked once however it is read later.
fn join(elements: Vec<Stored>, extents: &[usize], packed_bytes: u64) -> Result<Stored> {
    let first = &elements[0];
    if let Some(other) = elements.iter().find(|other| !have_same_shape(&first.shape, &other.shape))
    {
        refuse!(
            "`{}` is {}, but `{}` is {}, so they cannot be stacked; cut them to the same size, or \
             set `variable` to a single one",
            other.name,
            shape_text(&other.shape),
            first.name,
            shape_text(&first.shape)
        );
    }
    // MATLAB drops imaginary parts that are all zero.
    let is_complex = elements.iter().any(|element| element.is_complex);
    let is_one_type = elements.iter().all(|element| element.number == first.number);
    let number = if is_one_type { first.number } else { Number::F64 };
    let shape = [extents, &first.shape].concat();
    limits::check_unpacked(packed_bytes, (limits::count_values(&shape)? * number.width()) as u64)?;

    let (mut spool, mut encoded) = (Spool::default(), Vec::new());
    for element in elements {
        element.load()?.stream(0, &element.axes(), &mut |block| {
            encoded.clear();
            for value in block {
                encoded.extend(value.re.to_le_bytes());
                if is_complex {
                    encoded.extend(value.im.to_le_bytes());
                }
            }
            spool.push(&encoded)
        })?;
    }
    let values = Values::new(spool.finish()?, Scalar::little(Number::F64), is_complex);
    let load = move || Ok(values.clone());
    let mut stored = Stored::new(shape, Order::RowMajor, number, is_complex, load)?;
    stored.arrangement = Arrangement::Stacked;
    Ok(stored)
}
