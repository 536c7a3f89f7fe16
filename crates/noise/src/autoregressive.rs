//! Stationary noise of any colour.

use multistatic_model::{Array, Covariance, Error, NoiseContext, NoiseModel, Result};
use serde::{Deserialize, Serialize};

/// `autoregressive`: the stationary noise of greatest entropy whose autocovariance
/// E[w(k) w(k - lag)*] starts with `values`, from lag 0.
///
/// `values` is one row for all receivers, or a row for each. Whitening takes one operation per
/// sample for each lag.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Autoregressive {
    values: Array,
}

impl Autoregressive {
    /// Noise with this autocovariance, in the data's units squared.
    pub fn new(values: impl Into<Array>) -> Self {
        Self { values: values.into() }
    }
}

#[typetag::serde(name = "autoregressive")]
impl NoiseModel for Autoregressive {
    fn covariance(&self, context: &NoiseContext) -> Result<Covariance> {
        let row = match *self.values.shape() {
            [_] | [1, _] => self.values.values(),
            [rows, lags] if rows == context.receivers => {
                &self.values.values()[context.receiver * lags..][..lags]
            }
            ref shape => {
                let message = format!(
                    "must be one row, or a row for each of {} receivers, but has shape {shape:?}",
                    context.receivers
                );
                return Err(Error::parameter("values", message));
            }
        };
        Covariance::autoregressive(context.window.samples, row)
    }

    fn validate(&self) -> Result<()> {
        self.values.validate("values")
    }
}
