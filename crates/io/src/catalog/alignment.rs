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

    check_starts(streams, first)?;
    Ok(warnings)
}

/// Separate receivers count from different origins, so each clock is outranked by an exact one
/// before it.
fn check_starts(streams: &[(String, Stored)], first: usize) -> Result<()> {
    fn clocks(line: &Timeline) -> [&Clock; 3] {
        [&line.time, &line.index, &line.offset]
    }
    for (rank, unit) in ["ns", "samples", "samples"].into_iter().enumerate() {
        let stated = pairs(streams, |stored| {
            stored.timeline().map(clocks).filter(|clocks| !clocks[rank].marks.is_empty())
        });
        for [(label, one), (other_label, other)] in stated {
            if (0..rank).all(|better| one[better].is_coarse() || other[better].is_coarse()) {
                check_lag([label, other_label], [one[rank], other[rank]], unit, first)?;
            }
        }
    }
    Ok(())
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

fn check_lag(labels: [&str; 2], [one, other]: [&Clock; 2], unit: &str, first: usize) -> Result<()> {
    let marked = one.marks.iter().chain(&other.marks).map(|mark| mark.0);
    for sample in [first].into_iter().chain(marked.filter(|&sample| sample > first)) {
        let (Some(mark), Some(other_mark)) = (one.mark_at(sample), other.mark_at(sample)) else {
            continue;
        };
        // A reading of one stream alone says nothing new once both have been compared.
        if sample > first && mark.0 != other_mark.0 {
            continue;
        }
        let lag = one.lead(mark, other_mark).unwrap_or(0.0);
        if lag.abs() >= one.resolution.min(other.resolution)
            && lag.abs() > NEGLIGIBLE_LAG * one.ticks_per_sample.unwrap_or(0.0)
        {
            refuse!(
                "the streams are not aligned: by `{key}`, sample {sample} of {} is {} {unit} {} \
                 than that of {}, so delays would be wrong; cut them to a common start, or remove \
                 `{key}` if they did start together",
                labels[0],
                lag.abs().round(),
                if lag > 0.0 { "later" } else { "earlier" },
                labels[1],
                key = one.key,
            );
        }
    }
    Ok(())
}
