//! The signal model of `multistatic`: what is sent ([`Waveform`]), how long it travels
//! ([`Geometry`]) and the noise that it meets ([`NoiseModel`]), with the value types, errors and
//! algebra that all other crates share.
//!
//! Depend on the `multistatic` crate instead, which re-exports what is meant for users. Items
//! hidden from these pages serve the sibling crates, and may change.

mod algebra;
mod array;
pub mod check;
mod error;
mod frequencies;
mod geometry;
mod grid;
mod interference;
pub mod limits;
#[doc(hidden)]
pub mod memory;
mod motion;
mod noise;
mod position;
mod progress;
mod random;
mod relay;
mod sampling;
mod waveform;

pub use algebra::{Columns, Modes, Projection, RANK_FLOOR, Subspace};
#[doc(hidden)]
pub use algebra::{Gram, hermitian_eigen, real, vector};
pub use array::Array;
pub use error::{Error, ErrorKind, Result};
pub use frequencies::Frequencies;
#[doc(hidden)]
pub use frequencies::Spectrum;
pub use geometry::{Geometry, Path, SPEED_OF_LIGHT};
pub use grid::Grid;
pub use interference::{Clutter, DirectPath, KnownInterference};
pub use motion::{Pulses, State, Velocity};
pub use noise::{Covariance, NoiseContext, NoiseModel, NoiseSamples};
pub use num_complex::Complex64;
pub use position::{Geodetic, Position};
pub use progress::Progress;
pub use random::Random;
#[doc(hidden)]
pub use relay::Relay;
pub use sampling::{PathMode, Sampling, Window};
pub use waveform::Waveform;
