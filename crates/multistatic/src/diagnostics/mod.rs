//! Signs that a scenario or a recording is not what its author meant.

mod report;
mod samples;
mod setup;

use std::fmt;

pub use report::check_report;
#[cfg(feature = "io")]
pub(crate) use report::check_understated_noise;
pub use samples::check_samples;
pub use setup::check_radar;

/// What a [`Warning`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WarningKind {
    /// Echoes from much of the region fall outside the window.
    WindowMissesRegion,
    /// Cells are further apart than c / W.
    CoarseGrid,
    /// The whole region is within c / W.
    CoarseResolution,
    /// Samples are further apart than 1 / W.
    Undersampled,
    /// The paths cannot fix a position.
    Unobservable,
    /// Each target has a mirror image inside the region.
    MirrorImage,
    /// The fast path misses `sampling.tolerance`.
    RoughWaveform,
    /// A receiver's samples never change.
    DeadReceiver,
    /// A receiver's samples pile up at their extreme.
    Clipping,
    /// A receiver has a run of zeros.
    Gap,
    /// The stated noise power is far from the data's.
    NoiseLevel,
    /// The search ran to `max_targets` with energy left over.
    EnergyLeft,
    /// Something was assumed or left out in reading a file.
    File,
    /// The region is longer than the unambiguous delay of the responses' frequencies.
    AmbiguousDelay,
}

/// Something that is probably wrong, its likely cause and the remedy.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Warning {
    /// What it is about.
    pub kind: WarningKind,
    /// The receiver that it concerns, if it is one alone.
    pub receiver: Option<usize>,
    /// The text for people.
    pub message: String,
}

impl Warning {
    pub(crate) fn new(kind: WarningKind, message: String) -> Self {
        Self { kind, receiver: None, message }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

/// A number to three digits, for a message.
fn rounded(value: f64) -> String {
    let short = format!("{value:.2e}");
    if value == 0.0 || (1e-3..1e6).contains(&value.abs()) {
        short.parse().unwrap_or(value).to_string()
    } else {
        short
    }
}
