//! What theory says a detector can reach.

use multistatic_detect::thresholds::log_tail;
use multistatic_engine::{JointFit, Radar};
use multistatic_model::{Complex64, Grid, Position, Progress, Random, Result, State};
use rayon::prelude::*;
use statrs::function::erf::erfc;
use statrs::function::gamma::ln_gamma;

use crate::{Fluctuation, Target, simulator};

/// The most points along a side of a coverage map.
const MAP_POINTS: usize = 51;
/// The shifts of the window, within one sample, that a coverage map averages over.
const SHIFTS: u8 = 4;

/// The Cramér-Rao bound on the first target's position error, in metres: the root of the trace
/// of its covariance, with all gains and the other positions unknown.
///
/// It is `None` if there is no target, or the paths do not fix its position.
///
/// # Panics
/// Unless each target has a gain for each of [`Radar::paths`].
pub fn position_bound(
    radar: &Radar,
    positions: &[Position],
    gains: &[Vec<Complex64>],
) -> Option<f64> {
    let states: Vec<_> = positions.iter().copied().map(State::from).collect();
    state_bound(radar, &states, gains).map(|[position, _]| position)
}

/// Like [`position_bound`], for targets that may move: the bounds on the first one's position, in
/// metres, and on its velocity, in metres per second. Unless the radar searches velocities they
/// count as known, and the second is 0.
pub fn state_bound(radar: &Radar, states: &[State], gains: &[Vec<Complex64>]) -> Option<[f64; 2]> {
    states.first()?;
    let covariance = JointFit::of_states_with_gains(radar, states, gains).state_covariances()[0]?;
    Some([0..3, 3..6].map(|axes| axes.map(|own| covariance[own][own]).sum::<f64>().sqrt()))
}

/// The probability that a lone target's own cell exceeds `threshold`, when the target lies
/// exactly on it and its echoes on the `paths` are orthogonal.
pub fn known_cell_pd(target: &Target, paths: usize, threshold: f64) -> f64 {
    let snr = 10f64.powf(target.snr_db / 10.0);
    if target.fluctuation == Fluctuation::Rayleigh {
        return log_tail(paths, threshold / (1.0 + snr)).exp();
    }
    let signal = snr * paths as f64;
    if signal > 1e6 {
        let variance = paths as f64 + 2.0 * signal;
        return erfc((threshold - signal - paths as f64) / (2.0 * variance).sqrt()) / 2.0;
    }
    // A noncentral chi-square is a Poisson mixture of central ones, also in its far tail.
    let reach = 10.0 * signal.sqrt() + 50.0;
    let term = |extra: usize| {
        let log_weight = extra as f64 * signal.ln() - signal - ln_gamma(extra as f64 + 1.0);
        (log_weight + log_tail(paths + extra, threshold)).exp()
    };
    ((signal - reach) as usize..(signal + reach) as usize).map(term).sum::<f64>().min(1.0)
}

/// The position bound of a lone steady target over the region, for choosing sites.
///
/// The bound ripples with where a delay falls between samples, which would hide the geometry.
/// So it is the root mean square over shifts of the window by fractions of a sample.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CoverageMap {
    /// The places: the radar's grid, thinned to 51 a side, at its middle height.
    pub grid: Grid,
    /// The target's SNR on each path, in dB.
    pub snr_db: f64,
    /// The bound at each place, in metres, or `None` where the paths fix no position.
    pub bounds: Vec<Option<f64>>,
}

impl CoverageMap {
    /// The map for a target with `snr_db` on each path, wherever it is.
    pub fn new(radar: &Radar, snr_db: f64, progress: &dyn Progress) -> Result<Self> {
        let target = Target::random(snr_db);
        Target::validate_all(&[target])?;
        let ([low, high], [x, y, _]) = (radar.grid().extent(), radar.grid().counts());
        // Each place costs in proportion to a snapshot, so large radars get fewer.
        let side = ((5e6 / radar.data_len() as f64).sqrt() as usize).clamp(11, MAP_POINTS);
        let spacing = radar.grid().spacing() * (x.max(y) - 1).div_ceil(side - 1).max(1) as f64;
        let grid = Grid::new([low.x, high.x], [low.y, high.y], spacing)
            .with_z([(low.z + high.z) / 2.0; 2]);
        let shifted = |shift| {
            let (mut spec, window) = (radar.spec().clone(), radar.recorded_window());
            let start = window.start - radar.window().period * f64::from(shift) / f64::from(SHIFTS);
            spec.sampling = spec.sampling.with_window(start, window.samples);
            // Fitted noise cannot be prepared again without its samples. Responses have no ripple.
            let stays = spec.noise.needs_fit() || spec.sampling.has_responses();
            // The map's target is at rest, and stands for one that moves clear of the clutter.
            let is_rejected =
                std::mem::take(&mut spec.interference.is_static) && radar.pulses() > 1;
            let stays = stays || shift == 0;
            if stays && (!is_rejected || spec.noise.needs_fit()) {
                Ok(radar.clone())
            } else {
                spec.prepare()
            }
        };
        let radars: Vec<Radar> = (0..SHIFTS).map(shifted).collect::<Result<_>>()?;
        progress.begin("Mapping the bound", grid.cells() as u64);
        let bound = |cell| {
            progress.step(1)?;
            let position = grid.position(cell);
            let squared = |radar: &Radar| {
                let echoes =
                    simulator::echoes(radar, &target, position.into(), &mut Random::new(0, [0; 3]));
                Some(
                    position_bound(
                        radar,
                        &[position],
                        &[echoes.iter().map(|echo| echo.gain).collect()],
                    )?
                    .powi(2),
                )
            };
            Ok(radars
                .iter()
                .map(squared)
                .sum::<Option<f64>>()
                .map(|sum| (sum / f64::from(SHIFTS)).sqrt()))
        };
        let bounds = (0..grid.cells()).into_par_iter().map(bound).collect::<Result<_>>()?;
        Ok(Self { grid, snr_db, bounds })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_known_cell_probability_matches_counting() {
        const TRIALS: usize = 40_000;
        let mut random = Random::new(3, [0; 3]);
        for (fluctuation, snr_db, threshold) in [
            (Fluctuation::Steady, 6.0, 20.0),
            (Fluctuation::Rayleigh, 6.0, 20.0),
            (Fluctuation::Steady, 60.0, 4.001e6),
        ] {
            let (target, amplitude) =
                (Target::random(snr_db).with_fluctuation(fluctuation), 10f64.powf(snr_db / 20.0));
            let mut path_energy = || {
                let gain = if fluctuation == Fluctuation::Steady {
                    random.phasor()
                } else {
                    random.gaussian()
                };
                (amplitude * gain + random.gaussian()).norm_sqr()
            };
            let hits = (0..TRIALS)
                .filter(|_| (0..4).map(|_| path_energy()).sum::<f64>() > threshold)
                .count();
            let expected = known_cell_pd(&target, 4, threshold);
            let sigma = (expected * (1.0 - expected) / TRIALS as f64).sqrt();
            assert!(
                (hits as f64 / TRIALS as f64 - expected).abs() < 4.0 * sigma,
                "{target:?}: {hits} against {expected}"
            );
        }
    }
}
