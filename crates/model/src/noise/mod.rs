//! The noise at each receiver.

mod band;
mod covariance;

use std::fmt::Debug;
use std::sync::Arc;

pub use covariance::Covariance;

use crate::{Complex64, Result, Window};

/// Circular Gaussian noise, independent between receivers.
///
/// A model states a [`Covariance`], which both whitens data and draws noise, so the two
/// cannot disagree.
#[typetag::serde(tag = "type")]
pub trait NoiseModel: Debug + Send + Sync {
    /// The covariance of one receiver's window.
    fn covariance(&self, context: &NoiseContext) -> Result<Covariance>;

    /// Checks the parameters. It is called before any other method, whether the model came
    /// from a file or from Rust.
    fn validate(&self) -> Result<()> {
        Ok(())
    }

    /// Whether the model must be [`fit`](Self::fit) to samples before a radar can use it.
    fn needs_fit(&self) -> bool {
        false
    }

    /// The model that `samples` call for, or `None` if this one takes nothing from data.
    fn fit(&self, samples: &NoiseSamples) -> Result<Option<Arc<dyn NoiseModel>>> {
        let _ = samples;
        Ok(None)
    }
}

/// The receiver and the window for which a [`NoiseModel`] is asked.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct NoiseContext {
    /// The receiver's index, from 0.
    pub receiver: usize,
    /// The number of receivers.
    pub receivers: usize,
    /// The sample times.
    pub window: Window,
    /// The waveform's two-sided bandwidth, in hertz.
    pub bandwidth: f64,
}

impl NoiseContext {
    /// The context of `receiver` out of `receivers`, for a waveform `bandwidth` hertz wide.
    pub fn new(receiver: usize, receivers: usize, window: Window, bandwidth: f64) -> Self {
        Self { receiver, receivers, window, bandwidth }
    }
}

/// The complex baseband samples that a [`NoiseModel`] is fitted to.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct NoiseSamples {
    /// For each receiver, stretches of consecutive samples.
    pub records: Vec<Vec<Vec<Complex64>>>,
    /// Whether the samples are known to hold no echoes.
    pub target_free: bool,
    /// The waveform's bandwidth over the sample rate; 1 unless it is known.
    pub occupied_band: f64,
}

impl NoiseSamples {
    /// Stretches of consecutive samples for each receiver.
    pub fn new(records: Vec<Vec<Vec<Complex64>>>, target_free: bool) -> Self {
        Self { records, target_free, occupied_band: 1.0 }
    }
}
