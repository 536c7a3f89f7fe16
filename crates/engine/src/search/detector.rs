//! Deciding, one test at a time, where the next target is.

use std::fmt::Debug;

use multistatic_model::Result;

use super::report::Candidate;
use super::state::Search;
use crate::radar::Radar;

/// A detector that finds targets one after another.
///
/// [`Search::run`] calls [`test`](Self::test), records the candidate if its score is positive,
/// calls [`accept`](Self::accept), and repeats. The penalty, the most targets and the dynamic
/// range belong to that loop, so every detector has them. What a detector must remember
/// between tests goes into [`Search::put_state`].
#[typetag::serde(tag = "type")]
pub trait SequentialDetector: Debug + Send + Sync {
    /// The best candidate for one more target, or `None` if no cell is left.
    ///
    /// The first test must not become easier to pass as [`Search::penalty`] grows, since
    /// calibration relies on that.
    fn test(&self, search: &mut Search) -> Result<Option<Candidate>>;

    /// Takes account of the candidate that has just become the last of
    /// [`Search::detections`], so that the next test finds another target.
    fn accept(&self, search: &mut Search, candidate: &Candidate) -> Result<()>;

    /// Checks the parameters. It is called before any other method, whether the detector came
    /// from a file or from Rust.
    fn validate(&self) -> Result<()> {
        Ok(())
    }

    /// Has the last word on the detections, after the last test.
    fn finish(&self, search: &mut Search) -> Result<()> {
        let _ = search;
        Ok(())
    }

    /// If the first test passes exactly when some cell's [`Scan`](crate::Scan) energy exceeds
    /// a threshold that depends on its rank only: those thresholds, from rank 0 to full rank.
    ///
    /// Such a detector is calibrated by importance sampling, in about a second at any Pfa.
    /// Any other needs a hundred noise trials for each false alarm.
    fn thresholds(&self, radar: &Radar, penalty: f64) -> Option<Vec<f64>> {
        let _ = (radar, penalty);
        None
    }

    /// Whether the detector works where [velocities are searched](Radar::searches_velocity). It must
    /// then keep each candidate's velocity, and use the methods that end in `_moving`. Any other
    /// detector is refused there.
    fn handles_velocity(&self) -> bool {
        false
    }

    /// The most targets that the method can find, if that is limited.
    fn target_limit(&self) -> Option<usize> {
        None
    }

    /// A number to raise whenever a change makes the same data give other detections. A study
    /// that is resumed then runs this detector's trials again, instead of mixing old and new.
    fn revision(&self) -> u32 {
        0
    }

    /// Whether the detector is a benchmark that is to see only the first target and the noise,
    /// which only a simulation can provide.
    fn wants_cleaned_data(&self) -> bool {
        false
    }

    /// Whether the detector is a benchmark that is to be told the true positions, as its
    /// [cues](Search::cues), which only a simulation can do.
    fn wants_truth(&self) -> bool {
        false
    }
}
