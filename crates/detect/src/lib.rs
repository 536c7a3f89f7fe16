//! The built-in [`SequentialDetector`](multistatic_engine::SequentialDetector)s, and the
//! [`Detector`] that gives any of them a threshold and runs it.

mod association;
mod calibration;
mod detector;
mod evidence;
mod pool;
mod prepared;
mod rules;
pub mod thresholds;

pub use calibration::{Calibration, CalibrationMethod};
pub use detector::Detector;
pub use prepared::PreparedDetector;
pub use rules::{Glrt, GlrtCd, JdlSic, JdlSsr, MsdIs, MsdIsRefined, TruthStarted, TwoStep};
