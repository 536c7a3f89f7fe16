//! The five traits of `multistatic`, the prepared radar and the scan engine.
//!
//! Depend on the `multistatic` crate instead, which re-exports all of this together with the
//! built-in components.

mod algebra;
mod array;
pub mod check;
mod detector;
mod error;
mod estimator;
mod geometry;
mod grid;
mod interference;
mod joint;
mod lattice;
pub mod limits;
mod noise;
mod position;
mod progress;
mod radar;
mod random;
mod report;
mod sampling;
mod scan;
mod search;
mod waveform;

pub use algebra::{Columns, Modes, Projection, RANK_FLOOR, Subspace};
pub use array::Array;
pub use detector::{Candidate, SequentialDetector};
pub use error::{Error, ErrorKind, Result};
pub use estimator::{DetectedTarget, SubspaceEstimator};
pub use geometry::{Geometry, Path, SPEED_OF_LIGHT};
pub use grid::Grid;
pub use interference::{Clutter, DirectPath, KnownInterference};
pub use joint::JointFit;
pub use lattice::DelaySpread;
pub use noise::{Covariance, NoiseContext, NoiseModel, NoiseSamples};
pub use num_complex::Complex64;
pub use position::{Geodetic, Position};
pub use progress::Progress;
pub use radar::{Channel, Echo, Radar, RadarSpec};
pub use random::Random;
pub use report::{Detection, Report, StopReason};
pub use sampling::{PathMode, Sampling, Window};
pub use scan::{DirectScan, Scan, Scanner};
pub use search::{Search, SearchSettings};
pub use waveform::Waveform;
