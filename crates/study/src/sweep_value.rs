//! The values along a study's axes.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A swept value, as results and figures show it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "must be a number or a name")]
pub enum SweepValue {
    /// A place on an axis.
    Number(f64),
    /// A category, such as a waveform.
    Name(String),
}

impl From<f64> for SweepValue {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<&str> for SweepValue {
    fn from(name: &str) -> Self {
        Self::Name(name.into())
    }
}

impl fmt::Display for SweepValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) if *number != 0.0 && !(1e-4..1e9).contains(&number.abs()) => {
                write!(f, "{number:e}")
            }
            Self::Number(number) => number.fmt(f),
            Self::Name(name) => f.pad(name),
        }
    }
}
