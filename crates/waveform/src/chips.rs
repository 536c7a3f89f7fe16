//! The pulse shape that all phase codes share.

use std::f64::consts::PI;
use std::ops::Range;

use multistatic_model::{Complex64, Result, check, limits};

/// A raised-cosine pulse is cut off at this zero crossing on each side.
const SPAN: usize = 8;

/// A train of chips after the filter matched to one chip. Chip k peaks at 1 at its end.
///
/// A rectangular chip becomes a triangle, and a root-raised-cosine chip a raised cosine.
#[derive(Clone, Copy)]
pub(crate) struct Chips {
    pub count: usize,
    pub duration: f64,
    pub rolloff: Option<f64>,
}

impl Chips {
    pub fn validate(self) -> Result<()> {
        check::positive("duration", self.duration)?;
        check::count("chips", self.count, 1..=limits::SAMPLES)?;
        self.rolloff.map_or(Ok(()), |rolloff| check::between("rolloff", rolloff, 0.05..=1.0))
    }

    pub fn chip(self) -> f64 {
        self.duration / self.count as f64
    }

    /// How many chips a pulse reaches to each side of its peak.
    fn reach(self) -> usize {
        if self.rolloff.is_some() { SPAN } else { 1 }
    }

    pub fn support(self) -> Range<f64> {
        let reach = self.reach() as f64;
        (1.0 - reach) * self.chip()..self.duration + reach * self.chip()
    }

    pub fn breakpoints(self) -> Vec<f64> {
        let first = 1.0 - self.reach() as f64;
        (0..self.count + 2 * self.reach()).map(|k| (first + k as f64) * self.chip()).collect()
    }

    pub fn value(self, symbol: impl Fn(usize) -> Complex64, time: f64) -> Complex64 {
        let (place, reach) = (time / self.chip(), self.reach() as f64);
        // Saturating casts leave the range empty before and after the train.
        let heard = (place - reach) as usize..((place + reach) as usize).min(self.count);
        heard.map(|chip| symbol(chip) * self.pulse(place - (chip + 1) as f64)).sum()
    }

    pub fn sample(
        self,
        symbol: impl Fn(usize) -> Complex64,
        start: f64,
        period: f64,
        out: &mut [Complex64],
    ) {
        let symbols: Vec<Complex64> = (0..self.count).map(symbol).collect();
        for (index, value) in out.iter_mut().enumerate() {
            *value = self.value(|chip| symbols[chip], start + period * index as f64);
        }
    }

    /// The filtered chip, `offset` chips from its peak.
    fn pulse(self, offset: f64) -> f64 {
        let Some(rolloff) = self.rolloff else {
            return (1.0 - offset.abs()).max(0.0);
        };
        // This form of cos(pi x) / (1 - 4 x²) has no pole.
        sinc(offset) * PI / 4.0 * (sinc(rolloff * offset + 0.5) + sinc(rolloff * offset - 0.5))
    }
}

pub(crate) fn sinc(x: f64) -> f64 {
    if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) }
}

/// The methods of `Waveform` for a code with `chips()` and `symbol(transmitter, chip)`.
macro_rules! chip_train_methods {
    () => {
        fn value(&self, transmitter: usize, time: f64) -> Complex64 {
            self.chips().value(|chip| self.symbol(transmitter, chip), time)
        }

        fn duration(&self) -> f64 {
            self.duration + self.chips().chip()
        }

        fn bandwidth(&self) -> f64 {
            self.chips().chip().recip()
        }

        fn support(&self) -> std::ops::Range<f64> {
            self.chips().support()
        }

        fn breakpoints(&self) -> Vec<f64> {
            self.chips().breakpoints()
        }

        fn sample(&self, transmitter: usize, start: f64, period: f64, out: &mut [Complex64]) {
            self.chips().sample(|chip| self.symbol(transmitter, chip), start, period, out);
        }
    };
}
pub(crate) use chip_train_methods;

/// The builder for a code's field `rolloff`.
macro_rules! with_rolloff {
    () => {
        /// Uses root-raised-cosine chips of this roll-off instead of rectangular ones.
        #[must_use]
        pub fn with_rolloff(self, rolloff: f64) -> Self {
            Self { rolloff: Some(rolloff), ..self }
        }
    };
}
pub(crate) use with_rolloff;

/// A random word for one symbol of one transmitter, the same in every release.
pub(crate) fn random_word(seed: u64, transmitter: usize, symbol: usize) -> u64 {
    // The SplitMix64 mixer: unlike a stream, it reaches any symbol at once.
    let mix = |word: u64| {
        let word = word.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let word = (word ^ (word >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let word = (word ^ (word >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        word ^ (word >> 31)
    };
    mix(mix(mix(seed) ^ transmitter as u64) ^ symbol as u64)
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;

    #[test]
    fn the_shaped_pulse_is_the_raised_cosine() {
        let chips = Chips { count: 1, duration: 1.0, rolloff: Some(0.3) };
        for offset in [-7.4, -2.2, -0.5, 0.0, 0.9, 1.0, 3.7] {
            let textbook =
                sinc(offset) * (PI * 0.3 * offset).cos() / (1.0 - (0.6 * offset).powi(2));
            assert_abs_diff_eq!(
                chips.value(|_| Complex64::ONE, 1.0 + offset).re,
                textbook,
                epsilon = 1e-12
            );
        }
    }

    #[test]
    fn a_rectangular_chip_becomes_a_triangle() {
        let chips = Chips { count: 1, duration: 2.0, rolloff: None };
        let values = [-1.0, 0.0, 1.0, 2.0, 3.5, 4.0, 9.0]
            .map(|time| chips.value(|_| Complex64::ONE, time).re);
        assert_eq!(values, [0.0, 0.0, 0.5, 1.0, 0.25, 0.0, 0.0]);
    }
}
