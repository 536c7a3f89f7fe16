//! The ways in which SigMF says when a capture starts.

use chrono::DateTime;

use super::metadata::{Capture, Metadata};
use crate::catalog::Clock;
use crate::error::excerpt;
use crate::limits;

const NANOSECONDS: i128 = 1_000_000_000;

/// `starts` has the frame of the dataset at which each capture starts.
pub(super) fn index(captures: &[Capture], starts: &[u64]) -> Clock {
    let mark = |(capture, &start): (&Capture, &u64)| {
        Some((limits::length(start), capture.global_index?.0.into()))
    };
    let mut marks: Vec<_> = captures.iter().zip(starts).filter_map(mark).collect();
    // Where later captures have an index, that of the first is by default its `core:sample_start`.
    if !marks.is_empty() && captures[0].global_index.is_none() {
        marks.insert(0, (limits::length(starts[0]), captures[0].start.0.into()));
    }
    Clock { key: "core:global_index", marks, ticks_per_sample: Some(1.0), resolution: 1.0 }
}

pub(super) fn offset(metadata: &Metadata) -> Clock {
    let marks = vec![(0, metadata.global.offset.0.into())];
    Clock { key: "core:offset", marks, ticks_per_sample: Some(1.0), resolution: 1.0 }
}

pub(super) fn time(metadata: &Metadata, starts: &[u64], warnings: &mut Vec<String>) -> Clock {
    let mut marks = Vec::new();
    let (mut decimals, mut unreadable) = (0, None);
    for (capture, &start) in metadata.captures.iter().zip(starts) {
        let Some(text) =
            capture.datetime.as_ref().map(|text| text.0.trim()).filter(|text| !text.is_empty())
        else {
            continue;
        };
        match nanoseconds(text) {
            Some(time) => {
                marks.push((limits::length(start), time));
                // Writers drop closing zeros, so the longest fraction tells how fine all are.
                let fraction = text.split_once('.').map_or("", |(_, fraction)| fraction);
                decimals =
                    fraction.bytes().take_while(u8::is_ascii_digit).count().clamp(decimals, 9);
            }
            None => unreadable = unreadable.or(Some(text)),
        }
    }
    warnings.extend(unreadable.map(|text| {
        format!(
            "`core:datetime` is `{}`, so gaps and late starts cannot be seen; write it as \
             2026-01-31T23:59:59.5Z",
            excerpt(text)
        )
    }));
    Clock {
        key: "core:datetime",
        marks,
        ticks_per_sample: metadata.global.sample_rate.map(|rate| NANOSECONDS as f64 / rate),
        // Clocks count in seconds, or in milli-, micro- or nanoseconds.
        resolution: 10f64.powi(9 - decimals.next_multiple_of(3) as i32),
    }
}

/// Since 1970. A time with no zone is taken as UTC.
fn nanoseconds(text: &str) -> Option<i128> {
    let time = DateTime::parse_from_rfc3339(text)
        .or_else(|_| DateTime::parse_from_rfc3339(&format!("{text}Z")))
        .ok()?;
    Some(i128::from(time.timestamp()) * NANOSECONDS + i128::from(time.timestamp_subsec_nanos()))
}
