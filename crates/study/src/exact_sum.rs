//! Sums that do not depend on the order of their terms.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// Binary exponents in one bin. A term then takes 85 bits, which leaves room for 2⁴³ of them.
const BIN: u32 = 32;

/// The exact sum of numbers that are not negative, as integers in bins of exponents.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct ExactSum(BTreeMap<u8, u128>);

impl ExactSum {
    pub fn add(&mut self, term: f64) {
        if term.is_normal() && term > 0.0 {
            let (exponent, mantissa) =
                ((term.to_bits() >> 52) as u32, term.to_bits() & ((1 << 52) - 1) | 1 << 52);
            self.add_to_bin((exponent / BIN) as u8, u128::from(mantissa) << (exponent % BIN));
        }
    }

    fn add_to_bin(&mut self, bin: u8, count: u128) {
        let sum = self.0.entry(bin).or_default();
        *sum = sum.saturating_add(count);
    }

    pub fn merge(&mut self, other: &Self) {
        other.0.iter().for_each(|(&bin, &count)| self.add_to_bin(bin, count));
    }

    pub fn value(&self) -> f64 {
        let value = |(&bin, &count): (&u8, &u128)| {
            count as f64 * 2f64.powi(-53) * 2f64.powi(i32::from(bin) * BIN as i32 - 1022)
        };
        self.0.iter().map(value).fold(0.0, |sum, value| sum + value)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn any_order_and_split_gives_the_same_sum(powers in prop::collection::vec(-60.0..60.0f64, 1..40), split in 0..40usize) {
            let terms: Vec<f64> = powers.iter().map(|power| power.exp()).collect();
            let (mut whole, mut parts) = (ExactSum::default(), [ExactSum::default(), ExactSum::default()]);
            terms.iter().for_each(|&term| whole.add(term));
            terms.iter().rev().enumerate().for_each(|(index, &term)| parts[usize::from(index < split)].add(term));
            let [mut merged, rest] = parts;
            merged.merge(&rest);
            prop_assert_eq!(&merged, &whole);
            prop_assert!(approx::relative_eq!(whole.value(), terms.iter().sum(), max_relative = 1e-14));
        }
    }
}
