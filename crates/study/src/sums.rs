//! What the trials at one point add up to.
//!
//! The bound and each detector count their own trials, so that one can be run again without the
//! others. Fields with a default are those that tallies of format 1 lack.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::exact_sum::ExactSum;
use crate::histogram::Histogram;
use crate::metrics::Outcome;
use crate::sequence::TrackSums;
use crate::trials::Trials;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct PointSums {
    /// The trials whose bound is counted.
    pub done: Trials,
    /// Of the trials that have a bound.
    pub squared_bound: Moments,
    /// Of all trials, with infinity for those that have none.
    #[serde(default)]
    pub bounds: Histogram,
    /// Of the trials that have a bound, where velocities are searched.
    #[serde(default, skip_serializing_if = "Moments::is_empty")]
    pub squared_velocity_bound: Moments,
    pub detectors: Vec<DetectorSums>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct DetectorSums {
    #[serde(default)]
    pub done: Trials,
    pub squared_error: Moments,
    #[serde(default, skip_serializing_if = "Moments::is_empty")]
    pub squared_velocity_error: Moments,
    pub false_targets: Moments,
    pub right_count: Moments,
    #[serde(default)]
    pub all_right: Moments,
    pub gospa: Moments,
    pub covered: Moments,
    #[serde(default, skip_serializing_if = "TrackSums::is_empty")]
    pub tracks: TrackSums,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Moments {
    pub count: u64,
    pub sum: ExactSum,
    pub squares: ExactSum,
}

impl Moments {
    fn is_empty(&self) -> bool {
        self.count == 0
    }

    pub fn add(&mut self, value: Option<f64>) {
        if let Some(value) = value {
            self.count += 1;
            self.sum.add(value);
            self.squares.add(value * value);
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.count = self.count.saturating_add(other.count);
        self.sum.merge(&other.sum);
        self.squares.merge(&other.squares);
    }
}

impl DetectorSums {
    pub fn add(&mut self, outcome: &Outcome) {
        self.squared_error.add(outcome.error.map(|error| error * error));
        self.squared_velocity_error.add(outcome.velocity_error.map(|error| error * error));
        self.false_targets.add(Some(outcome.false_targets as f64));
        self.right_count.add(Some(outcome.right_count.into()));
        self.all_right.add(Some(outcome.all_right.into()));
        self.gospa.add(Some(outcome.gospa));
        self.covered.add(outcome.covered.map(f64::from));
    }

    fn merge(&mut self, other: &Self) {
        self.done.merge(&other.done);
        self.squared_error.merge(&other.squared_error);
        self.squared_velocity_error.merge(&other.squared_velocity_error);
        self.false_targets.merge(&other.false_targets);
        self.right_count.merge(&other.right_count);
        self.all_right.merge(&other.all_right);
        self.gospa.merge(&other.gospa);
        self.covered.merge(&other.covered);
        self.tracks.merge(&other.tracks);
    }
}

impl PointSums {
    pub fn new(detectors: usize) -> Self {
        Self { detectors: vec![DetectorSums::default(); detectors], ..Self::default() }
    }

    /// Adds a trial's [`state_bound`](crate::state_bound).
    pub fn add_bound(&mut self, bounds: Option<[f64; 2]>) {
        let bounds = bounds.filter(|bounds| bounds.iter().all(|own| own.is_finite()));
        let (bound, velocity) = bounds.map(<(f64, f64)>::from).unzip();
        self.squared_velocity_bound.add(velocity.filter(|&own| own > 0.0).map(|own| own * own));
        self.squared_bound.add(bound.map(|bound| bound * bound));
        self.bounds.add(bound.unwrap_or(f64::INFINITY));
    }

    /// Whether every counted bound is in the histogram.
    pub fn has_all_bounds(&self) -> bool {
        self.bounds.count() == self.done.count()
    }

    pub fn clear_bounds(&mut self) {
        *self = Self { detectors: std::mem::take(&mut self.detectors), ..Self::default() };
    }

    /// The trials of the bound, and then of each detector.
    pub fn counted(&self) -> impl Iterator<Item = &Trials> {
        [&self.done].into_iter().chain(self.detectors.iter().map(|detector| &detector.done))
    }

    /// The parts of `trials` that the bound or some detector lacks.
    pub fn missing(&self, trials: &Range<u64>) -> Trials {
        self.counted().flat_map(|done| done.missing(trials)).collect()
    }

    /// Marks these sums as those of what `earlier` lacks of `trials`.
    pub fn complementing(mut self, earlier: &Self, trials: &Range<u64>) -> Self {
        self.done = earlier.done.missing(trials).collect();
        for (own, earlier) in self.detectors.iter_mut().zip(&earlier.detectors) {
            own.done = earlier.done.missing(trials).collect();
        }
        self
    }

    /// Empty sums that are marked with the same trials.
    pub fn hollow(&self) -> Self {
        let hollow =
            |own: &DetectorSums| DetectorSums { done: own.done.clone(), ..Default::default() };
        let detectors = self.detectors.iter().map(hollow).collect();
        Self { done: self.done.clone(), detectors, ..Self::default() }
    }

    /// Adds trials that are not counted yet.
    pub fn merge(&mut self, other: &Self) {
        self.done.merge(&other.done);
        self.squared_bound.merge(&other.squared_bound);
        self.squared_velocity_bound.merge(&other.squared_velocity_bound);
        self.bounds.merge(&other.bounds);
        self.detectors.iter_mut().zip(&other.detectors).for_each(|(own, other)| own.merge(other));
    }
}
