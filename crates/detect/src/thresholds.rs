//! Thresholds for each rank, from 0 to a radar's full rank, in units of the noise variance.

use multistatic_engine::Radar;
use statrs::function::gamma::{checked_gamma_ur, ln_gamma};

/// The paper's: `penalty` x rank.
pub fn linear(radar: &Radar, penalty: f64) -> Vec<f64> {
    (0..=radar.paths().len()).map(|rank| penalty * rank as f64).collect()
}

/// Those that noise exceeds equally often at every rank, the last being `penalty` x full rank.
///
/// Under the linear ones, a cell that has lost rank fires far more often than the others.
pub fn equal_tail(radar: &Radar, penalty: f64) -> Vec<f64> {
    let mut thresholds = linear(radar, penalty);
    let full = thresholds.len() - 1;
    let wanted = log_tail(full, thresholds[full]);
    if wanted < -1e-9 {
        for rank in (1..full).rev() {
            // They lie on a smooth curve, so with many ranks one step of Newton's method is left.
            let guess = match thresholds[rank + 1..] {
                [a, b, c, d, ..] if rank > 32 => 4.0 * (a + c) - 6.0 * b - d,
                _ => thresholds[rank + 1],
            };
            thresholds[rank] = invert_log_tail(rank, wanted, guess);
        }
    }
    thresholds
}

/// The logarithm of the probability that noise of this `rank` has more energy than `threshold`.
pub fn log_tail(rank: usize, threshold: f64) -> f64 {
    if rank == 0 {
        return if threshold < 0.0 { 0.0 } else { f64::NEG_INFINITY };
    }
    if threshold <= rank as f64 {
        return checked_gamma_ur(rank as f64, threshold).map_or(0.0, f64::ln);
    }
    // The finite series, from its largest term, never underflows.
    let ratios = (1..rank).rev().map(|count| count as f64 / threshold);
    let terms = ratios.scan(1.0, |term, ratio| {
        *term *= ratio;
        (*term > 1e-17).then_some(*term)
    });
    log_density(rank, threshold) + terms.sum::<f64>().ln_1p()
}

pub(crate) fn log_density(rank: usize, energy: f64) -> f64 {
    (rank - 1) as f64 * energy.ln() - energy - ln_gamma(rank as f64)
}

/// The energy whose log tail is `wanted`. That is concave, so Newton's method converges from
/// any positive `guess`.
#[doc(hidden)]
pub fn invert_log_tail(rank: usize, wanted: f64, guess: f64) -> f64 {
    let mut energy = guess;
    for _ in 0..200 {
        let tail = log_tail(rank, energy);
        let step = (tail - wanted) * (tail - log_density(rank, energy)).exp();
        energy = (energy + step).clamp(energy / 10.0, 10.0 * energy + 10.0);
        if step.abs() < 1e-10 * energy {
            break;
        }
    }
    energy
}
