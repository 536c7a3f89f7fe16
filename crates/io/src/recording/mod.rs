//! Streams snapshots from one file, or from one file for each receiver.

mod cut;
mod pairing;
mod part;
mod plan;
mod shape;

use std::cell::Cell;
use std::fmt;
use std::path::{Path, PathBuf};

use num_complex::Complex64;

pub(crate) use self::cut::Cut;
use self::cut::Train;
use self::part::Part;
use self::plan::Plan;
use crate::catalog::{Catalog, FirstRow, Stored, check_aligned};
use crate::error::{Error, Result, about, refuse, shape_text};
use crate::{ReadOptions, formats, limits};

/// What the scenario says that a recording must hold.
#[derive(Clone, Debug, PartialEq)]
pub struct Expected {
    pub(crate) channels: Vec<usize>,
    pub(crate) samples: Option<usize>,
    period: Option<f64>,
    is_reciprocal: bool,
    train: Option<Train>,
}

impl Expected {
    /// `channels` is `[receivers]`, or `[receivers, transmitters]` when paths are separate.
    /// `samples` is the length of a snapshot, if known, and `period` the sample period in seconds,
    /// unless the values are not over time.
    pub fn new(channels: &[usize], samples: Option<usize>, period: impl Into<Option<f64>>) -> Self {
        let (channels, period) = (channels.to_vec(), period.into());
        Self { channels, samples, period, is_reciprocal: false, train: None }
    }

    /// Makes a snapshot a train of `count` pulses, one every `interval` seconds, each of `samples`.
    #[must_use]
    pub fn with_pulses(self, count: usize, interval: f64) -> Self {
        Self { train: Some(Train { pulses: count, interval }), ..self }
    }

    pub(crate) fn pulses(&self) -> usize {
        self.train.map_or(1, |train| train.pulses)
    }

    /// The axes of a snapshot before its samples.
    fn records(&self) -> Vec<usize> {
        self.channels.iter().copied().chain(self.train.map(|train| train.pulses)).collect()
    }

    /// Says whether receivers and transmitters could change places without changing any delay. Then
    /// it needs no warning that the order of their axes is assumed.
    #[must_use]
    pub fn reciprocal(self, is_reciprocal: bool) -> Self {
        Self { is_reciprocal, ..self }
    }

    pub(crate) fn check(&self) -> Result<()> {
        if !matches!(self.channels.len(), 1 | 2) || limits::count_values(&self.channels)? == 0 {
            refuse!(
                "the channels are {:?}; they must be [receivers] or [receivers, transmitters], \
                 each at least 1",
                self.channels
            );
        }
        if self.samples == Some(0) {
            refuse!("`samples` is 0; it must be at least 1");
        }
        if let Some(Train { pulses, interval }) = self.train
            && !(pulses > 0 && interval.is_finite() && interval > 0.0)
        {
            refuse!("a train has {pulses} pulses, {interval} s apart; both must be positive");
        }
        if let Some(period) = self.period.filter(|&own| !(own.is_finite() && own > 0.0)) {
            refuse!("`period` is {period}; it must be positive and finite");
        }
        Ok(())
    }

    /// What each of `count` files or streams must hold.
    pub(crate) fn share(&self, count: usize, noun: &str) -> Result<Self> {
        for split in 0..=self.channels.len() {
            let (outer, inner) = self.channels.split_at(split);
            if outer.iter().product::<usize>() == count {
                return Ok(Self { channels: inner.to_vec(), ..*self });
            }
        }
        refuse!(
            "there are {count} {noun} for {} channels; give one for all, one for each receiver \
             or one for each path",
            shape_text(&self.channels)
        )
    }
}

/// A recording that is read a snapshot at a time, in memory that does not grow with its length.
pub struct Recording {
    /// In the order of their channels; never empty.
    parts: Vec<Part>,
    channels: Vec<usize>,
    pulses: usize,
    warnings: Vec<String>,
}

impl Recording {
    /// Opens one file for all channels, one for each receiver or one for each path, in order.
    ///
    /// Without an `interval`, the samples after `offset` are one snapshot, or one for each index
    /// of a batch. With one, snapshots start that far apart, and are that long too unless
    /// `expected` gives their length. A train's pulses may have an axis of their own, be the
    /// entries of a batch, or be cut from the samples.
    pub fn open(paths: &[PathBuf], expected: &Expected, options: &ReadOptions) -> Result<Self> {
        Self::open_with(paths, expected, options, |path| formats::open(path, options))
    }

    pub(crate) fn open_with(
        paths: &[PathBuf],
        expected: &Expected,
        options: &ReadOptions,
        catalog: impl Fn(&Path) -> Result<Catalog>,
    ) -> Result<Self> {
        expected.check()?;
        if options.interval == Some(0) {
            refuse!("`interval` is 0 samples; it must be at least one sample period");
        }
        let (per_file, is_in_doubt) = (expected.share(paths.len(), "files")?, Cell::new(false));
        let open = |is_header: fn(FirstRow) -> bool| {
            Self::from_streams(paths, expected, options, |path| {
                let fits = |stored: &Stored| pairing::fits(stored, &per_file, options);
                let streams = catalog(path)?.choose(options.variable.as_deref(), fits)?;
                is_in_doubt
                    .update(|was| was || streams.iter().any(|one| one.doubtful_row().is_some()));
                streams.into_iter().map(|stored| stored.settle_first_row(is_header)).collect()
            })
        };
        // Where a table's first row could be a header or samples, the lengths may tell.
        match open(|row| row.is_likely_header) {
            Err(error) if is_in_doubt.get() => open(|row| !row.is_likely_header).or(Err(error)),
            opened => opened,
        }
    }

    fn from_streams(
        paths: &[PathBuf],
        expected: &Expected,
        options: &ReadOptions,
        streams: impl Fn(&Path) -> Result<Vec<Stored>>,
    ) -> Result<Self> {
        let per_file = expected.share(paths.len(), "files")?;
        let (mut parts, mut labelled, mut warnings) = (Vec::new(), Vec::new(), Vec::new());
        for path in paths {
            about(path, || {
                let streams = streams(path)?;
                let per_stream = per_file.share(streams.len(), "streams")?;
                for stored in streams {
                    let name = stored.name.clone();
                    let plan = pairing::pair_if_iq(stored, &per_stream, options)
                        .and_then(|stored| Plan::new(stored, &per_stream, options))
                        .map_err(|error| error.in_member(&name))?;
                    check_snapshot_size(expected, plan.samples)?;
                    let located = |warning| format!("{}: {warning}", path.display());
                    warnings.extend(plan.stored.warnings.iter().map(located));
                    let part = Part::new(path, &plan, expected.records().iter().product())?;
                    if plan.stored.timeline().is_some() {
                        labelled.push((part.label(), plan.stored));
                    }
                    parts.push(part);
                }
                Ok(())
            })?;
        }
        // Streams that start apart often differ in length too, but this is the cause.
        warnings.extend(check_aligned(&labelled, options.offset)?);
        for part in &parts[1..] {
            about(&part.path, || part.check_matches(&parts[0]))?;
        }
        Ok(Self { parts, channels: expected.channels.clone(), pulses: expected.pulses(), warnings })
    }

    /// Samples of each channel in a snapshot, or in each of its pulses.
    pub fn samples(&self) -> usize {
        self.parts[0].samples()
    }

    /// The number of snapshots, at least 1.
    pub fn snapshots(&self) -> usize {
        self.parts[0].snapshots()
    }

    /// Whether the samples have imaginary parts.
    pub fn is_complex(&self) -> bool {
        self.parts[0].is_complex
    }

    /// The lowest and highest value that the file's integer type can give, as read. `None` for
    /// floating-point samples, or if the files differ in type.
    pub fn full_scale(&self) -> Option<(f64, f64)> {
        let first = self.parts[0].full_scale;
        first.filter(|_| self.parts.iter().all(|part| part.full_scale == first))
    }

    /// What was assumed or left out in opening the files. Each names its file.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Fills `out` with a snapshot, counted from 0, one channel after another.
    ///
    /// `out` must hold channels x pulses x [`samples`](Self::samples) values. NaN and infinity are refused.
    /// Reading every snapshot in order also checks SigMF's `core:sha512`, by the last one.
    pub fn read(&mut self, snapshot: usize, out: &mut [Complex64]) -> Result<()> {
        let (samples, snapshots) = (self.samples(), self.snapshots());
        let count = self.channels.iter().product::<usize>() * self.pulses * samples;
        if snapshot >= snapshots {
            let message = format!("there is no snapshot {snapshot}; the last is {}", snapshots - 1);
            return Err(Error::new(message).in_file(&self.parts[0].path));
        }
        if out.len() != count {
            refuse!("the buffer holds {} values, but a snapshot has {count}", out.len());
        }
        let share = count / self.parts.len();
        for (index, (part, out)) in self.parts.iter_mut().zip(out.chunks_mut(share)).enumerate() {
            part.read(snapshot, out).map_err(|error| error.in_file(&part.path))?;
            if let Some(place) = first_not_finite(out) {
                let record = (index * share + place) / samples;
                let pulse =
                    (self.pulses > 1).then(|| format!("pulse {} of ", record % self.pulses));
                let message = format!(
                    "sample {} of {}{} in snapshot {snapshot} (all counted from 0) is {}; \
                     repair it or cut it out",
                    place % samples,
                    pulse.unwrap_or_default(),
                    channel_name(&self.channels, record / self.pulses),
                    if out[place].is_nan() { "NaN" } else { "infinite" },
                );
                return Err(Error::new(message).in_file(&part.path));
            }
        }
        Ok(())
    }
}

impl fmt::Debug for Recording {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Recording")
            .field("snapshots", &self.snapshots())
            .field("channels", &self.channels)
            .field("samples", &self.samples())
            .finish_non_exhaustive()
    }
}

pub(crate) fn check_snapshot_size(expected: &Expected, samples: usize) -> Result<()> {
    let records = expected.records();
    if records.iter().copied().fold(samples, usize::saturating_mul) > limits::VALUES_IN_MEMORY {
        refuse!(
            "a snapshot of {} x {samples} samples is over the limit of {} values; cut the \
             recording into shorter ones with `samples` and `interval`",
            shape_text(&records),
            limits::VALUES_IN_MEMORY
        );
    }
    Ok(())
}

fn first_not_finite(values: &[Complex64]) -> Option<usize> {
    // A pass that never stops early is vectorised, and nearly always the only one.
    if values.iter().fold(true, |all, value| all & value.re.is_finite() & value.im.is_finite()) {
        return None;
    }
    values.iter().position(|value| !value.is_finite())
}

fn channel_name(channels: &[usize], channel: usize) -> String {
    match channels {
        [_, transmitters] => {
            format!("receiver {}, transmitter {}", channel / transmitters, channel % transmitters)
        }
        _ => format!("receiver {channel}"),
    }
}
