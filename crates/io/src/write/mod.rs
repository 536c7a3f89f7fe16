//! Writes files so that they appear whole or not at all.

mod array;
mod atomic;
mod mat;
mod sigmf;

pub use array::{ArrayWriter, Kind};
pub use atomic::write_atomic;
pub use mat::{MatValue, write_mat};
