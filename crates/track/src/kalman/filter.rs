//! One target's position and velocity, where the noise in its motion and its echoes is unknown.
//!
//! The same nearly-constant-velocity filter runs at a few levels of both, each weighed by how well
//! it has predicted. After every update, each takes in a little of the others, so that a target may
//! change from one level to another.

use crate::gaussian::Gaussian;
use crate::{Frame, Measurement};

/// In metres per second squared: a ship's, a walker's and an aircraft's.
const ACCELERATIONS: [f64; 3] = [0.1, 1.0, 10.0];
/// How far a detection may stray beyond its covariance, in resolution cells: that of a point, and
/// that of a target with residues, whose brightest spot jumps about.
const SCATTERS: [f64; 2] = [0.1, 1.0];
/// Any strays by this many, which keeps the filter's covariance positive at any SNR.
const LEAST_SCATTER: f64 = 1e-4;
/// Each level is this much less likely than the one before.
const RARITY: f64 = 0.1;
/// The probability that the levels are drawn anew between two measurements.
const SWITCHING: f64 = 0.01;
/// A target stays in the region for about this many snapshots or more, unless Doppler says otherwise.
const CROSSING: f64 = 20.0;

#[derive(Clone, Debug)]
pub(super) struct Filter(Vec<Level>);

#[derive(Clone, Debug)]
struct Level {
    acceleration: f64,
    scatters: bool,
    prior: f64,
    weight: f64,
    estimate: Gaussian,
}

impl Level {
    fn widened(&self, measurement: &Measurement, frame: &Frame<'_>) -> Gaussian {
        let radar = frame.radar();
        let cell = [radar.resolution(), radar.velocity_resolution().unwrap_or(0.0)];
        let cells =
            if self.scatters { SCATTERS[usize::from(frame.has_residues())] } else { LEAST_SCATTER };
        let mut measured = Gaussian::new(measurement.state, measurement.covariance);
        for index in (0..6).filter(|&own| measurement.covariance[own][own] > 0.0) {
            measured.covariance[index][index] += (cells * cell[index / 3]).powi(2);
        }
        measured
    }
}

impl Filter {
    pub fn new(first: &Measurement, acceleration: Option<f64>, frame: &Frame<'_>) -> Self {
        let accelerations = acceleration.as_ref().map_or(&ACCELERATIONS[..], std::slice::from_ref);
        let (radar, [low, high]) = (frame.radar(), frame.radar().grid().extent());
        let speed = (low.distance(high) / CROSSING).max(radar.resolution()) / frame.interval();
        let (estimate, mut levels) = (Gaussian::new(first.state, first.covariance), Vec::new());
        for (rank, &acceleration) in (0..).zip(accelerations) {
            for (rank, scatters) in (rank..).zip([false, true]) {
                let prior = RARITY.powi(rank);
                levels.push(Level { acceleration, scatters, prior, weight: prior, estimate });
            }
        }
        let total: f64 = levels.iter().map(|own| own.prior).sum();
        for level in &mut levels {
            (level.prior, level.weight) = (level.prior / total, level.weight / total);
            level.estimate = level.widened(first, frame);
            for axis in radar.grid().free_axes().into_iter().filter(|_| !radar.searches_velocity())
            {
                level.estimate.covariance[3 + axis][3 + axis] = speed * speed;
            }
        }
        Self(levels)
    }

    pub fn estimate(&self) -> Gaussian {
        Gaussian::merged(self.0.iter().map(|own| (own.weight, own.estimate)))
    }

    pub fn predict(&mut self, seconds: f64, axes: &[usize]) {
        for level in &mut self.0 {
            level.estimate = level.estimate.predicted(seconds, level.acceleration, axes);
        }
    }

    /// The filter after `measurement`, and the logarithm of that measurement's density.
    pub fn updated(&self, measurement: &Measurement, frame: &Frame<'_>) -> (Self, f64) {
        let (mut next, mut logs) = (self.clone(), Vec::new());
        for level in &mut next.0 {
            let (estimate, log_density) =
                level.estimate.updated(&level.widened(measurement, frame));
            level.estimate = estimate;
            logs.push(level.weight.ln() + log_density);
        }
        let highest = logs.iter().copied().fold(f64::MIN, f64::max);
        let total = highest + logs.iter().map(|log| (log - highest).exp()).sum::<f64>().ln();
        next.0.iter_mut().zip(logs).for_each(|(level, log)| level.weight = (log - total).exp());
        (next, total)
    }

    /// Lets the target change its levels.
    pub fn mixed(mut self) -> Self {
        let overall = self.estimate();
        for level in &mut self.0 {
            let (kept, drawn) = ((1.0 - SWITCHING) * level.weight, SWITCHING * level.prior);
            level.estimate =
                Gaussian::merged([(kept, level.estimate), (drawn, overall)].into_iter());
            level.weight = kept + drawn;
        }
        self
    }
}
