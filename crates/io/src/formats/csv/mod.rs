//! Tables of numbers as text, separated by commas, semicolons, tabs, bars or spaces.

mod cells;
mod header;
mod marks;
mod number;
mod preamble;
mod table;

use std::io::BufReader;

use self::cells::Cells;
use self::header::Parts;
use self::preamble::Preamble;
use self::table::Table;
use super::datatype::Datatype;
use crate::ReadOptions;
use crate::catalog::{Arrangement, Catalog};
use crate::error::{Result, excerpt, refuse};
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
    let table = read_table(&bytes.skip(preamble.bytes as u64)?, &preamble, options)?;
    let pairs = pairs(&table, preamble.parts, options)?;
    let mut stored = table.finish(pairs.as_deref())?;
    stored.warnings.extend(preamble.warning);
    if preamble.names.len() == stored.shape[1] {
        stored.column_names = preamble.names;
    }
    stored.arrangement = Arrangement::Table(preamble.first_row.filter(|_| stored.shape[0] > 1));
    Ok(Catalog::single("CSV", stored))
}

/// The columns of each channel's I and Q, if the header or `datatype` says that there are such.
fn pairs(table: &Table, parts: Option<Parts>, options: &ReadOptions) -> Result<Option<Vec<usize>>> {
    let is_complex = Datatype::from_options(options)?.map(|datatype| datatype.is_complex);
    let width = table.width()?;
    Ok(match parts {
        _ if table.is_complex() || is_complex == Some(false) => None,
        Some(Parts::Paired(columns)) if columns.len() == width => Some(columns),
        // A title such as `I Q` above several pairs.
        Some(Parts::Paired(columns)) if columns == [0, 1] && width.is_multiple_of(2) => {
            Some((0..width).collect())
        }
        Some(Parts::Unpaired(names)) if names.len() == width && is_complex == Some(true) => {
            refuse!(
                "the header `{}` does not give each I its Q; remove the other columns, or name them \
             as I1,Q1,I2,Q2",
                excerpt(&names.join(","))
            )
        }
        // A single column may still be I and Q in turn, once a doubtful header is settled.
        _ => (is_complex == Some(true) && width > 1).then(|| (0..width).collect()),
    })
}

fn read_table(bytes: &Bytes, preamble: &Preamble, options: &ReadOptions) -> Result<Table> {
    let input = BufReader::with_capacity(1 << 16, bytes.reader());
    let mut cells = Cells::new(input, preamble.delimiter, preamble.lines + 1);
    let mut table = Table::new(preamble.delimiter, options.has_labels);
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
