//! Random streams that stay the same from release to release.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::Complex64;

/// A stream of random numbers, named by a seed and a place in the work.
///
/// Streams with different names are independent, so work can be split in any way without
/// changing its result.
#[derive(Clone, Debug)]
pub struct Random(ChaCha8Rng);

impl Random {
    /// The stream for `seed` at `place`, such as a purpose, a study point and a trial.
    pub fn new(seed: u64, place: [u64; 3]) -> Self {
        let mut key = [0; 32];
        for (bytes, word) in key.chunks_exact_mut(8).zip([seed].into_iter().chain(place)) {
            bytes.copy_from_slice(&word.to_le_bytes());
        }
        Self(ChaCha8Rng::from_seed(key))
    }

    /// A number uniform on [0, 1).
    pub fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    /// A number of magnitude 1 and uniform phase.
    pub fn phasor(&mut self) -> Complex64 {
        Complex64::cis(std::f64::consts::TAU * self.uniform())
    }

    /// A circular complex Gaussian number of variance 1.
    pub fn gaussian(&mut self) -> Complex64 {
        let parts = Complex64::new(self.0.sample(StandardNormal), self.0.sample(StandardNormal));
        parts * std::f64::consts::FRAC_1_SQRT_2
    }
}
