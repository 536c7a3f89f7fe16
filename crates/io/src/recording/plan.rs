//! Checks one array against the scenario, and decides where its snapshots lie.

use super::shape::{Reading, readings};
use super::{Cut, Expected};
use crate::catalog::{Arrangement, Stored, Timeline};
use crate::error::{Error, Result, refuse, shape_text};
use crate::storage::Axis;
use crate::{Layout, ReadOptions};

/// A period typed with five digits passes.
const RATE_TOLERANCE: f64 = 1e-4;
/// The drift over a snapshot, in samples, above which a rate that passes is still worth a warning.
const NOTABLE_DRIFT: f64 = 0.05;
const IF_PACKED: &str =
    "; if the pulses' windows follow one another without a gap, set `recording.packed`";

pub(super) struct Plan {
    pub stored: Stored,
    pub reading: Reading,
    /// The length of a snapshot, or of each of its pulses.
    pub samples: usize,
    pub pulses: Axis,
    /// The index of the first value of the first snapshot.
    pub first: usize,
    /// The snapshots that are cut from each index of the batch.
    pub cuts: Axis,
}

/// Whether an array could be the recording.
pub(super) fn fits(stored: &Stored, expected: &Expected, options: &ReadOptions) -> bool {
    let has_length = |reading: &Reading| reading.has_length(expected, options);
    match &stored.arrangement {
        Arrangement::Frames(timeline) => {
            read_frames(stored, timeline, expected, options).is_ok_and(|frames| has_length(&frames))
        }
        _ => readings(stored, expected, options).iter().any(has_length),
    }
}

/// The axes of a real array along which I and Q could alternate, for it to be the recording.
pub(super) fn pair_axes(stored: &Stored, expected: &Expected, options: &ReadOptions) -> Vec<usize> {
    let axes = match stored.arrangement {
        Arrangement::Frames(_) => 0..1,
        Arrangement::Table(_) if stored.shape[1] > 1 => 1..2,
        _ => 0..stored.shape.len(),
    };
    let is_fitting = |paired: Stored| fits(&paired, expected, options);
    axes.filter(|&axis| stored.clone().paired(axis).is_ok_and(is_fitting)).collect()
}

impl Plan {
    pub fn new(mut stored: Stored, expected: &Expected, options: &ReadOptions) -> Result<Self> {
        let reading = match &stored.arrangement {
            Arrangement::Shaped | Arrangement::Stacked | Arrangement::Table(_) => {
                read_shaped(&mut stored, expected, options)?
            }
            Arrangement::Flat => read_flat(stored.count(), expected, options)?,
            Arrangement::Frames(timeline) => {
                let frames = read_frames(&stored, timeline, expected, options)?;
                if frames.batch.len == 1 && frames.pulses.is_none() {
                    let doubt = timeline.check_continuous(options.offset, options.interval)?;
                    stored.warnings.extend(doubt);
                }
                frames
            }
        };
        let available = reading.time.len.saturating_sub(options.offset);
        let (stride, first) = (reading.time.stride, options.offset * reading.time.stride);
        // Pulses with an axis of their own are not cut.
        let cut = match reading.pulses {
            Some(_) => Cut::whole(expected.samples.unwrap_or(available)),
            None => Cut::new(expected, options, Some(available))?,
        };
        let (samples, span) = (cut.samples, cut.span());
        check_rate(&mut stored, expected.period, span)?;
        if !reading.has_length(expected, options) {
            return refuse_length(reading.time.len, cut, options.offset, expected);
        }
        let interval = cut.interval.min(available);
        let count = (available - span) / interval + 1;
        let left_over = available.saturating_sub(count * interval);
        if left_over > 0 && interval >= span {
            let may_be_packed =
                cut.step != samples && available.is_multiple_of(cut.pulses * samples);
            stored.warnings.push(format!(
                "the last {left_over} samples are left out, as a snapshot takes {span}{}",
                if may_be_packed { IF_PACKED } else { "" }
            ));
        }
        let pulses = Axis { len: cut.pulses, stride: cut.step.min(available) * stride };
        let (pulses, cuts) =
            (reading.pulses.unwrap_or(pulses), Axis { len: count, stride: interval * stride });
        Ok(Self { stored, reading, samples, pulses, first, cuts })
    }
}

fn refuse_length<T>(length: usize, cut: Cut, offset: usize, expected: &Expected) -> Result<T> {
    if offset >= length {
        refuse!("`offset` is {offset} samples, but each channel has only {length}");
    }
    let (available, Cut { samples, pulses, step, .. }) = (length - offset, cut);
    let after = if offset > 0 { " after `offset`" } else { "" };
    if pulses > 1 {
        let may_be_packed = available.is_multiple_of(samples.saturating_mul(pulses));
        refuse!(
            "each channel has {available} samples{after} and no axis of {pulses} pulses, but so many \
             pulses, {step} samples apart, take {}; check `pulses.count`, `pulses.interval` and that the \
             file is complete{}",
            cut.span(),
            if may_be_packed { IF_PACKED } else { "" }
        );
    } else if expected.train.is_some() {
        let key = if expected.period.is_some() { "samples" } else { "frequencies" };
        refuse!(
            "each pulse has {available} samples{after}, but the window takes {samples}; check `sampling.{key}`"
        );
    }
    let remedy = if available > samples {
        "set `interval` to cut the recording into snapshots"
    } else {
        "check that the file is complete"
    };
    let other = if expected.period.is_some() {
        format!("set `samples` to {available}")
    } else {
        format!("give {available} `frequencies`")
    };
    refuse!(
        "each channel has {available} samples{after}, but a snapshot takes {samples}; {remedy}, \
         or {other}"
    )
}

fn check_rate(stored: &mut Stored, period: Option<f64>, samples: usize) -> Result<()> {
    let Some((rate, period)) = stored.sample_rate.zip(period) else {
        return Ok(());
    };
    let mismatch = (rate * period - 1.0).abs();
    let message = format!(
        "the sample rate is {rate} Hz, but `period` is {period:e} s; set `period` to {:e}",
        1.0 / rate
    );
    if mismatch > RATE_TOLERANCE {
        refuse!("{message}");
    }
    if mismatch * samples as f64 > NOTABLE_DRIFT {
        stored.warnings.push(message);
    }
    Ok(())
}

fn read_shaped(stored: &mut Stored, expected: &Expected, options: &ReadOptions) -> Result<Reading> {
    let shape = shape_text(&stored.shape);
    let mut readings = readings(stored, expected, options).into_iter();
    let Some(reading) = readings.next() else {
        return Err(misfit(stored, expected, options));
    };
    if readings.next().is_some() && reading.has_length(expected, options) {
        refuse!(
            "the array is {shape}, so channels and samples cannot be told apart; set `layout` to \
             `channels-first` or `samples-first`"
        );
    }
    let is_stack = matches!(stored.arrangement, Arrangement::Stacked);
    let is_square = !expected.is_reciprocal
        && matches!(reading.channels[..], [first, second] if first.len == second.len);
    if is_square && is_stack && reading.channels[0] == stored.axes()[0] {
        stored.warnings.push(format!(
            "each element of `{}` is read as one receiver; if each is a transmitter, and the two \
             are at different sites, swap the lists of transmitters and receivers",
            stored.name
        ));
    } else if is_square && reading.layout == Layout::SamplesFirst {
        stored.warnings.push(format!(
            "the {shape} array is read as samples x receivers x transmitters; swap the channel \
             axes if transmitters come first"
        ));
    }
    if reading.is_guess {
        let place = stored.axes().iter().position(|&axis| Some(axis) == reading.pulses);
        stored.warnings.push(format!(
            "axis {} of the {shape} array, counted from 0, is read as the pulses, but another is as \
             long; to be sure, save it as channels x pulses x samples",
            place.unwrap_or(0)
        ));
    }
    let is_leading = stored.axes().into_iter().find(|axis| axis.len > 1) == Some(reading.batch);
    let is_doubtful = !is_stack && reading.channels.is_empty() && expected.samples.is_none();
    if reading.batch.len > 1 && (!is_leading || is_doubtful) {
        stored.warnings.push(format!(
            "the {shape} array is read as {} snapshots of {} samples",
            reading.batch.len, reading.time.len
        ));
    }
    Ok(reading)
}

fn misfit(stored: &Stored, expected: &Expected, options: &ReadOptions) -> Error {
    let samples = expected.samples.map_or("samples".to_owned(), |count| count.to_string());
    let channels = shape_text(&expected.channels);
    let pulses = expected.train.map(|train| format!("{} x ", train.pulses)).unwrap_or_default();
    let (usual, transposed) =
        (format!("{channels} x {pulses}{samples}"), format!("{samples} x {pulses}{channels}"));
    let wanted = match options.layout {
        None => format!("{usual} or {transposed}"),
        Some(Layout::ChannelsFirst) => format!("{usual} with this `layout`"),
        Some(Layout::SamplesFirst) => format!("{transposed} with this `layout`"),
    };
    let remedy = if !stored.is_complex && !pair_axes(stored, expected, options).is_empty() {
        match stored.arrangement {
            Arrangement::Table(_) => {
                "if the columns are I and Q in turn, set `datatype` to `cf64_le`, and if they are \
                 in another order, name them in a header such as I1,I2,Q1,Q2"
            }
            _ => "if neighbouring values are I and Q, set `datatype` to `cf64_le`",
        }
    } else if expected.train.is_some() {
        "check `pulses.count`, the sites and `paths`, or give one file for each receiver"
    } else {
        "check the sites and `paths`, or give one file for each receiver"
    };
    let shape = shape_text(&stored.shape);
    Error::new(format!("the array is {shape}, but the scenario needs {wanted}; {remedy}"))
}

fn read_flat(count: usize, expected: &Expected, options: &ReadOptions) -> Result<Reading> {
    let channels: usize = expected.channels.iter().product();
    let layout = match options.layout {
        Some(layout) => layout,
        None if channels == 1 => Layout::ChannelsFirst,
        None => refuse!(
            "a raw file does not say how its {channels} channels are arranged; set `layout` to \
             `samples-first` if they are interleaved or `channels-first` if one follows another, \
             or give one file for each receiver"
        ),
    };
    if !count.is_multiple_of(channels) {
        refuse!(
            "{count} samples cannot be shared equally by {channels} channels; check `datatype`, \
             and that the file is complete"
        );
    }
    let len = count / channels;
    let (channel_stride, stride) = match layout {
        Layout::ChannelsFirst => (len, 1),
        Layout::SamplesFirst => (1, channels),
    };
    let channels = vec![Axis { len: channels, stride: channel_stride }];
    Ok(Reading::new(layout, Axis::SINGLE, channels, Axis { len, stride }))
}

fn read_frames(
    stored: &Stored,
    timeline: &Timeline,
    expected: &Expected,
    options: &ReadOptions,
) -> Result<Reading> {
    let axes = stored.axes();
    let (channels, mut time) = (axes[0], axes[1]);
    let needed: usize = expected.channels.iter().product();
    if channels.len != needed {
        refuse!(
            "the number of channels is {}, but the scenario needs {needed} here; check the \
             receivers and `paths`, or give one file for each receiver",
            channels.len
        );
    }
    // A capture may be a snapshot, or one of its pulses.
    let is_whole = |length: usize| {
        let is_length = |samples: usize| length.checked_sub(options.offset) == Some(samples);
        let fits = |own: usize| is_length(own) || is_length(own.saturating_mul(expected.pulses()));
        options.interval.is_none() && expected.samples.is_some_and(fits)
    };
    let mut batch = Axis::SINGLE;
    if let Some(samples) = timeline.capture_samples
        && (timeline.is_batch || is_whole(samples))
    {
        batch = Axis { len: time.len / samples, stride: samples * time.stride };
        time.len = samples;
    }
    let frames = Reading::new(Layout::SamplesFirst, batch, vec![channels], time);
    let as_pulses = frames.with_batch_as_pulses(expected);
    Ok(as_pulses.filter(|own| own.has_length(expected, options)).unwrap_or(frames))
}
