//! Fits off the grid, with all gains unknown.
//!
//! `channel` gives one channel's likelihood as a function of its echoes' delays. `echoes` fits
//! those delays freely, and `joint` ties them to the positions of targets. Both climb by `newton`.
//! `arrivals` holds a joint fit against each single path.

mod arrivals;
mod channel;
mod echoes;

mod joint;
mod newton;

pub use arrivals::PredictedEcho;
pub use echoes::PathEcho;
pub use joint::{Contribution, JointFit};
