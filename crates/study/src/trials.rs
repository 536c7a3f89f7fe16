//! Sets of trials.

use std::ops::Range;

use serde::{Deserialize, Serialize};

/// The indices of some trials, as ranges that are in order and apart.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "Vec<Range<u64>>")]
pub(crate) struct Trials(Vec<Range<u64>>);

impl From<Vec<Range<u64>>> for Trials {
    fn from(mut ranges: Vec<Range<u64>>) -> Self {
        ranges.retain(|range| !range.is_empty());
        ranges.sort_by_key(|range| range.start);
        ranges.dedup_by(|later, earlier| {
            let touches = earlier.end >= later.start;
            earlier.end = if touches { earlier.end.max(later.end) } else { earlier.end };
            touches
        });
        Self(ranges)
    }
}

impl FromIterator<Range<u64>> for Trials {
    fn from_iter<I: IntoIterator<Item = Range<u64>>>(ranges: I) -> Self {
        Vec::from_iter(ranges).into()
    }
}

impl Trials {
    pub fn ranges(&self) -> &[Range<u64>] {
        &self.0
    }

    pub fn count(&self) -> u64 {
        self.0.iter().map(|range| range.end - range.start).sum()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn contains(&self, trial: u64) -> bool {
        self.0.iter().any(|range| range.contains(&trial))
    }

    pub fn includes(&self, other: &Self) -> bool {
        other.0.iter().all(|range| self.missing(range).next().is_none())
    }

    /// The first of `other`'s ranges that has a trial of these.
    pub fn overlap<'a>(&self, other: &'a Self) -> Option<&'a Range<u64>> {
        other.0.iter().find(|&range| self.missing(range).next().as_ref() != Some(range))
    }

    /// The parts of `wanted` that are not among these.
    pub fn missing(&self, wanted: &Range<u64>) -> impl Iterator<Item = Range<u64>> {
        let starts = [0].into_iter().chain(self.0.iter().map(|range| range.end));
        let ends = self.0.iter().map(|range| range.start).chain([u64::MAX]);
        let gaps =
            starts.zip(ends).map(|(start, end)| start.max(wanted.start)..end.min(wanted.end));
        gaps.filter(|gap| !gap.is_empty())
    }

    pub fn merge(&mut self, other: &Self) {
        *self = self.0.iter().chain(&other.0).cloned().collect();
    }
}
