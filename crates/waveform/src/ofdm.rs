//! One multicarrier symbol.

use std::f64::consts::TAU;

use multistatic_model::{Complex64, Result, Waveform, check};
use serde::{Deserialize, Serialize};

use crate::chips::random_word;
use crate::taper::Taper;

/// `ofdm`: one symbol of random QPSK on subcarriers 1 / `duration` apart, of mean power 1.
///
/// The bandwidth is `subcarriers` / `duration`. The envelope rises and falls as a raised cosine
/// within 1 / W. Evaluating it costs one operation for each subcarrier.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Ofdm {
    duration: f64,
    subcarriers: usize,
    #[serde(default)]
    seed: u64,
    #[serde(default)]
    prefix: f64,
    #[serde(default = "shared")]
    interleave: usize,
}

fn shared() -> usize {
    1
}

impl Ofdm {
    /// A symbol of `duration` seconds in which every transmitter uses all subcarriers.
    pub fn new(duration: f64, subcarriers: usize, seed: u64) -> Self {
        Self { duration, subcarriers, seed, prefix: 0.0, interleave: shared() }
    }

    /// Sends a cyclic prefix of `prefix` seconds first.
    #[must_use]
    pub fn with_prefix(self, prefix: f64) -> Self {
        Self { prefix, ..self }
    }

    /// Gives transmitter n only the subcarriers n, n + `interleave`, and so on.
    #[must_use]
    pub fn with_interleave(self, interleave: usize) -> Self {
        Self { interleave, ..self }
    }

    fn taper(&self) -> Taper {
        Taper::new(self.duration + self.prefix, self.bandwidth())
    }
}

#[typetag::serde(name = "ofdm")]
impl Waveform for Ofdm {
    fn value(&self, transmitter: usize, time: f64) -> Complex64 {
        let mut value = [Complex64::ZERO];
        self.sample(transmitter, time, 0.0, &mut value);
        value[0]
    }

    fn duration(&self) -> f64 {
        self.duration + self.prefix
    }

    fn bandwidth(&self) -> f64 {
        self.subcarriers as f64 / self.duration
    }

    fn validate(&self) -> Result<()> {
        check::positive("duration", self.duration)?;
        check::count("subcarriers", self.subcarriers, 1..=1 << 14)?;
        check::between("prefix", self.prefix, 0.0..=self.duration)?;
        check::count("interleave", self.interleave, 1..=self.subcarriers)
    }

    fn breakpoints(&self) -> Vec<f64> {
        self.taper().breakpoints()
    }

    fn sample(&self, transmitter: usize, start: f64, period: f64, out: &mut [Complex64]) {
        const QPSK: [Complex64; 4] =
            [Complex64::ONE, Complex64::I, Complex64::new(-1.0, 0.0), Complex64::new(0.0, -1.0)];
        let first = transmitter % self.interleave;
        let symbol =
            |subcarrier| QPSK[(random_word(self.seed, transmitter, subcarrier) % 4) as usize];
        let symbols: Vec<Complex64> =
            (first..self.subcarriers).step_by(self.interleave).map(symbol).collect();
        let lowest = first as f64 - (self.subcarriers - 1) as f64 / 2.0;
        for (index, value) in out.iter_mut().enumerate() {
            let time = start + period * index as f64;
            let angle = TAU * (time - self.prefix) / self.duration;
            let step = Complex64::cis(angle * self.interleave as f64);
            let sum = symbols.iter().rev().fold(Complex64::ZERO, |sum, symbol| sum * step + symbol);
            *value = sum
                * Complex64::from_polar(
                    self.taper().at(time) / (symbols.len() as f64).sqrt(),
                    angle * lowest,
                );
        }
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;

    #[test]
    fn a_transform_past_the_prefix_finds_only_the_own_subcarriers() {
        let ofdm = Ofdm::new(1.0, 16, 3).with_prefix(0.25).with_interleave(2);
        for subcarrier in 0..16 {
            let times = (0..32).map(|k| 0.125 + f64::from(k) / 32.0);
            let bin: Complex64 = times
                .map(|t| {
                    ofdm.value(1, t) * Complex64::cis(-TAU * (f64::from(subcarrier) - 7.5) * t)
                })
                .sum();
            assert_abs_diff_eq!(
                bin.norm_sqr() / 1024.0,
                f64::from(subcarrier % 2) / 8.0,
                epsilon = 1e-12
            );
        }
    }
}
