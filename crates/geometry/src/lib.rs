//! The built-in [`Geometry`](multistatic_model::Geometry) implementations.

mod bistatic;
mod selection;
mod wgs84;

pub use bistatic::Bistatic;
pub use selection::Selection;
pub use wgs84::Wgs84;
