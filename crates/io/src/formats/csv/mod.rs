//! Tables of numbers as text, separated by commas, semicolons, tabs, bars or spaces.

mod cells;
mod number;
mod preamble;
mod table;

use std::io::BufReader;

use self::cells::Cells;
use self::preamble::Preamble;
use self::table::Table;
use super::datatype::Datatype;
use crate::ReadOptions;
use crate::catalog::Catalog;
use crate::error::{Result, refuse};
use crate::storage::Bytes;
use crate::text::{read_all_text, utf16_unit};

/// The numbers must start within this many bytes.
const PREAMBLE_BYTES: u64 = 1 << 20;
const UTF8_MARK: &[u8] = b"\xef\xbb\xbf";

pub(crate) fn parse(bytes: &Bytes, options: &ReadOptions) -> Result<Catalog> {
    let bytes = match bytes.head(3)?.as_slice() {
        UTF8_MARK => bytes.skip(3)?,
        head if utf16_unit(head).is_some() => read_all_text(bytes.reader())?.into_bytes().into(),
        _ => bytes.clone(),
    };
    let preamble = Preamble::find(&bytes.head(PREAMBLE_BYTES)?);
    if preamble.bytes as u64 == PREAMBLE_BYTES {
        refuse!("the first MiB holds no row of numbers");
    }
    let mut stored = read_table(&bytes.skip(preamble.bytes as u64)?, &preamble)?.finish()?;
    stored.warnings.extend(preamble.warning);
    let datatype = Datatype::from_options(options)?;
    if !stored.is_complex && datatype.map_or(preamble.names_parts, |datatype| datatype.is_complex) {
        stored = stored.paired()?;
    }
    Ok(Catalog::single("CSV", stored))
}

fn read_table(bytes: &Bytes, preamble: &Preamble) -> Result<Table> {
    let input = BufReader::with_capacity(1 << 16, bytes.reader());
    let mut cells = Cells::new(input, preamble.delimiter, preamble.lines + 1);
    let mut table = Table::default();
    let mut words = Words::default();
    let mut starts_row = true;
    while let Some(cell) = cells.next()? {
        let text = String::from_utf8_lossy(cell.text);
        if preamble.delimiter == b' ' {
            words.push(text.trim(), cell.line, &mut table)?;
        } else if !(starts_row && preamble.has_index) {
            table.push(text.trim(), cell.line)?;
        }
        starts_row = cell.ends_row;
        if cell.ends_row {
            words.flush(cell.line, &mut table)?;
            table.end_row(cell.line)?;
        }
    }
    Ok(table)
}

/// Where spaces separate cells, puts `1.0 + 2.0i` together again.
#[derive(Default)]
struct Words {
    pending: String,
    awaits_operand: bool,
}

impl Words {
    fn push(&mut self, word: &str, line: usize, table: &mut Table) -> Result<()> {
        if word.is_empty() {
            return Ok(());
        }
        let is_operator = matches!(word, "+" | "-");
        // A number has one operator, so a second starts a new cell and is refused there.
        let continues = self.awaits_operand != is_operator && self.pending.matches(' ').count() < 2;
        if continues {
            self.pending.push(' ');
        } else {
            self.flush(line, table)?;
        }
        self.pending.push_str(word);
        self.awaits_operand = is_operator;
        Ok(())
    }

    fn flush(&mut self, line: usize, table: &mut Table) -> Result<()> {
        if !self.pending.is_empty() {
            table.push(&self.pending, line)?;
        }
        self.pending.clear();
        self.awaits_operand = false;
        Ok(())
    }
}

/// Whether a line is a comment of NumPy (`#`) or MATLAB (`%`), and not a spreadsheet's failed value.
fn is_comment(line: &[u8]) -> bool {
    let failures: [&[u8]; 6] = [b"#N/A", b"#DIV/", b"#NUM!", b"#REF!", b"#NAME?", b"#VALUE!"];
    matches!(line, [b'#' | b'%', ..]) && !failures.iter().any(|failure| line.starts_with(failure))
}
