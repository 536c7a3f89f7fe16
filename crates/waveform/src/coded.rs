//! The paper's waveform.

use std::f64::consts::TAU;

use multistatic_model::{Complex64, Error, Result, Waveform, check};
use serde::{Deserialize, Serialize};

use crate::chips::{Chips, chip_train_methods, random_word, with_rolloff};

/// `coded-pulse-train`: phase-coded chips, after the filter matched to one chip.
///
/// Chip k of transmitter n has the phase 2π `codes[n][k]` / `phases`. The bandwidth is
/// 1 / chip. With rectangular chips and a sample period that divides the chip, the fast path is
/// exact and at its cheapest.
///
/// ```
/// # use multistatic_model::Waveform;
/// # use multistatic_waveform::CodedPulseTrain;
/// let train = CodedPulseTrain::new(2.0, 2, vec![vec![0, 1]]);
/// assert_eq!(train.value(0, 1.0).re, 1.0);
/// assert_eq!(train.value(0, 2.0).re, -1.0);
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CodedPulseTrain {
    duration: f64,
    phases: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    codes: Option<Vec<Vec<usize>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    chips: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    seed: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    rolloff: Option<f64>,
}

impl CodedPulseTrain {
    /// A train of `duration` seconds, with a row of phase indices for each transmitter.
    pub fn new(duration: f64, phases: usize, codes: Vec<Vec<usize>>) -> Self {
        Self { duration, phases, codes: Some(codes), chips: None, seed: None, rolloff: None }
    }

    /// A train of `duration` seconds with random codes, for any number of transmitters.
    pub fn random(duration: f64, phases: usize, chips: usize, seed: u64) -> Self {
        Self { duration, phases, codes: None, chips: Some(chips), seed: Some(seed), rolloff: None }
    }

    with_rolloff!();

    fn chips(&self) -> Chips {
        let count = self.codes.iter().flatten().map(Vec::len).next().or(self.chips).unwrap_or(0);
        Chips { count, duration: self.duration, rolloff: self.rolloff }
    }

    fn symbol(&self, transmitter: usize, chip: usize) -> Complex64 {
        let index = match &self.codes {
            Some(codes) => codes[transmitter][chip] as u64,
            None => random_word(self.seed.unwrap_or(0), transmitter, chip) % self.phases as u64,
        };
        match self.phases {
            // A moving echo asks for every sample of every pulse, and sines would be most of that work.
            2 => [Complex64::ONE, -Complex64::ONE][(index % 2) as usize],
            4 => {
                [Complex64::ONE, Complex64::I, -Complex64::ONE, -Complex64::I][(index % 4) as usize]
            }
            _ => Complex64::cis(TAU * index as f64 / self.phases as f64),
        }
    }

    fn validate_codes(&self, codes: &[Vec<usize>]) -> Result<()> {
        let chips = self.chips().count;
        if chips == 0 {
            return Err(Error::parameter(
                "codes",
                "must have a row of phase indices for each transmitter",
            ));
        }
        for (transmitter, code) in codes.iter().enumerate() {
            if code.len() != chips {
                let message =
                    format!("must have {chips} chips like the first row, but has {}", code.len());
                return Err(Error::parameter(format!("codes[{transmitter}]"), message));
            }
            if let Some(chip) = code.iter().position(|&index| index >= self.phases) {
                check::count(
                    &format!("codes[{transmitter}][{chip}]"),
                    code[chip],
                    0..=self.phases - 1,
                )?;
            }
        }
        Ok(())
    }
}

#[typetag::serde(name = "coded-pulse-train")]
impl Waveform for CodedPulseTrain {
    chip_train_methods!();

    fn validate(&self) -> Result<()> {
        check::count("phases", self.phases, 1..=1 << 24)?;
        match (&self.codes, self.chips, self.seed) {
            (Some(codes), None, None) => self.validate_codes(codes)?,
            (None, Some(_), _) => {}
            (Some(_), ..) => {
                return Err(Error::parameter(
                    "codes",
                    "cannot be given with `chips` or `seed`; keep one way",
                ));
            }
            (None, None, _) => {
                return Err(Error::parameter(
                    "codes",
                    "is missing; give it, or `chips` and `seed` for random codes",
                ));
            }
        }
        self.chips().validate()
    }

    fn transmitters(&self) -> Option<usize> {
        self.codes.as_ref().map(Vec::len)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn random_codes_differ_by_transmitter_and_use_all_phases_evenly() {
        let train = CodedPulseTrain::random(1.0, 4, 4096, 7);
        let mean =
            |f: &dyn Fn(usize) -> Complex64| (0..4096).map(f).sum::<Complex64>().norm() / 4096.0;
        let four_sigma = 4.0 / 64.0;
        assert!(mean(&|k| train.symbol(0, k)) < four_sigma);
        assert!(mean(&|k| train.symbol(0, k).powi(2)) < four_sigma);
        assert!(mean(&|k| train.symbol(0, k) * train.symbol(1, k).conj()) < four_sigma);
    }

    #[test]
    fn a_phase_index_out_of_range_is_named() {
        let error =
            CodedPulseTrain::new(1.0, 2, vec![vec![0, 1], vec![2, 0]]).validate().unwrap_err();
        assert_eq!(error.to_string(), "`codes[1][0]` must be between 0 and 1, but is 2");
    }
}
