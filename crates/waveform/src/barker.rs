//! Short binary codes with the lowest possible sidelobes.

use multistatic_model::{Complex64, Error, Result, Waveform};
use serde::{Deserialize, Serialize};

use crate::chips::{Chips, chip_train_methods, with_rolloff};

const CODES: [&[u8]; 7] =
    [b"+-", b"++-", b"++-+", b"+++-+", b"+++--+-", b"+++---+--+-", b"+++++--++-+-+"];

/// `barker`: the Barker code of 2, 3, 4, 5, 7, 11 or 13 chips.
///
/// A length has only one code, so every second transmitter sends it reversed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Barker {
    duration: f64,
    chips: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    rolloff: Option<f64>,
}

impl Barker {
    /// The code of `chips` chips, lasting `duration` seconds.
    pub fn new(duration: f64, chips: usize) -> Self {
        Self { duration, chips, rolloff: None }
    }

    with_rolloff!();

    fn chips(&self) -> Chips {
        Chips { count: self.chips, duration: self.duration, rolloff: self.rolloff }
    }

    fn code(&self) -> Option<&'static [u8]> {
        CODES.into_iter().find(|code| code.len() == self.chips)
    }

    fn symbol(&self, transmitter: usize, chip: usize) -> Complex64 {
        let chip = if transmitter.is_multiple_of(2) { chip } else { self.chips - 1 - chip };
        self.code().map_or(0.0, |code| if code[chip] == b'+' { 1.0 } else { -1.0 }).into()
    }
}

#[typetag::serde(name = "barker")]
impl Waveform for Barker {
    chip_train_methods!();

    fn validate(&self) -> Result<()> {
        if self.code().is_none() {
            let message =
                format!("must be one of {:?}, but is {}", CODES.map(<[u8]>::len), self.chips);
            return Err(Error::parameter("chips", message));
        }
        self.chips().validate()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_sidelobe_exceeds_one_chip() {
        for chips in CODES.map(<[u8]>::len) {
            let code = Barker::new(1.0, chips);
            for shift in 1..chips {
                let sum: Complex64 =
                    (shift..chips).map(|k| code.symbol(1, k) * code.symbol(1, k - shift)).sum();
                assert!(sum.norm() <= 1.0, "{chips} chips at shift {shift}");
            }
        }
    }
}
