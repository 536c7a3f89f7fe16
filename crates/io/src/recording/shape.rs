//! Works out which axis of an array is time, which are channels and which is the batch.

use super::Expected;
use crate::catalog::{Arrangement, Stored};
use crate::storage::Axis;
use crate::{Layout, ReadOptions};

/// One meaning that an array's axes could have.
#[derive(Clone, Debug)]
pub(super) struct Reading {
    pub layout: Layout,
    pub batch: Axis,
    /// Receivers, then transmitters; or one axis for both.
    pub channels: Vec<Axis>,
    pub time: Axis,
}

impl Reading {
    /// Whether the time axis is long enough to cut, or just as long as a snapshot.
    pub fn has_length(&self, expected: &Expected, options: &ReadOptions) -> bool {
        let available = self.time.len.saturating_sub(options.offset);
        match (expected.samples, options.interval) {
            (Some(samples), None) => available == samples,
            (Some(samples), Some(_)) | (None, Some(samples)) => available >= samples,
            (None, None) => available > 0,
        }
    }
}

/// The readings of an array that have the expected channels. If any has the right length too,
/// only those are returned.
pub(super) fn readings(
    stored: &Stored,
    expected: &Expected,
    options: &ReadOptions,
) -> Vec<Reading> {
    // MATLAB adds and drops axes of length 1 freely, so they carry no meaning.
    let axes: Vec<_> = stored.axes().into_iter().filter(|axis| axis.len != 1).collect();
    let channels: Vec<_> = expected.channels.iter().copied().filter(|&len| len != 1).collect();
    let in_layouts = |batch: Axis, axes: &[Axis], without_channels: Layout| -> Vec<Reading> {
        [Layout::ChannelsFirst, Layout::SamplesFirst]
            .into_iter()
            .filter(|&layout| options.layout.is_none_or(|chosen| chosen == layout))
            .filter(|&layout| !channels.is_empty() || layout == without_channels)
            .filter_map(|layout| reading(layout, batch, axes, &channels))
            .collect()
    };

    let mut usual =
        in_layouts(Axis::SINGLE, &axes, options.layout.unwrap_or(Layout::ChannelsFirst));
    let mut batch_last = Vec::new();
    if matches!(stored.arrangement, Arrangement::Shaped)
        && let (Some((first, after)), Some((last, before))) =
            (axes.split_first(), axes.split_last())
    {
        usual.extend(in_layouts(*first, after, Layout::ChannelsFirst));
        // MATLAB users stack snapshots along the last axis. Many wrong shapes could be read that
        // way too, so it takes a known length or the user's word.
        let length_tells = expected.samples.is_some() && options.interval.is_none();
        if length_tells || options.layout == Some(Layout::SamplesFirst) {
            batch_last = in_layouts(*last, before, Layout::SamplesFirst);
        }
    }
    for readings in [&usual, &batch_last] {
        let mut fitting = readings.clone();
        fitting.retain(|reading| reading.has_length(expected, options));
        if !fitting.is_empty() {
            return fitting;
        }
    }
    usual
}

fn reading(layout: Layout, batch: Axis, axes: &[Axis], channels: &[usize]) -> Option<Reading> {
    let (&time, others) = match layout {
        Layout::ChannelsFirst => axes.split_last()?,
        Layout::SamplesFirst => axes.split_first()?,
    };
    let lengths: Vec<_> = others.iter().map(|axis| axis.len).collect();
    let channels = match others {
        _ if lengths == channels => others.to_vec(),
        [paths] if paths.len == channels.iter().product::<usize>() => vec![*paths],
        // The transpose of receivers x transmitters x samples.
        &[transmitters, receivers]
            if layout == Layout::SamplesFirst && channels == [receivers.len, transmitters.len] =>
        {
            vec![receivers, transmitters]
        }
        _ => return None,
    };
    Some(Reading { layout, batch, channels, time })
}
