//! The decision rules.

mod glrt;
mod jdl;
mod msd_is;
mod refined;
mod two_step;

pub use glrt::{Glrt, GlrtCd};
pub use jdl::{JdlSic, JdlSsr};
pub use msd_is::MsdIs;
pub use refined::{MsdIsRefined, TruthStarted};
pub use two_step::TwoStep;
