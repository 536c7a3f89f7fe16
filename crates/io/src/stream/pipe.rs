//! Cutting one pipe's bytes into snapshots.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use num_complex::Complex64;

use crate::error::{Result, refuse};
use crate::formats::datatype::Datatype;
use crate::formats::{extension, has_signature};
use crate::recording::{Cut, check_snapshot_size};
use crate::storage::Axis;
use crate::{Expected, Layout, ReadOptions, limits};

pub(super) enum Arrival {
    /// This pipe's channels of a snapshot.
    Samples(Vec<Complex64>),
    /// The end, after so many bytes of one more snapshot.
    End { unused_bytes: usize },
}

/// Where snapshots lie in a pipe. Lengths count the values of all its channels.
pub(super) struct Framing {
    datatype: Datatype,
    /// The channels, the pulses, then time.
    axes: Vec<Axis>,
    /// Before the first snapshot.
    offset: usize,
    /// From the start of one snapshot to the start of the next.
    interval: usize,
}

impl Framing {
    pub fn new(path: &Path, expected: &Expected, options: &ReadOptions) -> Result<Self> {
        let stated = Datatype::from_options(options)?;
        let Some(datatype) = stated.or(Datatype::from_extension(&extension(path))) else {
            refuse!(
                "a pipe carries raw samples, whose type it does not tell; set `datatype`, such as \
                 `cf32_le` (GNU Radio), `ci16_le` (rx_samples_to_file) or `cu8`"
            );
        };
        // Whole snapshots have nothing between their pulses.
        let mut options = options.clone();
        let channels: usize = expected.channels.iter().product();
        options.packed |= channels > 1 && options.layout == Some(Layout::ChannelsFirst);
        let cut = Cut::new(expected, &options, None)?;
        check_snapshot_size(expected, cut.samples)?;
        if cut.span().saturating_mul(channels) > limits::VALUES_IN_MEMORY {
            refuse!(
                "a train spans {} samples, which are too many to hold; check `pulses.interval`, or send \
                 only the pulses' windows and set `recording.packed`",
                cut.span()
            );
        }
        let strides = match options.layout {
            _ if channels == 1 => [0, 1],
            Some(Layout::SamplesFirst) => [1, channels],
            Some(Layout::ChannelsFirst) if cut.interval == cut.span() && options.offset == 0 => {
                [cut.span(), 1]
            }
            Some(Layout::ChannelsFirst) => refuse!(
                "with `channels-first`, a pipe carries whole snapshots and nothing between them; \
                 leave out `offset`, and give `sampling.snapshot_interval` instead of `interval`"
            ),
            None => refuse!(
                "a pipe does not say how its {channels} channels are arranged; set `layout` to \
                 `samples-first` if they are interleaved or `channels-first` if one follows another \
                 within each snapshot, or give one pipe for each receiver"
            ),
        };
        let strides = [strides[0], cut.step.min(cut.span()) * strides[1], strides[1]];
        let axes = [channels, cut.pulses, cut.samples].into_iter().zip(strides);
        Ok(Self {
            datatype,
            axes: axes.map(|(len, stride)| Axis { len, stride }).collect(),
            offset: options.offset.saturating_mul(channels),
            interval: cut.interval.saturating_mul(channels),
        })
    }

    pub fn samples(&self) -> usize {
        self.axes[2].len
    }

    /// From a snapshot's first sample to its last, on one channel.
    pub fn span(&self) -> usize {
        (self.axes[1].len - 1) * self.axes[1].stride / self.axes[2].stride + self.samples()
    }

    pub fn values(&self) -> usize {
        self.axes.iter().map(|axis| axis.len).product()
    }

    pub fn is_complex(&self) -> bool {
        self.datatype.is_complex
    }

    /// Hands each snapshot to `deliver` as soon as it is whole, until that refuses one or the pipe
    /// ends. Opening a named pipe waits for its writer.
    pub fn read(&self, path: &Path, deliver: impl Fn(Arrival) -> bool) -> Result<Arrival> {
        match super::is_standard_input(path) {
            true => self.cut(&mut io::stdin(), deliver),
            false => self.cut(&mut File::open(path)?, deliver),
        }
    }

    fn cut(&self, source: &mut dyn Read, deliver: impl Fn(Arrival) -> bool) -> Result<Arrival> {
        let bytes = |values: usize| values.saturating_mul(self.datatype.width() as usize);
        let span = 1 + self.axes.iter().map(|axis| (axis.len - 1) * axis.stride).sum::<usize>();
        let mut held = Vec::new();
        source.take(bytes(span) as u64).read_to_end(&mut held)?;
        if has_signature(&held) {
            refuse!(
                "this starts like a file with a header, but a pipe must carry raw samples; name the file itself"
            );
        }
        let mut skipped = bytes(self.offset);
        loop {
            let dropped = held.drain(..skipped.min(held.len())).len();
            io::copy(&mut source.take((skipped - dropped) as u64), &mut io::sink())?;
            let fresh = source.take((bytes(span) - held.len()) as u64).read_to_end(&mut held)?;
            if held.len() < bytes(span) {
                return Ok(Arrival::End { unused_bytes: fresh });
            }
            let mut samples = vec![Complex64::ZERO; self.values()];
            let stored = self.datatype.array(held.clone().into(), vec![span])?;
            stored.load()?.gather(0, &self.axes, &mut samples)?;
            if !deliver(Arrival::Samples(samples)) {
                return Ok(Arrival::End { unused_bytes: 0 });
            }
            skipped = bytes(self.interval);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use super::*;

    /// The snapshots of two channels and three samples in the bytes 0 to `end`, and what is left.
    fn cut(layout: Layout, offset: usize, interval: usize, end: u8) -> (Vec<Vec<u8>>, usize) {
        let (datatype, layout, interval) = (Some("ru8".into()), Some(layout), Some(interval));
        let options = ReadOptions { datatype, layout, offset, interval, ..Default::default() };
        let framing = Framing::new("-".as_ref(), &Expected::new(&[2], Some(3), 1.0), &options);
        let snapshots = RefCell::new(Vec::new());
        let end = framing.unwrap().cut(&mut &Vec::from_iter(0..end)[..], |arrival| {
            let Arrival::Samples(own) = arrival else { return false };
            snapshots.borrow_mut().push(own.iter().map(|value| value.re as u8).collect());
            true
        });
        let Ok(Arrival::End { unused_bytes }) = end else { panic!("it must end") };
        (snapshots.take(), unused_bytes)
    }

    #[test]
    fn trains_are_cut_from_the_samples_or_come_as_windows() {
        let first = |layout, packed| {
            let (datatype, layout) = (Some("ru8".into()), Some(layout));
            let options = ReadOptions { datatype, layout, packed, ..Default::default() };
            let expected = Expected::new(&[2], Some(2), 1.0).with_pulses(2, 3.0);
            let (framing, values) =
                (Framing::new("-".as_ref(), &expected, &options), RefCell::new(vec![]));
            let keep = |arrival| {
                let Arrival::Samples(own) = arrival else { return false };
                values.borrow_mut().extend(own.iter().map(|value| value.re as u8));
                true
            };
            framing.unwrap().cut(&mut &Vec::from_iter(0..24)[..], keep).unwrap();
            values.take()[..9].to_vec()
        };
        assert_eq!(first(Layout::SamplesFirst, false), [0, 2, 6, 8, 1, 3, 7, 9, 12]);
        assert_eq!(first(Layout::SamplesFirst, true), [0, 2, 4, 6, 1, 3, 5, 7, 8]);
        assert_eq!(first(Layout::ChannelsFirst, false), [0, 1, 2, 3, 4, 5, 6, 7, 8]);
    }

    #[test]
    fn snapshots_are_cut_apart_with_gaps_or_overlapping() {
        let expected = |rows: [[u8; 6]; 2], left| (rows.map(Vec::from).to_vec(), left);
        let blocks = expected([[0, 1, 2, 3, 4, 5], [6, 7, 8, 9, 10, 11]], 0);
        assert_eq!(cut(Layout::ChannelsFirst, 0, 3, 12), blocks);
        let gaps = expected([[2, 4, 6, 3, 5, 7], [10, 12, 14, 11, 13, 15]], 3);
        assert_eq!(cut(Layout::SamplesFirst, 1, 4, 21), gaps);
        let overlapping = expected([[0, 2, 4, 1, 3, 5], [4, 6, 8, 5, 7, 9]], 0);
        assert_eq!(cut(Layout::SamplesFirst, 0, 2, 10), overlapping);
    }
}
