//! A median that does not depend on the order of its values, in bounded memory.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// The bits of a float that its bin ignores. That leaves 128 bins to an octave, and the middle of
/// each within 0.4% of all its values. Checkpoints depend on it.
const IGNORED_BITS: u32 = 45;

/// Counts of values that are not negative, infinity included, in fixed logarithmic bins.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Histogram(BTreeMap<u32, u64>);

impl Histogram {
    pub fn add(&mut self, value: f64) {
        self.add_to_bin((value.to_bits() >> IGNORED_BITS) as u32, 1);
    }

    fn add_to_bin(&mut self, bin: u32, count: u64) {
        let sum = self.0.entry(bin).or_default();
        *sum = sum.saturating_add(count);
    }

    pub fn merge(&mut self, other: &Self) {
        other.0.iter().for_each(|(&bin, &count)| self.add_to_bin(bin, count));
    }

    pub fn count(&self) -> u64 {
        self.0.values().copied().fold(0, u64::saturating_add)
    }

    /// The least value that half of all do not exceed, if it is finite.
    pub fn median(&self) -> Option<f64> {
        let mut left = self.count().div_ceil(2);
        let (&bin, _) = self.0.iter().find(|&(_, &count)| {
            left = left.saturating_sub(count);
            left == 0
        })?;
        let middle = f64::from_bits(u64::from(bin) << IGNORED_BITS | 1 << (IGNORED_BITS - 1));
        middle.is_finite().then_some(middle)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(values: &[f64]) -> Histogram {
        let mut histogram = Histogram::default();
        values.iter().for_each(|&value| histogram.add(value));
        histogram
    }

    #[test]
    fn any_split_gives_the_median_within_its_bin() {
        let values: Vec<f64> = (0..101).map(|k| 1.37f64.powi(k * 37 % 101 - 60)).collect();
        let mut merged = of(&values[40..]);
        merged.merge(&of(&values[..40]));
        assert_eq!(merged, of(&values));
        approx::assert_relative_eq!(
            merged.median().unwrap(),
            1.37f64.powi(-10),
            max_relative = 4e-3
        );
    }

    #[test]
    fn there_is_a_median_until_most_values_are_infinite() {
        assert!(of(&[2.0, f64::INFINITY]).median().is_some_and(|median| median < 2.01));
        assert_eq!(of(&[2.0, f64::INFINITY, f64::INFINITY]).median(), None);
        assert_eq!(of(&[]).median(), None);
    }
}
