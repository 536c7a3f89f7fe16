//! Fitting an autoregression to several stretches of samples, by Burg's method.
//!
//! Unlike the sample autocovariance it does not leak between frequencies, which matters where
//! the noise spectrum has deep nulls.

use multistatic_model::Complex64;

/// The prediction error is not pushed below this share of the power, to stay invertible.
const DEEPEST: f64 = 1e-9;

#[derive(Clone)]
pub(crate) struct Fit {
    /// The weights of the samples 1, 2, ... before in the prediction of a sample.
    weights: Vec<Complex64>,
    /// The variance of the prediction error.
    error: f64,
    /// The model's autocovariance up to its order.
    autocovariance: Vec<Complex64>,
    samples: usize,
}

impl Fit {
    /// The order up to `max_order` that Akaike's criterion prefers, or `None` for silence.
    pub fn new(stretches: &[&[Complex64]], max_order: usize) -> Option<Self> {
        let samples: usize = stretches.iter().map(|stretch| stretch.len()).sum();
        let power = stretches.iter().copied().flatten().map(Complex64::norm_sqr).sum::<f64>()
            / samples as f64;
        if !power.is_normal() {
            return None;
        }
        let mut fit =
            Self { weights: Vec::new(), error: power, autocovariance: vec![power.into()], samples };
        let mut best = fit.clone();
        // Each stretch's forward and backward prediction errors.
        let mut errors: Vec<Vec<[Complex64; 2]>> =
            stretches.iter().map(|stretch| stretch.iter().map(|&x| [x, x]).collect()).collect();
        for _ in 0..max_order {
            let (mut cross, mut energy, mut count) = (Complex64::ZERO, 0.0, 0);
            for pair in errors.iter().flat_map(|errors| errors.windows(2)) {
                let (forward, backward) = (pair[1][0], pair[0][1]);
                cross += forward * backward.conj();
                energy += forward.norm_sqr() + backward.norm_sqr();
                count += 1;
            }
            let reflection = 2.0 * cross / energy;
            let is_sound =
                2 * count > samples && fit.error * (1.0 - reflection.norm_sqr()) > DEEPEST * power;
            if !is_sound {
                break;
            }
            for errors in &mut errors {
                for index in 1..errors.len() {
                    let (forward, backward) = (errors[index][0], errors[index - 1][1]);
                    errors[index - 1] =
                        [forward - reflection * backward, backward - reflection.conj() * forward];
                }
                errors.pop();
            }
            fit.raise_order(reflection);
            if fit.criterion() < best.criterion() {
                best = fit.clone();
            }
        }
        Some(best)
    }

    fn raise_order(&mut self, reflection: Complex64) {
        let mirrored = self.weights.iter().rev().map(|weight| reflection * weight.conj());
        self.weights = self
            .weights
            .iter()
            .zip(mirrored)
            .map(|(own, other)| own - other)
            .chain([reflection])
            .collect();
        self.error *= 1.0 - reflection.norm_sqr();
        self.autocovariance.push(self.predict(&self.autocovariance));
    }

    fn criterion(&self) -> f64 {
        self.samples as f64 * self.error.ln() + 2.0 * self.order() as f64
    }

    pub fn order(&self) -> usize {
        self.weights.len()
    }

    fn predict(&self, before: &[Complex64]) -> Complex64 {
        self.weights.iter().zip(before.iter().rev()).map(|(weight, value)| weight * value).sum()
    }

    /// The noise's spectrum at `frequency`, in cycles a sample, as the power of white noise of
    /// that density.
    pub fn density(&self, frequency: f64) -> f64 {
        let turn = Complex64::cis(-std::f64::consts::TAU * frequency);
        let predicted =
            self.weights.iter().rev().fold(Complex64::ZERO, |sum, weight| (sum + weight) * turn);
        self.error / (Complex64::ONE - predicted).norm_sqr()
    }

    /// The squared error in predicting `stretch[index]`, over its variance.
    pub fn surprise(&self, stretch: &[Complex64], index: usize) -> f64 {
        (stretch[index] - self.predict(&stretch[..index])).norm_sqr() / self.error
    }

    /// The autocovariance at `lags` lags, at least those of the order, raised by the factor by
    /// which a fit predicts new samples worse than its own.
    pub fn autocovariance(&self, lags: usize) -> Vec<Complex64> {
        let mut values = self.autocovariance.clone();
        while values.len() < lags {
            values.push(self.predict(&values));
        }
        let optimism = (self.samples + self.order()) as f64 / (self.samples - self.order()) as f64;
        values.iter().map(|value| value * optimism).collect()
    }
}
