//! A detector that is ready for snapshots.

use std::sync::Arc;

use multistatic_engine::{Radar, Report, Search, SearchSettings, SequentialDetector};
use multistatic_model::{Complex64, Error, Relay, Result, State};
use rayon::prelude::*;

use crate::evidence;
use crate::pool::Pool;

/// A detector with its radar and its penalty. Threads can share it, and it reuses its buffers
/// from one snapshot to the next.
#[derive(Clone, Debug)]
pub struct PreparedDetector {
    rule: Arc<dyn SequentialDetector>,
    settings: SearchSettings,
    weighs_evidence: bool,
    pool: Pool,
}

impl PreparedDetector {
    pub(crate) fn new(
        radar: &Radar,
        rule: Arc<dyn SequentialDetector>,
        settings: SearchSettings,
    ) -> Self {
        Self { rule, settings, weighs_evidence: true, pool: Pool::new(radar, Arc::default()) }
    }

    /// Sets whether reports hold each test's score map.
    #[must_use]
    pub fn with_maps(mut self, maps: bool) -> Self {
        self.settings.maps = maps;
        self
    }

    /// Sets whether the evidence for each detection is weighed, as it is by default. Without it,
    /// no detection is `confirmed`, `paths_seen` is 0, and a report has no warnings.
    #[must_use]
    pub fn with_evidence(mut self, evidence: bool) -> Self {
        self.weighs_evidence = evidence;
        self
    }

    /// This detector, with searches that `relay` watches and can interrupt.
    #[doc(hidden)]
    #[must_use]
    pub fn watched(&self, relay: &Arc<Relay>) -> Self {
        let mut watched = self.clone();
        watched.pool.relay = relay.clone();
        watched
    }

    /// Lends one of its searches, loaded with `snapshot`.
    #[doc(hidden)]
    pub fn with_search<T>(
        &self,
        snapshot: &[Complex64],
        work: impl FnOnce(&mut Search) -> Result<T>,
    ) -> Result<T> {
        self.pool.with(|search| search.scanner_mut().load(snapshot).and_then(|()| work(search)))
    }

    /// The radar.
    pub fn radar(&self) -> &Radar {
        self.pool.radar()
    }

    /// The decision rule.
    pub fn rule(&self) -> &dyn SequentialDetector {
        &*self.rule
    }

    /// The penalty and the limits in use.
    pub fn settings(&self) -> SearchSettings {
        self.settings
    }

    /// Searches one snapshot, laid out as [`Radar::data_shape`] says.
    pub fn detect(&self, snapshot: &[Complex64]) -> Result<Report> {
        let benchmark = match (self.rule.wants_cleaned_data(), self.rule.wants_truth()) {
            (true, _) => {
                "sees the first target without the others, so it needs a simulation; use it in a study, and `glrt`"
            }
            (_, true) => {
                "is told the true positions, so it needs a simulation; use it in a study, and `msd-is-refined`"
            }
            _ => return self.detect_cued(snapshot, &[]),
        };
        let message = format!(
            "is `{}`, a benchmark that {benchmark} on a recording",
            self.rule.typetag_name()
        );
        Err(Error::parameter("detector.type", message))
    }

    /// Like [`detect`](Self::detect), also for a rule that
    /// [wants cleaned data](SequentialDetector::wants_cleaned_data): the caller has cleaned them.
    pub fn detect_cleaned(&self, snapshot: &[Complex64]) -> Result<Report> {
        self.detect_cued(snapshot, &[])
    }

    /// Like [`detect_cleaned`](Self::detect_cleaned), with the states in which targets are
    /// expected as the search's [cues](Search::cues).
    pub fn detect_cued(&self, snapshot: &[Complex64], cues: &[State]) -> Result<Report> {
        cues.iter()
            .try_for_each(|cue| cue.position.validate("cues").and(cue.velocity.validate("cues")))?;
        self.with_search(snapshot, |search| {
            search.set_cues(cues);
            let mut report = search.run(&*self.rule, self.settings)?;
            if self.weighs_evidence {
                evidence::add(search.scanner_mut(), self.settings, &mut report)?;
            }
            Ok(report)
        })
    }

    /// Searches consecutive snapshots, in parallel.
    pub fn detect_batch(&self, snapshots: &[Complex64]) -> Result<Vec<Report>> {
        let reports: Vec<_> = snapshots
            .par_chunks(self.radar().data_len())
            .map(|snapshot| self.detect(snapshot))
            .collect();
        reports.into_iter().collect()
    }
}
