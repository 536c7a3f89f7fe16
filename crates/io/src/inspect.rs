//! Says what a file holds.

use std::fmt;
use std::path::Path;

use serde::Serialize;

use crate::catalog::{Catalog, Entry, Group, Stored, groups};
use crate::error::{Result, about, printable, shape_text};
use crate::{ReadOptions, formats};

/// What a file holds. It displays as a table.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Contents {
    /// The name of the format, such as `MATLAB v7.3`.
    pub format: String,
    /// The arrays and other variables, with structs and cells opened up.
    pub items: Vec<Item>,
    /// The same in short, as the table shows it. The elements of a struct or cell array make one
    /// item, whose name has a colon, as in `scans(:).echo`.
    pub summary: Vec<Item>,
}

/// One array or other variable in a file.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Item {
    /// What to set `variable` to. Empty in the formats that hold one array only.
    pub name: String,
    /// The length of each axis; channels x samples for SigMF and WAV.
    pub shape: Vec<usize>,
    /// The type of the values, such as `complex int16` or `text`.
    pub kind: String,
    /// Whether the item can be read as samples.
    pub is_numeric: bool,
    /// Samples per second, if the file states it.
    pub sample_rate: Option<f64>,
    /// Anything else worth knowing before the item is used.
    pub notes: Vec<String>,
}

/// Lists what a file holds, without loading its arrays. Of the options, only `datatype` applies.
pub fn inspect(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Contents> {
    let path = path.as_ref();
    let options = ReadOptions { variable: None, ..options.clone() };
    about(path, || Ok(describe(&formats::open(path, &options)?)))
}

pub(crate) fn describe(catalog: &Catalog) -> Contents {
    Contents {
        format: catalog.format.to_owned(),
        items: catalog.entries.iter().map(item).collect(),
        summary: groups(catalog.entries.iter()).into_iter().map(summed_up).collect(),
    }
}

fn summed_up(group: Group) -> Item {
    let (first, count) = (group.entries[0], group.entries.len());
    if count == 1 {
        return item(first);
    }
    if group.is_uniform() {
        // One complex element makes the stack complex.
        let is_complex =
            |entry: &&&Entry| matches!(entry, Entry::Numeric(array) if array.is_complex);
        let mut stack = item(group.entries.iter().find(is_complex).unwrap_or(&first));
        let element = if stack.is_numeric { first.shape() } else { &[] };
        stack.shape = [&group.extents, element].concat();
        stack.notes.push(format!("{count} elements, such as {}", first.name()));
        return Item { name: group.name, ..stack };
    }
    let examples = [first].into_iter().chain(group.first_unlike());
    Item {
        notes: examples.map(|entry| format!("{} is {}", entry.name(), entry.contents())).collect(),
        name: group.name,
        shape: vec![count],
        kind: "unequal elements".to_owned(),
        is_numeric: false,
        sample_rate: None,
    }
}

fn item(entry: &Entry) -> Item {
    match entry {
        Entry::Numeric(stored) => Item {
            name: stored.name.clone(),
            shape: stored.shape.clone(),
            kind: format!(
                "{} {}",
                if stored.is_complex { "complex" } else { "real" },
                stored.number.name()
            ),
            is_numeric: true,
            sample_rate: stored.sample_rate,
            notes: notes(stored),
        },
        Entry::Other { name, shape, kind } => Item {
            name: name.clone(),
            shape: shape.clone(),
            kind: kind.clone(),
            is_numeric: false,
            sample_rate: None,
            notes: Vec::new(),
        },
    }
}

fn notes(stored: &Stored) -> Vec<String> {
    let mut notes = Vec::new();
    if let Some(timeline) = stored.timeline() {
        notes.push("channels x samples".to_owned());
        if let Some(samples) = timeline.capture_samples {
            notes.push(format!("captures of {samples} samples each"));
        }
        if let Some((sample, jump)) = timeline.last_jump() {
            notes.push(format!("the sample count jumps by {jump} at sample {sample}"));
        }
    }
    if let Some(row) = stored.doubtful_row().filter(|row| row.is_likely_header) {
        notes.push(format!("line {} counts the columns, and may be a header", row.line));
    }
    if stored.centre != 0.0 {
        notes.push(format!("a count of {} is read as zero", stored.centre));
    }
    notes.extend_from_slice(&stored.warnings);
    notes
}

impl fmt::Display for Contents {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.format)?;
        if self.items.is_empty() {
            return f.write_str(", empty");
        }
        let rows: Vec<_> = self.summary.iter().map(Item::cells).collect();
        let widths = [0, 1, 2, 3]
            .map(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0));
        for row in &rows {
            let mut line = String::new();
            for (cell, width) in row.iter().zip(widths).filter(|(_, width)| *width > 0) {
                line += "  ";
                line += cell;
                line += &" ".repeat(width - cell.chars().count());
            }
            write!(f, "\n{}", printable(line.trim_end()))?;
        }
        Ok(())
    }
}

impl Item {
    fn cells(&self) -> [String; 4] {
        let rate = self.sample_rate.map(|rate| format!("{rate} samples/s"));
        let remarks: Vec<_> = rate.into_iter().chain(self.notes.iter().cloned()).collect();
        [self.name.clone(), shape_text(&self.shape), self.kind.clone(), remarks.join("; ")]
    }
}
