//! The paper's noise.

use multistatic_model::{Covariance, NoiseContext, NoiseModel, Result, limits};
use serde::{Deserialize, Serialize};

use crate::PerReceiver;

/// `filtered`: white noise through a rectangular receive filter of length 1 / W. Samples a lag
/// apart have the covariance `power` x max(0, 1 - lag x W), whatever the waveform.
///
/// Whitening takes one operation per sample for each sample within 1 / W.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Filtered {
    power: PerReceiver,
}

impl Filtered {
    /// Noise whose samples have the variance `power`, in the data's units squared.
    pub fn new(power: impl Into<PerReceiver>) -> Self {
        Self { power: power.into() }
    }
}

#[typetag::serde(name = "filtered")]
impl NoiseModel for Filtered {
    fn covariance(&self, context: &NoiseContext) -> Result<Covariance> {
        let power = self.power.get("power", context)?;
        let loss_per_lag = (context.window.period * context.bandwidth).min(1.0);
        // The margin drops a last lag whose correlation is zero but for rounding.
        let max_lag = ((1.0 - 1e-12) / loss_per_lag) as usize;
        Covariance::banded(context.window.samples, max_lag, |_, lag| {
            (power * (1.0 - loss_per_lag * lag as f64)).into()
        })
    }

    fn validate(&self) -> Result<()> {
        self.power.validate("power", limits::POWER)
    }
}
