//! The frame of a panel: where data lands, and the ticks and labels around it.

use crate::canvas::geometry::{Point, Rect};
use crate::canvas::{Anchor, Canvas, INK, PIXELS_PER_UNIT, Pen, Text, font};
use crate::scale::Scale;
use crate::style::{LABEL_SIZE, TICK_SIZE};
use crate::ticks::{Ruler, Ticks};

const FULL_SIZE: [f64; 2] = [320.0, 240.0];
/// Equal axes shrink a side no further than this; they widen its range instead.
const SHORTEST_SIDE: f64 = 120.0;
/// Points farther than this many frames away are drawn as if there, which keeps clipping exact.
const FARTHEST: f64 = 1e9;

const FRAME: Pen = Pen::solid(INK, 1.0);
const GRID: Pen = Pen::solid([234, 234, 234, 255], 1.0);
const TICK_LENGTH: f64 = 4.5;
const GAP: f64 = 3.0;
const CATEGORY_WIDTH: f64 = 130.0;

/// The data area, with its top left corner at the origin.
#[derive(Debug, Clone, Copy)]
pub struct Axes {
    pub scales: [Scale; 2],
    pub size: [f64; 2],
}

impl Axes {
    pub fn new(scales: [Scale; 2]) -> Self {
        Self { scales, size: FULL_SIZE }
    }

    /// Axes on which a unit is as long in x as in y.
    pub fn equal(mut scales: [Scale; 2]) -> Self {
        let per_unit = (scales[0].span() / FULL_SIZE[0]).max(scales[1].span() / FULL_SIZE[1]);
        for scale in &mut scales {
            if scale.span() < SHORTEST_SIDE * per_unit {
                *scale = scale.with_span(SHORTEST_SIDE * per_unit);
            }
        }
        let side =
            |i: usize| (scales[i].span() / per_unit).round().clamp(SHORTEST_SIDE, FULL_SIZE[i]);
        Self { scales, size: [side(0), side(1)] }
    }

    pub fn area(&self) -> Rect {
        Rect::new([0.0; 2], self.size)
    }

    /// Whether a position is in the area, allowing for rounding at its edges.
    pub fn shows(&self, position: Point) -> bool {
        self.area().grown(1e-6).contains(position)
    }

    /// The position of a data point; NaN if it has none.
    pub fn project(&self, point: Point) -> Point {
        let admitted = (0..2).all(|i| self.scales[i].admits(point[i]));
        if admitted { self.project_saturating(point) } else { [f64::NAN; 2] }
    }

    /// As [`Self::project`], but infinities, and zero on a log axis, land far outside.
    pub fn project_saturating(&self, point: Point) -> Point {
        let [x, y] = [0, 1].map(|i| self.scales[i].fraction(point[i]).clamp(-FARTHEST, FARTHEST));
        [x * self.size[0], (1.0 - y) * self.size[1]]
    }

    pub fn ticks(&self, axis: usize) -> Ticks {
        Ruler { scale: self.scales[axis], length: self.size[axis], horizontal: axis == 0 }.ticks()
    }

    /// Ticks named after categories at x = 0, 1, ..., and whether the names must slant to fit.
    /// Upright names may hold line breaks.
    pub fn category_ticks(&self, names: &[String]) -> (Ticks, bool) {
        let width = self.size[0];
        let placed =
            names.iter().enumerate().map(|(i, name)| (self.scales[0].fraction(i as f64), name));
        let mut major: Vec<(f64, String)> = Vec::new();
        for (fraction, name) in placed.filter(|(fraction, _)| (0.0..=1.0).contains(fraction)) {
            if major.last().is_none_or(|last| (fraction - last.0) * width >= 1.8 * TICK_SIZE) {
                major.push((fraction, font::shorten(name, TICK_SIZE, CATEGORY_WIDTH)));
            }
        }
        let distances = major.windows(2).map(|pair| (pair[1].0 - pair[0].0) * width);
        let room = distances.fold(width, f64::min) - 2.0 * GAP;
        let wrap = |(fraction, name): &(f64, String)| {
            let lines = font::wrap(name, TICK_SIZE, room);
            let words_are_whole = lines.join(" ") == *name;
            words_are_whole.then(|| (*fraction, lines.join("\n")))
        };
        let upright: Option<Vec<_>> = major.iter().map(wrap).collect();
        let slanted = upright.is_none();
        (Ticks { major: upright.unwrap_or(major), minor: Vec::new() }, slanted)
    }

    pub fn draw_grid(&self, canvas: &mut Canvas, x_ticks: &Ticks, y_ticks: &Ticks) {
        let [width, height] = self.size;
        for x in x_ticks.major.iter().map(|tick| snap(tick.0 * width)) {
            canvas.line(vec![[x, 0.0], [x, height]], GRID);
        }
        for y in y_ticks.major.iter().map(|tick| snap((1.0 - tick.0) * height)) {
            canvas.line(vec![[0.0, y], [width, y]], GRID);
        }
    }

    pub fn draw_x_axis(&self, canvas: &mut Canvas, ticks: &Ticks, slanted: bool, label: &str) {
        let [width, height] = self.size;
        for (fraction, length) in marks(ticks) {
            let x = snap(fraction * width);
            canvas.line(vec![[x, height], [x, height + length]], FRAME);
        }
        let y = height + TICK_LENGTH + GAP + TICK_SIZE / 2.0;
        let mut bottom = y;
        let (anchor, degrees) = if slanted { (Anchor::End, -45.0) } else { (Anchor::Middle, 0.0) };
        for (fraction, content) in &ticks.major {
            for (index, line) in content.lines().enumerate() {
                let at = [fraction * width, y + index as f64 * font::LINE_HEIGHT * TICK_SIZE];
                let text = Text::new(line, at, TICK_SIZE, anchor).turned(degrees);
                bottom = bottom.max(text.bounds().max[1]);
                canvas.text(text);
            }
        }
        canvas.place(self.caption(0, label, LABEL_SIZE), [width / 2.0, bottom + GAP]);
    }

    /// Draws a vertical axis at `x`, on its left if `outwards` is -1 and on its right if it is 1.
    pub fn draw_y_axis(
        &self,
        canvas: &mut Canvas,
        ticks: &Ticks,
        x: f64,
        outwards: f64,
        label: &str,
    ) {
        let height = self.size[1];
        for (fraction, length) in marks(ticks) {
            let y = snap((1.0 - fraction) * height);
            canvas.line(vec![[x, y], [x + outwards * length, y]], FRAME);
        }
        let anchor = if outwards < 0.0 { Anchor::End } else { Anchor::Start };
        let near = x + outwards * (TICK_LENGTH + GAP);
        for (fraction, content) in &ticks.major {
            canvas.text(Text::new(content, [near, (1.0 - fraction) * height], TICK_SIZE, anchor));
        }
        let widest = font::widest(ticks.major.iter().map(|tick| &tick.1), TICK_SIZE);
        let far = near + outwards * (widest + 2.0 * GAP);
        let caption = self.caption(1, label, LABEL_SIZE);
        let left = if outwards < 0.0 { far - caption.bounds().max[0] } else { far };
        canvas.place(caption, [left, height / 2.0]);
    }

    /// Text wrapped to about the length of an axis, and running along it.
    pub fn caption(&self, axis: usize, text: &str, size: f64) -> Canvas {
        paragraph(text, size, self.size[axis].max(200.0) + 20.0, axis == 1)
    }
}

/// Centred lines that hang below the origin or, if `vertical`, stand to the right of it.
pub fn paragraph(text: &str, size: f64, room: f64, vertical: bool) -> Canvas {
    let mut canvas = Canvas::default();
    for (index, line) in font::wrap(text, size, room).into_iter().enumerate() {
        let depth = (index as f64 + 0.5) * font::LINE_HEIGHT * size;
        let (at, degrees) = if vertical { ([depth, 0.0], -90.0) } else { ([0.0, depth], 0.0) };
        canvas.text(Text::new(line, at, size, Anchor::Middle).turned(degrees));
    }
    canvas
}

/// Draws a border just outside `area`, where it hides no cell of a map.
pub fn draw_border(canvas: &mut Canvas, area: Rect) {
    canvas.polygon(area.grown(FRAME.width / 2.0).corners().to_vec(), None, Some(FRAME));
}

/// The place and length of each tick mark.
fn marks(ticks: &Ticks) -> impl Iterator<Item = (f64, f64)> {
    let major = ticks.major.iter().map(|tick| (tick.0, TICK_LENGTH));
    major.chain(ticks.minor.iter().map(|&fraction| (fraction, 2.5)))
}

/// Moves a line onto the pixel grid, where it is sharp.
fn snap(position: f64) -> f64 {
    (position * PIXELS_PER_UNIT).round() / PIXELS_PER_UNIT
}
