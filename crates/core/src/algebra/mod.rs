//! Linear algebra on whitened windows, in types that keep the backend out of the public API.

mod columns;
mod modes;
mod subspace;
pub(crate) mod vector;

pub use columns::Columns;
pub(crate) use columns::hermitian_eigen;
pub use modes::Modes;
pub use subspace::{Projection, RANK_FLOOR, Subspace};
