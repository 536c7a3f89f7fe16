//! Snapshots from files, pipes or memory, in the radar's layout.

use std::ops::Range;
use std::path::PathBuf;

use multistatic_io::{self as io, Expected, ReadOptions};

use super::channels::{self, Channels};
use super::corrections::Corrections;
use super::live::Live;
use crate::diagnostics::{Warning, WarningKind};
use crate::{Array, Complex64, Error, ErrorKind, Progress, RadarSpec, Result, Scenario, fitting};

#[derive(Debug)]
pub(super) struct Input {
    store: Store,
    /// Each stored record's row in a snapshot.
    rows: Vec<usize>,
    /// The rows of a snapshot. Those that are not stored are zero.
    channels: usize,
    /// The windows in each row.
    pulses: usize,
    stored_samples: usize,
    /// The samples of a stored window that are in a snapshot.
    kept: Range<usize>,
    corrections: Corrections,
    warnings: Vec<Warning>,
}

#[derive(Debug)]
enum Store {
    Files {
        recording: Box<io::Recording>,
        names: String,
        buffer: Vec<Complex64>,
    },
    /// `data` are the snapshots from number `first` on.
    Memory {
        data: Array,
        is_batch: bool,
        first: usize,
    },
    Live(Live),
}

impl Input {
    /// `samples` is the length of a stored window, if it is known.
    pub fn open(
        scenario: &Scenario,
        paths: &[PathBuf],
        samples: Option<usize>,
        options: &ReadOptions,
    ) -> Result<Self> {
        let spec = &scenario.radar;
        let open = |channels: &Channels| {
            let expected = expected(spec, channels, samples);
            io::Recording::open(paths, &expected.reciprocal(channels::is_reciprocal(spec)), options)
        };
        let (choices, mut errors) =
            (Channels::choices(spec, scenario.recording.as_listed)?, vec![]);
        for (index, channels) in choices.iter().enumerate() {
            match open(channels) {
                Err(error) => errors.push(error.into()),
                Ok(recording) => {
                    let mut input = Self::of_files(spec, channels, recording, paths);
                    input.corrections = Corrections::new(scenario)?;
                    let other_fits = || choices.get(index + 1).is_some_and(|own| open(own).is_ok());
                    input
                        .warnings
                        .extend(channels::doubt_about_order(spec).filter(|_| other_fits()));
                    return Ok(input);
                }
            }
        }
        Err(channels::misfit(spec, errors))
    }

    /// Like [`open`](Self::open), for pipes.
    pub fn listen(
        scenario: &Scenario,
        paths: &[PathBuf],
        samples: Option<usize>,
        options: &ReadOptions,
    ) -> Result<Self> {
        let spec = &scenario.radar;
        let choices = Channels::choices(spec, scenario.recording.as_listed)?;
        let channels = channels::for_pipes(&choices, paths.len())?;
        let stream = io::Stream::open(paths, &expected(spec, channels, samples), options)?;
        let mut input = Self::new(spec, channels, stream.samples(), Store::Live(Live::new(stream)));
        input.warnings.extend(channels::doubt_about_order(spec).filter(|_| choices.len() > 1));
        Ok(Self { corrections: Corrections::new(scenario)?, ..input })
    }

    fn of_files(
        spec: &RadarSpec,
        channels: &Channels,
        recording: io::Recording,
        paths: &[PathBuf],
    ) -> Self {
        let names =
            paths.iter().map(|path| path.display().to_string()).collect::<Vec<_>>().join(", ");
        let warnings = recording.warnings().iter().cloned();
        let warnings = warnings.map(|message| Warning::new(WarningKind::File, message)).collect();
        let samples = recording.samples();
        let store = Store::Files { recording: Box::new(recording), names, buffer: Vec::new() };
        Self { warnings, ..Self::new(spec, channels, samples, store) }
    }

    pub fn from_array(scenario: &Scenario, data: Array, samples: Option<usize>) -> Result<Self> {
        let (spec, shape) = (&scenario.radar, data.shape());
        let samples = samples.or(shape.last().copied()).unwrap_or(0);
        let choices = Channels::choices(spec, scenario.recording.as_listed)?;
        let pulses = spec.pulses.map(|pulses| pulses.count);
        let wanted =
            |channels: &Channels| [&channels.shape[..], pulses.as_slice(), &[samples]].concat();
        let fits = |channels: &&Channels| {
            shape == wanted(channels) || shape.get(1..) == Some(&wanted(channels))
        };
        let Some(channels) = choices.iter().find(fits).filter(|_| !data.values().is_empty()) else {
            let describe = |channels: &Channels| {
                let axes = match (channels.is_listed, channels.shape.len()) {
                    (true, _) => "the paths in `geometry.paths`",
                    (_, 1) => "receivers",
                    _ => "receivers x transmitters",
                };
                let pulses = if pulses.is_some() { " x pulses" } else { "" };
                format!("{:?} ({axes}{pulses} x samples)", wanted(channels))
            };
            let message = format!(
                "the data must have shape {}, or one more leading axis for a batch, but have {shape:?}",
                choices.iter().map(describe).collect::<Vec<_>>().join(" or ")
            );
            return Err(Error::new(ErrorKind::Data, message));
        };
        let is_batch = shape != wanted(channels);
        let input = Self::new(spec, channels, samples, Store::Memory { data, is_batch, first: 0 });
        Ok(Self { corrections: Corrections::new(scenario)?, ..input })
    }

    fn new(spec: &RadarSpec, channels: &Channels, samples: usize, store: Store) -> Self {
        Self {
            store,
            rows: channels.rows.clone(),
            channels: spec.channel_shape().iter().product(),
            pulses: fitting::pulse_count(spec),
            stored_samples: samples,
            kept: 0..samples,
            corrections: Corrections::default(),
            warnings: Vec::new(),
        }
    }

    /// Keeps only these samples of each stored record.
    pub fn keep(&mut self, samples: Range<usize>) {
        self.kept = samples;
    }

    /// Keeps the samples that `data` keeps, if its records are as long as these.
    pub fn gate_like(&mut self, data: &Self) {
        if self.stored_samples == data.stored_samples {
            self.keep(data.kept.clone());
        }
    }

    pub fn channels(&self) -> usize {
        self.channels
    }

    pub fn pulses(&self) -> usize {
        self.pulses
    }

    /// The values of a snapshot.
    pub fn values(&self) -> usize {
        self.channels * self.pulses * self.samples()
    }

    fn stored_values(&self) -> usize {
        self.rows.len() * self.pulses * self.stored_samples
    }

    /// The samples of each window of a snapshot.
    pub fn samples(&self) -> usize {
        self.kept.len()
    }

    pub fn stored_samples(&self) -> usize {
        self.stored_samples
    }

    /// Of a stream, those that have arrived.
    pub fn snapshots(&self) -> usize {
        match &self.store {
            Store::Files { recording, .. } => recording.snapshots(),
            Store::Memory { data, first, .. } => first + data.values().len() / self.stored_values(),
            Store::Live(live) => live.arrived(),
        }
    }

    /// The first snapshot that can still be read.
    pub fn first(&self) -> usize {
        match &self.store {
            Store::Files { .. } => 0,
            Store::Memory { first, .. } | Store::Live(Live { first, .. }) => *first,
        }
    }

    pub fn is_live(&self) -> bool {
        matches!(self.store, Store::Live(_))
    }

    /// Lets a stream bring the first `count` snapshots, if it has so many.
    pub fn wait_for(&mut self, count: usize, progress: &dyn Progress) -> Result<()> {
        let Store::Live(live) = &mut self.store else { return Ok(()) };
        live.receive(count, count, progress)
    }

    /// Those of the `wanted` snapshots that can be read now. A stream waits for the first, and
    /// forgets all before it.
    pub fn ready(&mut self, wanted: Range<usize>, progress: &dyn Progress) -> Result<Range<usize>> {
        if let Store::Live(live) = &mut self.store {
            live.forget_before(wanted.start);
            live.receive(wanted.start + 1, wanted.end, progress)?;
        }
        Ok(wanted.start..wanted.end.min(self.snapshots()))
    }

    /// Makes `next` follow this input, which it replaces.
    pub fn continue_with(&mut self, mut next: Self) {
        if let Store::Memory { first, .. } = &mut next.store {
            *first = self.snapshots();
        }
        next.keep(self.kept.clone());
        *self = next;
    }

    /// Whether there are several snapshots, or an axis for them.
    pub fn is_batch(&self) -> bool {
        match self.store {
            Store::Files { .. } => self.snapshots() > 1,
            Store::Memory { is_batch, .. } => is_batch,
            Store::Live(_) => true,
        }
    }

    pub fn is_real(&self) -> bool {
        match &self.store {
            Store::Files { recording, .. } => !recording.is_complex(),
            Store::Memory { data, .. } => data.values().iter().all(|sample| sample.im == 0.0),
            Store::Live(live) => !live.stream.is_complex(),
        }
    }

    pub fn warnings(&self) -> impl Iterator<Item = Warning> {
        let at_end = if let Store::Live(live) = &self.store { live.stream.warnings() } else { &[] };
        let at_end = at_end.iter().map(|message| Warning::new(WarningKind::File, message.clone()));
        self.warnings.iter().cloned().chain(at_end)
    }

    /// A snapshot of zeros.
    pub fn blank(&self) -> Vec<Complex64> {
        vec![Complex64::ZERO; self.values()]
    }

    pub fn read(&mut self, index: usize, out: &mut [Complex64]) -> Result<()> {
        self.read_as_stored(index, out)?;
        self.corrections.apply(index, out, self.samples());
        Ok(())
    }

    fn read_as_stored(&mut self, index: usize, out: &mut [Complex64]) -> Result<()> {
        let length = self.stored_values();
        let is_as_stored =
            self.samples() == self.stored_samples && self.rows.iter().copied().eq(0..self.channels);
        let stored = match &mut self.store {
            Store::Files { recording, .. } if is_as_stored => {
                return Ok(recording.read(index, out)?);
            }
            Store::Files { recording, buffer, .. } => {
                buffer.resize(length, Complex64::ZERO);
                recording.read(index, buffer)?;
                &buffer[..]
            }
            Store::Memory { data, first, .. } => {
                &data.values()[(index - *first) * length..][..length]
            }
            Store::Live(live) => live.snapshot(index),
        };
        let samples = self.kept.len();
        out.fill(Complex64::ZERO);
        let places = self.rows.iter().flat_map(|row| row * self.pulses..(row + 1) * self.pulses);
        for (window, place) in stored.chunks(self.stored_samples).zip(places) {
            out[place * samples..][..samples].copy_from_slice(&window[self.kept.clone()]);
        }
        Ok(())
    }

    /// Names the files in an error about their samples.
    pub fn blame(&self, error: Error) -> Error {
        match &self.store {
            _ if !matches!(error.kind(), ErrorKind::Data | ErrorKind::Limit) => error,
            Store::Files { names, .. } => error.at(names),
            Store::Live(live) => error.at(&live.stream),
            Store::Memory { .. } => error,
        }
    }
}

fn expected(spec: &RadarSpec, channels: &Channels, samples: Option<usize>) -> Expected {
    let single = Expected::new(&channels.shape, samples, spec.sampling.time_step());
    spec.pulses.into_iter().fold(single, |own, train| own.with_pulses(train.count, train.interval))
}
