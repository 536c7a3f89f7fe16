//! Fits off the grid, with all gains unknown.
//!
//! `channel` gives one channel's likelihood as a function of its echoes' delays. `echoes` fits
//! those delays freely, and `joint` ties them to the positions of targets. Both climb by `newton`.

mod channel;
mod echoes;
mod gram;
mod joint;
mod newton;

pub use echoes::PathEcho;
pub use joint::{Contribution, JointFit};
