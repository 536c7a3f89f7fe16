//! A pulse that is taken from the recording.
//!
//! [`EchoSet::add`] cuts the strongest echo out of each record. [`EchoSet::pulse`] then fits
//! echo = gain x pulse(time - delay) to them all, by turns for the pulse and for the delays and
//! gains.

mod average;
mod echoes;

pub use echoes::EchoSet;
use multistatic_model::{Complex64, Result, Waveform, check};
use serde::{Deserialize, Serialize};

/// Echoes and the pulse have about this many samples in each 1 / W.
const CELL: usize = 8;
/// The samples of an echo. Its peak is the first, and the earlier half wraps round to the end.
const LENGTH: usize = 128 * CELL;

/// `estimated`: the one pulse that best explains the strongest echoes of a recording.
///
/// Its time zero, and so an echo's delay, is the peak of its envelope, where its value is 1. Each
/// channel must hear one transmitter, or all must send the same. The pulse must be short: a chirp
/// or a code has no clear peak.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Estimated {
    bandwidth: f64,
}

impl Estimated {
    /// A pulse whose two-sided bandwidth is about `bandwidth` hertz.
    pub fn new(bandwidth: f64) -> Self {
        Self { bandwidth }
    }
}

#[typetag::serde(name = "estimated")]
impl Waveform for Estimated {
    fn value(&self, _: usize, _: f64) -> Complex64 {
        Complex64::ZERO
    }

    fn duration(&self) -> f64 {
        self.bandwidth.recip()
    }

    fn bandwidth(&self) -> f64 {
        self.bandwidth
    }

    fn validate(&self) -> Result<()> {
        check::positive("bandwidth", self.bandwidth)
    }

    fn needs_fit(&self) -> bool {
        true
    }
}

/// The index of a transform of `length`, counted from 0 in both directions.
fn signed(index: usize, length: usize) -> isize {
    if 2 * index < length { index as isize } else { index as isize - length as isize }
}

/// The inverse of [`signed`].
fn wrapped(index: isize, length: usize) -> usize {
    index.rem_euclid(length as isize) as usize
}

/// The value below which `share` of `values` lie. There must be one.
fn quantile(mut values: Vec<f64>, share: f64) -> f64 {
    let index = (share * values.len() as f64) as usize;
    *values.select_nth_unstable_by(index, f64::total_cmp).1
}
