//! The loop that all sequential detectors share.

use multistatic_model::{Error, Result, State};

use super::detector::SequentialDetector;
use super::report::{Candidate, Report, StopReason};
use super::settings::SearchSettings;
use super::state::{Search, at_rest_only};
use crate::radar::Radar;

impl Search {
    /// Searches the snapshot that the [scanner](Self::scanner_mut) holds.
    pub fn run(
        &mut self,
        detector: &dyn SequentialDetector,
        settings: SearchSettings,
    ) -> Result<Report> {
        self.begin(detector, settings)?;
        let (mut maps, mut peaks) = (Vec::new(), Vec::new());
        // Room for a detector to take back detections, but not for ever.
        let mut tests_left = 2 * self.settings.max_targets + 2;
        let stop_reason = loop {
            if self.is_full() {
                break StopReason::MaxTargets;
            } else if self.remaining == 0 {
                break StopReason::SearchSetEmpty;
            } else if tests_left == 0 {
                break StopReason::Stalled;
            }
            tests_left -= 1;
            self.scanner.observer().scans_done = self.detections.len();
            self.scanner.check_progress()?;
            let candidate = self.test(detector)?;
            if settings.maps {
                maps.push(self.map.take().unwrap_or_else(|| vec![f64::NAN; self.searched.len()]));
                peaks.push(candidate.filter(|found| found.score > 0.0).map(|found| found.position));
            }
            match candidate {
                None => break StopReason::SearchSetEmpty,
                Some(candidate) if candidate.score <= 0.0 => break StopReason::BelowThreshold,
                Some(candidate) => {
                    self.record(candidate);
                    detector.accept(self, &candidate)?;
                }
            }
        };
        detector.finish(self)?;
        self.scanner.check_progress()?;
        self.state = None;
        let (detections, noise_scale) =
            (std::mem::take(&mut self.detections), self.scanner.noise_scale());
        Ok(Report {
            detections,
            stop_reason,
            penalty: settings.penalty,
            noise_scale,
            time: None,
            warnings: Vec::new(),
            maps,
            peaks,
        })
    }

    /// Whether the first test passes on the snapshot that the scanner holds. On noise alone,
    /// that is a false alarm.
    pub fn first_test_passes(
        &mut self,
        detector: &dyn SequentialDetector,
        penalty: f64,
    ) -> Result<bool> {
        self.begin(detector, SearchSettings::new(penalty))?;
        Ok(self.test(detector)?.is_some_and(|candidate| candidate.score > 0.0))
    }

    /// Refuses a detector that knows no velocities, if `radar` searches them.
    #[doc(hidden)]
    pub fn check_detector(radar: &Radar, detector: &dyn SequentialDetector) -> Result<()> {
        match radar.searches_velocity() && !detector.handles_velocity() {
            true => Err(at_rest_only("detector.type", detector.typetag_name(), "msd-is-refined")),
            false => Ok(()),
        }
    }

    fn begin(
        &mut self,
        detector: &dyn SequentialDetector,
        mut settings: SearchSettings,
    ) -> Result<()> {
        settings.validate()?;
        Self::check_detector(self.radar(), detector)?;
        settings.max_targets =
            settings.max_targets.min(detector.target_limit().unwrap_or(usize::MAX));
        (self.settings, self.map, self.state) = (settings, None, None);
        self.detections.clear();
        self.restore_search_set();
        self.scanner.restart(1.0);
        self.scanner.observer().scans_expected = settings.max_targets + 1;
        self.scanner.observer().scans_done = 0;
        if let Some(range_db) = settings.dynamic_range_db {
            let mut strongest = 0.0f64;
            for path in 0..self.radar().paths().len() {
                strongest =
                    self.scanner.scan_path(path)?.energy.iter().copied().fold(strongest, f64::max);
            }
            self.scanner.restart(1.0 + strongest * 10f64.powf(-range_db / 10.0));
        }
        Ok(())
    }

    fn test(&mut self, detector: &dyn SequentialDetector) -> Result<Option<Candidate>> {
        let is_finite =
            |own: State| own.position.validate("").and(own.velocity.validate("")).is_ok();
        match detector.test(self)? {
            Some(found) if !found.score.is_finite() || !is_finite(found.state()) => {
                let message = format!(
                    "must propose a finite score, position and velocity, but proposed {found:?}"
                );
                Err(Error::parameter("detector", message))
            }
            candidate => Ok(candidate),
        }
    }
}
