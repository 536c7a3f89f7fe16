//! Binary codes with bounded cross-correlation.

use std::sync::OnceLock;

use multistatic_model::{Complex64, Error, Result, Waveform};
use serde::{Deserialize, Serialize};

use crate::chips::{Chips, chip_train_methods};

/// Preferred pairs of primitive polynomials, as the exponents above zero.
const PAIRS: [[&[usize]; 2]; 6] = [
    [&[5, 2], &[5, 4, 3, 2]],
    [&[6, 1], &[6, 5, 2, 1]],
    [&[7, 3], &[7, 3, 2, 1]],
    [&[9, 4], &[9, 6, 4, 3]],
    [&[10, 3], &[10, 8, 3, 2]],
    [&[11, 2], &[11, 8, 5, 2]],
];
const LENGTHS: [usize; 6] = [31, 63, 127, 511, 1023, 2047];

/// `gold`: Gold codes of 31, 63, 127, 511, 1023 or 2047 chips.
///
/// Transmitter n sends the product of one maximal-length sequence and its preferred partner
/// shifted by n, so there are as many different codes as chips.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Gold {
    duration: f64,
    chips: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    rolloff: Option<f64>,
}

impl Gold {
    /// Codes of `chips` chips that last `duration` seconds.
    pub fn new(duration: f64, chips: usize) -> Self {
        Self { duration, chips, rolloff: None }
    }

    /// Uses root-raised-cosine chips of this roll-off instead of rectangular ones.
    #[must_use]
    pub fn with_rolloff(self, rolloff: f64) -> Self {
        Self { rolloff: Some(rolloff), ..self }
    }

    fn chips(&self) -> Chips {
        Chips { count: self.chips, duration: self.duration, rolloff: self.rolloff }
    }

    fn symbol(&self, transmitter: usize, chip: usize) -> Complex64 {
        static SEQUENCES: OnceLock<[[Vec<bool>; 2]; 6]> = OnceLock::new();
        let sequences = SEQUENCES.get_or_init(|| PAIRS.map(|pair| pair.map(maximal_length)));
        let Some([first, second]) = sequences.iter().find(|[first, _]| first.len() == self.chips)
        else {
            return Complex64::ZERO;
        };
        if first[chip] == second[(chip + transmitter) % self.chips] {
            Complex64::ONE
        } else {
            -Complex64::ONE
        }
    }
}

fn maximal_length(exponents: &[usize]) -> Vec<bool> {
    let degree = exponents[0];
    let mut bits = vec![true; degree];
    while bits.len() < (1 << degree) - 1 {
        bits.push(exponents.iter().fold(false, |sum, lag| sum ^ bits[bits.len() - lag]));
    }
    bits
}

#[typetag::serde(name = "gold")]
impl Waveform for Gold {
    chip_train_methods!();

    fn validate(&self) -> Result<()> {
        if !LENGTHS.contains(&self.chips) {
            return Err(Error::parameter(
                "chips",
                format!("must be one of {LENGTHS:?}, but is {}", self.chips),
            ));
        }
        self.chips().validate()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn periodic_cross_correlations_take_golds_three_values() {
        for (chips, [exponents, _]) in LENGTHS.into_iter().zip(PAIRS) {
            let (gold, bound) =
                (Gold::new(1.0, chips), f64::from(1 + (1 << (exponents[0] / 2 + 1))));
            for shift in 0..chips {
                let sum: f64 = (0..chips)
                    .map(|k| (gold.symbol(0, k) * gold.symbol(3, (k + shift) % chips)).re)
                    .sum();
                assert!([-1.0, -bound, bound - 2.0].contains(&sum), "{chips} chips: {sum}");
            }
        }
    }
}
