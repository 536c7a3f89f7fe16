//! Independent samples.

use multistatic_model::{Covariance, NoiseContext, NoiseModel, Result, limits};
use serde::{Deserialize, Serialize};

use crate::PerReceiver;

/// `white`: C = `power` x I.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct White {
    power: PerReceiver,
}

impl White {
    /// Noise whose samples have the variance `power`, in the data's units squared.
    pub fn new(power: impl Into<PerReceiver>) -> Self {
        Self { power: power.into() }
    }
}

#[typetag::serde(name = "white")]
impl NoiseModel for White {
    fn covariance(&self, context: &NoiseContext) -> Result<Covariance> {
        Covariance::white(context.window.samples, self.power.get("power", context)?)
    }

    fn validate(&self) -> Result<()> {
        self.power.validate("power", limits::POWER)
    }
}
