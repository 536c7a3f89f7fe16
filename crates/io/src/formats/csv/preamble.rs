//! Looks at the first lines of a text for titles, headers and the separator.

use super::header::{self, Parts};
use super::{is_comment, number};
use crate::catalog::FirstRow;
use crate::error::excerpt;

/// In order of precedence: a comma beside any of the first three is a decimal mark.
const DELIMITERS: [char; 4] = [';', '\t', '|', ','];

#[derive(Default)]
pub(super) struct Preamble {
    /// The bytes and lines before the first row of numbers.
    pub bytes: usize,
    pub lines: usize,
    pub delimiter: u8,
    /// Each row starts with its own number or label, as pandas and R write by default.
    pub has_index: bool,
    /// The cells of the last title, header or comment, but for that of an index.
    pub names: Vec<String>,
    pub parts: Option<Parts>,
    pub first_row: Option<FirstRow>,
    pub warning: Option<String>,
    /// The separator of the last title or header, and the number of its cells.
    header: Option<(char, usize)>,
    is_out_of_order: bool,
}

impl Preamble {
    pub fn find(head: &[u8]) -> Self {
        let mut preamble = Self { delimiter: b' ', ..Self::default() };
        for line in lines(head) {
            let text = String::from_utf8_lossy(line);
            let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\r', '\n']);
            if !preamble.takes(text, &head[preamble.bytes + line.len()..]) {
                preamble.delimiter = delimiter(text) as u8;
                break;
            }
            preamble.bytes += line.len();
            preamble.lines += 1;
        }
        preamble
    }

    /// Whether a line still belongs to the preamble. `rest` is the text after it.
    fn takes(&mut self, line: &str, rest: &[u8]) -> bool {
        if is_comment(line.as_bytes()) {
            // NumPy writes its header as a comment.
            self.note_names(&cells(line[1..].trim()));
            return true;
        }
        let cells = cells(line);
        let Some(first) = cells.first() else {
            return true;
        };
        let is_unnamed = first.is_empty();
        let names = &cells[usize::from(is_unnamed)..];
        if is_words(names) || is_unnamed && counts_from(0, names) {
            self.has_index = is_unnamed && !names.contains(&"");
            self.header = Some((delimiter(line), cells.len()));
            self.is_out_of_order = header::is_out_of_order(names);
            self.note_names(names);
            self.doubt_numbered_header(names, rest);
            return true;
        }
        self.drop_empty_columns(line, cells.len());
        let is_under_header = self.header == Some((delimiter(line), cells.len()));
        self.has_index &= is_under_header;
        if is_under_header && self.is_out_of_order {
            let warning = "the header's numbers are not in order, but the columns are taken as they \
                           stand; sort them if they should follow their numbers";
            self.warning = Some(warning.to_owned());
        }
        !is_under_header && self.takes_as_numbering(&cells, rest)
    }

    /// A header such as `,0,1` may be a row that lacks its first number, unless an index follows.
    fn doubt_numbered_header(&mut self, names: &[&str], rest: &[u8]) {
        let next = String::from_utf8_lossy(lines(rest).next().unwrap_or_default());
        if self.has_index && counts_from(0, names) && cells(&next).first() != Some(&"0") {
            self.warning = Some(format!(
                "line {} starts with an empty cell, so it is taken as a header and the first column as its \
                 index; if it holds samples, fill that cell in",
                self.lines + 1
            ));
        }
    }

    /// Forgets the names of the last columns, if the first row of numbers has only so many `filled`.
    fn drop_empty_columns(&mut self, line: &str, filled: usize) {
        let Some((mark, named)) = self.header.filter(|&(mark, _)| mark != ' ') else { return };
        if mark == delimiter(line) && (filled + 1..=line.split(mark).count()).contains(&named) {
            let empty = self.names.split_off(self.names.len().saturating_sub(named - filled));
            self.header = Some((mark, filled));
            self.warning = Some(format!(
                "the header names `{}`, but no numbers stand below; check that the file is complete",
                excerpt(&empty.join(","))
            ));
        }
    }

    fn note_names(&mut self, names: &[&str]) {
        self.names = names.iter().map(ToString::to_string).collect();
        self.parts = header::parts(names).or(self.parts.take());
    }

    /// Whether a row of numbers is surely the header that pandas gives to unnamed columns. If it
    /// only could be a header, that is noted.
    fn takes_as_numbering(&mut self, cells: &[&str], rest: &[u8]) -> bool {
        let mut row = FirstRow { line: self.lines + 1, is_likely_header: false };
        if counts_from(0, cells) {
            let rest = || lines(rest).map(<[u8]>::trim_ascii);
            let is_header = match cells.len() {
                1 => is_column_of_floats(rest()),
                _ => rest().next().is_some_and(has_fraction),
            };
            if is_header {
                self.warning = Some(row.warning(true));
                return true;
            }
            // A signal without noise opens with a run of zeros, which pandas would write as 0.0.
            if rest().next() == Some(b"0") && rest().any(has_fraction) {
                return false;
            }
            row.is_likely_header = true;
        }
        // A spreadsheet may have formatted the header like the numbers below it.
        let has_values_from = |first: u32| {
            let value = |cell| number::parse(cell).map(|parsed| parsed.value);
            cells
                .iter()
                .zip(first..)
                .all(|(cell, index)| value(cell) == Some(f64::from(index).into()))
        };
        let is_doubtful = row.is_likely_header || cells.len() > 1 && (0..2).any(has_values_from);
        self.first_row = is_doubtful.then_some(row);
        false
    }
}

fn counts_from(first: usize, cells: &[&str]) -> bool {
    cells.iter().zip(first..).all(|(cell, index)| *cell == index.to_string())
}

/// Whether even whole numbers are written as `3.0` or `(3+0j)`, so that a bare `0` is none of them.
fn is_column_of_floats<'a>(rows: impl Iterator<Item = &'a [u8]>) -> bool {
    let mut is_marked = false;
    for row in rows.filter(|row| !row.is_empty()) {
        if row.iter().all(|byte| matches!(byte, b'-' | b'0'..=b'9')) {
            return false;
        }
        is_marked |= row.ends_with(b".0") || row.ends_with(b"j)");
    }
    is_marked
}

/// Lines with their endings, of any of the three kinds.
fn lines(mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let len = match text.iter().position(|byte| matches!(byte, b'\r' | b'\n')) {
            Some(end) if text[end..].starts_with(b"\r\n") => end + 2,
            Some(end) => end + 1,
            None => text.len(),
        };
        text.split_off(..len).filter(|line| !line.is_empty())
    })
}

fn delimiter(line: &str) -> char {
    let unquoted: String = line.split('"').step_by(2).collect();
    DELIMITERS.into_iter().find(|&delimiter| unquoted.contains(delimiter)).unwrap_or(' ')
}

/// The cells of a line, without the empty ones that pad it.
fn cells(line: &str) -> Vec<&str> {
    let delimiter = delimiter(line);
    let mut is_quoted = false;
    let separates = |letter| {
        is_quoted ^= letter == '"';
        letter == delimiter && !is_quoted
    };
    let mut cells: Vec<_> =
        line.split(separates).map(|cell| cell.trim().trim_matches('"')).collect();
    if delimiter == ' ' {
        cells.retain(|cell| !cell.is_empty());
    }
    cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
    cells
}

/// Whether a line is a title or a header, rather than numbers with a mistake among them.
fn is_words(cells: &[&str]) -> bool {
    let is_word = |cell: &str| {
        cell.chars().find(|first| first.is_alphanumeric()).is_some_and(char::is_alphabetic)
            && !cell.starts_with('#')
            && number::parse(cell).is_none()
    };
    let words = cells.iter().filter(|cell| is_word(cell)).count();
    words > cells.iter().filter(|cell| number::parse(cell).is_some()).count()
}

fn has_fraction(line: &[u8]) -> bool {
    line.iter().any(|byte| matches!(byte, b'.' | b'j'))
}
