//! What a file says about when its samples were taken.

use crate::error::{Result, refuse};

#[derive(Clone, Default)]
pub(crate) struct Timeline {
    /// The length of the captures, if there are several and all are equally long.
    pub capture_samples: Option<usize>,
    /// The file says that each capture is a snapshot.
    pub is_batch: bool,
    /// The format cannot tell two real channels from I and Q.
    pub may_be_iq: bool,
    /// The frequency that the receiver was first tuned to, in hertz.
    pub frequency: Option<f64>,
    /// The receiver's own count of its samples.
    pub index: Clock,
    /// The time of day, in nanoseconds.
    pub time: Clock,
    /// Where the file starts in a longer recording that it was cut from.
    pub offset: Clock,
}

/// The readings of a counter at some of the samples.
#[derive(Clone, Default)]
pub(crate) struct Clock {
    /// The key of the metadata that gives the readings.
    pub key: &'static str,
    /// Samples, in order, each with its reading.
    pub marks: Vec<(usize, i128)>,
    pub ticks_per_sample: Option<f64>,
    /// The ticks in the last digit that the readings give.
    pub resolution: f64,
}

impl Timeline {
    /// The last sample that does not follow on from the one before it, and by how many it jumps.
    pub fn last_jump(&self) -> Option<(usize, f64)> {
        self.index.jumps().chain(self.time.jumps()).max_by_key(|&(sample, _)| sample)
    }

    /// Refuses a recording that is not continuous from sample `first` on. Where the metadata
    /// leave that in doubt, gives a warning. Snapshots are to be cut `interval` samples apart.
    pub fn check_continuous(
        &self,
        first: usize,
        interval: Option<usize>,
    ) -> Result<Option<String>> {
        const REMEDY: &str = "record again, or start after it with `offset`";
        if let Some(jump) = self.index.describe_jump(first) {
            refuse!("samples were dropped: {jump}, so later delays would be wrong; {REMEDY}");
        }
        let is_counted = self.time.marks.iter().all(|&(sample, _)| self.index.is_marked(sample));
        let Some(jump) = self.time.describe_jump(first) else {
            return Ok(self.why_gaps_are_hidden().filter(|_| !is_counted));
        };
        // Times that run backwards, or that the receiver's own count belies, are a computer's.
        let is_rough = is_counted || self.time.jumps().any(|(_, jump)| jump < 0.0);
        let is_between_snapshots = interval.is_some() && interval == self.capture_samples;
        if !(is_rough || is_between_snapshots) {
            refuse!(
                "samples were dropped: {jump}, so later delays would be wrong; {REMEDY}, or \
                 remove the times if they are only approximate"
            );
        }
        Ok(Some(format!("{jump}; if samples were dropped there, later delays may be wrong")))
    }

    fn why_gaps_are_hidden(&self) -> Option<String> {
        let &[first, .., last] = &self.time.marks[..] else {
            return None;
        };
        let cause = match self.time.lead(last, first) {
            None => "there is no `core:sample_rate`",
            // Rounding explains this only if the clock happened to tick just then.
            Some(ticks)
                if self.time.is_coarse()
                    && (0.9..1.0).contains(&(ticks / self.time.resolution)) =>
            {
                "it has too few decimals"
            }
            Some(_) => return None,
        };
        Some(format!(
            "`core:datetime` cannot show whether samples were dropped between the captures, as \
             {cause}; they are read as continuous"
        ))
    }
}

impl Clock {
    /// The samples at which the readings part from the count of samples, and by how many samples.
    fn jumps(&self) -> impl Iterator<Item = (usize, f64)> {
        // Comparing with the last jump, not the last mark, lets small losses add up until they show.
        let mut anchor = self.marks.first().copied().unwrap_or_default();
        self.marks.iter().filter_map(move |&mark| {
            let (ticks, per_sample) = (self.lead(mark, anchor)?, self.ticks_per_sample?);
            let samples = (ticks / per_sample).round();
            (ticks.abs() >= self.resolution && samples != 0.0).then(|| {
                anchor = mark;
                (mark.0, samples)
            })
        })
    }

    /// The last jump after sample `first`, in words.
    fn describe_jump(&self, first: usize) -> Option<String> {
        let (sample, jump) = self.jumps().last().filter(|&(sample, _)| sample > first)?;
        Some(format!("by `{}`, the sample count jumps by {jump} at sample {sample}", self.key))
    }

    /// Whether the readings cannot tell one sample from the next.
    pub(super) fn is_coarse(&self) -> bool {
        self.marks.is_empty() || self.ticks_per_sample.is_none_or(|ticks| self.resolution > ticks)
    }

    /// The ticks by which `mark` is ahead of what follows from `other`.
    pub(super) fn lead(&self, mark: (usize, i128), other: (usize, i128)) -> Option<f64> {
        let samples = mark.0 as f64 - other.0 as f64;
        let elapsed = if samples == 0.0 { 0.0 } else { samples * self.ticks_per_sample? };
        Some((mark.1 - other.1) as f64 - elapsed)
    }

    /// The last mark up to `sample`, or else the first.
    pub(super) fn mark_at(&self, sample: usize) -> Option<(usize, i128)> {
        let after = self.marks.partition_point(|mark| mark.0 <= sample);
        self.marks.get(after.saturating_sub(1)).copied()
    }

    pub(super) fn is_marked(&self, sample: usize) -> bool {
        self.mark_at(sample).is_some_and(|mark| mark.0 == sample)
    }
}
