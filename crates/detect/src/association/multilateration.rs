//! A position from the ranges of echoes, taken one at a time as a Kalman filter takes them.

use multistatic_engine::{PathEcho, Radar};
use multistatic_model::Position;
use multistatic_model::real::{Matrix3, dot};

/// Signatures have corners, so delays scatter more than their Fisher information says.
const EXCESS_ERROR: f64 = 1.3;
/// Two echoes closer than this share of c / W pass for one, whose range is then wrong by as much,
/// however strong it is. So association allows for that error.
const MERGED_ERROR: f64 = 0.1;

/// An echo's ellipse, as a straight line near some origin. All lengths are in metres.
#[derive(Clone, Copy)]
pub(super) struct Line {
    /// The echo's range less the origin's.
    pub offset: f64,
    /// The range's change for each metre along x, y and z.
    pub gradient: [f64; 3],
    pub variance: f64,
}

/// The standard error of an echo's range, in metres, if it is one echo.
pub(super) fn own_error(radar: &Radar, echo: &PathEcho) -> f64 {
    EXCESS_ERROR * echo.standard_error * radar.geometry().speed()
}

/// The same, if it may be two.
pub(super) fn range_error(radar: &Radar, echo: &PathEcho) -> f64 {
    own_error(radar, echo).hypot(MERGED_ERROR * radar.resolution())
}

impl Line {
    pub fn new(radar: &Radar, axes: &[usize], echo: &PathEcho, origin: Position) -> Self {
        let (path, speed) = (radar.paths()[echo.path], radar.geometry().speed());
        let mut gradient = [0.0; 3];
        axes.iter()
            .for_each(|&axis| gradient[axis] = speed * radar.delay_slope(path, origin, axis));
        let offset = speed * (echo.delay - radar.geometry().delay(path, origin));
        Self { offset, gradient, variance: range_error(radar, echo).powi(2) }
    }
}

/// An offset from the lines' origin, and its covariance.
#[derive(Clone, Copy)]
pub(super) struct Fix {
    pub offset: [f64; 3],
    pub covariance: Matrix3,
}

impl Fix {
    /// The origin, give or take `spread` metres along each of `axes`.
    pub fn vague(axes: &[usize], spread: f64) -> Self {
        let mut covariance = [[0.0; 3]; 3];
        axes.iter().for_each(|&axis| covariance[axis][axis] = spread * spread);
        Self { offset: [0.0; 3], covariance }
    }

    /// How far `line` lies from this fix, and the variance of that distance if they belong together.
    pub fn innovation(&self, line: &Line) -> (f64, f64) {
        let spread = self.covariance.map(|row| dot(&row, &line.gradient));
        (
            line.offset - dot(&line.gradient, &self.offset),
            line.variance + dot(&line.gradient, &spread),
        )
    }

    pub fn updated(self, line: &Line) -> Self {
        let (distance, variance) = self.innovation(line);
        let spread = self.covariance.map(|row| dot(&row, &line.gradient));
        let entry = |i: usize, j: usize| self.covariance[i][j] - spread[i] * spread[j] / variance;
        Self {
            offset: [0, 1, 2].map(|axis| self.offset[axis] + spread[axis] * distance / variance),
            covariance: [0, 1, 2].map(|i| [0, 1, 2].map(|j| entry(i, j))),
        }
    }

    pub fn position(&self, origin: Position) -> Position {
        [0, 1, 2].map(|axis| origin.to_array()[axis] + self.offset[axis]).into()
    }
}
