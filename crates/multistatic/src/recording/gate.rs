//! The part of each record that `recording.gate` keeps.

use std::ops::Range;

use crate::{Error, Result, Window};

/// A time this near to a sample's, in sample periods, counts as that sample's.
const ROUNDING: f64 = 1e-6;

/// The samples of `window` that lie within `gate`; without one, all.
pub(super) fn kept(gate: Option<[f64; 2]>, window: Window) -> Result<Range<usize>> {
    let Some([first, last]) = gate else { return Ok(0..window.samples) };
    let place = |time: f64| (time - window.start) / window.period;
    let start = (place(first) - ROUNDING).ceil() as usize;
    let end = ((place(last) + ROUNDING + 1.0).floor() as usize).min(window.samples);
    if start + 1 >= end {
        let message = format!(
            "is [{first:?}, {last:?}] s, which holds {} of the samples: they run from {:.4e} to \
             {:.4e} s; give it in seconds after transmission, and check `sampling.start`",
            if start < end { "only one" } else { "none" },
            window.start,
            window.time(window.samples - 1)
        );
        return Err(Error::parameter("recording.gate", message));
    }
    Ok(start..end)
}
