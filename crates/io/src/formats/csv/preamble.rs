//! Looks at the first lines of a text for titles, headers and the separator.

use super::{is_comment, number};
use crate::formats::are_parts;

/// In order of precedence: a comma beside any of the first three is a decimal mark.
const DELIMITERS: [char; 4] = [';', '\t', '|', ','];

pub(super) struct Preamble {
    /// The bytes and lines before the first row of numbers.
    pub bytes: usize,
    pub lines: usize,
    pub delimiter: u8,
    /// Each row starts with its own number or label, as pandas and R write by default.
    pub has_index: bool,
    /// The header names the columns as I and Q in turn.
    pub names_parts: bool,
    pub warning: Option<String>,
}

impl Preamble {
    pub fn find(head: &[u8]) -> Self {
        let mut preamble = Self {
            bytes: 0,
            lines: 0,
            delimiter: b' ',
            has_index: false,
            names_parts: false,
            warning: None,
        };
        let mut lines = lines(head).peekable();
        while let Some(line) = lines.next() {
            let text = String::from_utf8_lossy(line);
            let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\r', '\n']);
            let delimiter = delimiter(text);
            let cells = cells(text, delimiter);
            let is_blank = cells.iter().all(|cell| cell.is_empty());
            if !is_blank && !is_comment(text.as_bytes()) {
                let is_unnamed = delimiter != ' ' && cells[0].is_empty();
                let names = &cells[usize::from(is_unnamed)..];
                let is_counting =
                    names.iter().zip(0..).all(|(name, index)| *name == index.to_string());
                if is_words(names) || is_counting && is_unnamed {
                    preamble.has_index = is_unnamed && !names.contains(&"");
                    preamble.names_parts = are_pairs(names);
                } else if is_counting && names.len() > 1 && lines.peek().is_some_and(has_fraction) {
                    preamble.warning = Some(format!(
                        "line {} counts the columns, so it is taken as a header",
                        preamble.lines + 1
                    ));
                } else {
                    preamble.delimiter = delimiter as u8;
                    break;
                }
            }
            preamble.bytes += line.len();
            preamble.lines += 1;
        }
        preamble
    }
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

fn cells(line: &str, delimiter: char) -> Vec<&str> {
    line.split(delimiter).map(|cell| cell.trim().trim_matches('"')).collect()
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

/// Whether the names are such as `I, Q` or `re1, im1, re2, im2`.
fn are_pairs(names: &[&str]) -> bool {
    let letters = |name: &str| name.replace(|letter: char| !letter.is_alphabetic(), "");
    names.chunks(2).all(|pair| matches!(pair, [re, im] if are_parts(&letters(re), &letters(im))))
}

fn has_fraction(line: &&[u8]) -> bool {
    line.iter().any(|byte| matches!(byte, b'.' | b'j'))
}
