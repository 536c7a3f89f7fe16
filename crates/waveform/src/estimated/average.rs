//! The pulse that echoes have in common.

use std::f64::consts::{FRAC_PI_2, TAU};

use multistatic_backend::Transform;
use multistatic_model::{Complex64, vector};
use rayon::prelude::*;

use super::{CELL, LENGTH, signed, wrapped};

/// Turns between fitting the pulse and aligning the echoes, and between a mean and its weights.
const ROUNDS: usize = 6;
const REWEIGHTINGS: usize = 2;
/// The most samples by which an echo is moved, and by which the pulse reaches to either side.
const MOST_SHIFT: isize = 12 * CELL as isize;
const MOST_REACH: usize = 48 * CELL;
/// The pulse ends where its power falls below this many times the variance of its estimate.
const SIGNIFICANT: f64 = 4.0;
/// It also ends before its power rises again by this factor, as that is another echo.
const RISE: f64 = 10.0;

/// A complex envelope of [`LENGTH`] samples, and the power of its noise.
#[derive(Debug)]
pub(super) struct Echo {
    pub samples: Vec<Complex64>,
    pub noise: f64,
}

/// An echo divided by its gain and moved to time zero: one view of the pulse.
struct View {
    samples: Vec<Complex64>,
    noise: f64,
    /// The gain's power, by which least squares weighs it.
    weight: f64,
}

/// The pulse's samples, and the index of its envelope's peak, where it is 1.
pub(super) fn fit(echoes: &[Echo]) -> (Vec<Complex64>, usize) {
    let fourier = Fourier(Transform::new(LENGTH));
    let spectra: Vec<_> = echoes.par_iter().map(|echo| fourier.spectrum(&echo.samples)).collect();
    // Against an impulse, echoes are aligned by their envelopes' peaks.
    let (mut pulse, mut reach) = (vec![Complex64::ONE; LENGTH], [0; 2]);
    for _ in 0..ROUNDS {
        let view = |(spectrum, echo): (&Vec<Complex64>, &Echo)| {
            let (samples, gain) = fourier.aligned(spectrum, &pulse);
            View { samples, noise: echo.noise / gain.norm_sqr(), weight: gain.norm_sqr() }
        };
        let (mut mean, variances) =
            robust_mean(&spectra.par_iter().zip(echoes).map(view).collect::<Vec<_>>());
        reach = trim(&mut mean, &variances);
        let (centred, _) = fourier.aligned(&fourier.spectrum(&mean), &[Complex64::ONE; LENGTH]);
        pulse = fourier.spectrum(&centred);
    }
    let (pulse, [before, after]) = (fourier.samples(pulse), reach.map(|own| own as isize));
    ((-before..=after).map(|at| pulse[wrapped(at, LENGTH)]).collect(), reach[0])
}

struct Fourier(Transform);

impl Fourier {
    fn spectrum(&self, samples: &[Complex64]) -> Vec<Complex64> {
        let mut spectrum = samples.to_vec();
        self.0.forward(&mut spectrum, &mut Vec::new());
        spectrum
    }

    fn samples(&self, mut spectrum: Vec<Complex64>) -> Vec<Complex64> {
        self.0.inverse(&mut spectrum, &mut Vec::new());
        vector::scale(&mut spectrum, (LENGTH as f64).recip());
        spectrum
    }

    /// The samples of `echo`, moved and scaled to match `pulse` best, and its gain. Both are spectra.
    fn aligned(&self, echo: &[Complex64], pulse: &[Complex64]) -> (Vec<Complex64>, Complex64) {
        let product = echo.iter().zip(pulse).map(|(echo, pulse)| echo * pulse.conj());
        let delay = peak(&self.samples(product.collect()));
        let step = Complex64::cis(TAU * delay / LENGTH as f64);
        let (mut moved, mut turn) = (echo.to_vec(), Complex64::ONE);
        for bin in 1..=LENGTH / 2 {
            turn *= step;
            moved[LENGTH - bin] *= turn.conj();
            if bin < LENGTH - bin {
                moved[bin] *= turn;
            }
        }
        let gain = vector::dot(pulse, &moved) / vector::energy(pulse);
        let inverse = gain.inv();
        (self.samples(moved.iter().map(|value| value * inverse).collect()), gain)
    }
}

/// Where the magnitude peaks near time zero, to a fraction of a sample.
fn peak(samples: &[Complex64]) -> f64 {
    let power = |at: isize| samples[wrapped(at, LENGTH)].norm_sqr().max(f64::MIN_POSITIVE);
    let best =
        (-MOST_SHIFT..=MOST_SHIFT).max_by(|&a, &b| power(a).total_cmp(&power(b))).unwrap_or(0);
    let [before, here, after] = [best - 1, best, best + 1].map(|at| power(at).ln());
    let fraction = 0.5 * (before - after) / (before - 2.0 * here + after);
    best as f64 + if fraction.abs() < 1.0 { fraction } else { 0.0 }
}

/// The weighted mean of the views, and its variance at each time.
///
/// Another target's echo lies at a different time in each view. So a view loses weight wherever it
/// is further from the mean than most are.
fn robust_mean(views: &[View]) -> (Vec<Complex64>, Vec<f64>) {
    let total: f64 = views.iter().map(|view| view.weight).sum();
    // Both by time, and then by view.
    let mut weights =
        vec![views.iter().map(|view| view.weight / total).collect::<Vec<_>>(); LENGTH];
    let mut misfits = weights.clone();
    let mut mean = vec![Complex64::ZERO; LENGTH];
    for round in 0..=REWEIGHTINGS {
        let at_time = |(at, weights): (usize, &mut Vec<f64>)| -> Complex64 {
            if round > 0 {
                reweigh(weights, views, &misfits[at]);
            }
            views.iter().zip(&*weights).map(|(view, own)| view.samples[at] * own).sum()
        };
        mean = weights.par_iter_mut().enumerate().map(at_time).collect();
        let misfit =
            |view: &View| local_power(view.samples.iter().zip(&mean).map(|(own, mean)| own - mean));
        let by_view: Vec<_> = views.par_iter().map(misfit).collect();
        misfits.par_iter_mut().enumerate().for_each(|(at, all)| {
            all.iter_mut().zip(&by_view).for_each(|(own, view)| *own = view[at]);
        });
    }
    let variance = |(weights, misfits): (&Vec<f64>, &Vec<f64>)| {
        let squares = || weights.iter().map(|weight| weight * weight);
        let scatter: f64 = squares().zip(misfits).map(|(square, misfit)| square * misfit).sum();
        let noise: f64 = squares().zip(views).map(|(square, view)| square * view.noise).sum();
        // The mean leans towards each view, which hides some scatter: all of it, for a lone one.
        noise.max(scatter / (1.0 - squares().sum::<f64>()).max(0.2))
    };
    (mean, weights.iter().zip(&misfits).map(variance).collect())
}

/// Sets the weights of one time. A misfit costs nothing up to twice the median, beside the noise.
fn reweigh(weights: &mut [f64], views: &[View], misfits: &[f64]) {
    let mut sorted: Vec<_> =
        misfits.iter().zip(views).map(|(&own, view)| (own, view.weight)).collect();
    // No misfit is negative, so their bits are in the same order, and compare faster.
    sorted.sort_unstable_by_key(|own| own.0.to_bits());
    let mut left = views.iter().map(|view| view.weight).sum::<f64>() / 2.0;
    let is_half = |(_, weight): &&(f64, f64)| {
        left -= weight;
        left <= 0.0
    };
    let median = sorted.iter().find(is_half).map_or(0.0, |(misfit, _)| *misfit);
    for ((weight, view), misfit) in weights.iter_mut().zip(views).zip(misfits) {
        let allowed = 2.0 * median + 4.0 * view.noise + f64::EPSILON;
        *weight = view.weight / (misfit / allowed).max(1.0);
    }
    let total: f64 = weights.iter().sum();
    weights.iter_mut().for_each(|weight| *weight /= total);
}

/// The mean power within 1 / W of each sample.
fn local_power(samples: impl Iterator<Item = Complex64>) -> Vec<f64> {
    let powers: Vec<_> = samples.map(|sample| sample.norm_sqr()).collect();
    let padded = [&powers[LENGTH - CELL..], &powers, &powers[..CELL]].concat();
    let mut means = vec![0.0; LENGTH];
    for shifted in padded.windows(LENGTH) {
        means.iter_mut().zip(shifted).for_each(|(sum, power)| *sum += power);
    }
    means.iter_mut().for_each(|sum| *sum /= (2 * CELL + 1) as f64);
    means
}

/// Fades `mean` out where it stops being the pulse. The result is how many samples it then has
/// before and after its peak.
fn trim(mean: &mut [Complex64], variances: &[f64]) -> [usize; 2] {
    let powers = local_power(mean.iter().copied());
    let ends = [-1, 1].map(|direction: isize| {
        let at = |distance: usize| wrapped(direction * distance as isize, LENGTH);
        let mut lowest = CELL;
        for distance in CELL..MOST_REACH {
            let power = powers[at(distance)];
            if power > RISE * powers[at(lowest)] {
                return lowest;
            } else if power < SIGNIFICANT * variances[at(distance)] {
                return distance;
            } else if power < powers[at(lowest)] {
                lowest = distance;
            }
        }
        MOST_REACH
    });
    for (index, value) in mean.iter_mut().enumerate() {
        let time = signed(index, LENGTH);
        let beyond = time.unsigned_abs().saturating_sub(ends[usize::from(time > 0)]);
        *value *= (FRAC_PI_2 * (beyond as f64 / CELL as f64).min(1.0)).cos().powi(2);
    }
    ends.map(|end| end + CELL)
}
