//! Raw samples that arrive through standard input or named pipes.
//!
//! A thread reads each pipe, so that one program may fill several in any order, and so that
//! waiting can be given up. Only a short queue lies between it and the caller.

mod pipe;

use std::fmt;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use num_complex::Complex64;

use self::pipe::{Arrival, Framing};
use crate::error::{Result, about, refuse};
use crate::{Expected, ReadOptions};

/// The values that may wait in each pipe's queue, or else one snapshot.
const QUEUED_VALUES: usize = 1 << 16;

/// Whether `path` is `-`, which stands for standard input, or a named pipe.
pub fn is_stream(path: &Path) -> bool {
    #[cfg(unix)]
    let is_pipe =
        path.metadata().is_ok_and(|own| std::os::unix::fs::FileTypeExt::is_fifo(&own.file_type()));
    #[cfg(not(unix))]
    let is_pipe = path.to_string_lossy().starts_with(r"\\.\pipe\");
    is_pipe || is_standard_input(path)
}

fn is_standard_input(path: &Path) -> bool {
    path == Path::new("-")
}

/// Snapshots of raw samples, read once and in order, in memory that does not grow.
pub struct Stream {
    /// In the order of their channels; never empty.
    pipes: Vec<Pipe>,
    samples: usize,
    /// From a snapshot's first sample to its last.
    span: usize,
    is_complex: bool,
    snapshots: usize,
    has_ended: bool,
    warnings: Vec<String>,
}

struct Pipe {
    name: PathBuf,
    /// The lock only makes a stream `Sync`.
    queue: Mutex<Receiver<Result<Arrival>>>,
    /// Its part of the next snapshot, while other pipes have yet to give theirs.
    next: Option<Arrival>,
}

impl Stream {
    /// Starts to read one pipe for all channels, one for each receiver or one for each path.
    pub fn open(paths: &[PathBuf], expected: &Expected, options: &ReadOptions) -> Result<Self> {
        expected.check()?;
        let per_pipe = expected.share(paths.len(), "pipes")?;
        let frame = |(index, path): (usize, &PathBuf)| {
            about(&name(path), || {
                if !is_stream(path) {
                    refuse!(
                        "this is no pipe, but another input is; give only pipes, or only files"
                    );
                } else if paths[..index].contains(path) {
                    refuse!("this is given twice, but a pipe can be read only once");
                } else if is_standard_input(path) && std::io::stdin().is_terminal() {
                    refuse!("this is a terminal; pipe the samples in, or name a file");
                }
                Framing::new(path, &per_pipe, options)
            })
        };
        let framings = paths.iter().enumerate().map(frame).collect::<Result<Vec<_>>>()?;
        let (samples, is_complex) = (framings[0].samples(), framings[0].is_complex());
        let span = framings[0].span();
        if framings.iter().any(|own| own.is_complex() != is_complex) {
            refuse!("some pipes are named as complex and some as real; set `datatype`");
        }
        let start = |(path, framing): (&PathBuf, Framing)| {
            let (sender, queue) = mpsc::sync_channel((QUEUED_VALUES / framing.values()).max(1));
            let own = path.clone();
            std::thread::Builder::new().spawn(move || {
                let outcome = framing.read(&own, |arrival| sender.send(Ok(arrival)).is_ok());
                let _ = sender.send(outcome);
            })?;
            Ok(Pipe { name: name(path), queue: queue.into(), next: None })
        };
        let pipes = paths.iter().zip(framings).map(start).collect::<Result<_>>()?;
        Ok(Self {
            pipes,
            samples,
            span,
            is_complex,
            snapshots: 0,
            has_ended: false,
            warnings: vec![],
        })
    }

    /// Samples of each channel in a snapshot, or in each of its pulses.
    pub fn samples(&self) -> usize {
        self.samples
    }

    /// Whether the samples have imaginary parts.
    pub fn is_complex(&self) -> bool {
        self.is_complex
    }

    /// Whether the last snapshot has been handed over.
    pub fn has_ended(&self) -> bool {
        self.has_ended
    }

    /// What was left out at the end.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The next snapshot, one channel after another. It is `None` at the end, and if some pipe
    /// stays silent for as long as `patience`.
    pub fn next(&mut self, patience: Duration) -> Result<Option<Vec<Complex64>>> {
        for pipe in self.pipes.iter_mut().filter(|pipe| pipe.next.is_none() && !self.has_ended) {
            let queue = pipe.queue.get_mut().unwrap_or_else(PoisonError::into_inner);
            pipe.next = Some(match queue.recv_timeout(patience) {
                Ok(arrival) => about(&pipe.name, || arrival)?,
                Err(RecvTimeoutError::Timeout) => return Ok(None),
                Err(RecvTimeoutError::Disconnected) => Arrival::End { unused_bytes: 0 },
            });
        }
        let (mut snapshot, mut is_cut_short, mut ended) = (Vec::new(), false, None);
        for pipe in &mut self.pipes {
            match pipe.next.take() {
                Some(Arrival::Samples(samples)) => snapshot.extend(samples),
                Some(Arrival::End { unused_bytes }) => {
                    is_cut_short |= unused_bytes > 0;
                    ended.get_or_insert(&pipe.name);
                }
                None => return Ok(None),
            }
        }
        let Some(name) = ended else {
            self.snapshots += 1;
            return Ok(Some(snapshot));
        };
        self.has_ended = true;
        if self.snapshots == 0 {
            return about(name, || {
                refuse!(
                    "it ended before the {} samples of one snapshot had come on each channel; check \
                     the program that writes it",
                    self.span
                )
            });
        } else if is_cut_short || !snapshot.is_empty() {
            let (name, index) = (name.display(), self.snapshots);
            self.warnings
                .push(format!("{name}: it ended within snapshot {index}, which is left out"));
        }
        Ok(None)
    }
}

/// What messages call a pipe.
fn name(path: &Path) -> PathBuf {
    if is_standard_input(path) { "standard input".into() } else { path.to_owned() }
}

impl fmt::Display for Stream {
    /// The names of its pipes.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<_> = self.pipes.iter().map(|pipe| pipe.name.to_string_lossy()).collect();
        f.write_str(&names.join(", "))
    }
}

impl fmt::Debug for Stream {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Stream({self})")
    }
}
