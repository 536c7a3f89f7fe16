//! Lines through points, with their intervals.

use std::collections::HashMap;

use crate::axes::Axes;
use crate::canvas::geometry::{Point, is_finite, thin};
use crate::canvas::{Canvas, Pen};
use crate::legend::Entry;
use crate::style::{self, Form, Symbol};
use crate::{Error, Result};

/// Beyond this many points, markers and error bars would run together.
const SPARSE_POINTS: usize = 40;
/// The number of markers on a denser curve.
const DENSE_MARKERS: usize = 12;
/// Longer lines are drawn in parts: the cost of a tangled one grows with its length squared.
const STROKE_POINTS: usize = 1000;
const BAND_OPACITY: u8 = 50;
const CAP_HALF_WIDTH: f64 = 2.5;

/// A line through points, in the order given.
///
/// A point that is not finite, or not positive on a log axis, leaves a gap. A curve of more than
/// 40 points has markers at only about a dozen of them.
#[derive(Debug, Clone)]
#[must_use]
pub struct Curve {
    label: String,
    points: Vec<Point>,
    intervals: Option<Vec<[f64; 2]>>,
    style: Option<usize>,
    reference: bool,
    markers: bool,
}

impl Curve {
    /// A curve through `[x, y]` points. An empty label stays out of the legend.
    pub fn new(label: impl Into<String>, points: Vec<[f64; 2]>) -> Self {
        Self {
            label: label.into(),
            points,
            intervals: None,
            style: None,
            reference: false,
            markers: true,
        }
    }

    /// Adds one `[low, high]` in y for each point: error bars if every point has a marker, and
    /// otherwise a light band.
    ///
    /// An infinite end, or zero on a log axis, runs to the frame. NaN leaves the interval out.
    pub fn intervals(mut self, intervals: Vec<[f64; 2]>) -> Self {
        self.intervals = Some(intervals);
        self
    }

    /// Picks an Okabe-Ito colour and a marker shape; from index 7 on the line is also dashed.
    ///
    /// By default labels take the free styles in the order they first appear in the figure, so a
    /// label looks the same in every panel.
    pub fn style(mut self, index: usize) -> Self {
        self.style = Some(index);
        self
    }

    /// Makes this a yardstick: dark, without markers, and dashed or dotted by order.
    ///
    /// With [`Self::style`] it takes that colour instead, to pair it with a measured curve.
    pub fn reference(mut self) -> Self {
        self.reference = true;
        self.without_markers()
    }

    /// Draws the line alone. A point between two gaps still shows as a dot.
    pub fn without_markers(mut self) -> Self {
        self.markers = false;
        self
    }

    pub(crate) fn check(&self) -> Result<()> {
        match &self.intervals {
            Some(intervals) if intervals.len() != self.points.len() => Err(Error::invalid(
                "the number of intervals",
                intervals.len(),
                format!("{}, one for each point of the curve {:?}", self.points.len(), self.label),
            )),
            _ => Ok(()),
        }
    }

    /// The points and the ends of their intervals.
    pub(crate) fn extent(&self) -> impl Iterator<Item = Point> {
        let intervals = self.points.iter().zip(self.intervals.iter().flatten());
        let ends = intervals.flat_map(|(&[x, _], ends)| ends.map(|y| [x, y]));
        self.points.iter().copied().chain(ends)
    }

    fn is_sparse(&self) -> bool {
        self.points.len() <= SPARSE_POINTS
    }
}

/// Hands out default styles across a figure, as its one legend needs.
#[derive(Debug)]
pub struct Stylist<'a> {
    /// The styles that some curve asked for.
    reserved: Vec<usize>,
    series: HashMap<Identity<'a>, usize>,
    references: HashMap<Identity<'a>, usize>,
}

/// A label, and for curves without one, their order in the panel.
type Identity<'a> = (&'a str, usize);

impl<'a> Stylist<'a> {
    pub fn new(curves: impl Iterator<Item = &'a Curve>) -> Self {
        let mut reserved: Vec<_> =
            curves.filter(|c| !c.reference).filter_map(|c| c.style).collect();
        reserved.sort_unstable();
        reserved.dedup();
        Self { reserved, series: HashMap::new(), references: HashMap::new() }
    }

    /// Styles the curves of one panel.
    pub fn dress(&mut self, curves: &'a [Curve]) -> Vec<StyledCurve<'a>> {
        let mut unlabelled = [0, 0];
        let dress = |curve: &'a Curve| {
            let count = &mut unlabelled[usize::from(curve.reference)];
            let identity = match curve.label.as_str() {
                "" => ("", std::mem::replace(count, *count + 1)),
                label => (label, 0),
            };
            if curve.reference {
                let pen = match curve.style {
                    Some(index) => {
                        Pen { colour: style::series_pen(index).colour, ..style::reference_pen(0) }
                    }
                    None => style::reference_pen(rank(&mut self.references, identity)),
                };
                return StyledCurve { curve, pen, symbol: None };
            }
            let index = curve.style.unwrap_or_else(|| {
                let skip = |index, &taken| index + usize::from(taken <= index);
                self.reserved.iter().fold(rank(&mut self.series, identity), skip)
            });
            let symbol = curve.markers.then(|| style::series_symbol(index));
            // A finer line keeps the detail of a long trace.
            let width = if curve.is_sparse() { 1.5 } else { 1.1 };
            StyledCurve { curve, pen: Pen { width, ..style::series_pen(index) }, symbol }
        };
        curves.iter().map(dress).collect()
    }
}

/// The order of first appearance.
fn rank<'a>(seen: &mut HashMap<Identity<'a>, usize>, identity: Identity<'a>) -> usize {
    let next = seen.len();
    *seen.entry(identity).or_insert(next)
}

#[derive(Debug)]
pub struct StyledCurve<'a> {
    curve: &'a Curve,
    pen: Pen,
    symbol: Option<Symbol>,
}

/// Draws curves in layers, so that no band covers a line and no line covers a marker.
pub fn draw(canvas: &mut Canvas, axes: &Axes, curves: &[StyledCurve]) {
    for layer in [StyledCurve::draw_intervals, StyledCurve::draw_line, StyledCurve::draw_points] {
        curves.iter().for_each(|curve| layer(curve, canvas, axes));
    }
}

impl StyledCurve<'_> {
    pub fn entry(&self) -> Entry {
        Entry::new(&self.curve.label, Some(self.pen), self.symbol)
    }

    fn positions(&self, axes: &Axes) -> Vec<Point> {
        self.curve.points.iter().map(|&point| axes.project(point)).collect()
    }

    fn draw_intervals(&self, canvas: &mut Canvas, axes: &Axes) {
        let Some(intervals) = &self.curve.intervals else {
            return;
        };
        let span = |(&[x, y], ends): (&Point, &[f64; 2])| match is_finite(axes.project([x, y])) {
            true => ends.map(|end| axes.project_saturating([x, end])),
            false => [[f64::NAN; 2]; 2],
        };
        let spans: Vec<_> = self.curve.points.iter().zip(intervals).map(span).collect();
        let as_bars = self.symbol.is_some() && self.curve.is_sparse();
        for run in spans.split(|span| !span.iter().copied().all(is_finite)) {
            if as_bars || run.len() == 1 {
                run.iter().for_each(|span| self.draw_bar(canvas, axes, span));
            } else {
                let side = |end: usize| thin(&run.iter().map(|span| span[end]).collect::<Vec<_>>());
                let band = side(0).into_iter().chain(side(1).into_iter().rev()).collect();
                let [red, green, blue, _] = self.pen.colour;
                let fill = [red, green, blue, BAND_OPACITY];
                canvas.polygon(axes.area().clip_polygon(band), Some(fill), None);
            }
        }
    }

    fn draw_bar(&self, canvas: &mut Canvas, axes: &Axes, span: &[Point; 2]) {
        let pen = Pen::solid(self.pen.colour, 1.0);
        for piece in axes.area().clip_line(span) {
            canvas.line(piece, pen);
        }
        for &[x, y] in span.iter().filter(|&&end| axes.shows(end)) {
            canvas.line(vec![[x - CAP_HALF_WIDTH, y], [x + CAP_HALF_WIDTH, y]], pen);
        }
    }

    fn draw_line(&self, canvas: &mut Canvas, axes: &Axes) {
        for piece in axes.area().clip_line(&self.positions(axes)) {
            let points = thin(&piece);
            for start in (0..points.len() - 1).step_by(STROKE_POINTS) {
                // Strokes share a segment, so that no join is missing.
                let end = points.len().min(start + STROKE_POINTS + 2);
                canvas.line(points[start..end].to_vec(), self.pen);
            }
        }
    }

    fn draw_points(&self, canvas: &mut Canvas, axes: &Axes) {
        let fill = Some(self.pen.colour);
        let dot = Symbol { form: Form::CIRCLE, radius: 1.6, fill, edge: None, cased: false };
        let stride =
            if self.curve.is_sparse() { 1 } else { self.curve.points.len() / DENSE_MARKERS };
        let positions = self.positions(axes);
        let is_gap = |index: usize| !positions.get(index).copied().is_some_and(is_finite);
        for (index, &position) in positions.iter().enumerate().filter(|(_, p)| axes.shows(**p)) {
            match self.symbol {
                Some(symbol) if index % stride == 0 => symbol.draw(canvas, position),
                _ if is_gap(index.wrapping_sub(1)) && is_gap(index + 1) => {
                    dot.draw(canvas, position)
                }
                _ => {}
            }
        }
    }
}
