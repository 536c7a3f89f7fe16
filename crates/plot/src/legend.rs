//! The one legend under a figure.

use std::collections::HashSet;

use crate::canvas::{Anchor, Canvas, Pen, Text, font};
use crate::style::{LABEL_SIZE, Symbol};

/// Further entries are only counted: styles repeat by then, and the page would have no end.
const MOST_ENTRIES: usize = 64;
const LINE_SAMPLE: f64 = 28.0;
const SYMBOL_SAMPLE: f64 = 16.0;
/// Longer entries wrap, so that one of them does not force a single column.
const ENTRY_WIDTH: f64 = 400.0;
const SAMPLE_GAP: f64 = 6.0;
const COLUMN_GAP: f64 = 20.0;
const ROW_GAP: f64 = 4.0;
const LINE: f64 = font::LINE_HEIGHT * LABEL_SIZE;

#[derive(Debug, Clone, PartialEq)]
pub struct Entry {
    label: String,
    pen: Option<Pen>,
    symbol: Option<Symbol>,
}

impl Entry {
    pub fn new(label: &str, pen: Option<Pen>, symbol: Option<Symbol>) -> Self {
        // One width, so that a long and a short curve of the same style merge.
        let pen = pen.map(|pen| Pen { width: 1.4, ..pen });
        Self { label: label.trim().to_owned(), pen, symbol }
    }

    fn draw(&self, sample_width: f64, room: f64) -> Canvas {
        let mut canvas = Canvas::default();
        if let Some(pen) = self.pen {
            canvas.line(vec![[0.0, LINE / 2.0], [sample_width, LINE / 2.0]], pen);
        }
        if let Some(symbol) = self.symbol {
            // A symbol without a line stays close to its label.
            let own_width = if self.pen.is_some() { LINE_SAMPLE } else { SYMBOL_SAMPLE };
            symbol.draw(&mut canvas, [sample_width - own_width / 2.0, LINE / 2.0]);
        }
        let left = sample_width + SAMPLE_GAP;
        for (index, line) in
            font::wrap(&self.label, LABEL_SIZE, room - left).into_iter().enumerate()
        {
            let at = [left, (index as f64 + 0.5) * LINE];
            canvas.text(Text::new(line, at, LABEL_SIZE, Anchor::Start));
        }
        canvas
    }
}

#[derive(Debug, Default)]
pub struct Legend {
    entries: Vec<Entry>,
    left_out: HashSet<String>,
}

impl Legend {
    /// Adds the entries that have a label and are new.
    pub fn extend(&mut self, entries: impl IntoIterator<Item = Entry>) {
        for entry in entries {
            if entry.label.is_empty() || self.entries.contains(&entry) {
                continue;
            }
            if self.entries.len() < MOST_ENTRIES {
                self.entries.push(entry);
            } else {
                self.left_out.insert(entry.label);
            }
        }
    }

    /// Sets the entries in aligned columns, in as few rows as fit in `room`.
    pub fn draw(&self, room: f64) -> Canvas {
        let has_lines = self.entries.iter().any(|entry| entry.pen.is_some());
        let sample_width = if has_lines { LINE_SAMPLE } else { SYMBOL_SAMPLE };
        let rest = (!self.left_out.is_empty())
            .then(|| Entry::new(&format!("and {} more", self.left_out.len()), None, None));
        let drawn: Vec<_> = self
            .entries
            .iter()
            .chain(&rest)
            .map(|entry| entry.draw(sample_width, room.min(ENTRY_WIDTH)))
            .collect();
        let sizes: Vec<_> = drawn.iter().map(|entry| entry.bounds().max).collect();
        let widths = (1..=sizes.len())
            .map(|rows| column_widths(&sizes, sizes.len().div_ceil(rows)))
            .find(|widths| widths.iter().sum::<f64>() - COLUMN_GAP <= room)
            .unwrap_or_else(|| column_widths(&sizes, 1));

        let mut canvas = Canvas::default();
        let mut drawn = drawn.into_iter();
        let mut top = 0.0;
        for row in sizes.chunks(widths.len()) {
            let mut left = 0.0;
            for (width, entry) in widths.iter().zip(&mut drawn) {
                canvas.place(entry, [left, top]);
                left += width;
            }
            top += row.iter().map(|size| size[1]).fold(0.0, f64::max) + ROW_GAP;
        }
        canvas
    }
}

fn column_widths(sizes: &[[f64; 2]], columns: usize) -> Vec<f64> {
    let widest =
        |column| sizes.iter().skip(column).step_by(columns).map(|s| s[0]).fold(0.0, f64::max);
    (0..columns).map(|column| widest(column) + COLUMN_GAP).collect()
}
