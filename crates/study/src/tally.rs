//! The sums of the trials run so far.

use std::ops::Range;

use multistatic_model::{Error, ErrorKind, Result};
use serde::{Deserialize, Serialize};

use crate::exact_sum::ExactSum;
use crate::metrics::Outcome;

const VERSION: u32 = 1;

/// A study's calibrated penalties and the exact sums of its trials so far. Its size does not
/// grow with the trials. Serialise it to resume, or to merge work from other machines.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Tally {
    version: u32,
    seed: u64,
    pub(crate) cases: Vec<CaseTally>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct CaseTally {
    /// For each detector, once it is calibrated.
    pub thresholds: Vec<Option<Threshold>>,
    pub points: Vec<PointTally>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Threshold {
    pub penalty: f64,
    /// The number of paths, and the energy that a cell with all of them must exceed, if the
    /// detector states one.
    pub full_rank: Option<(usize, f64)>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct PointTally {
    /// The trials that are counted, in order and apart.
    pub done: Vec<Range<u64>>,
    pub squared_bound: Moments,
    pub detectors: Vec<DetectorTally>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct DetectorTally {
    pub squared_error: Moments,
    pub false_targets: Moments,
    pub right_count: Moments,
    pub gospa: Moments,
    pub covered: Moments,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Moments {
    pub count: u64,
    pub sum: ExactSum,
    pub squares: ExactSum,
}

impl Moments {
    pub fn add(&mut self, value: Option<f64>) {
        if let Some(value) = value {
            self.count += 1;
            self.sum.add(value);
            self.squares.add(value * value);
        }
    }

    fn merge(&mut self, other: &Self) {
        self.count = self.count.saturating_add(other.count);
        self.sum.merge(&other.sum);
        self.squares.merge(&other.squares);
    }
}

impl DetectorTally {
    pub fn add(&mut self, outcome: &Outcome) {
        self.squared_error.add(outcome.error.map(|error| error * error));
        self.false_targets.add(Some(outcome.false_targets as f64));
        self.right_count.add(Some(outcome.right_count.into()));
        self.gospa.add(Some(outcome.gospa));
        self.covered.add(outcome.covered.map(f64::from));
    }

    fn merge(&mut self, other: &Self) {
        self.squared_error.merge(&other.squared_error);
        self.false_targets.merge(&other.false_targets);
        self.right_count.merge(&other.right_count);
        self.gospa.merge(&other.gospa);
        self.covered.merge(&other.covered);
    }
}

impl PointTally {
    pub fn new(detectors: usize) -> Self {
        Self {
            done: Vec::new(),
            squared_bound: Moments::default(),
            detectors: vec![DetectorTally::default(); detectors],
        }
    }

    pub fn trials(&self) -> u64 {
        self.done
            .iter()
            .map(|range| range.end.saturating_sub(range.start))
            .fold(0, u64::saturating_add)
    }

    /// The parts of `trials` that are not counted yet.
    pub fn missing(&self, trials: &Range<u64>) -> Vec<Range<u64>> {
        let starts = [0].into_iter().chain(self.done.iter().map(|range| range.end));
        let ends = self.done.iter().map(|range| range.start).chain([u64::MAX]);
        let gaps =
            starts.zip(ends).map(|(start, end)| start.max(trials.start)..end.min(trials.end));
        gaps.filter(|gap| !gap.is_empty()).collect()
    }

    /// Adds trials that are not counted yet.
    pub fn merge(&mut self, other: &Self) {
        self.squared_bound.merge(&other.squared_bound);
        self.detectors.iter_mut().zip(&other.detectors).for_each(|(own, other)| own.merge(other));
        self.done.extend(other.done.iter().cloned());
        self.done.sort_by_key(|range| range.start);
        self.done.dedup_by(|later, earlier| {
            let touches = earlier.end == later.start;
            earlier.end = if touches { later.end } else { earlier.end };
            touches
        });
    }
}

impl Tally {
    pub(crate) fn new(seed: u64, cases: Vec<CaseTally>) -> Self {
        Self { version: VERSION, seed, cases }
    }

    pub(crate) fn points(&self) -> impl Iterator<Item = &PointTally> {
        self.cases.iter().flat_map(|case| &case.points)
    }

    /// The parts of `trials` that some point still lacks, in order.
    pub fn missing(&self, trials: Range<u64>) -> Vec<Range<u64>> {
        let mut gaps: Vec<_> = self.points().flat_map(|point| point.missing(&trials)).collect();
        gaps.sort_by_key(|gap| gap.start);
        gaps.dedup_by(|later, earlier| {
            let touches = earlier.end >= later.start;
            earlier.end = if touches { earlier.end.max(later.end) } else { earlier.end };
            touches
        });
        gaps
    }

    /// Adds other trials of the same study. If any trial is in both, nothing is added and it
    /// fails.
    pub fn merge(&mut self, other: &Self) -> Result<()> {
        self.check_fits(other)?;
        for (own, other) in self.points().zip(other.points()) {
            if let Some(range) =
                other.done.iter().find(|&range| own.missing(range) != [range.clone()])
            {
                let message = format!(
                    "trials {range:?} overlap trials that are counted already; merge each range once"
                );
                return Err(Error::new(ErrorKind::Data, message));
            }
        }
        for (own, other) in self.cases.iter_mut().zip(&other.cases) {
            own.thresholds
                .iter_mut()
                .zip(&other.thresholds)
                .for_each(|(own, other)| *own = own.or(*other));
            own.points.iter_mut().zip(&other.points).for_each(|(own, other)| own.merge(other));
        }
        Ok(())
    }

    /// Requires `other` to have this seed, these points and detectors, and no other penalties.
    pub(crate) fn check_fits(&self, other: &Self) -> Result<()> {
        let refuse = |message: String| Err(Error::new(ErrorKind::Data, message));
        if other.version != VERSION {
            return refuse(format!(
                "the tally has format {}, but this release reads format {VERSION}; upgrade it",
                other.version
            ));
        }
        let shape = |case: &CaseTally| {
            (
                case.thresholds.len(),
                case.points.iter().map(|point| point.detectors.len()).collect::<Vec<_>>(),
            )
        };
        if self.seed != other.seed
            || !self.cases.iter().map(shape).eq(other.cases.iter().map(shape))
        {
            return refuse(
                "the tally is of another study: its seed, points or detectors differ".into(),
            );
        }
        let pairs = self
            .cases
            .iter()
            .zip(&other.cases)
            .flat_map(|(own, other)| own.thresholds.iter().zip(&other.thresholds));
        match pairs
            .filter_map(|(own, other)| own.zip(*other))
            .find(|(own, other)| own.penalty != other.penalty)
        {
            Some((own, other)) => refuse(format!(
                "the tallies used the penalties {} and {}; give `penalty` to fix it",
                own.penalty, other.penalty
            )),
            None => Ok(()),
        }
    }
}
