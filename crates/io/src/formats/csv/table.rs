//! Collects cells into a table of numbers, and checks that it is one.

use std::io::{BufReader, Read};

use super::marks::Marks;
use super::number::{self, Parsed};
use crate::catalog::Stored;
use crate::error::{Result, excerpt, refuse};
use crate::storage::{Bytes, Number, Order, Plane, Scalar, Spool, Values};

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
    delimiter: u8,
    has_labels: bool,
    marks: Marks,
}

impl Table {
    pub fn new(delimiter: u8, has_labels: bool) -> Self {
        Self { delimiter, has_labels, ..Self::default() }
    }

    pub fn push(&mut self, cell: &str, line: usize) -> Result<()> {
        self.cells += 1;
        if cell.is_empty() {
            self.first_empty.get_or_insert(self.cells);
            return Ok(());
        }
        if let Some(column) = self.first_empty {
            refuse!("line {line}, column {column} is empty; fill it in or remove the row");
        }
        let is_label = self.has_labels && cell.starts_with(char::is_alphabetic);
        let cell = if is_label { "NaN" } else { cell };
        let Some(Parsed { value, is_complex }) = number::parse(cell) else {
            refuse!(
                "line {line}, column {} is `{}`, which is not a number; write numbers as 1.5 or \
                 1.5-2e-3i, and start any other line with #",
                self.cells,
                excerpt(cell)
            );
        };
        self.marks.note(cell, line, self.cells)?;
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

    pub fn is_complex(&self) -> bool {
        self.is_complex
    }

    pub fn width(&self) -> Result<usize> {
        match self.width {
            Some((width, _)) => Ok(width),
            None => refuse!("the file holds no rows of numbers"),
        }
    }

    /// `pairs` lists all the columns of a real table, as the I and Q of each channel in turn.
    pub fn finish(self, pairs: Option<&[usize]>) -> Result<Stored> {
        let width = self.width()?;
        let doubt = self.marks.check(self.delimiter, self.rows * width)?;
        let plane = |bytes| Plane { bytes, scalar: Scalar::little(Number::F64) };
        let mut real = self.real.finish()?;
        if let Some(columns) = pairs.filter(|columns| !columns.is_sorted()) {
            real = reorder(&real, self.rows, columns)?;
        }
        let imaginary = self.is_complex.then(|| self.imaginary.finish()).transpose()?;
        let values = Values::from_planes(plane(real), imaginary.map(plane));
        let load = move || Ok(values.clone());
        let shape = vec![self.rows, width];
        let mut stored = Stored::new(shape, Order::RowMajor, Number::F64, self.is_complex, load)?;
        stored.warnings.extend(doubt);
        stored.warnings.extend(self.first_skipped.map(|line| {
            format!("line {line} holds no numbers and is skipped; check that no sample is missing")
        }));
        if pairs.is_some() { stored.paired(1) } else { Ok(stored) }
    }
}

fn reorder(table: &Bytes, rows: usize, columns: &[usize]) -> Result<Bytes> {
    let (mut reader, mut spool) = (BufReader::new(table.reader()), Spool::default());
    let mut row = vec![[0; size_of::<f64>()]; columns.len()];
    for _ in 0..rows {
        reader.read_exact(row.as_flattened_mut())?;
        columns.iter().try_for_each(|&column| spool.push(&row[column]))?;
    }
    spool.finish()
}
