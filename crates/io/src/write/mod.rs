//! Writes files so that they appear whole or not at all.

mod array;
mod atomic;
mod layout;
mod mat;
mod sigmf;

pub use array::ArrayWriter;
pub use atomic::write_atomic;
pub use layout::Kind;
pub use mat::{MatValue, write_mat};
pub use sigmf::files_written;
