//! Results to standard output; progress, warnings and errors to standard error.

use std::fmt::Display;
use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use multistatic::{Error, ErrorKind, Progress, Result};

pub struct Console {
    /// It shows only on a terminal.
    bar: ProgressBar,
    /// Whether the reader of standard output has gone, as `head` does.
    is_closed: AtomicBool,
}

impl Default for Console {
    fn default() -> Self {
        let style = ProgressStyle::with_template("{msg} [{bar:30}] {pos}/{len}, {eta} left");
        let style = style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> ");
        Self { bar: ProgressBar::hidden().with_style(style), is_closed: AtomicBool::new(false) }
    }
}

impl Console {
    /// Prints a result.
    pub fn say(&self, text: impl Display) -> Result<()> {
        self.bar.suspend(|| writeln!(io::stdout().lock(), "{text}")).map_err(|error| {
            self.is_closed.store(error.kind() == io::ErrorKind::BrokenPipe, Ordering::Relaxed);
            Error::new(ErrorKind::File, format!("cannot write to standard output: {error}"))
        })
    }

    /// Prints a remark beside the results.
    pub fn note(&self, text: impl Display) {
        let _ = self.bar.suspend(|| writeln!(io::stderr().lock(), "{text}"));
    }

    pub fn warn(&self, warnings: impl IntoIterator<Item = impl Display>) {
        warnings.into_iter().for_each(|warning| self.note(format_args!("warning: {warning}")));
    }

    /// Reports the outcome, and gives the exit code.
    pub fn end(&self, outcome: Result<()>) -> u8 {
        self.bar.finish_and_clear();
        match outcome {
            Err(error) if !self.is_closed.load(Ordering::Relaxed) => {
                self.note(format_args!("error: {error}"));
                1
            }
            _ => 0,
        }
    }
}

impl Progress for Console {
    fn begin(&self, stage: &str, total: u64) {
        self.bar.reset();
        self.bar.set_length(total);
        self.bar.set_message(stage.to_owned());
        self.bar.set_draw_target(ProgressDrawTarget::stderr());
    }

    fn advance(&self, steps: u64) {
        self.bar.inc(steps);
        if Some(self.bar.position()) >= self.bar.length() {
            self.bar.finish_and_clear();
        }
    }
}
