//! A table of numbers that may not fit in memory, to be read back by rows or written as CSV or MAT.

use std::io::{Error, Read, Result, Seek, SeekFrom, Write};
use std::path::Path;

use multistatic_io::{MatValue, write_atomic};

use super::table::csv_number;
use super::{FORMAT, Format};

/// The values in a block. Each block is stored column by column.
const BLOCK_VALUES: usize = 1 << 17;
const BYTES: usize = size_of::<f64>();

#[derive(Debug)]
pub(super) struct Spool<S> {
    scratch: S,
    width: usize,
    rows: usize,
    /// The rows of the last block, until it is full or read.
    pending: Vec<f64>,
}

impl<S: Read + Write + Seek> Spool<S> {
    pub fn new(scratch: S) -> Self {
        Self { scratch, width: 1, rows: 0, pending: Vec::new() }
    }

    /// All rows must have the same length, and come before any is read.
    pub fn push(&mut self, row: &[f64]) -> Result<()> {
        (self.width, self.rows) = (row.len(), self.rows + 1);
        self.pending.extend_from_slice(row);
        if self.rows.is_multiple_of(self.block_rows()) { self.flush() } else { Ok(()) }
    }

    pub fn for_each_row(&mut self, mut visit: impl FnMut(&[f64]) -> Result<()>) -> Result<()> {
        self.flush()?;
        let mut row = vec![0.0; self.width];
        for (first, rows) in self.blocks() {
            let bytes = self.read(first, rows * self.width)?;
            let (values, _) = bytes.as_chunks();
            for index in 0..rows {
                let own = values[index..].iter().step_by(rows);
                row.iter_mut().zip(own).for_each(|(cell, own)| *cell = f64::from_le_bytes(*own));
                visit(&row)?;
            }
        }
        Ok(())
    }

    /// Replaces the file at `path`. A table has `columns`, each given by its name and its place in a row.
    pub fn save(
        mut self,
        (path, format): (&Path, Format),
        columns: &[(String, usize)],
        write_geojson: fn(&mut Self, &mut dyn Write) -> Result<()>,
    ) -> crate::Result<()> {
        Ok(write_atomic(path, &mut |out: &mut dyn Write| match format {
            Format::Csv => self.write_csv(columns, out),
            Format::Mat => self.write_mat(columns, out),
            Format::GeoJson => write_geojson(&mut self, out),
        })?)
    }

    fn write_csv(&mut self, columns: &[(String, usize)], out: &mut dyn Write) -> Result<()> {
        let mut writer = csv::Writer::from_writer(out);
        writer.write_record(columns.iter().map(|(name, _)| name))?;
        self.for_each_row(|row| {
            Ok(writer.write_record(columns.iter().map(|&(_, place)| csv_number(row[place])))?)
        })?;
        writer.flush()
    }

    /// Each column becomes a variable.
    fn write_mat(&mut self, columns: &[(String, usize)], out: &mut dyn Write) -> Result<()> {
        let head = |name: &str, len| MatValue::row_head(name, len).map_err(Error::other);
        out.write_all(&MatValue::file_bytes(&[]).map_err(Error::other)?)?;
        for (name, place) in columns {
            out.write_all(&head(name, self.rows)?)?;
            self.copy_column(*place, out)?;
        }
        out.write_all(&head("format_version", 1)?)?;
        out.write_all(&f64::from(FORMAT).to_le_bytes())
    }

    /// Writes a column's values as little-endian doubles.
    fn copy_column(&mut self, column: usize, out: &mut dyn Write) -> Result<()> {
        self.flush()?;
        self.blocks()
            .try_for_each(|(first, rows)| out.write_all(&self.read(first + column * rows, rows)?))
    }

    fn block_rows(&self) -> usize {
        BLOCK_VALUES.div_ceil(self.width)
    }

    /// Each block's first value and its number of rows.
    fn blocks(&self) -> impl Iterator<Item = (usize, usize)> + use<S> {
        let (rows, width, step) = (self.rows, self.width, self.block_rows());
        (0..rows).step_by(step).map(move |row| (row * width, step.min(rows - row)))
    }

    fn flush(&mut self) -> Result<()> {
        let column = |column| self.pending.iter().skip(column).step_by(self.width);
        let mut bytes = Vec::with_capacity(BYTES * self.pending.len());
        if !self.pending.is_empty() {
            (0..self.width).flat_map(column).for_each(|value| bytes.extend(value.to_le_bytes()));
        }
        self.pending.clear();
        self.scratch.write_all(&bytes)
    }

    fn read(&mut self, first: usize, count: usize) -> Result<Vec<u8>> {
        let mut bytes = vec![0; BYTES * count];
        self.scratch.seek(SeekFrom::Start(BYTES as u64 * first as u64))?;
        self.scratch.read_exact(&mut bytes).map(|()| bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_and_columns_come_back_across_blocks() {
        let (rows, width) = (70, 5000);
        let row =
            |index: usize| (0..width).map(|own| (index * width + own) as f64).collect::<Vec<_>>();
        let mut spool = Spool::new(std::io::Cursor::new(Vec::new()));
        (0..rows).for_each(|index| spool.push(&row(index)).unwrap());
        assert_eq!(spool.blocks().count(), 3);
        let (mut read, mut column) = (Vec::new(), Vec::new());
        spool.copy_column(7, &mut column).unwrap();
        let collect = |row: &[f64]| {
            read.push(row.to_vec());
            Ok(())
        };
        spool.for_each_row(collect).unwrap();
        assert!(read.iter().cloned().eq((0..rows).map(row)));
        assert!(column.into_iter().eq(read.iter().flat_map(|row| row[7].to_le_bytes())));
    }
}
