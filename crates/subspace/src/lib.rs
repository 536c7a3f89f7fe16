//! The built-in [`SubspaceEstimator`](multistatic_engine::SubspaceEstimator)s.

mod ball;
mod fine_grid;
mod on_grid;
mod train;

pub use fine_grid::FineGridSvd;
pub use on_grid::OnGrid;
