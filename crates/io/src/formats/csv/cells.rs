//! Splits delimited text into cells, in memory that does not grow with the length of a line.

use std::io::BufRead;

use csv_core::{ReadFieldResult, ReaderBuilder, Terminator};

use crate::error::{Result, refuse};

/// The limit on one cell. A header's or title's is the longest.
const CELL_BYTES: usize = 4096;

pub(super) struct Cells<R> {
    input: R,
    parser: csv_core::Reader,
    cell: Vec<u8>,
    /// The line that the parser is on, and whether the last byte was a carriage return.
    line: usize,
    after_return: bool,
    at_line_start: bool,
}

pub(super) struct Cell<'a> {
    pub text: &'a [u8],
    pub line: usize,
    pub ends_row: bool,
}

impl<R: BufRead> Cells<R> {
    /// `line` is the number of the input's first line.
    pub fn new(input: R, delimiter: u8, line: usize) -> Self {
        let parser = ReaderBuilder::new().delimiter(delimiter).terminator(Terminator::CRLF).build();
        Self {
            input,
            parser,
            cell: vec![0; CELL_BYTES],
            line,
            after_return: false,
            at_line_start: true,
        }
    }

    pub fn next(&mut self) -> Result<Option<Cell<'_>>> {
        if self.at_line_start {
            self.skip_comments()?;
        }
        let (line, mut len) = (self.line, 0);
        loop {
            let input = self.input.fill_buf()?;
            let (result, read, written) = self.parser.read_field(input, &mut self.cell[len..]);
            len += written;
            self.consume(read)?;
            match result {
                ReadFieldResult::InputEmpty => {}
                ReadFieldResult::OutputFull => refuse!(
                    "line {line} has a cell over the limit of {CELL_BYTES} bytes; check the quotes \
                     and the separators"
                ),
                ReadFieldResult::Field { record_end } => {
                    self.at_line_start = record_end;
                    return Ok(Some(Cell { text: &self.cell[..len], line, ends_row: record_end }));
                }
                ReadFieldResult::End => return Ok(None),
            }
        }
    }

    /// Passes over empty lines, and the comments of NumPy (`#`) and MATLAB (`%`).
    fn skip_comments(&mut self) -> Result<()> {
        let mut in_comment = false;
        loop {
            match self.input.fill_buf()? {
                [b'\r' | b'\n', ..] => in_comment = false,
                [_, ..] if in_comment => {}
                text if super::is_comment(text) => in_comment = true,
                _ => return Ok(()),
            }
            self.consume(1)?;
        }
    }

    fn consume(&mut self, len: usize) -> Result<()> {
        for &byte in &self.input.fill_buf()?[..len] {
            self.line += usize::from(byte == b'\r' || byte == b'\n' && !self.after_return);
            self.after_return = byte == b'\r';
        }
        self.input.consume(len);
        Ok(())
    }
}
