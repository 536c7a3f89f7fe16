//! Binary codes with bounded cross-correlation.

use std::sync::OnceLock;

use multistatic_model::{Complex64, Error, Result, Waveform};
use serde::{Deserialize, Serialize};

use crate::chips::{Chips, chip_train_methods, random_word, with_rolloff};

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
/// shifted by n, which gives as many codes as chips. The next two transmitters send the sequences
/// themselves, and complete the family. Any further ones send random binary codes, to which Gold's
/// bound on the cross-correlation does not apply.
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

    with_rolloff!();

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
        let is_negative = match transmitter.checked_sub(self.chips) {
            None => first[chip] != second[(chip + transmitter) % self.chips],
            Some(0) => first[chip],
            Some(1) => second[chip],
            Some(_) => random_word(0, transmitter, chip) & 1 == 1,
        };
        if is_negative { -Complex64::ONE } else { Complex64::ONE }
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
    use std::collections::HashSet;

    use super::*;

    fn code(chips: usize, transmitter: usize) -> Vec<bool> {
        let gold = Gold::new(1.0, chips);
        (0..chips).map(|chip| gold.symbol(transmitter, chip).re < 0.0).collect()
    }

    #[test]
    fn periodic_cross_correlations_take_golds_three_values() {
        for (chips, [exponents, _]) in LENGTHS.into_iter().zip(PAIRS) {
            let bound = 1 + (1 << (exponents[0] / 2 + 1));
            for pair in [[0, 3], [0, chips], [3, chips + 1], [chips, chips + 1]] {
                let [first, second] = pair.map(|transmitter| code(chips, transmitter));
                for shift in 0..chips {
                    let product = |k| if first[k] == second[(k + shift) % chips] { 1 } else { -1 };
                    let sum: i32 = (0..chips).map(product).sum();
                    assert!([-1, -bound, bound - 2].contains(&sum), "{pair:?} of {chips}: {sum}");
                }
            }
        }
    }

    #[test]
    fn no_two_transmitters_share_a_code_or_its_negative() {
        for chips in [31, 63, 127] {
            let mut seen = HashSet::new();
            for transmitter in 0..1024 {
                let code = code(chips, transmitter);
                let unsigned: Vec<_> = code.iter().map(|chip| chip ^ code[0]).collect();
                assert!(seen.insert(unsigned), "transmitter {transmitter} of {chips} chips");
            }
        }
    }

    #[test]
    fn the_shifted_products_keep_their_transmitters() {
        let word = |n| code(31, n).into_iter().fold(0, |word, chip| word << 1 | u32::from(chip));
        assert_eq!([0, 1, 30].map(word), [0x004a4f56, 0x05e2a0c5, 0x429e389f]);
    }
}
