//! Linear algebra on whitened windows, in types that keep the backend out of the public API.

mod columns;
mod gram;
mod modes;
pub mod real;
mod subspace;
pub mod vector;

pub use columns::{Columns, hermitian_eigen};
pub use gram::Gram;
pub use modes::Modes;
pub use subspace::{Projection, RANK_FLOOR, Subspace};
