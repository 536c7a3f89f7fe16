//! Lists the arrays of a version 7.3 MAT-file, or of a plain HDF5 file.

use std::collections::HashMap;

use hdf5_pure::{AttrValue, Dataset, Datatype, File, Group, Object};

use super::hdf5_array::{self, unreadable};
use super::hdf5_input::Input;
use super::{Listing, cell_name, field_name, kind};
use crate::catalog::Entry;
use crate::error::{Result, guarded};
use crate::limits;
use crate::storage::{Bytes, Order};

type Attributes = HashMap<String, AttrValue>;

/// Returns the name of the format.
pub(super) fn list(bytes: &Bytes, is_matlab: bool, listing: &mut Listing) -> Result<&'static str> {
    guarded(|| {
        let input = &Input::new(bytes.clone());
        let file = File::from_source(input.clone()).map_err(unreadable)?;
        let mut walk = Walk { listing, input, is_matlab };
        for (name, object) in members(&file.root())? {
            // MATLAB keeps the contents of cells and objects under names that start with `#`.
            if !(is_matlab && name.starts_with('#')) {
                walk.object(&name, object, 0).map_err(|error| error.in_member(&name))?;
            }
        }
        Ok(if is_matlab { "MATLAB v7.3" } else { "HDF5" })
    })
}

struct Walk<'a, 'b> {
    listing: &'a mut Listing<'b>,
    input: &'a Input,
    is_matlab: bool,
}

impl Walk<'_, '_> {
    fn object(&mut self, name: &str, object: Object, depth: usize) -> Result<()> {
        self.listing.visit(name, depth)?;
        match object {
            Object::Dataset(dataset) => self.dataset(name, *dataset, depth),
            Object::Group(group) => self.group(name, &group, depth),
            _ => self.other(name, &[], kind::OBJECT),
        }
    }

    fn group(&mut self, name: &str, group: &Group, depth: usize) -> Result<()> {
        let attributes = self.attributes(|| group.attrs())?;
        if attributes.contains_key("MATLAB_sparse") {
            return self.other(name, &[], kind::SPARSE);
        }
        if !matches!(class(&attributes), None | Some("struct")) {
            return self.other(name, &[], kind::OBJECT);
        }
        let members = if self.is_closed(name, depth) { Vec::new() } else { members(group)? };
        if members.is_empty() {
            return self.other(name, &[], kind::STRUCT);
        }
        let wanted = self.listing.wanted_fields(members.iter().map(|(field, _)| field.as_str()));
        for ((field, member), is_wanted) in members.into_iter().zip(wanted) {
            match member {
                Object::Dataset(dataset) if self.is_field_of_many(&dataset)? => {
                    if !is_wanted {
                        continue;
                    }
                    let elements = self.dereference(name, &dataset)?;
                    let count = elements.len();
                    for (index, element) in elements.into_iter().enumerate() {
                        self.object(&field_name(name, index, count, &field), element, depth + 1)?;
                    }
                }
                _ if self.is_matlab => {
                    self.object(&field_name(name, 0, 1, &field), member, depth + 1)?
                }
                _ => self.object(&format!("{name}/{field}"), member, depth + 1)?,
            }
        }
        Ok(())
    }

    fn dataset(&mut self, name: &str, dataset: Dataset, depth: usize) -> Result<()> {
        let attributes = self.attributes(|| dataset.attrs())?;
        let mut shape = hdf5_array::shape(&dataset)?;
        let mut order = Order::RowMajor;
        if self.is_matlab {
            shape.reverse();
            order = Order::ColumnMajor;
        }
        match class(&attributes) {
            // The dataset of an empty array holds its shape.
            _ if attributes.get("MATLAB_empty").is_some_and(|flag| flag.as_u64() != Some(0)) => {
                self.other(name, &[0, 0], kind::EMPTY)
            }
            _ if attributes.contains_key("MATLAB_object_decode") => {
                self.other(name, &[], kind::OBJECT)
            }
            Some("char") => self.other(name, &shape, kind::TEXT),
            Some("logical") => self.other(name, &shape, kind::LOGICAL),
            Some("cell") if self.is_closed(name, depth) => self.other(name, &shape, kind::CELL),
            Some("cell") => {
                let mut cells = self.dereference(name, &dataset)?.into_iter().enumerate();
                cells.try_for_each(|(index, cell)| {
                    self.object(&cell_name(name, index), cell, depth + 1)
                })
            }
            _ => match hdf5_array::describe(dataset, shape.clone(), order, self.input)? {
                Some(stored) => {
                    self.listing.entries.push(Entry::Numeric(stored.named(name)));
                    Ok(())
                }
                None => self.other(name, &shape, "values that are not numbers"),
            },
        }
    }

    fn other(&mut self, name: &str, shape: &[usize], kind: &str) -> Result<()> {
        self.listing.push_other(name, shape, kind);
        Ok(())
    }

    fn is_closed(&self, name: &str, depth: usize) -> bool {
        depth == 0 && !self.listing.opens(name)
    }

    /// An array of structs keeps each field as references that, unlike a cell's, have no class.
    fn is_field_of_many(&self, dataset: &Dataset) -> Result<bool> {
        Ok(self.is_matlab
            && matches!(dataset.datatype().map_err(unreadable)?, Datatype::Reference { .. })
            && class(&self.attributes(|| dataset.attrs())?).is_none())
    }

    /// The elements of the struct or cell array `name`.
    fn dereference(&mut self, name: &str, dataset: &Dataset) -> Result<Vec<Object>> {
        let mut shape = hdf5_array::shape(dataset)?;
        shape.reverse();
        let count = limits::count_values(&shape)?;
        self.listing.note_shape(name, &shape);
        limits::check_items(self.listing.visited.saturating_add(count))?;
        hdf5_array::check_references(dataset, self.input)?;
        dataset.dereference().map_err(unreadable)
    }

    /// Only MATLAB's attributes have a meaning here.
    fn attributes(
        &self,
        read: impl FnOnce() -> std::result::Result<Attributes, hdf5_pure::Error>,
    ) -> Result<Attributes> {
        if self.is_matlab { read().map_err(unreadable) } else { Ok(Attributes::new()) }
    }
}

fn class(attributes: &Attributes) -> Option<&str> {
    attributes.get("MATLAB_class")?.as_str()
}

fn members(group: &Group) -> Result<Vec<(String, Object)>> {
    let datasets = group.iter_datasets().map_err(unreadable)?;
    let groups = group.iter_groups().map_err(unreadable)?;
    limits::check_items(datasets.len() + groups.len())?;
    let mut members: Vec<_> = datasets
        .map(|(name, dataset)| (name, Object::Dataset(Box::new(dataset))))
        .chain(groups.map(|(name, group)| (name, Object::Group(group))))
        .collect();
    members.sort_by(|(first, _), (second, _)| first.cmp(second));
    Ok(members)
}
