//! Checks that streams which are read side by side were recorded side by side.

use super::{Clock, Stored, Timeline};
use crate::error::{Result, refuse};

/// The samples by which two streams may be apart.
const NEGLIGIBLE_LAG: f64 = 0.05;
/// The samples by which they may have drifted apart at their end, with a warning.
const TOLERABLE_DRIFT: f64 = 0.5;
/// Two rates or frequencies that differ by less than this part of them are the same.
const ROUNDING: f64 = 1e-12;

/// Compares rate, frequency and start, from sample `first` on. Each stream comes with its label.
/// Returns warnings.
pub(crate) fn check_aligned(streams: &[(String, Stored)], first: usize) -> Result<Vec<String>> {
    let mut warnings = Vec::new();
    let differ = |one: f64, other: f64| (one - other).abs() > ROUNDING * one.abs();

    let rates = pairs(streams, |stored| Some((stored.sample_rate?, *stored.shape.last()?)));
    for [(label, (rate, samples)), (other, (other_rate, _))] in rates {
        let message = format!("{label} has {rate} samples/s, but {other} has {other_rate}");
        if (rate / other_rate - 1.0).abs() * samples as f64 > TOLERABLE_DRIFT {
            refuse!("{message}, so they drift apart; resample them to one rate");
        }
        if differ(rate, other_rate) && warnings.is_empty() {
            warnings.push(message);
        }
    }

    let mut frequencies = pairs(streams, |stored| stored.timeline()?.frequency);
    if let Some([(label, frequency), (other, other_frequency)]) =
        frequencies.find(|[one, other]| differ(one.1, other.1))
    {
        warnings.push(format!(
            "`core:frequency` is {frequency} Hz in {label}, but {other_frequency} Hz in {other}; \
             unless each has a band of its own, mix them to one frequency"
        ));
    }

    warnings.extend(check_starts(streams, first)?);
    Ok(warnings)
}

/// Separate receivers count from different origins, so each clock is outranked by an exact one
/// before it, and then gives only a warning.
fn check_starts(streams: &[(String, Stored)], first: usize) -> Result<Option<String>> {
    fn clocks(line: &Timeline) -> [&Clock; 3] {
        [&line.time, &line.index, &line.offset]
    }
    let mut warning = None;
    for (rank, unit) in ["ns", "samples", "samples"].into_iter().enumerate() {
        let stated = pairs(streams, |stored| {
            stored.timeline().map(clocks).filter(|clocks| !clocks[rank].marks.is_empty())
        });
        for [(label, one), (other_label, other)] in stated {
            let Some((sample, lag)) = first_lag(one[rank], other[rank], first) else {
                continue;
            };
            let key = one[rank].key;
            let finding = format!(
                "by `{key}`, sample {sample} of {label} is {} {unit} {} than that of {other_label}",
                lag.abs().round(),
                if lag > 0.0 { "later" } else { "earlier" },
            );
            let is_exact = |&better: &usize| !one[better].is_coarse() && !other[better].is_coarse();
            let Some(better) = (0..rank).find(is_exact) else {
                refuse!(
                    "the streams are not aligned: {finding}, so delays would be wrong; cut them to \
                     a common start, or remove `{key}` if they did start together"
                );
            };
            warning.get_or_insert(format!(
                "{finding}; they are read as aligned, as `{}` says",
                one[better].key
            ));
        }
    }
    Ok(warning)
}

/// Each stream that states a property, beside the first that does.
fn pairs<'a, T: Copy>(
    streams: &'a [(String, Stored)],
    property: impl Fn(&'a Stored) -> Option<T>,
) -> impl Iterator<Item = [(&'a str, T); 2]> {
    let mut stated =
        streams.iter().filter_map(move |(label, stored)| Some((label.as_str(), property(stored)?)));
    let first = stated.next();
    stated.filter_map(move |stream| Some([stream, first?]))
}

/// The first sample, from `first` on, at which two clocks differ, and the ticks by which they do.
fn first_lag(one: &Clock, other: &Clock, first: usize) -> Option<(usize, f64)> {
    let shared = one
        .marks
        .iter()
        .map(|mark| mark.0)
        .filter(|&sample| sample > first && other.is_marked(sample));
    [first].into_iter().chain(shared).find_map(|sample| {
        let lag = one.lead(one.mark_at(sample)?, other.mark_at(sample)?)?;
        let is_apart = lag.abs() >= one.resolution.min(other.resolution)
            && lag.abs() > NEGLIGIBLE_LAG * one.ticks_per_sample.unwrap_or(0.0);
        is_apart.then_some((sample, lag))
    })
}
