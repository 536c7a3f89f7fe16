//! All tracks, tentative ones included, and what one snapshot does to them.

use multistatic_engine::Radar;
use multistatic_model::Result;

use super::Kalman;
use super::sharing::{BIRTHS, Sharing};
use super::target::Target;
use crate::samples::FAINT_PFA;
use crate::{Frame, Track};

/// The false detections in a snapshot: at least, and over how many snapshots they are counted.
const LEAST_CLUTTER: f64 = 1e-4;
const CLUTTER_MEMORY: f64 = 100.0;

#[derive(Debug, Default)]
pub(super) struct Scene {
    /// The oldest first.
    targets: Vec<Target>,
    ids: u64,
    /// The mean number of false detections in a snapshot.
    clutter: f64,
}

impl Scene {
    pub fn update(&mut self, settings: &Kalman, frame: &mut Frame<'_>) -> Result<Vec<Track>> {
        for target in &mut self.targets {
            target.filter.predict(frame.interval(), &frame.radar().grid().free_axes());
            target.score.predict();
            target.is_measured = false;
        }
        let clutter = self.clutter + LEAST_CLUTTER;
        let sharing = Sharing {
            frame,
            second_look: settings.second_look,
            clutter,
            free: frame.measurements().iter().collect(),
            tracked: Vec::new(),
        };
        let free: Vec<_> = sharing.share(&mut self.targets).into_iter().cloned().collect();
        self.delete();
        for first in &free {
            self.targets.push(Target::new(first, (BIRTHS / clutter).ln(), settings, frame));
        }
        if settings.second_look {
            self.start_faint(settings, frame)?;
        }
        Ok(self.report(frame.radar()))
    }

    /// Starts tracks below the detector's threshold. A weak tentative track may be a ghost of the very
    /// target that is looked for, so its echoes stay in the samples.
    fn start_faint(&mut self, settings: &Kalman, frame: &mut Frame<'_>) -> Result<()> {
        let is_sure =
            |own: &&Target| own.is_measured && (own.id.is_some() || own.score.is_strong());
        let sure: Vec<_> = self.targets.iter().filter(is_sure).map(Target::state).collect();
        for peak in frame.look_anywhere(&sure)? {
            let is_same =
                |own: &Target| frame.radar().separation_moving(own.state(), peak.state) < 1.0;
            if !self.targets.iter().any(is_same) {
                let target = Target::new(&peak, (BIRTHS / FAINT_PFA).ln(), settings, frame);
                self.targets.push(Target { began_faint: true, ..target });
            }
        }
        Ok(())
    }

    fn delete(&mut self) {
        let deleted = self.targets.extract_if(.., |own| own.score.is_deleted());
        let hits: usize = deleted.filter(Target::was_clutter).map(|own| own.score.hits).sum();
        self.clutter += (hits as f64 - self.clutter) / CLUTTER_MEMORY;
    }

    /// Gives an id to each track that has earned one, the strongest first, and lists all that are
    /// likely.
    fn report(&mut self, radar: &Radar) -> Vec<Track> {
        let is_due = |own: &Target| own.id.is_none() && own.is_measured && own.score.is_confirmed();
        let mut due: Vec<_> =
            (0..self.targets.len()).filter(|&at| is_due(&self.targets[at])).collect();
        due.sort_by(|&a, &b| self.targets[b].score.energy.total_cmp(&self.targets[a].score.energy));
        for index in due {
            let mut hosts =
                self.targets.iter().filter(|own| own.id.is_some() && own.score.is_likely());
            if !hosts.any(|host| self.targets[index].may_be_residue_of(host, radar)) {
                self.targets[index].id = Some(self.ids);
                self.ids += 1;
            }
        }
        let track = |target: &Target| {
            let estimate = target.filter.estimate();
            let track = Track::new(target.id?, estimate.state(), estimate.covariance);
            Some(Track { coasting: !target.is_measured, ..track })
        };
        self.targets.iter().filter(|own| own.score.is_likely()).filter_map(track).collect()
    }
}
