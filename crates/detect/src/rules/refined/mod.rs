//! MSD-IS with its four measured weaknesses mended.

mod climb;
mod posterior;
mod scene;

use multistatic_engine::{Candidate, Radar, Search, SequentialDetector};
use multistatic_model::Result;
use serde::{Deserialize, Serialize};

use crate::thresholds;
use scene::Scene;

/// `msd-is-refined`: [`MsdIs`](crate::MsdIs) with positions off the grid. It has no parameters
/// of its own.
///
/// - Every rank has the threshold of the same tail.
/// - After each detection, all positions are fitted jointly, and only the signatures there
///   are rejected. A target that leaves a residue around itself, as measured ones do, is
///   widened to the paper's ball.
/// - The last two targets are tried again from the peaks that they explain worst, and the
///   best fit is kept. That undoes ghosts.
/// - A detection that the others explain is dropped.
///
/// Each score, rank and set of gains is that of a target given all the others, and each
/// position and its covariance are the moments of the likelihood around its peak.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct MsdIsRefined {}

#[typetag::serde(name = "msd-is-refined")]
impl SequentialDetector for MsdIsRefined {
    fn test(&self, search: &mut Search) -> Result<Option<Candidate>> {
        let mut scene = search.take_state().unwrap_or_else(|| Scene::new(search));
        let candidate = scene.next_candidate(search);
        search.put_state(scene);
        candidate
    }

    fn accept(&self, search: &mut Search, candidate: &Candidate) -> Result<()> {
        let mut scene = search.take_state().unwrap_or_else(|| Scene::new(search));
        scene.admit(search, candidate.position)?;
        search.put_state(scene);
        Ok(())
    }

    fn finish(&self, search: &mut Search) -> Result<()> {
        search.take_state().map_or(Ok(()), |scene: Scene| scene.conclude(search))
    }

    fn thresholds(&self, radar: &Radar, penalty: f64) -> Option<Vec<f64>> {
        Some(thresholds::equal_tail(radar, penalty))
    }
}
