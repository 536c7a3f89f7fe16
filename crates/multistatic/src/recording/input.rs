//! Snapshots from files or from memory.

use std::path::PathBuf;

use multistatic_io::{self as io, Expected, ReadOptions};

use crate::diagnostics::{Warning, WarningKind};
use crate::{Array, Complex64, Error, ErrorKind, RadarSpec, Result};

#[derive(Debug)]
pub(super) struct Input {
    channels: usize,
    samples: usize,
    store: Store,
}

#[derive(Debug)]
enum Store {
    Files { recording: Box<io::Recording>, names: String },
    Memory(Array),
}

impl Input {
    pub fn open(
        spec: &RadarSpec,
        paths: &[PathBuf],
        samples: Option<usize>,
        options: &ReadOptions,
    ) -> Result<Self> {
        let channels = spec.channel_shape();
        let recording = io::Recording::open(
            paths,
            &Expected::new(&channels, samples, spec.sampling.period),
            options,
        )?;
        let names =
            paths.iter().map(|path| path.display().to_string()).collect::<Vec<_>>().join(", ");
        if samples.is_none()
            && spec.sampling.samples.is_none()
            && recording.samples() > crate::limits::SAMPLES
        {
            let message = format!(
                "{} samples are too many for one snapshot; cut the recording with `recording.interval`",
                recording.samples()
            );
            return Err(Error::new(ErrorKind::Limit, message).at(names));
        }
        Ok(Self {
            channels: channels.iter().product(),
            samples: recording.samples(),
            store: Store::Files { recording: Box::new(recording), names },
        })
    }

    pub fn from_array(spec: &RadarSpec, data: Array, samples: Option<usize>) -> Result<Self> {
        let (channels, shape) = (spec.channel_shape(), data.shape());
        let samples = samples.or(shape.last().copied()).unwrap_or(0);
        let wanted = [&channels[..], &[samples]].concat();
        if data.values().is_empty() || shape != wanted && shape.get(1..) != Some(&wanted) {
            let axes = if channels.len() == 1 {
                "receivers x samples"
            } else {
                "receivers x transmitters x samples"
            };
            let message = format!(
                "the data must have shape {wanted:?} ({axes}), or one more leading axis for a batch, but have {shape:?}"
            );
            return Err(Error::new(ErrorKind::Data, message));
        }
        Ok(Self { channels: channels.iter().product(), samples, store: Store::Memory(data) })
    }

    pub fn channels(&self) -> usize {
        self.channels
    }

    pub fn samples(&self) -> usize {
        self.samples
    }

    pub fn snapshots(&self) -> usize {
        match &self.store {
            Store::Files { recording, .. } => recording.snapshots(),
            Store::Memory(data) => data.values().len() / (self.channels * self.samples),
        }
    }

    pub fn is_real(&self) -> bool {
        match &self.store {
            Store::Files { recording, .. } => !recording.is_complex(),
            Store::Memory(data) => data.values().iter().all(|sample| sample.im == 0.0),
        }
    }

    pub fn warnings(&self) -> impl Iterator<Item = Warning> {
        let messages = if let Store::Files { recording, .. } = &self.store {
            recording.warnings()
        } else {
            &[]
        };
        messages.iter().map(|message| Warning::new(WarningKind::File, message.clone()))
    }

    pub fn read(&mut self, index: usize, out: &mut [Complex64]) -> Result<()> {
        match &mut self.store {
            Store::Files { recording, .. } => {
                return Ok(recording.read(index, out)?);
            }
            Store::Memory(data) => {
                out.copy_from_slice(&data.values()[index * out.len()..][..out.len()])
            }
        }
        Ok(())
    }

    /// Names the files in an error about their samples.
    pub fn blame(&self, error: Error) -> Error {
        match &self.store {
            Store::Files { names, .. } if error.kind() == ErrorKind::Data => error.at(names),
            _ => error,
        }
    }
}
