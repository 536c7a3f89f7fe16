//! The latest snapshots of a stream.

use std::collections::VecDeque;
use std::time::Duration;

use multistatic_io::Stream;

use crate::{Complex64, Progress, Result};

/// How long a silent stream is waited for before `progress` is asked whether to give up.
const PATIENCE: Duration = Duration::from_millis(50);

#[derive(Debug)]
pub(super) struct Live {
    pub stream: Stream,
    /// The index of the first snapshot that is still held.
    pub first: usize,
    held: VecDeque<Vec<Complex64>>,
}

impl Live {
    pub fn new(stream: Stream) -> Self {
        Self { stream, first: 0, held: VecDeque::new() }
    }

    /// The snapshots that have arrived so far.
    pub fn arrived(&self) -> usize {
        self.first + self.held.len()
    }

    /// Waits until `least` snapshots have arrived or the stream ends, and takes those up to `most`
    /// that are there already.
    pub fn receive(&mut self, least: usize, most: usize, progress: &dyn Progress) -> Result<()> {
        while self.arrived() < most && !self.stream.has_ended() {
            let is_needed = self.arrived() < least;
            match self.stream.next(if is_needed { PATIENCE } else { Duration::ZERO })? {
                Some(snapshot) => self.held.push_back(snapshot),
                None if is_needed => progress.step(0)?,
                None => break,
            }
        }
        Ok(())
    }

    /// A snapshot that has arrived, and is not forgotten.
    pub fn snapshot(&self, index: usize) -> &[Complex64] {
        &self.held[index - self.first]
    }

    pub fn forget_before(&mut self, index: usize) {
        self.first += self.held.drain(..index - self.first).len();
    }
}
