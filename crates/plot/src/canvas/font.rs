//! Measuring, wrapping and outlining text in the embedded font.

use std::sync::LazyLock;

use tiny_skia::{PathBuilder, Transform};
use ttf_parser::{Face, GlyphId, OutlineBuilder};

/// Verdana is about as wide as DejaVu Sans, so the layout holds where a viewer falls back on it.
pub const FAMILY: &str = "'DejaVu Sans', Verdana, sans-serif";
/// Height of a capital letter, in font sizes.
pub const CAP_HEIGHT: f64 = 0.73;
/// Distance between lines, in font sizes.
pub const LINE_HEIGHT: f64 = 1.25;

const MAX_LINES: usize = 3;
/// More than any label has room for; bounds the work on endless text.
const MAX_CHARACTERS: usize = 2000;

static FACE: LazyLock<Face<'static>> =
    LazyLock::new(|| Face::parse(dejavu::sans::regular(), 0).expect("the embedded font is valid"));

/// Each glyph with the start and end of its advance, in font units.
fn glyphs(text: &str) -> impl Iterator<Item = (GlyphId, f64, f64)> {
    let kerning = FACE.tables().kern.and_then(|table| table.subtables.into_iter().next());
    let (mut end, mut previous) = (0.0, None);
    text.chars().map(move |letter| {
        let glyph = FACE.glyph_index(letter);
        let kern = || kerning.as_ref()?.glyphs_kerning(previous?, glyph?);
        let start = end + f64::from(kern().unwrap_or(0));
        // An SVG viewer takes a missing letter from another font, where it may be a full em wide.
        let advance = glyph.and_then(|glyph| FACE.glyph_hor_advance(glyph));
        end = start + f64::from(advance.unwrap_or(FACE.units_per_em()));
        previous = glyph;
        (glyph.unwrap_or_default(), start, end)
    })
}

fn units_to_size(size: f64) -> f64 {
    size / f64::from(FACE.units_per_em())
}

pub fn width(text: &str, size: f64) -> f64 {
    glyphs(text).last().map_or(0.0, |(_, _, end)| end * units_to_size(size))
}

/// The width of the widest of some texts.
pub fn widest<'a>(texts: impl IntoIterator<Item = &'a String>, size: f64) -> f64 {
    texts.into_iter().map(|text| width(text, size)).fold(0.0, f64::max)
}

/// Collapses white space and replaces the characters that XML forbids.
fn printable(text: &str) -> String {
    let forbidden = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    let spaced = text.split_whitespace().flat_map(|word| " ".chars().chain(word.chars())).skip(1);
    spaced.take(MAX_CHARACTERS).map(|c| if forbidden(c) { '\u{fffd}' } else { c }).collect()
}

/// The length in bytes of the longest start of `text` that fits.
fn fitting(text: &str, size: f64, room: f64) -> usize {
    let mut letters = text.char_indices().zip(glyphs(text));
    let overflow = letters.find(|(_, (_, _, end))| end * units_to_size(size) > room);
    overflow.map_or(text.len(), |((index, _), _)| index)
}

/// Printable text on one line, ending in an ellipsis if it is wider than `room`.
pub fn shorten(text: &str, size: f64, room: f64) -> String {
    let text = printable(text);
    if width(&text, size) <= room {
        return text;
    }
    let end = fitting(&text, size, room - width("…", size));
    format!("{}…", text[..end].trim_end())
}

/// Printable text broken into a few lines, between words where possible.
pub fn wrap(text: &str, size: f64, room: f64) -> Vec<String> {
    let text = printable(text);
    let mut rest = text.as_str();
    let mut lines = Vec::new();
    while lines.len() + 1 < MAX_LINES && width(rest, size) > room {
        let fits = fitting(rest, size, room);
        let end = rest[..fits].rfind(' ').unwrap_or(fits);
        lines.push(rest[..end].to_owned());
        rest = rest[end..].trim_start();
    }
    if !rest.is_empty() {
        lines.push(shorten(rest, size, room));
    }
    lines
}

/// The letters' shapes, with the baseline starting at the origin. `None` if there is no ink.
pub fn outline(text: &str, size: f64) -> Option<tiny_skia::Path> {
    let mut tracer = Tracer { path: PathBuilder::new(), left: 0.0 };
    for (glyph, start, _) in glyphs(text) {
        tracer.left = start as f32;
        FACE.outline_glyph(glyph, &mut tracer);
    }
    let scale = units_to_size(size) as f32;
    tracer.path.finish()?.transform(Transform::from_scale(scale, -scale))
}

struct Tracer {
    path: PathBuilder,
    left: f32,
}

impl OutlineBuilder for Tracer {
    fn move_to(&mut self, x: f32, y: f32) {
        self.path.move_to(self.left + x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.path.line_to(self.left + x, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.path.quad_to(self.left + x1, y1, self.left + x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.path.cubic_to(self.left + x1, y1, self.left + x2, y2, self.left + x, y);
    }

    fn close(&mut self) {
        self.path.close();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_wraps_between_words() {
        let room = width("Probability of det", 12.0);
        assert_eq!(wrap("Probability of\n detection", 12.0, room), ["Probability of", "detection"]);
        assert!(wrap(" \t", 12.0, room).is_empty());
    }

    #[test]
    fn endless_text_is_cut_to_the_room() {
        let lines = wrap(&"Ж雷".repeat(100_000), 12.0, 100.0);
        assert_eq!(lines.len(), MAX_LINES);
        assert!(widest(&lines, 12.0) <= 100.0 && lines[2].ends_with('…'));
    }
}
