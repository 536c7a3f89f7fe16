//! Paper-quality figures from plain numbers, as PNG and SVG.
//!
//! A [`Figure`] is a grid of [`Panel`]s above one shared legend. A panel holds a [`Heatmap`],
//! [`Curve`]s, [`Markers`], ellipses, arrows and outlines. Builders never fail; input is checked when the
//! figure is drawn.
//!
//! ```
//! use multistatic_plot::{Curve, Figure, Heatmap, Markers, Panel, Shape};
//!
//! let scores = vec![0.0, 1.0, 0.0, 1.0, 9.0, f64::NAN];
//! let map = Panel::new("x (m)", "y (m)")
//!     .equal_axes()
//!     .heatmap(Heatmap::new([0.0, 20.0], [0.0, 10.0], 3, scores, "Score"))
//!     .markers(Markers::new("Target", Shape::Triangle, vec![[10.0, 10.0]]));
//! let error = Panel::new("SNR (dB)", "RMSE (m)")
//!     .log_y()
//!     .curve(Curve::new("Measured", vec![[0.0, 30.0], [10.0, 4.0]]))
//!     .curve(Curve::new("Bound", vec![[0.0, 10.0], [10.0, 3.2]]).reference());
//! let figure = Figure::new(2).panel(map).panel(error);
//!
//! assert!(figure.to_svg()?.contains("RMSE (m)"));
//! assert!(figure.to_png()?.starts_with(b"\x89PNG"));
//! # Ok::<(), multistatic_plot::Error>(())
//! ```
//!
//! Both formats show the same drawing; the PNG has two pixels for each SVG unit. Text is set in
//! DejaVu Sans, which is compiled in, so nothing is read from the system. The PNG draws letters one
//! by one from left to right, and a box for any that the font lacks, such as Chinese ones. The SVG
//! keeps text as text. Long labels wrap, and end in an ellipsis after three lines.

mod axes;
mod canvas;
mod error;
mod figure;
mod layers;
mod legend;
mod panel;
mod scale;
mod style;
mod ticks;

pub use error::{Error, Result};
pub use figure::Figure;
pub use layers::curve::Curve;
pub use layers::heatmap::Heatmap;
pub use layers::markers::{Markers, Shape};
pub use panel::Panel;
