//! Noise with one pole.

use multistatic_model::{Covariance, NoiseContext, NoiseModel, Result, limits};
use serde::{Deserialize, Serialize};

use crate::PerReceiver;

/// `ar1`: samples k apart have the covariance `power` x `rho`^k.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Ar1 {
    power: PerReceiver,
    rho: PerReceiver,
}

impl Ar1 {
    /// Noise of variance `power` whose neighbouring samples have the correlation `rho`.
    pub fn new(power: impl Into<PerReceiver>, rho: impl Into<PerReceiver>) -> Self {
        Self { power: power.into(), rho: rho.into() }
    }
}

#[typetag::serde(name = "ar1")]
impl NoiseModel for Ar1 {
    fn covariance(&self, context: &NoiseContext) -> Result<Covariance> {
        let (power, rho) = (self.power.get("power", context)?, self.rho.get("rho", context)?);
        Covariance::autoregressive(context.window.samples, &[power.into(), (power * rho).into()])
    }

    fn validate(&self) -> Result<()> {
        self.power.validate("power", limits::POWER)?;
        self.rho.validate("rho", -0.999_999..=0.999_999)
    }
}
