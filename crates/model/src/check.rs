//! Checks for a component's `validate`, with errors that name the key, the value and what is
//! allowed.

use std::fmt::{Debug, Display};
use std::ops::RangeInclusive;

use crate::{Error, Result};

/// Requires a number that is neither NaN nor infinite.
pub fn finite(key: &str, value: f64) -> Result<()> {
    require(value.is_finite(), key, "a finite number", value)
}

/// Requires a finite number above zero.
pub fn positive(key: &str, value: f64) -> Result<()> {
    require(value.is_normal() && value > 0.0, key, "a positive number", value)
}

/// Requires a number in `range`.
pub fn between(key: &str, value: f64, range: RangeInclusive<f64>) -> Result<()> {
    let (least, most) = (range.start(), range.end());
    require(range.contains(&value), key, format_args!("between {least:?} and {most:?}"), value)
}

/// Requires a whole number in `range`.
pub fn count(key: &str, value: usize, range: RangeInclusive<usize>) -> Result<()> {
    let (least, most) = (range.start(), range.end());
    require(range.contains(&value), key, format_args!("between {least} and {most}"), value)
}

fn require(holds: bool, key: &str, allowed: impl Display, value: impl Debug) -> Result<()> {
    if holds {
        return Ok(());
    }
    Err(Error::parameter(key, format!("must be {allowed}, but is {value:?}")))
}
