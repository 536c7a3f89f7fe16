//! Polyphase codes with perfect periodic autocorrelation.

use std::f64::consts::PI;

use multistatic_model::{Complex64, Error, Result, Waveform};
use serde::{Deserialize, Serialize};

use crate::chips::{Chips, chip_train_methods, with_rolloff};

/// `zadoff-chu`: chip k of L has the phase -π u k (k + L mod 2) / L, u being the transmitter's
/// root.
///
/// With a prime L, the periodic cross-correlation of any two roots is 1 / √L at every shift.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ZadoffChu {
    duration: f64,
    chips: usize,
    roots: Vec<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    rolloff: Option<f64>,
}

impl ZadoffChu {
    /// Codes of `chips` chips that last `duration` seconds, with a root for each transmitter.
    pub fn new(duration: f64, chips: usize, roots: Vec<usize>) -> Self {
        Self { duration, chips, roots, rolloff: None }
    }

    with_rolloff!();

    fn chips(&self) -> Chips {
        Chips { count: self.chips, duration: self.duration, rolloff: self.rolloff }
    }

    fn symbol(&self, transmitter: usize, chip: usize) -> Complex64 {
        let (length, chip) = (self.chips as u64, chip as u64);
        let half_turns = chip * (chip + length % 2) % (2 * length) * self.roots[transmitter] as u64;
        Complex64::cis(-PI * (half_turns % (2 * length)) as f64 / length as f64)
    }
}

fn common_divisor(a: usize, b: usize) -> usize {
    if b == 0 { a } else { common_divisor(b, a % b) }
}

#[typetag::serde(name = "zadoff-chu")]
impl Waveform for ZadoffChu {
    chip_train_methods!();

    fn validate(&self) -> Result<()> {
        self.chips().validate()?;
        let is_unfit = |&root: &usize| root >= self.chips || common_divisor(root, self.chips) != 1;
        match self.roots.iter().position(is_unfit) {
            None => Ok(()),
            Some(index) => Err(Error::parameter(
                format!("roots[{index}]"),
                format!(
                    "must be below `chips` ({}) and share no factor with it, but is {}",
                    self.chips, self.roots[index]
                ),
            )),
        }
    }

    fn transmitters(&self) -> Option<usize> {
        Some(self.roots.len())
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;

    #[test]
    fn periodic_autocorrelation_vanishes_off_the_peak() {
        for chips in [61, 64] {
            let code = ZadoffChu::new(1.0, chips, vec![25]);
            for shift in 1..chips {
                let sum: Complex64 = (0..chips)
                    .map(|k| code.symbol(0, k) * code.symbol(0, (k + shift) % chips).conj())
                    .sum();
                assert_abs_diff_eq!(sum.norm(), 0.0, epsilon = 1e-11);
            }
        }
    }
}
