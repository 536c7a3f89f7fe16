//! Simulation, Monte Carlo studies and their yardsticks.

mod bounds;
mod exact_sum;
mod metrics;
mod results;
mod runner;
mod simulator;
mod study;
mod tally;
mod target;

pub use bounds::{CoverageMap, known_cell_pd, position_bound};
pub use metrics::gospa;
pub use results::{Estimate, ResultRow, StudyResults};
pub use simulator::{Simulator, Snapshot};
pub use study::{Setup, Study, SweepValue};
pub use tally::Tally;
pub use target::{Fluctuation, Placement, Target};
