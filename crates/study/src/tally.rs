//! The sums of the trials run so far.

use std::ops::Range;

use multistatic_model::{Error, ErrorKind, Result};
use serde::{Deserialize, Serialize};

use crate::sums::{DetectorSums, PointSums};
use crate::trials::Trials;

const VERSION: u32 = 2;

/// A study's calibrated penalties and the exact sums of its trials so far. Its size does not
/// grow with the trials. Serialise it to resume, or to merge work from other machines.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "StoredTally")]
pub struct Tally {
    version: u32,
    seed: u64,
    pub(crate) cases: Vec<CaseTally>,
}

/// A tally of any format.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredTally {
    version: u32,
    seed: u64,
    cases: Vec<CaseTally>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct CaseTally {
    /// For each detector, once it is calibrated.
    pub thresholds: Vec<Option<Threshold>>,
    /// For each detector, what its threshold and its sums came from.
    #[serde(default)]
    pub revisions: Vec<Revisions>,
    pub points: Vec<PointSums>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Threshold {
    pub penalty: f64,
    /// The number of paths, and the energy that a cell with all of them must exceed, if the
    /// detector states one.
    pub full_rank: Option<(usize, f64)>,
}

/// Trials of different revisions must not be added up.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Revisions {
    pub detector: u32,
    pub metrics: u32,
}

impl From<StoredTally> for Tally {
    fn from(StoredTally { version, seed, mut cases }: StoredTally) -> Self {
        if version != 1 {
            return Self { version, seed, cases };
        }
        for case in &mut cases {
            case.revisions = vec![Revisions::default(); case.thresholds.len()];
            for point in &mut case.points {
                for detector in &mut point.detectors {
                    detector.done = point.done.clone();
                    // With no false target, the right count means that all is right.
                    if detector.false_targets.sum.value() == 0.0 {
                        detector.all_right = detector.right_count.clone();
                    }
                }
            }
        }
        Self::new(seed, cases)
    }
}

impl CaseTally {
    /// Whether the detector in `slot` has any trials.
    pub fn has_trials(&self, slot: usize) -> bool {
        self.points.iter().any(|point| !point.detectors[slot].done.is_empty())
    }

    /// Drops what the detector in `slot` has from other revisions than these.
    pub fn move_to(&mut self, slot: usize, revisions: Revisions) {
        let before = std::mem::replace(&mut self.revisions[slot], revisions);
        if before.detector != revisions.detector {
            self.thresholds[slot] = None;
        }
        if before != revisions && self.has_trials(slot) {
            for point in &mut self.points {
                point.detectors[slot] = DetectorSums::default();
                // The same draws are made again, so they can give the median that was not kept.
                if !point.has_all_bounds() {
                    point.clear_bounds();
                }
            }
        }
    }

    fn merge(&mut self, other: &Self) {
        for (slot, &revisions) in other.revisions.iter().enumerate() {
            if other.has_trials(slot) {
                self.move_to(slot, revisions);
            }
            if self.revisions[slot].detector == revisions.detector {
                self.thresholds[slot] = self.thresholds[slot].or(other.thresholds[slot]);
            }
        }
        self.points.iter_mut().zip(&other.points).for_each(|(own, other)| own.merge(other));
    }

    fn shape(&self) -> (usize, usize, Vec<usize>) {
        let detectors = self.points.iter().map(|point| point.detectors.len());
        (self.thresholds.len(), self.revisions.len(), detectors.collect())
    }
}

impl Tally {
    pub(crate) fn new(seed: u64, cases: Vec<CaseTally>) -> Self {
        Self { version: VERSION, seed, cases }
    }

    pub(crate) fn points(&self) -> impl Iterator<Item = &PointSums> {
        self.cases.iter().flat_map(|case| &case.points)
    }

    pub(crate) fn points_mut(&mut self) -> impl Iterator<Item = &mut PointSums> {
        self.cases.iter_mut().flat_map(|case| &mut case.points)
    }

    fn counted(&self) -> impl Iterator<Item = &Trials> {
        self.points().flat_map(PointSums::counted)
    }

    /// The parts of `trials` that some point still lacks, in order.
    pub fn missing(&self, trials: Range<u64>) -> Vec<Range<u64>> {
        let gaps: Trials = self.counted().flat_map(|done| done.missing(&trials)).collect();
        gaps.ranges().to_vec()
    }

    /// Whether every trial of `other`, a tally of the same study, is counted here too.
    #[doc(hidden)]
    pub fn includes(&self, other: &Self) -> bool {
        self.counted().zip(other.counted()).all(|(own, other)| own.includes(other))
    }

    /// Whether the two have trials of one detector from different revisions.
    #[doc(hidden)]
    pub fn conflicts_with(&self, other: &Self) -> bool {
        self.check_shape(other).is_ok()
            && self.slots_with(other).any(|(own, other, slot)| {
                own.revisions[slot] != other.revisions[slot]
                    && own.has_trials(slot)
                    && other.has_trials(slot)
            })
    }

    /// Adds other trials of the same study. If any trial is in both, or they come from another
    /// [revision](multistatic_engine::SequentialDetector::revision) of a detector or of the
    /// metrics, nothing is added and it fails.
    pub fn merge(&mut self, other: &Self) -> Result<()> {
        self.check_shape(other)?;
        if self.conflicts_with(other) {
            return refuse(
                "the trials come from different revisions of a detector or of the metrics; run \
                 them all with one release",
            );
        }
        let penalties = self.slots_with(other).filter_map(|(own, other, slot)| {
            let is_alike = own.revisions[slot].detector == other.revisions[slot].detector;
            is_alike.then_some((own.thresholds[slot]?.penalty, other.thresholds[slot]?.penalty))
        });
        if let Some((own, other)) = { penalties }.find(|(own, other)| own != other) {
            return refuse(format!(
                "the tallies used the penalties {own} and {other}; give `penalty` to fix it"
            ));
        }
        if let Some(range) = self.counted().zip(other.counted()).find_map(|(a, b)| a.overlap(b)) {
            return refuse(format!(
                "trials {range:?} overlap trials that are counted already; merge each range once"
            ));
        }
        self.cases.iter_mut().zip(&other.cases).for_each(|(own, other)| own.merge(other));
        Ok(())
    }

    /// Each pair of cases, with each of their detectors' slots.
    pub(crate) fn slots_with<'a>(
        &'a self,
        other: &'a Self,
    ) -> impl Iterator<Item = (&'a CaseTally, &'a CaseTally, usize)> {
        let pairs = self.cases.iter().zip(&other.cases);
        pairs.flat_map(|(own, other)| (0..own.revisions.len()).map(move |slot| (own, other, slot)))
    }

    /// Requires `other` to have this seed, and these points and detectors.
    pub(crate) fn check_shape(&self, other: &Self) -> Result<()> {
        if let Some(version) = [self.version, other.version].into_iter().find(|&own| own != VERSION)
        {
            return refuse(format!(
                "the tally has format {version}, but this release reads up to {VERSION}; upgrade it"
            ));
        }
        let is_sound = |(thresholds, revisions, points): (usize, usize, Vec<usize>)| {
            points.into_iter().chain([revisions]).all(|detectors| detectors == thresholds)
        };
        let shapes = || self.cases.iter().map(CaseTally::shape);
        if self.seed != other.seed
            || !shapes().eq(other.cases.iter().map(CaseTally::shape))
            || !shapes().all(is_sound)
        {
            return refuse("the tally is of another study: its seed, points or detectors differ");
        }
        Ok(())
    }
}

fn refuse(message: impl Into<String>) -> Result<()> {
    Err(Error::new(ErrorKind::Data, message))
}
