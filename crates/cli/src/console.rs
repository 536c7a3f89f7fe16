//! Results to standard output; progress, warnings and errors to standard error.

use std::fmt::Display;
use std::io::{self, Write};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::Instant;

use multistatic::diagnostics::{Warning, WarningKind};
use multistatic::{Error, Progress, Result};

use crate::meter::Meter;

#[derive(Default)]
pub struct Console {
    meter: Meter,
    /// Why standard output takes no more. That must not cost the files that were asked for.
    output_failure: OnceLock<io::Error>,
    warned: Mutex<Vec<Warning>>,
}

impl Console {
    /// Prints a result.
    pub fn say(&self, text: impl Display) {
        if self.has_reader()
            && let Err(error) = self.meter.suspend(|| writeln!(io::stdout().lock(), "{text}"))
        {
            let _ = self.output_failure.set(error);
        }
    }

    /// Whether results still reach anyone, which they do not once `head` has had enough.
    pub fn has_reader(&self) -> bool {
        self.output_failure.get().is_none()
    }

    /// Prints a remark beside the results.
    pub fn note(&self, text: impl Display) {
        let _ = self.meter.suspend(|| writeln!(io::stderr().lock(), "{text}"));
    }

    pub fn warn(&self, warnings: impl IntoIterator<Item = impl Display>) {
        warnings.into_iter().for_each(|warning| self.note(format_args!("warning: {warning}")));
    }

    /// Warns of what no earlier call has. Only those about files can differ within a kind.
    pub fn warn_once(&self, warnings: &[Warning]) {
        let mut warned = self.warned.lock().unwrap_or_else(PoisonError::into_inner);
        let is_new = |own: &&Warning| match own.kind {
            WarningKind::File => !warned.contains(own),
            kind => warned.iter().all(|old| (old.kind, old.receiver) != (kind, own.receiver)),
        };
        let new: Vec<_> = warnings.iter().filter(is_new).cloned().collect();
        self.warn(&new);
        warned.extend(new);
    }

    /// Shows that work goes on, also while it reports no step.
    pub fn tick(&self) {
        self.meter.tick(Instant::now()).into_iter().for_each(|line| self.note(line));
    }

    /// Reports the outcome, and gives the exit code.
    pub fn end(&self, outcome: Result<()>) -> u8 {
        self.meter.clear();
        let unwritten =
            self.output_failure.get().filter(|error| error.kind() != io::ErrorKind::BrokenPipe);
        let unwritten = unwritten
            .map(|error| Error::file(format_args!("cannot write to standard output: {error}")));
        outcome.err().or(unwritten).map_or(0, |error| {
            self.note(format_args!("error: {error}"));
            1
        })
    }
}

impl Progress for Console {
    fn begin(&self, stage: &str, total: u64) {
        self.meter.begin(stage, total);
    }

    fn advance(&self, steps: u64) {
        self.meter.advance(steps);
    }

    fn is_interrupted(&self) -> bool {
        crate::interrupt::is_deferred()
    }
}
