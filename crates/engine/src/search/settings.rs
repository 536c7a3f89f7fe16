//! The threshold and the limits of a search.

use multistatic_model::{Result, check, limits};

/// What the shared loop needs besides the detector.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SearchSettings {
    /// The threshold for each fitted gain, in units of the noise variance.
    pub penalty: f64,
    /// The most targets to report.
    pub max_targets: usize,
    /// How far below the strongest one-path echo the model can be trusted, in dB. The noise
    /// covariance is multiplied by 1 + S 10^(-D / 10), S being that echo's energy.
    pub dynamic_range_db: Option<f64>,
    /// Whether the report is to hold each test's scores.
    pub maps: bool,
}

impl SearchSettings {
    /// Up to five targets at this penalty, with no limit on dynamic range and no maps.
    pub fn new(penalty: f64) -> Self {
        Self { penalty, max_targets: 5, dynamic_range_db: None, maps: false }
    }

    /// Checks each value.
    pub fn validate(&self) -> Result<()> {
        check::between("penalty", self.penalty, 0.0..=1e30)?;
        check::count("max_targets", self.max_targets, 1..=limits::TARGETS)?;
        self.dynamic_range_db
            .map_or(Ok(()), |range| check::between("dynamic_range_db", range, 0.0..=300.0))
    }
}
