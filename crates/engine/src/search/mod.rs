//! The sequential search: its state, the traits that drive it, the loop that all detectors share,
//! and fits off the grid.

mod detector;
mod estimator;
mod fit;
mod report;
mod run;
mod settings;
mod state;
mod warning;

pub use detector::SequentialDetector;
pub use estimator::{DetectedTarget, SubspaceEstimator};
pub use fit::{Contribution, JointFit, PathEcho, PredictedEcho};
pub use report::{Candidate, Detection, Report, StopReason};
pub use settings::SearchSettings;
pub use state::Search;
pub use warning::{Warning, WarningKind};
