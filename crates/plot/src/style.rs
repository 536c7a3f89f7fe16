//! Type sizes, colours, dashes and point symbols.

use std::f64::consts::TAU;

use crate::canvas::geometry::Point;
use crate::canvas::{Canvas, Colour, INK, Pen, WHITE};

pub const TICK_SIZE: f64 = 11.0;
pub const LABEL_SIZE: f64 = 12.0;
pub const PANEL_TITLE_SIZE: f64 = 13.0;
pub const FIGURE_TITLE_SIZE: f64 = 15.0;

// The Okabe-Ito palette, without its yellow, which is too faint on white.
pub const BLUE: Colour = [0, 114, 178, 255];
pub const VERMILION: Colour = [213, 94, 0, 255];
pub const GREEN: Colour = [0, 158, 115, 255];
pub const ORANGE: Colour = [230, 159, 0, 255];
pub const PURPLE: Colour = [204, 121, 167, 255];
pub const SKY: Colour = [86, 180, 233, 255];
const COLOURS: [Colour; 7] = [BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK];

const DASHES: [&[f32]; 5] = [
    &[6.0, 3.0],
    &[1.4, 2.2],
    &[7.0, 2.5, 1.4, 2.5],
    &[12.0, 3.5],
    &[6.0, 2.0, 1.4, 2.0, 1.4, 2.0],
];

/// The line of a measured curve. Once the colours run out, dashes tell curves apart.
pub fn series_pen(index: usize) -> Pen {
    let round = (index / COLOURS.len()).checked_sub(1);
    let dashes = round.map_or(&[][..], |round| DASHES[round % DASHES.len()]);
    Pen { colour: COLOURS[index % COLOURS.len()], width: 1.5, dashes }
}

/// The line of a yardstick. Once the dashes run out, grey tells yardsticks apart.
pub fn reference_pen(index: usize) -> Pen {
    let colour = [INK, [120, 120, 120, 255]][index / DASHES.len() % 2];
    Pen { colour, width: 1.2, dashes: DASHES[index % DASHES.len()] }
}

pub fn series_symbol(index: usize) -> Symbol {
    let forms = [
        (Form::CIRCLE, 3.3),
        (Form::SQUARE, 4.1),
        (Form::TRIANGLE, 4.6),
        (Form::DIAMOND, 4.3),
        (Form::polygon(3, 0.5), 4.6),
        (Form::Star, 5.2),
        (Form::Cross, 4.4),
        (Form::polygon(3, 0.25), 4.6),
    ];
    let (form, radius) = forms[index % forms.len()];
    let fill = Some(series_pen(index).colour);
    Symbol { form, radius, fill, edge: Some(Pen::solid(WHITE, 0.6)), cased: false }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Form {
    /// A regular polygon, whose first corner is a share of a turn clockwise from the top.
    Polygon {
        corners: u32,
        turn: f64,
    },
    Star,
    Cross,
}

impl Form {
    pub const CIRCLE: Self = Self::polygon(32, 0.0);
    pub const TRIANGLE: Self = Self::polygon(3, 0.0);
    pub const SQUARE: Self = Self::polygon(4, 0.125);
    pub const DIAMOND: Self = Self::polygon(4, 0.0);

    const fn polygon(corners: u32, turn: f64) -> Self {
        Self::Polygon { corners, turn }
    }

    /// Corners as a share of a turn and a share of the radius.
    fn corners(self) -> Vec<(f64, f64)> {
        match self {
            Self::Polygon { corners, turn } => {
                (0..corners).map(|i| (turn + f64::from(i) / f64::from(corners), 1.0)).collect()
            }
            Self::Star => (0..10).map(|i| (i as f64 / 10.0, [1.0, 0.48][i % 2])).collect(),
            Self::Cross => [0.0, 0.25, 0.5, 0.75]
                .into_iter()
                .flat_map(|arm| [(arm, 0.35), (arm + 0.085, 1.0), (arm + 0.165, 1.0)])
                .collect(),
        }
    }
}

/// What is drawn at a point.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Symbol {
    pub form: Form,
    pub radius: f64,
    pub fill: Option<Colour>,
    pub edge: Option<Pen>,
    /// Whether a white line lies under the edge.
    pub cased: bool,
}

impl Symbol {
    pub fn draw(self, canvas: &mut Canvas, at: Point) {
        canvas.polygon(self.corners(at), self.fill, self.edge);
    }

    pub fn draw_casing(self, canvas: &mut Canvas, at: Point) {
        if self.cased {
            canvas.polygon(self.corners(at), None, self.edge.map(Pen::casing));
        }
    }

    fn corners(self, [x, y]: Point) -> Vec<Point> {
        let corner = |(turn, reach): (f64, f64)| {
            let (sin, cos) = (TAU * turn).sin_cos();
            [x + self.radius * reach * sin, y - self.radius * reach * cos]
        };
        self.form.corners().into_iter().map(corner).collect()
    }
}
