//! A list of paths, text and images that both output formats draw alike.
//!
//! Coordinates are SVG units, with y downwards.

pub mod font;
pub mod geometry;
pub mod image;
pub mod raster;
pub mod svg;

use geometry::{Point, Rect};
use image::Image;

/// Pixels of the PNG, and of embedded images, for each unit.
pub const PIXELS_PER_UNIT: f64 = 2.0;

/// Red, green, blue and opacity.
pub type Colour = [u8; 4];

pub const WHITE: Colour = [255, 255, 255, 255];
pub const INK: Colour = [26, 26, 26, 255];

/// The white edge that keeps text readable on a map.
const HALO: Pen = Pen::solid(WHITE, 2.5);

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pen {
    pub colour: Colour,
    pub width: f64,
    /// Lengths drawn and skipped in turn; empty for a solid line.
    pub dashes: &'static [f32],
}

impl Pen {
    pub const fn solid(colour: Colour, width: f64) -> Self {
        Self { colour, width, dashes: &[] }
    }

    /// A white line to lay under this one, so that it shows on any background.
    pub const fn casing(self) -> Self {
        Self::solid(WHITE, self.width + 1.0)
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Path {
    pub points: Vec<Point>,
    pub closed: bool,
    pub fill: Option<Colour>,
    pub pen: Option<Pen>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

/// One line of text, already passed through [`font::wrap`] or [`font::shorten`].
#[derive(Debug, Clone, PartialEq)]
pub struct Text {
    pub content: String,
    /// Where the anchor lies, half way up a capital letter.
    pub at: Point,
    pub size: f64,
    pub anchor: Anchor,
    /// Clockwise turn about `at`.
    pub degrees: f64,
    pub halo: bool,
}

impl Text {
    pub fn new(content: impl Into<String>, at: Point, size: f64, anchor: Anchor) -> Self {
        Self { content: content.into(), at, size, anchor, degrees: 0.0, halo: false }
    }

    pub fn turned(self, degrees: f64) -> Self {
        Self { degrees, ..self }
    }

    /// The start of the baseline relative to `at`, before turning.
    fn origin(&self) -> Point {
        let share = match self.anchor {
            Anchor::Start => 0.0,
            Anchor::Middle => 0.5,
            Anchor::End => 1.0,
        };
        [-share * font::width(&self.content, self.size), 0.5 * font::CAP_HEIGHT * self.size]
    }

    pub fn bounds(&self) -> Rect {
        let left = self.origin()[0];
        let right = left + font::width(&self.content, self.size);
        let half = 0.5 * font::LINE_HEIGHT * self.size;
        let (sin, cos) = self.degrees.to_radians().sin_cos();
        let corners = Rect::new([left, -half], [right, half]).corners();
        Rect::around(corners.map(|[x, y]| [x * cos - y * sin, x * sin + y * cos])).shifted(self.at)
    }
}

#[derive(Debug, Clone, PartialEq)]
enum Item {
    Path(Path),
    Text(Text),
    Image(Image),
}

/// Items in drawing order.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Canvas {
    items: Vec<Item>,
}

impl Canvas {
    pub fn line(&mut self, points: Vec<Point>, pen: Pen) {
        self.items.push(Item::Path(Path { points, closed: false, fill: None, pen: Some(pen) }));
    }

    pub fn polygon(&mut self, points: Vec<Point>, fill: Option<Colour>, pen: Option<Pen>) {
        if points.len() > 2 {
            self.items.push(Item::Path(Path { points, closed: true, fill, pen }));
        }
    }

    pub fn text(&mut self, text: Text) {
        if !text.content.is_empty() {
            self.items.push(Item::Text(text));
        }
    }

    pub fn image(&mut self, image: Image) {
        self.items.push(Item::Image(image));
    }

    /// Adds another canvas on top, moved by whole units so that its edges stay sharp.
    pub fn place(&mut self, other: Self, offset: Point) {
        let [dx, dy] = offset.map(f64::round);
        let shift = |point: &mut Point| *point = [point[0] + dx, point[1] + dy];
        for mut item in other.items {
            match &mut item {
                Item::Path(path) => path.points.iter_mut().for_each(shift),
                Item::Text(text) => shift(&mut text.at),
                Item::Image(image) => shift(&mut image.corner),
            }
            self.items.push(item);
        }
    }

    /// The smallest rectangle of whole units that holds the origin and every item.
    pub fn bounds(&self) -> Rect {
        let each = self.items.iter().map(|item| match item {
            Item::Path(path) => Rect::around(path.points.iter().copied()),
            Item::Text(text) => text.bounds(),
            Item::Image(image) => image.bounds(),
        });
        let all = Rect::around(each.flat_map(|rect| [rect.min, rect.max]).chain([[0.0; 2]]));
        Rect::new(all.min.map(f64::floor), all.max.map(f64::ceil))
    }
}
