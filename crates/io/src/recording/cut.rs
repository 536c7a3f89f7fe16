//! Where snapshots and their pulses lie along a recording's time.

use super::Expected;
use crate::ReadOptions;
use crate::error::{Result, refuse};

/// A snapshot that is several pulses.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Train {
    pub pulses: usize,
    /// The seconds from one pulse to the next.
    pub interval: f64,
}

/// All lengths are in samples.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cut {
    /// Of a pulse's window.
    pub samples: usize,
    pub pulses: usize,
    /// From the start of one pulse to the start of the next.
    pub step: usize,
    /// From the start of one snapshot to the start of the next.
    pub interval: usize,
}

impl Cut {
    /// How to cut a channel with so many samples `available` after the offset; a pipe does not tell.
    pub fn new(
        expected: &Expected,
        options: &ReadOptions,
        available: Option<usize>,
    ) -> Result<Self> {
        let pulses = expected.pulses();
        let step = match (expected.train, expected.period) {
            (Some(train), Some(period)) if !is_packed(expected, options, available) => {
                Some(whole_periods(train.interval, period)?)
            }
            _ => expected.samples.or(options.interval.or(available).map(|own| own / pulses)),
        };
        let Some(step) = step.map(|own| own.max(1)) else {
            refuse!("a pipe does not tell how long a snapshot is; set `samples` or `interval`");
        };
        let interval = options.interval.unwrap_or(step.saturating_mul(pulses));
        Ok(Self { samples: expected.samples.unwrap_or(step), pulses, step, interval })
    }

    /// One window of so many `samples`.
    pub fn whole(samples: usize) -> Self {
        Self { samples, pulses: 1, step: samples, interval: samples }
    }

    /// From a snapshot's first sample to its last.
    pub fn span(&self) -> usize {
        self.step.saturating_mul(self.pulses - 1).saturating_add(self.samples)
    }

    /// Whether so many samples are one snapshot, or are meant to be cut into several.
    pub fn fits(&self, available: usize, expected: &Expected, options: &ReadOptions) -> bool {
        let is_long = options.interval.is_some() || expected.train.is_some();
        available == self.span() || is_long && available > self.span()
    }
}

/// Whether a train's windows follow one another without the time between them.
fn is_packed(expected: &Expected, options: &ReadOptions, available: Option<usize>) -> bool {
    let windows = expected.samples.map(|own| own.saturating_mul(expected.pulses()));
    options.packed || windows.is_some() && windows == available
}

fn whole_periods(interval: f64, period: f64) -> Result<usize> {
    let samples = interval / period;
    if (samples - samples.round()).abs() > 1e-3 || samples < 0.5 {
        refuse!(
            "a continuous recording is cut into pulses by `pulses.interval`, but {interval:?} s is \
             {samples} sample periods, which is no whole number; correct it, or save each pulse's window"
        );
    }
    Ok(samples.round() as usize)
}
