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
    let search = Search { expected, options };
    let ranks = match stored.arrangement {
        Arrangement::Stacked if stored.shape[0] > 1 => search.stack(axes[0], &axes[1..], &channels),
        Arrangement::Shaped | Arrangement::Stacked => search.array(&axes, &channels).into(),
        _ => vec![search.snapshots(Axis::SINGLE, &axes, &channels)],
    };
    for readings in &ranks {
        let mut fitting = readings.clone();
        fitting.retain(|reading| reading.has_length(expected, options));
        if !fitting.is_empty() {
            return fitting;
        }
    }
    let explained =
        if matches!(stored.arrangement, Arrangement::Stacked) { ranks.len() } else { 1 };
    ranks.into_iter().take(explained).find(|readings| !readings.is_empty()).unwrap_or_default()
}

/// Lists readings in ranks. One of a later rank is taken only if none before it fits.
struct Search<'a> {
    expected: &'a Expected,
    options: &'a ReadOptions,
}

impl Search<'_> {
    /// The readings in which `axes` are those of one snapshot.
    fn snapshots(&self, batch: Axis, axes: &[Axis], channels: &[usize]) -> Vec<Reading> {
        self.in_layouts(batch, axes, channels, self.options.layout.unwrap_or(Layout::ChannelsFirst))
    }

    /// One snapshot or a batch along the first axis; then a batch along the last.
    fn array(&self, axes: &[Axis], channels: &[usize]) -> [Vec<Reading>; 2] {
        let mut usual = self.snapshots(Axis::SINGLE, axes, channels);
        let mut batch_last = Vec::new();
        if let (Some((first, after)), Some((last, before))) =
            (axes.split_first(), axes.split_last())
        {
            usual.extend(self.in_layouts(*first, after, channels, Layout::ChannelsFirst));
            // MATLAB users stack snapshots along the last axis. Many wrong shapes could be read
            // that way too, so it takes a known length or the user's word.
            let length_tells = self.expected.samples.is_some() && self.options.interval.is_none();
            if length_tells || self.options.layout == Some(Layout::SamplesFirst) {
                batch_last = self.in_layouts(*last, before, channels, Layout::SamplesFirst);
            }
        }
        [usual, batch_last]
    }

    /// The elements as snapshots; then as receivers, paths or transmitters.
    fn stack(&self, elements: Axis, axes: &[Axis], channels: &[usize]) -> Vec<Vec<Reading>> {
        // For each role, the channels within an element, and whether the elements count slower.
        let mut roles = Vec::new();
        if let &[receivers, transmitters] = channels {
            roles.extend((elements.len == receivers).then_some((&channels[1..], true)));
            roles.extend((elements.len == transmitters).then_some((&channels[..1], false)));
        }
        roles.extend(
            (elements.len == channels.iter().product::<usize>()).then_some((&[][..], true)),
        );

        let mut ranks = vec![self.snapshots(elements, axes, channels)];
        for (within, is_slower) in roles {
            for mut readings in self.array(axes, within) {
                for Reading { channels, .. } in &mut readings {
                    channels.insert(if is_slower { 0 } else { channels.len() }, elements);
                }
                ranks.push(readings);
            }
        }
        ranks
    }

    fn in_layouts(
        &self,
        batch: Axis,
        axes: &[Axis],
        channels: &[usize],
        without_channels: Layout,
    ) -> Vec<Reading> {
        [Layout::ChannelsFirst, Layout::SamplesFirst]
            .into_iter()
            .filter(|&layout| self.options.layout.is_none_or(|chosen| chosen == layout))
            .filter(|&layout| !channels.is_empty() || layout == without_channels)
            .filter_map(|layout| reading(layout, batch, axes, channels))
            .collect()
    }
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
