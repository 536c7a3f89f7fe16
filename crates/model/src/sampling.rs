//! When and how the receivers record.

use serde::{Deserialize, Serialize};

use crate::{Result, check, limits};

/// Whether a receiver hears all transmitters at once.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum PathMode {
    /// One record holds all transmitters' echoes. Data are receivers x samples.
    #[default]
    Summed,
    /// Each transmitter is recorded on its own. Data are receivers x transmitters x samples.
    Separate,
}

/// The `[sampling]` table.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Sampling {
    /// The time between samples, in seconds.
    pub period: f64,
    /// The time of the first sample after transmission, in seconds. By default, the least
    /// delay over all cells and paths.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub start: Option<f64>,
    /// The number of samples. By default, up to the end of the latest echo.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub samples: Option<usize>,
    /// The carrier of real passband data, in hertz. Without it, data are complex baseband.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub carrier: Option<f64>,
    /// Whether transmitters are recorded together.
    #[serde(default)]
    pub paths: PathMode,
    /// The largest relative error that the fast path may make in an echo. An echo stronger
    /// than the noise by more than its inverse (80 dB by default) leaves a trace.
    #[serde(default = "default_tolerance")]
    pub tolerance: f64,
}

fn default_tolerance() -> f64 {
    1e-4
}

impl Sampling {
    /// Complex baseband samples `period` seconds apart, over the default window.
    pub fn new(period: f64) -> Self {
        let (paths, tolerance) = (PathMode::Summed, default_tolerance());
        Self { period, start: None, samples: None, carrier: None, paths, tolerance }
    }

    /// Records `samples` samples from `start` seconds after transmission.
    #[must_use]
    pub fn with_window(self, start: f64, samples: usize) -> Self {
        Self { start: Some(start), samples: Some(samples), ..self }
    }

    /// Sets whether transmitters are recorded together.
    #[must_use]
    pub fn with_paths(self, paths: PathMode) -> Self {
        Self { paths, ..self }
    }

    /// Checks each value on its own.
    pub fn validate(&self) -> Result<()> {
        check::positive("period", self.period)?;
        self.start.map_or(Ok(()), |start| check::finite("start", start))?;
        self.samples.map_or(Ok(()), |count| check::count("samples", count, 1..=limits::SAMPLES))?;
        self.carrier.map_or(Ok(()), |carrier| check::positive("carrier", carrier))?;
        check::between("tolerance", self.tolerance, 1e-10..=1e-1)
    }
}

/// The times at which every receiver takes its samples.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Window {
    /// The time of the first sample after transmission, in seconds.
    pub start: f64,
    /// The time between samples, in seconds.
    pub period: f64,
    /// The number of samples.
    pub samples: usize,
}

impl Window {
    /// `samples` samples, `period` seconds apart, from `start` seconds.
    pub fn new(start: f64, period: f64, samples: usize) -> Self {
        Self { start, period, samples }
    }

    /// The time of a sample after transmission, in seconds.
    pub fn time(&self, sample: usize) -> f64 {
        self.start + self.period * sample as f64
    }
}
