//! Collects cells into a table of numbers, and checks that it is one.

use super::number::{self, Parsed};
use crate::catalog::{Arrangement, Stored};
use crate::error::{Result, excerpt, refuse};
use crate::storage::{Number, Order, Plane, Scalar, Spool, Values};

#[derive(Default)]
pub(super) struct Table {
    real: Spool,
    imaginary: Spool,
    is_complex: bool,
    rows: usize,
    /// The length of the first row, and its line.
    width: Option<(usize, usize)>,
    /// Cells and numbers so far in this row, and the first empty cell among them.
    cells: usize,
    numbers: usize,
    first_empty: Option<usize>,
    /// The line of the last row, and the first line that was passed over between two rows.
    last_line: usize,
    first_skipped: Option<usize>,
    /// The decimal mark that the file has used so far.
    mark: Option<char>,
}

impl Table {
    pub fn push(&mut self, cell: &str, line: usize) -> Result<()> {
        self.cells += 1;
        if cell.is_empty() {
            self.first_empty.get_or_insert(self.cells);
            return Ok(());
        }
        if let Some(column) = self.first_empty {
            refuse!("line {line}, column {column} is empty; fill it in or remove the row");
        }
        let Some(Parsed { value, is_complex }) = number::parse(cell) else {
            refuse!(
                "line {line}, column {} is `{}`, which is not a number; write numbers as 1.5 or \
                 1.5-2e-3i, and start any other line with #",
                self.cells,
                excerpt(cell)
            );
        };
        if let Some(mark) = cell.chars().find(|mark| matches!(mark, '.' | ','))
            && *self.mark.get_or_insert(mark) != mark
        {
            refuse!(
                "line {line} has `{cell}`, but earlier numbers use the other decimal mark; use one \
                 mark, and no thousands separators"
            );
        }
        self.numbers += 1;
        self.is_complex |= is_complex;
        self.real.push(&value.re.to_le_bytes())?;
        self.imaginary.push(&value.im.to_le_bytes())
    }

    /// Empty cells at the end of a row, and rows of nothing else, are a spreadsheet's padding.
    pub fn end_row(&mut self, line: usize) -> Result<()> {
        let numbers = std::mem::take(&mut self.numbers);
        (self.cells, self.first_empty) = (0, None);
        if numbers > 0 {
            let (width, first_line) = *self.width.get_or_insert((numbers, line));
            if numbers != width {
                refuse!(
                    "unequal lengths: line {line} has {numbers} values, but line {first_line} has \
                     {width}; check that the file is complete"
                );
            }
            if self.rows > 0 && line > self.last_line + 1 {
                self.first_skipped.get_or_insert(self.last_line + 1);
            }
            self.last_line = line;
            self.rows += 1;
        }
        Ok(())
    }

    pub fn finish(self) -> Result<Stored> {
        let Some((width, _)) = self.width else {
            refuse!("the file holds no rows of numbers");
        };
        let scalar = Scalar::little(Number::F64);
        let plane = |spool: Spool| spool.finish().map(|bytes| Plane { bytes, scalar });
        let imaginary = self.is_complex.then(|| plane(self.imaginary)).transpose()?;
        let values = Values::from_planes(plane(self.real)?, imaginary);
        let load = move || Ok(values.clone());
        let shape = vec![self.rows, width];
        let mut stored = Stored::new(shape, Order::RowMajor, Number::F64, self.is_complex, load)?;
        stored.arrangement = Arrangement::Table;
        stored.warnings.extend(self.first_skipped.map(|line| {
            format!("line {line} holds no numbers and is skipped; check that no sample is missing")
        }));
        Ok(stored)
    }
}
