//! Symbols at points, and the names beside them.

use crate::axes::Axes;
use crate::canvas::geometry::{Point, Rect};
use crate::canvas::{Anchor, Canvas, INK, Pen, Text, WHITE, font};
use crate::legend::Entry;
use crate::style::{Form, ORANGE, SKY, Symbol, VERMILION};
use crate::{Error, Result};

const NAME_SIZE: f64 = 10.0;
const NAME_WIDTH: f64 = 110.0;

/// The symbol of a set of [`Markers`]. Each has one colour everywhere, and shows on white and on
/// any colour of a map.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Shape {
    /// A white triangle with a dark edge, for the truth.
    Triangle,
    /// A hollow vermilion circle, for an estimate. It rings any other shape at the same place.
    Circle,
    /// A blue square.
    Square,
    /// An orange diamond.
    Diamond,
    /// A dark diagonal cross.
    Cross,
}

impl Shape {
    fn symbol(self) -> Symbol {
        let dark = Pen::solid(INK, 0.9);
        let (form, radius, fill, edge) = match self {
            Self::Triangle => (Form::TRIANGLE, 5.3, Some(WHITE), dark),
            Self::Circle => (Form::CIRCLE, 8.0, None, Pen::solid(VERMILION, 1.5)),
            Self::Square => (Form::SQUARE, 6.2, Some(SKY), dark),
            Self::Diamond => (Form::DIAMOND, 5.0, Some(ORANGE), dark),
            Self::Cross => (Form::Cross, 4.8, Some(INK), Pen::solid(INK, 0.5)),
        };
        // The triangle's own white is enough, and leaves more of the peak under it in view.
        Symbol { form, radius, fill, edge: Some(edge), cased: self != Self::Triangle }
    }
}

/// One symbol at each of some points. Points outside the axes are left out.
#[derive(Debug, Clone)]
#[must_use]
pub struct Markers {
    label: String,
    shape: Shape,
    points: Vec<Point>,
    names: Option<Vec<String>>,
}

impl Markers {
    /// Symbols at `[x, y]` points. An empty label stays out of the legend.
    pub fn new(label: impl Into<String>, shape: Shape, points: Vec<[f64; 2]>) -> Self {
        Self { label: label.into(), shape, points, names: None }
    }

    /// Adds one name for each point, written on whichever side is clearest. A name is left out if
    /// it would cover another name on every side.
    pub fn names(mut self, names: Vec<String>) -> Self {
        self.names = Some(names);
        self
    }

    pub(crate) fn check(&self) -> Result<()> {
        match &self.names {
            Some(names) if names.len() != self.points.len() => Err(Error::invalid(
                "the number of names",
                names.len(),
                format!(
                    "{}, one for each point of the markers {:?}",
                    self.points.len(),
                    self.label
                ),
            )),
            _ => Ok(()),
        }
    }

    pub(crate) fn points(&self) -> impl Iterator<Item = Point> {
        self.points.iter().copied()
    }

    pub(crate) fn entry(&self) -> Entry {
        Entry::new(&self.label, None, Some(self.shape.symbol()))
    }
}

/// A marker that lies inside the axes.
struct Visible<'a> {
    position: Point,
    symbol: Symbol,
    name: &'a str,
}

pub fn draw(canvas: &mut Canvas, axes: &Axes, sets: &[Markers]) {
    let mut markers = Vec::new();
    for set in sets {
        markers.extend(set.points().enumerate().map(|(index, point)| Visible {
            position: axes.project(point),
            symbol: set.shape.symbol(),
            name: set.names.as_ref().map_or("", |names| &names[index]),
        }));
    }
    markers.retain(|marker| axes.shows(marker.position));
    // Larger symbols go underneath, so that two at one place both show.
    markers.sort_by(|a, b| b.symbol.radius.total_cmp(&a.symbol.radius));
    for layer in [Symbol::draw_casing, Symbol::draw] {
        for marker in &markers {
            layer(marker.symbol, canvas, marker.position);
        }
    }
    draw_names(canvas, axes.area(), &markers);
}

fn draw_names(canvas: &mut Canvas, area: Rect, markers: &[Visible]) {
    let mut taken: Vec<Rect> = Vec::new();
    for marker in markers.iter().filter(|marker| !marker.name.is_empty()) {
        let name = font::shorten(marker.name, NAME_SIZE, NAME_WIDTH);
        let is_free = |place: &Rect| {
            area.contains(place.min)
                && area.contains(place.max)
                && !taken.iter().any(|t| t.overlaps(*place))
        };
        let covered = |place: &Rect| {
            markers.iter().filter(|m| place.grown(m.symbol.radius).contains(m.position)).count()
        };
        if let Some(place) = places(marker, &name).filter(is_free).min_by_key(covered) {
            let middle = [0, 1].map(|i| place.min[i].midpoint(place.max[i]));
            canvas.text(Text { halo: true, ..Text::new(name, middle, NAME_SIZE, Anchor::Middle) });
            taken.push(place);
        }
    }
}

/// Where a name could go, best first.
fn places(marker: &Visible, name: &str) -> impl Iterator<Item = Rect> + use<> {
    const SIDES: [Point; 8] = [
        [1.0, 0.0],
        [-1.0, 0.0],
        [0.0, -1.0],
        [0.0, 1.0],
        [1.0, -1.0],
        [-1.0, -1.0],
        [1.0, 1.0],
        [-1.0, 1.0],
    ];
    let half = [font::width(name, NAME_SIZE) / 2.0 + 1.0, 0.55 * NAME_SIZE];
    let centred = Rect::new(half.map(|h| -h), half).shifted(marker.position);
    [1.5, 5.0].map(|gap| marker.symbol.radius + gap).into_iter().flat_map(move |reach| {
        SIDES.map(|side| centred.shifted([0, 1].map(|i| side[i] * (half[i] + reach))))
    })
}
