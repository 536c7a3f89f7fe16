//! MSD-IS turned into a search for the best joint explanation of the snapshot.
//!
//! `scene` drives the search. A `hypothesis` is a set of scatterers at a peak of the likelihood,
//! `crowd` looks for a better one, and `posterior` gives the final positions and covariances. Where
//! no set of points explains the echoes, `residue` counts the targets instead.

mod crowd;
mod hypothesis;
mod posterior;
mod residue;
mod scene;

use multistatic_engine::{Candidate, Radar, Search, SequentialDetector};
use multistatic_model::Result;
use scene::Scene;
use serde::{Deserialize, Serialize};

use crate::thresholds;

/// `msd-is-refined`: the targets, off the grid, that explain the most energy beyond a threshold for
/// each. It has no parameters of its own.
///
/// - Its first test is the [`Glrt`](crate::Glrt)'s, with a threshold of the same tail for every rank.
/// - After each detection, all positions are fitted jointly, and only the signatures there are
///   rejected. A detection that the others explain is dropped.
/// - Where a target may be a ghost, the fit starts again from the positions at which single echoes
///   agree, and tries rivals in its place. The best explanation is kept.
/// - Where echoes leave a residue, as measured ones do, each target is rejected over a spread of
///   delays, and a further one must stand out from what is measured to be left around it.
///
/// Each score, rank and set of gains is that of a target given all the others, and each
/// position and its covariance are the moments of the likelihood around its peak.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct MsdIsRefined {}

/// `truth-started`: [`MsdIsRefined`] with its fit started at the true positions.
///
/// It drops and adds targets by the same rules, but looks for no other explanation. Where it fails
/// too, the data lack the information, and no better search would help. It needs a simulation.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct TruthStarted {}

macro_rules! refined_rule {
    ($rule:ty, $name:literal, from_truth: $from_truth:literal) => {
        #[typetag::serde(name = $name)]
        impl SequentialDetector for $rule {
            fn test(&self, search: &mut Search) -> Result<Option<Candidate>> {
                let scene = search.take_state().unwrap_or_else(|| Scene::new(search, $from_truth));
                let candidate = scene.best_cell(search);
                search.put_state(scene);
                candidate
            }

            fn accept(&self, search: &mut Search, candidate: &Candidate) -> Result<()> {
                let mut scene =
                    search.take_state().unwrap_or_else(|| Scene::new(search, $from_truth));
                scene.admit(search, candidate.state())?;
                search.put_state(scene);
                Ok(())
            }

            fn finish(&self, search: &mut Search) -> Result<()> {
                search.take_state().map_or(Ok(()), |scene: Scene| scene.conclude(search))
            }

            fn thresholds(&self, radar: &Radar, penalty: f64) -> Option<Vec<f64>> {
                Some(thresholds::equal_tail(radar, penalty))
            }

            fn handles_velocity(&self) -> bool {
                true
            }

            fn revision(&self) -> u32 {
                4
            }

            fn wants_truth(&self) -> bool {
                $from_truth
            }
        }
    };
}
refined_rule!(MsdIsRefined, "msd-is-refined", from_truth: false);
refined_rule!(TruthStarted, "truth-started", from_truth: true);
