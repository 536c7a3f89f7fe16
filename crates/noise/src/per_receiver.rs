//! Parameters that may differ by receiver.

use std::ops::RangeInclusive;

use multistatic_model::{Error, NoiseContext, Result, check};
use serde::{Deserialize, Serialize};

/// One number for all receivers, or a list with one for each.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "must be a number, or a list with a number for each receiver")]
pub enum PerReceiver {
    /// The same for all.
    Shared(f64),
    /// One for each.
    Each(Vec<f64>),
}

impl PerReceiver {
    /// Requires every number to be in `range`; `key` names the parameter in the error.
    pub fn validate(&self, key: &str, range: RangeInclusive<f64>) -> Result<()> {
        match self {
            Self::Shared(value) => check::between(key, *value, range),
            Self::Each(values) => (values.iter().enumerate()).try_for_each(|(index, &value)| {
                check::between(&format!("{key}[{index}]"), value, range.clone())
            }),
        }
    }

    /// The number for the receiver of `context`; `key` names the parameter in the error.
    pub fn get(&self, key: &str, context: &NoiseContext) -> Result<f64> {
        match self {
            Self::Shared(value) => Ok(*value),
            Self::Each(values) if values.len() == context.receivers => Ok(values[context.receiver]),
            Self::Each(values) => Err(Error::parameter(
                key,
                format!(
                    "must be one number, or one for each of {} receivers, but has {}",
                    context.receivers,
                    values.len()
                ),
            )),
        }
    }
}

impl From<f64> for PerReceiver {
    fn from(value: f64) -> Self {
        Self::Shared(value)
    }
}

impl From<Vec<f64>> for PerReceiver {
    fn from(values: Vec<f64>) -> Self {
        Self::Each(values)
    }
}
