//! A position from the ranges of echoes, taken one at a time as a Kalman filter takes them, and
//! likewise a velocity from their Doppler shifts.
//!
//! Velocities and the rates of ranges are multiplied by the radar's lever, so all are in metres.

use multistatic_engine::{PathEcho, Radar};
use multistatic_model::real::{Matrix3, Matrix6, dot};
use multistatic_model::{Position, State};

/// Signatures have corners, so delays scatter more than their Fisher information says.
const EXCESS_ERROR: f64 = 1.3;
/// Two echoes closer than this share of c / W pass for one, whose range is then wrong by as much,
/// however strong it is. So association allows for that error.
const MERGED_ERROR: f64 = 0.1;

/// An echo's ellipse, as a straight line near some origin. All lengths are in metres.
#[derive(Clone, Copy)]
pub(super) struct Line {
    /// The range's change for each metre along x, y and z.
    pub gradient: [f64; 3],
    /// The echo's range less the origin's.
    pub range: Measured,
    /// The rate of its range, where velocities are searched.
    pub rate: Option<Measured>,
}

#[derive(Clone, Copy)]
pub(super) struct Measured {
    pub value: f64,
    pub variance: f64,
}

impl Measured {
    /// A `value` with a standard `error`, if it may be that of two echoes.
    fn new(radar: &Radar, value: f64, error: f64) -> Self {
        Self {
            value,
            variance: (EXCESS_ERROR * error).powi(2) + (MERGED_ERROR * radar.resolution()).powi(2),
        }
    }

    /// The same if it is one echo, with a variance of at least `floor`.
    fn sharpened(self, radar: &Radar, floor: f64) -> Self {
        Self {
            variance: (self.variance - (MERGED_ERROR * radar.resolution()).powi(2)).max(floor),
            ..self
        }
    }
}

/// The standard error of an echo's range, in metres, if it may be two echoes.
pub(super) fn range_error(radar: &Radar, echo: &PathEcho) -> f64 {
    Measured::new(radar, 0.0, echo.standard_error * radar.geometry().speed()).variance.sqrt()
}

impl Line {
    pub fn new(radar: &Radar, axes: &[usize], echo: &PathEcho, origin: Position) -> Self {
        let (path, speed) = (radar.paths()[echo.path], radar.geometry().speed());
        let mut gradient = [0.0; 3];
        axes.iter()
            .for_each(|&axis| gradient[axis] = speed * radar.delay_slope(path, origin, axis));
        let offset = speed * (echo.delay - radar.geometry().delay(path, origin));
        let rate =
            radar.centre_frequency().filter(|_| radar.searches_velocity()).map(|frequency| {
                let metres = speed / frequency * radar.velocity_lever();
                Measured::new(radar, -metres * echo.doppler, metres * echo.doppler_error)
            });
        Self { gradient, range: Measured::new(radar, offset, speed * echo.standard_error), rate }
    }

    /// The line if it is surely one echo, with errors of at least `floor` metres.
    pub fn sharpened(self, radar: &Radar, floor: f64) -> Self {
        let sharpened = |own: Measured| own.sharpened(radar, floor * floor);
        Self { range: sharpened(self.range), rate: self.rate.map(sharpened), ..self }
    }
}

/// A vector and its covariance.
#[derive(Clone, Copy)]
pub(super) struct Estimate {
    pub mean: [f64; 3],
    covariance: Matrix3,
}

impl Estimate {
    /// Zero, give or take `spread` along each of `axes`.
    fn vague(axes: &[usize], spread: f64) -> Self {
        let mut covariance = [[0.0; 3]; 3];
        axes.iter().for_each(|&axis| covariance[axis][axis] = spread * spread);
        Self { mean: [0.0; 3], covariance }
    }

    /// How far what is `measured` along `gradient` lies from this, if they belong together.
    fn innovation(&self, gradient: &[f64; 3], measured: Measured) -> Measured {
        let spread = self.covariance.map(|row| dot(&row, gradient));
        Measured {
            value: measured.value - dot(gradient, &self.mean),
            variance: measured.variance + dot(gradient, &spread),
        }
    }

    fn updated(self, gradient: &[f64; 3], measured: Measured) -> Self {
        let Measured { value, variance } = self.innovation(gradient, measured);
        let spread = self.covariance.map(|row| dot(&row, gradient));
        let entry = |i: usize, j: usize| self.covariance[i][j] - spread[i] * spread[j] / variance;
        Self {
            mean: [0, 1, 2].map(|axis| self.mean[axis] + spread[axis] * value / variance),
            covariance: [0, 1, 2].map(|i| [0, 1, 2].map(|j| entry(i, j))),
        }
    }

    /// By how many standard errors, at least, its length exceeds `most`.
    pub fn excess_over(&self, most: f64) -> f64 {
        let variance: f64 = (0..3).map(|axis| self.covariance[axis][axis]).sum();
        (dot(&self.mean, &self.mean).sqrt() - most) / variance.sqrt().max(f64::MIN_POSITIVE)
    }
}

/// An offset from the lines' origin, and a velocity.
#[derive(Clone, Copy)]
pub(super) struct Fix {
    pub offset: Estimate,
    pub velocity: Estimate,
}

impl Fix {
    /// At rest at the origin, give or take these `spreads` along each of `axes`.
    pub fn vague(axes: &[usize], spreads: [f64; 2]) -> Self {
        let [offset, velocity] = spreads.map(|spread| Estimate::vague(axes, spread));
        Self { offset, velocity }
    }

    /// How far `line` lies from this fix in range and in rate, with the variances if they belong together.
    pub fn innovation(&self, line: &Line) -> Line {
        let rate = line.rate.map(|rate| self.velocity.innovation(&line.gradient, rate));
        Line { range: self.offset.innovation(&line.gradient, line.range), rate, ..*line }
    }

    pub fn updated(self, line: &Line) -> Self {
        let velocity =
            line.rate.map_or(self.velocity, |rate| self.velocity.updated(&line.gradient, rate));
        Self { offset: self.offset.updated(&line.gradient, line.range), velocity }
    }

    pub fn position(&self, origin: Position) -> Position {
        [0, 1, 2].map(|axis| origin.to_array()[axis] + self.offset.mean[axis]).into()
    }

    /// The state, and its covariance in metres and metres per second.
    pub fn state(&self, radar: &Radar, origin: Position) -> (State, Matrix6) {
        let per_lever =
            if radar.searches_velocity() { radar.velocity_lever().recip() } else { 0.0 };
        let mut covariance = [[0.0; 6]; 6];
        for (i, j) in (0..9).map(|at| (at / 3, at % 3)) {
            covariance[i][j] = self.offset.covariance[i][j];
            covariance[3 + i][3 + j] = self.velocity.covariance[i][j] * per_lever.powi(2);
        }
        let seen = State::new(self.position(origin), self.velocity.mean.map(|own| own * per_lever));
        (radar.state_at_start(seen), covariance)
    }
}
