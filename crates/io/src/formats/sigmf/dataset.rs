//! Finds the samples in a SigMF dataset.

use super::clocks;
use super::metadata::{Capture, Metadata};
use crate::catalog::{Arrangement, Stored, Timeline};
use crate::error::{Result, excerpt, refuse};
use crate::formats::datatype::{Datatype, GRAMMAR};
use crate::limits;
use crate::storage::{Bytes, Checksum};

pub(super) fn describe(metadata: &Metadata, file: &Bytes) -> Result<Stored> {
    let Metadata { global, captures } = metadata;
    let Some(datatype) = Datatype::parse(&global.datatype) else {
        refuse!("`core:datatype` is `{}`; it must be {GRAMMAR}", excerpt(&global.datatype));
    };
    let channels = global.channels.map_or(1, |count| count.0);
    let Some(frame @ 1..) = channels.checked_mul(datatype.width()) else {
        refuse!("`core:num_channels` is {channels}; set it to the number of channels in the data");
    };
    if let Some(rate) = global.sample_rate.filter(|&rate| rate <= 0.0) {
        refuse!("`core:sample_rate` is {rate}; it must be positive");
    }
    let starts = capture_starts(metadata)?;
    let data = without_headers(metadata, &starts, frame, file)?;
    if !data.len().is_multiple_of(frame) {
        refuse!(
            "{} bytes of data are not a whole number of {frame}-byte frames; the file is \
             truncated, or `core:datatype` or `core:num_channels` is wrong",
            data.len()
        );
    }
    let frames = data.len() / frame;
    let capture_samples = common_length(&starts, frames);
    if global.captures_are_snapshots && starts.len() > 1 && capture_samples.is_none() {
        refuse!("the captures are snapshots but differ in length; check that the data is complete");
    }
    let mut stored = datatype.array(data, [channels, frames].map(limits::length).to_vec())?;
    stored.sample_rate = global.sample_rate;
    stored.warnings.extend(retuning(captures));
    stored.checksum = global.sha512.as_ref().and_then(|hash| Checksum::new(file, &hash.0));
    let time = clocks::time(metadata, &starts, &mut stored.warnings);
    stored.arrangement = Arrangement::Frames(Box::new(Timeline {
        capture_samples,
        is_batch: global.captures_are_snapshots,
        may_be_iq: false,
        frequency: captures.iter().find_map(|capture| capture.frequency),
        index: clocks::index(captures, &starts),
        time,
        offset: clocks::offset(metadata),
    }));
    Ok(stored)
}

/// The frame of this dataset at which each capture starts.
fn capture_starts(metadata: &Metadata) -> Result<Vec<u64>> {
    let starts: Vec<_> = metadata.captures.iter().map(|capture| capture.start.0).collect();
    if let Some(pair) = starts.windows(2).find(|pair| pair[0] > pair[1]) {
        refuse!(
            "the capture at sample {} comes after the one at {}; sort them by `core:sample_start`",
            pair[1],
            pair[0]
        );
    }
    // Indices should include `core:offset`, but some writers count from the start of the file.
    let offset = metadata.global.offset.0;
    let origin = if starts.first().is_some_and(|&first| first >= offset) { offset } else { 0 };
    Ok(starts.into_iter().map(|start| start - origin).collect())
}

fn without_headers(metadata: &Metadata, starts: &[u64], frame: u64, file: &Bytes) -> Result<Bytes> {
    let mut pieces = Vec::new();
    // Where the current piece starts, and the header bytes before it.
    let (mut position, mut skipped) = (0, 0);
    for (capture, start) in metadata.captures.iter().zip(starts) {
        let header = capture.header_bytes.0;
        let header_start = start.saturating_mul(frame).saturating_add(skipped);
        if header_start.saturating_add(header) > file.len() {
            refuse!(
                "the data is truncated: it ends before the capture at sample {}; copy it again",
                capture.start.0
            );
        }
        if header > 0 {
            pieces.push(file.slice(position, header_start - position)?);
            position = header_start + header;
            skipped += header;
        }
    }
    let (left, trailing) = (file.len() - position, metadata.global.trailing_bytes.0);
    let Some(len) = left.checked_sub(trailing) else {
        refuse!("`core:trailing_bytes` is {trailing}, but only {left} bytes are there");
    };
    pieces.push(file.slice(position, len)?);
    Ok(Bytes::join(pieces))
}

/// The length of the captures, if several of equal length make up the whole dataset.
fn common_length(starts: &[u64], frames: u64) -> Option<usize> {
    let len = *starts.get(1).filter(|&&len| len > 0)?;
    let mut bounds = starts.iter().chain([&frames]).zip(0u64..);
    bounds.all(|(&bound, index)| Some(bound) == index.checked_mul(len)).then(|| limits::length(len))
}

fn retuning(captures: &[Capture]) -> Option<String> {
    let mut frequencies = captures.iter().filter_map(|capture| capture.frequency);
    let first = frequencies.next()?;
    let other = frequencies.find(|&frequency| frequency != first)?;
    Some(format!("`core:frequency` changes between captures, from {first} to {other} Hz"))
}
