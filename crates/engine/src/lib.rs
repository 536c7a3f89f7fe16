//! The engine of `multistatic`, in four layers. Each imports only those above it in this list.
//!
//! | layer | holds |
//! |---|---|
//! | `lattice` | each transmitter's echo as a piecewise polynomial in its delay |
//! | `radar` | the prepared [`Radar`]: its channels, window, noise and signatures |
//! | `scan` | the [`Scanner`]: every cell's energy outside the interference |
//! | `search` | the [`Search`] that detectors drive, their traits, and fits off the grid |
//!
//! Depend on the `multistatic` crate instead, which re-exports what is meant for users. Items
//! hidden from these pages serve the sibling crates, and may change.

mod lattice;
mod radar;
mod scan;
mod search;
#[cfg(test)]
mod testing;

#[doc(hidden)]
pub use radar::Survey;
pub use radar::{Channel, DelaySpread, Echo, Radar, RadarSpec};
#[doc(hidden)]
pub use scan::{DelayRange, SearchPoint};
pub use scan::{DirectScan, RangeDoppler, Scan, Scanner};
#[doc(hidden)]
pub use search::PredictedEcho;
pub use search::{
    Candidate, Contribution, DetectedTarget, Detection, JointFit, PathEcho, Report, Search,
    SearchSettings, SequentialDetector, StopReason, SubspaceEstimator, Warning, WarningKind,
};
