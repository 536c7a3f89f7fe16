//! Which stored trials still hold, now that a detector or a metric may have changed.

use multistatic_detect::Detector;
use multistatic_model::Result;

use crate::setup::Setup;
use crate::study::{Case, Study};
use crate::sums::PointSums;
use crate::tally::{CaseTally, Revisions, Tally};

/// Revision 0 of the metrics gave each target its nearest detection; this one pairs them one to
/// one. Give a number to each change that scores some report otherwise.
const ONE_TO_ONE: u32 = 1;

impl Study {
    /// A tally with nothing in it.
    pub fn tally(&self) -> Tally {
        let empty = |Case { setup, .. }: &Case| CaseTally {
            thresholds: vec![None; setup.detectors.len()],
            revisions: setup.detectors.iter().map(|(_, own)| revisions(setup, own)).collect(),
            points: vec![PointSums::new(setup.detectors.len()); self.snr_db.len().max(1)],
        };
        Tally::new(self.seed, self.cases.iter().map(empty).collect())
    }

    /// The labels of the detectors that have trials in `tally` from another
    /// [revision](multistatic_engine::SequentialDetector::revision) of theirs or of the metrics.
    /// [`advance`](Self::advance) drops those trials.
    pub fn outdated(&self, tally: &Tally) -> Result<Vec<&str>> {
        let (present, mut labels) = (self.tally(), Vec::new());
        present.check_shape(tally)?;
        let detectors = self.setups().flat_map(|setup| &setup.detectors);
        for ((label, _), (present, stored, slot)) in detectors.zip(present.slots_with(tally)) {
            if present.revisions[slot] != stored.revisions[slot]
                && stored.has_trials(slot)
                && !labels.contains(&label.as_str())
            {
                labels.push(label.as_str());
            }
        }
        Ok(labels)
    }

    /// Drops the [outdated](Self::outdated) trials, and the thresholds of changed detectors.
    #[doc(hidden)]
    pub fn drop_outdated(&self, tally: &mut Tally) -> Result<()> {
        let present = self.tally();
        present.check_shape(tally)?;
        for (stored, present) in tally.cases.iter_mut().zip(present.cases) {
            present
                .revisions
                .into_iter()
                .enumerate()
                .for_each(|(slot, own)| stored.move_to(slot, own));
        }
        Ok(())
    }
}

/// The metrics count as changed only where the change can show.
fn revisions(setup: &Setup, detector: &Detector) -> Revisions {
    let rule = detector.rule();
    let pairing_matters = !rule.wants_cleaned_data() && gates_can_overlap(setup);
    Revisions { detector: rule.revision(), metrics: if pairing_matters { ONE_TO_ONE } else { 0 } }
}

/// Whether one detection can ever lie within the gates of two targets.
fn gates_can_overlap(setup: &Setup) -> bool {
    let reach = 2.0 * (setup.gate_or_resolution() + std::f64::consts::SQRT_2 * setup.jitter);
    setup.targets.iter().enumerate().any(|(index, target)| {
        setup.targets[..index].iter().any(|other| {
            let positions = target.fixed_position().zip(other.fixed_position());
            positions.is_none_or(|(own, other)| own.distance(other) <= reach)
        })
    })
}
