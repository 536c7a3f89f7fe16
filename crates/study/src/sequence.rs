//! Trials that are sequences of snapshots, through which a tracker follows the targets.

use multistatic_detect::PreparedDetector;
use multistatic_model::{Error, Result, check};
use multistatic_track::Tracking;
use serde::{Deserialize, Serialize};

use crate::sums::Moments;
use crate::track_metrics::TrackOutcome;
use crate::{Estimate, Motion, Placement, Setup, Simulator, Snapshot, Target, TrackResults};

/// Each snapshot has its own sums in a tally.
const MOST_SNAPSHOTS: usize = 10_000;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct TrackSums {
    gospa: Moments,
    gospa_over_time: Vec<Moments>,
    held: Vec<Moments>,
    switches: Moments,
    false_tracks: Moments,
}

impl TrackSums {
    fn of(outcome: &TrackOutcome) -> Self {
        let one = |value: Option<f64>| {
            let mut moments = Moments::default();
            moments.add(value);
            moments
        };
        Self {
            gospa: one(Some(outcome.gospa.iter().sum::<f64>() / outcome.gospa.len() as f64)),
            gospa_over_time: outcome.gospa.iter().map(|&own| one(Some(own))).collect(),
            held: outcome.held().map(one).collect(),
            switches: one(Some(outcome.switches as f64)),
            false_tracks: one(Some(outcome.false_tracks() as f64)),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.gospa.count == 0
    }

    pub fn merge(&mut self, other: &Self) {
        self.gospa.merge(&other.gospa);
        self.switches.merge(&other.switches);
        self.false_tracks.merge(&other.false_tracks);
        for (own, other) in
            [(&mut self.gospa_over_time, &other.gospa_over_time), (&mut self.held, &other.held)]
        {
            own.resize(own.len().max(other.len()), Moments::default());
            own.iter_mut().zip(other).for_each(|(own, other)| own.merge(other));
        }
    }

    pub fn results(&self, setup: &Setup) -> Option<TrackResults> {
        let interval = setup.radar.snapshot_interval()?;
        let timed = |(index, own)| Some((index as f64 * interval, Estimate::mean(own)?));
        let share = |own| {
            let Estimate { value, interval } = Estimate::mean(own)?;
            Some(Estimate { value, interval: interval.map(|[low, high]| [low, high.min(1.0)]) })
        };
        Some(TrackResults {
            gospa_m: Estimate::mean(&self.gospa)?,
            gospa_over_time: self.gospa_over_time.iter().enumerate().filter_map(timed).collect(),
            held: self.held.iter().map(share).collect(),
            switches: Estimate::rate(&self.switches)?,
            false_tracks: Estimate::rate(&self.false_tracks)?,
        })
    }
}

impl Setup {
    pub(crate) fn validate_sequence(&self) -> Result<()> {
        let Some(snapshots) = self.snapshots else { return Ok(()) };
        check::count("study.snapshots", snapshots, 2..=MOST_SNAPSHOTS)?;
        Tracking::require_interval(self.radar.snapshot_interval())?;
        self.tracker.validate().map_err(|error| error.within("tracker"))?;
        let mut rules = self.detectors.iter().map(|(label, own)| (label, own.rule()));
        match rules.find(|(_, rule)| rule.wants_cleaned_data() || rule.wants_truth()) {
            Some((label, _)) => Err(Error::parameter(
                "study.snapshots",
                format!(
                    "cannot be used with `{label}`, a benchmark for single snapshots; leave one out"
                ),
            )),
            None => Ok(()),
        }
    }

    /// The sums of one sequence through the detector in `slot`, if trials are sequences. The
    /// `targets` start as they were drawn for the trial's `single` snapshot.
    pub(crate) fn run_sequence(
        &self,
        (slot, detector): (usize, &PreparedDetector),
        targets: &[Target],
        single: &Snapshot,
        seed: u64,
    ) -> Result<TrackSums> {
        let Some((snapshots, interval)) = self.snapshots.zip(self.radar.snapshot_interval()) else {
            return Ok(TrackSums::default());
        };
        let pinned = targets.iter().zip(single.states()).map(|(target, start)| Target {
            position: Placement::At(start.position),
            velocity: Motion::Constant(start.velocity),
            ..*target
        });
        let targets: Vec<_> = pinned.collect();
        let simulator = Simulator::new(detector.radar(), &targets)?;
        let (detector, pfa) = (detector.clone().with_evidence(true), self.detectors[slot].1.pfa());
        let mut tracking = Tracking::from_parts(self.tracker.clone(), detector, pfa, interval)?;
        let mut outcome = TrackOutcome::new(targets.len(), self.gate_or_resolution());
        for index in 0..snapshots {
            let report = tracking.update(&simulator.samples(seed, index as u64)?)?;
            let truth = targets.iter().map(|own| Some(own.state_at(report.time)?.position));
            let tracks = report.tracks.iter().map(|own| (own.id, own.position));
            outcome.add(&Vec::from_iter(truth), &Vec::from_iter(tracks));
        }
        Ok(TrackSums::of(&outcome))
    }
}
