//! Following targets through a recording.

use super::Recording;
use crate::{Progress, Result, Scenario, TrackReport, Tracking};

impl Recording {
    /// Prepares the scenario's detector and tracker for this recording.
    pub fn tracking(&self, scenario: &Scenario, progress: &dyn Progress) -> Result<Tracking> {
        let interval = Tracking::require_interval(self.interval)?;
        let detector = scenario.detector.prepare(&self.radar, progress)?;
        Tracking::from_parts(scenario.tracker.clone(), detector, scenario.detector.pfa(), interval)
    }

    /// Updates `tracking` with each snapshot that it has not seen, and hands `visit` the tracks
    /// after each. The snapshots are searched in parallel.
    pub fn track(
        &mut self,
        tracking: &mut Tracking,
        progress: &dyn Progress,
        visit: &mut dyn FnMut(TrackReport) -> Result<()>,
    ) -> Result<()> {
        let (detector, snapshots) =
            (tracking.detector().clone(), tracking.snapshots()..self.snapshots());
        self.search(&detector, snapshots, progress, &mut |_, report, samples| {
            visit(tracking.update_with(samples, report)?)
        })
    }
}
