//! Chirps.

use std::f64::consts::TAU;

use multistatic_model::{Complex64, Error, Result, Waveform, check};
use serde::{Deserialize, Serialize};

use crate::taper::Taper;

/// Which way a chirp's frequency moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Slope {
    /// From low to high.
    Up,
    /// From high to low.
    Down,
}

/// `linear-fm`: exp(j 2π (f u ± W u² / 2T)), u being the time from the pulse's middle.
///
/// By default transmitters sweep up and down in turn, and the frequency offset f is zero. The
/// envelope rises and falls as a raised cosine within 1 / W.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LinearFm {
    duration: f64,
    bandwidth: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    slopes: Option<Vec<Slope>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    offsets: Option<Vec<f64>>,
}

impl LinearFm {
    /// Chirps that sweep `bandwidth` hertz in `duration` seconds.
    pub fn new(duration: f64, bandwidth: f64) -> Self {
        Self { duration, bandwidth, slopes: None, offsets: None }
    }

    /// Sets each transmitter's slope.
    #[must_use]
    pub fn with_slopes(self, slopes: Vec<Slope>) -> Self {
        Self { slopes: Some(slopes), ..self }
    }

    /// Sets each transmitter's centre frequency, in hertz from the carrier.
    #[must_use]
    pub fn with_offsets(self, offsets: Vec<f64>) -> Self {
        Self { offsets: Some(offsets), ..self }
    }

    fn taper(&self) -> Taper {
        Taper::new(self.duration, self.bandwidth)
    }
}

#[typetag::serde(name = "linear-fm")]
impl Waveform for LinearFm {
    fn value(&self, transmitter: usize, time: f64) -> Complex64 {
        let rises = self
            .slopes
            .as_ref()
            .map_or(transmitter.is_multiple_of(2), |slopes| slopes[transmitter] == Slope::Up);
        let rate = if rises { self.bandwidth } else { -self.bandwidth } / self.duration;
        let offset = self.offsets.as_ref().map_or(0.0, |offsets| offsets[transmitter]);
        let centred = time - self.duration / 2.0;
        Complex64::from_polar(
            self.taper().at(time),
            TAU * centred * (offset + rate * centred / 2.0),
        )
    }

    fn duration(&self) -> f64 {
        self.duration
    }

    fn bandwidth(&self) -> f64 {
        self.bandwidth
    }

    fn validate(&self) -> Result<()> {
        check::positive("duration", self.duration)?;
        check::positive("bandwidth", self.bandwidth)?;
        self.offsets.iter().flatten().try_for_each(|&offset| check::finite("offsets", offset))?;
        match (&self.slopes, &self.offsets) {
            (Some(slopes), Some(offsets)) if slopes.len() != offsets.len() => {
                Err(Error::parameter(
                    "offsets",
                    format!(
                        "must have {} values like `slopes`, but has {}",
                        slopes.len(),
                        offsets.len()
                    ),
                ))
            }
            _ => Ok(()),
        }
    }

    fn transmitters(&self) -> Option<usize> {
        self.slopes.as_ref().map(Vec::len).or(self.offsets.as_ref().map(Vec::len))
    }

    fn breakpoints(&self) -> Vec<f64> {
        self.taper().breakpoints()
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn the_frequency_sweeps_the_band_around_the_offset() {
        let chirp = LinearFm::new(1.0, 100.0).with_offsets(vec![10.0, -5.0]);
        let frequency = |n, time: f64| {
            (chirp.value(n, time + 1e-6) / chirp.value(n, time - 1e-6)).arg() / 2e-6 / TAU
        };
        assert_relative_eq!(frequency(0, 0.25), 10.0 - 25.0, max_relative = 1e-6);
        assert_relative_eq!(frequency(1, 0.25), -5.0 + 25.0, max_relative = 1e-6);
    }
}
