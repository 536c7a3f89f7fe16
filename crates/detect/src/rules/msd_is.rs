//! The paper's detector.

use std::sync::Arc;

use multistatic_engine::{Candidate, Radar, Search, SequentialDetector, SubspaceEstimator};
use multistatic_model::Result;
use multistatic_subspace::FineGridSvd;
use serde::{Deserialize, Serialize};

use crate::thresholds;

/// `msd-is`: matched subspace detection with iterative estimation of the interference
/// subspace, as published in arXiv 2205.08911.
///
/// A cell's score is the energy in the part of its subspace that earlier targets do not span,
/// less the penalty times that part's rank. The best cell is a target if its score is positive.
/// The cells that no path resolves from it then leave the search set, and `subspace` chooses
/// what it adds to the interference. K targets cost K + 1 scans.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct MsdIs {
    subspace: Arc<dyn SubspaceEstimator>,
}

impl Default for MsdIs {
    fn default() -> Self {
        Self::new(FineGridSvd::default())
    }
}

impl MsdIs {
    /// The detector with this estimator; by default it has the paper's [`FineGridSvd`].
    pub fn new(subspace: impl SubspaceEstimator + 'static) -> Self {
        Self::from_shared(Arc::new(subspace))
    }

    /// Like [`new`](Self::new), for an estimator that was chosen at run time.
    pub fn from_shared(subspace: Arc<dyn SubspaceEstimator>) -> Self {
        Self { subspace }
    }
}

#[typetag::serde(name = "msd-is")]
impl SequentialDetector for MsdIs {
    fn test(&self, search: &mut Search) -> Result<Option<Candidate>> {
        search.best_passing_cell(&thresholds::linear(search.radar(), search.penalty()))
    }

    fn accept(&self, search: &mut Search, candidate: &Candidate) -> Result<()> {
        if search.is_full() {
            return Ok(());
        }
        search.exclude_unresolved_moving(candidate.state())?;
        search.reject_moving(candidate.state(), &*self.subspace)
    }

    fn handles_velocity(&self) -> bool {
        true
    }

    fn validate(&self) -> Result<()> {
        self.subspace.validate().map_err(|error| error.within("subspace"))
    }

    fn thresholds(&self, radar: &Radar, penalty: f64) -> Option<Vec<f64>> {
        Some(thresholds::linear(radar, penalty))
    }
}
