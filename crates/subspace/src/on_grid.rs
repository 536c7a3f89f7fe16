//! No widening at all.

use multistatic_engine::{DetectedTarget, SubspaceEstimator};
use multistatic_model::{Columns, Result};
use serde::{Deserialize, Serialize};

/// `on-grid`: only the signatures at the detected position.
///
/// It costs neighbours the least, but a strong target off that position leaves a residue.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct OnGrid {}

#[typetag::serde(name = "on-grid")]
impl SubspaceEstimator for OnGrid {
    fn directions(&self, target: &DetectedTarget<'_>) -> Result<Vec<Columns>> {
        let channels = 0..target.radar().channels().len();
        Ok(channels.map(|channel| target.projection(channel).subspace.basis().clone()).collect())
    }

    fn handles_velocity(&self) -> bool {
        true
    }
}
