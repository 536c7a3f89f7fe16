//! Simulation, Monte Carlo studies and their yardsticks.
//!
//! A [`Study`] runs a [`Setup`] at each of its points. Each trial's reports are scored against the
//! truth, and added to the exact sums of a [`Tally`], from which the [`StudyResults`] follow.

mod bounds;
mod course;
mod estimate;
mod exact_sum;
mod histogram;
mod metrics;
mod results;
mod revisions;
mod runner;
mod sequence;
mod setup;
mod simulator;
mod study;
mod summary;
mod sums;
mod sweep_value;
mod tally;
mod target;
mod track_metrics;
mod track_results;
mod trials;

pub use bounds::{CoverageMap, known_cell_pd, position_bound, state_bound};
pub use course::Turn;
pub use estimate::Estimate;
pub use metrics::gospa;
pub use results::{ResultRow, StudyResults};
pub use setup::Setup;
pub use simulator::{Simulator, Snapshot};
pub use study::Study;
pub use sweep_value::SweepValue;
pub use tally::Tally;
pub use target::{Fluctuation, Motion, Placement, Target};
pub use track_results::TrackResults;
