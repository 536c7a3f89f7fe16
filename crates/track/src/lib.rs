//! Following targets from snapshot to snapshot.
//!
//! [`Tracking`] searches each snapshot, and hands a [`Tracker`] a [`Frame`]: the detections as
//! measurements, and a second look at the samples. [`Kalman`] is the built-in tracker.

mod frame;
mod gaussian;
mod kalman;
mod samples;
mod tracker;
mod tracking;

pub use frame::{Frame, Measurement};
pub use kalman::Kalman;
pub use tracker::{Track, Tracker};
pub use tracking::{TrackReport, Tracking};
