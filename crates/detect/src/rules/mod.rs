//! The decision rules.

mod glrt;
mod jdl;
mod msd_is;
mod refined;

pub use glrt::{Glrt, GlrtCd};
pub use jdl::{JdlSic, JdlSsr};
pub use msd_is::MsdIs;
pub use refined::MsdIsRefined;
