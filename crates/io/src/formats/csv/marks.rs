//! Tells a decimal mark from a thousands separator, as in `1,133` and `1.133`.

use crate::error::{Result, excerpt, refuse};

/// A table of fewer numbers may have been typed, and hold `2` beside `1.125` by chance.
const TYPED_NUMBERS: usize = 32;

/// What the numbers so far show about the points and commas in them.
#[derive(Default)]
pub(super) struct Marks {
    mark: Option<char>,
    /// Some number cannot be read with the mark as a thousands separator.
    is_decimal: bool,
    has_whole_numbers: bool,
    /// The first cell that can be read either way, with its line and column.
    doubtful: Option<(String, usize, usize)>,
}

impl Marks {
    pub fn note(&mut self, cell: &str, line: usize, column: usize) -> Result<()> {
        if let Some(mark) = cell.chars().find(|mark| matches!(mark, '.' | ','))
            && *self.mark.get_or_insert(mark) != mark
        {
            refuse!(
                "line {line}, column {column} is `{}`, but earlier numbers use the other decimal \
                 mark; use one mark, and no thousands separators",
                excerpt(cell)
            );
        }
        if self.is_decimal {
            return Ok(());
        }
        let is_in_number = |letter: char| matches!(letter, '0'..='9' | '.' | ',' | 'e' | 'E');
        for number in cell.split(|letter| !is_in_number(letter)).filter(|part| !part.is_empty()) {
            match number.split_once(['.', ',']) {
                None => self.has_whole_numbers = true,
                Some((thousands, units)) if could_be_grouped(thousands, units) => {
                    self.doubtful.get_or_insert_with(|| (excerpt(cell), line, column));
                }
                Some(_) => self.is_decimal = true,
            }
        }
        Ok(())
    }

    /// Refuses a table of this many numbers that looks like grouped whole numbers, and gives a
    /// warning for one that only might be.
    pub fn check(&self, delimiter: u8, numbers: usize) -> Result<Option<String>> {
        let is_point = self.mark == Some('.');
        // Where points group digits, commas are decimal marks and never separate cells.
        let is_decimal = self.is_decimal || is_point && delimiter == b',';
        let Some((cell, line, column)) = self.doubtful.as_ref().filter(|_| !is_decimal) else {
            return Ok(None);
        };
        let doubt = format!(
            "line {line}, column {column} is `{cell}`, and no number in the file shows whether \
             that is a decimal mark or a thousands separator"
        );
        let may_be_typed = is_point && delimiter != b';' && numbers < TYPED_NUMBERS;
        if self.has_whole_numbers && !may_be_typed {
            refuse!("{doubt}; save it without thousands separators, or with four decimals");
        }
        Ok(Some(format!("{doubt}; it is read as a decimal mark")))
    }
}

fn could_be_grouped(thousands: &str, units: &str) -> bool {
    matches!(thousands.len(), 1..=3)
        && !thousands.starts_with('0')
        && units.len() == 3
        && units.bytes().all(|digit| digit.is_ascii_digit())
}
