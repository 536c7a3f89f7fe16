//! Watching and stopping long work.

use crate::{Error, ErrorKind, Result};

/// An observer of long work. Its methods are called from any thread.
///
/// `()` is the observer that ignores everything.
pub trait Progress: Sync {
    /// A stage of `total` steps starts.
    fn begin(&self, stage: &str, total: u64) {
        let _ = (stage, total);
    }

    /// `steps` more steps of the current stage are done.
    fn advance(&self, steps: u64) {
        let _ = steps;
    }

    /// Whether the work should end early, with [`ErrorKind::Interrupted`].
    fn is_interrupted(&self) -> bool {
        false
    }

    /// Reports finished steps, and fails if the work should end.
    fn step(&self, steps: u64) -> Result<()> {
        self.advance(steps);
        if self.is_interrupted() {
            return Err(Error::new(ErrorKind::Interrupted, "interrupted"));
        }
        Ok(())
    }
}

impl Progress for () {}
