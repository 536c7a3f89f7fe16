//! Works out which axis of an array is time, which are channels, and which the pulses and the batch.

use super::{Cut, Expected};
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
    /// A train's pulses, unless they are to be cut from the time.
    pub pulses: Option<Axis>,
    pub time: Axis,
    /// Whether another axis could be the pulses as well.
    pub is_guess: bool,
}

impl Reading {
    pub fn new(layout: Layout, batch: Axis, channels: Vec<Axis>, time: Axis) -> Self {
        Self { layout, batch, channels, pulses: None, time, is_guess: false }
    }

    /// Whether the time axis is long enough to cut, or just as long as a snapshot or a pulse.
    pub fn has_length(&self, expected: &Expected, options: &ReadOptions) -> bool {
        let available = self.time.len.saturating_sub(options.offset);
        match self.pulses {
            Some(_) => expected.samples.map_or(available > 0, |samples| samples == available),
            None => Cut::new(expected, options, Some(available))
                .is_ok_and(|cut| cut.fits(available, expected, options)),
        }
    }

    /// This with the entries of its batch as the pulses of trains, if they make whole ones.
    pub fn with_batch_as_pulses(&self, expected: &Expected) -> Option<Self> {
        let (len, Axis { len: all, stride }) = (expected.train?.pulses, self.batch);
        (all > 1 && all.is_multiple_of(len)).then(|| Self {
            batch: Axis { len: all / len, stride: stride * len },
            pulses: Some(Axis { len, stride }),
            ..self.clone()
        })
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
    let search = Search { stored, expected, options };
    let mut ranks = search.with_pulse_axis(&axes);
    let plain = search.ranks(&axes);
    let as_pulses = |readings: &Vec<Reading>| {
        readings.iter().filter_map(|own| own.with_batch_as_pulses(expected)).collect()
    };
    ranks.extend(plain.iter().map(as_pulses));
    ranks.extend(plain);
    let fitting = |readings: &Vec<Reading>| -> Vec<_> {
        readings.iter().filter(|own| own.has_length(expected, options)).cloned().collect()
    };
    let mut candidates = ranks.iter().map(fitting).filter(|own| !own.is_empty());
    let Some(mut best) = candidates.next() else {
        // A batch along the last axis is too far-fetched to explain an error by.
        let is_last = |axis: Axis| axes.last().is_some_and(|last| last.stride == axis.stride);
        let is_plausible = |own: &Reading| {
            matches!(stored.arrangement, Arrangement::Stacked)
                || !(is_last(own.batch) || own.pulses.is_some_and(is_last))
        };
        return ranks
            .into_iter()
            .find(|own| own.first().is_some_and(is_plausible))
            .unwrap_or_default();
    };
    let is_other = |own: Vec<Reading>| own[0].pulses.is_some() && own[0].pulses != best[0].pulses;
    let is_documented = best[0].layout == Layout::ChannelsFirst
        && best[0].pulses == axes.iter().rev().nth(1).copied();
    best[0].is_guess = !is_documented && candidates.any(is_other);
    best
}

/// Lists readings in ranks. One of a later rank is taken only if none before it fits.
struct Search<'a> {
    stored: &'a Stored,
    expected: &'a Expected,
    options: &'a ReadOptions,
}

impl Search<'_> {
    /// The readings of `axes`, none of which is that of pulses.
    fn ranks(&self, axes: &[Axis]) -> Vec<Vec<Reading>> {
        let channels: Vec<_> =
            self.expected.channels.iter().copied().filter(|&len| len != 1).collect();
        match (&self.stored.arrangement, axes) {
            (Arrangement::Stacked, [elements, rest @ ..]) if *elements == self.stored.axes()[0] => {
                self.stack(*elements, rest, &channels)
            }
            (Arrangement::Shaped | Arrangement::Stacked, _) => self.array(axes, &channels).into(),
            _ => vec![self.snapshots(Axis::SINGLE, axes, &channels)],
        }
    }

    /// The readings in which some axis is a train's pulses: next to the samples, or anywhere else.
    fn with_pulse_axis(&self, axes: &[Axis]) -> Vec<Vec<Reading>> {
        let (count, mut ranks) = (self.expected.pulses(), Vec::new());
        let channels: usize = self.expected.channels.iter().product();
        // A table has a row or a column for each pulse of each channel.
        let is_table = matches!(self.stored.arrangement, Arrangement::Table(_));
        for (index, &Axis { len, stride }) in axes.iter().enumerate().filter(|_| count > 1) {
            let mut others = axes.to_vec();
            if len == count {
                others.remove(index);
            } else if is_table && len == count.saturating_mul(channels) {
                others[index] = Axis { len: channels, stride: stride * count };
            } else {
                continue;
            }
            for mut readings in self.ranks(&others) {
                readings.iter_mut().for_each(|own| own.pulses = Some(Axis { len: count, stride }));
                let beside_time = |own: &Reading| match own.layout {
                    Layout::ChannelsFirst if index + 2 == axes.len() => 0,
                    Layout::SamplesFirst if index == 1 => 1,
                    _ => 2,
                };
                ranks.push((readings.first().map(beside_time), readings));
            }
        }
        ranks.sort_by_key(|own| own.0);
        ranks.into_iter().map(|own| own.1).collect()
    }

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
    Some(Reading::new(layout, batch, channels, time))
}
