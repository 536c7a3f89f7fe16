//! The things a panel can show.

pub mod contour;
pub mod curve;
pub mod heatmap;
pub mod markers;
