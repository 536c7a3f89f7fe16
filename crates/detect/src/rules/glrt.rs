//! The one-target tests.

use multistatic_engine::{Candidate, Radar, Search, SequentialDetector};
use multistatic_model::Result;
use serde::{Deserialize, Serialize};

use crate::thresholds;

/// `glrt`: the generalised likelihood ratio test for one target, which is the first test of
/// [`MsdIs`](crate::MsdIs).
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Glrt {}

/// `glrt-cd`: the [`Glrt`] on cleaned data, which hold the first target's echoes and the noise.
///
/// It is the yardstick for detectors of several targets, and needs a simulation.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct GlrtCd {}

macro_rules! one_target_test {
    ($rule:ty, $name:literal, cleaned: $cleaned:literal) => {
        #[typetag::serde(name = $name)]
        impl SequentialDetector for $rule {
            fn test(&self, search: &mut Search) -> Result<Option<Candidate>> {
                search.best_passing_cell(&thresholds::linear(search.radar(), search.penalty()))
            }

            fn accept(&self, _: &mut Search, _: &Candidate) -> Result<()> {
                Ok(())
            }

            fn thresholds(&self, radar: &Radar, penalty: f64) -> Option<Vec<f64>> {
                Some(thresholds::linear(radar, penalty))
            }

            fn handles_velocity(&self) -> bool {
                true
            }

            fn target_limit(&self) -> Option<usize> {
                Some(1)
            }

            fn wants_cleaned_data(&self) -> bool {
                $cleaned
            }
        }
    };
}
one_target_test!(Glrt, "glrt", cleaned: false);
one_target_test!(GlrtCd, "glrt-cd", cleaned: true);
