//! Progress on standard error: a bar on a terminal, and a plain line now and then elsewhere.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

/// A stage that has lasted this long gets a line.
const FIRST_LINE: Duration = Duration::from_secs(10);
/// No more time than this passes without one, however short the stages.
const LONGEST_SILENCE: Duration = Duration::from_secs(30);
/// The steps of a stream, whose end nobody knows.
const ENDLESS: u64 = usize::MAX as u64;

pub struct Meter {
    /// It counts also where it is not shown.
    bar: ProgressBar,
    clock: Mutex<Clock>,
}

/// When the stage began, or the last one ended, and when the user last saw progress.
struct Clock {
    began: Instant,
    shown: Instant,
}

impl Clock {
    fn is_due(&self, now: Instant) -> bool {
        now - self.shown >= LONGEST_SILENCE
            || self.shown <= self.began && now - self.began >= FIRST_LINE
    }
}

impl Default for Meter {
    fn default() -> Self {
        let style = ProgressStyle::with_template("{msg} [{bar:30}] {pos}/{len}, {eta} left");
        let style = style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> ");
        let now = Instant::now();
        let clock = Clock { began: now, shown: now }.into();
        Self { bar: ProgressBar::hidden().with_style(style), clock }
    }
}

impl Meter {
    pub fn begin(&self, stage: &str, total: u64) {
        self.bar.reset();
        self.bar.set_length(total);
        self.bar.set_message(stage.to_owned());
        self.bar.set_draw_target(match total {
            ENDLESS => ProgressDrawTarget::hidden(),
            _ => ProgressDrawTarget::stderr(),
        });
        self.clock().began = Instant::now();
    }

    pub fn advance(&self, steps: u64) {
        self.bar.inc(steps);
        if !self.is_in_stage() {
            self.clear();
            self.clock().began = Instant::now();
        }
    }

    pub fn clear(&self) {
        self.bar.finish_and_clear();
    }

    /// Runs `print` with the bar out of its way.
    pub fn suspend<T>(&self, print: impl FnOnce() -> T) -> T {
        self.bar.suspend(print)
    }

    /// Redraws the bar, or gives the line to print if one is due.
    pub fn tick(&self, now: Instant) -> Option<String> {
        let (is_in_stage, mut clock) = (self.is_in_stage(), self.clock());
        if is_in_stage && !self.bar.is_hidden() {
            self.bar.tick();
            clock.shown = now;
        }
        if !clock.is_due(now) {
            return None;
        }
        clock.shown = now;
        let seconds = (now - clock.began).as_secs();
        Some(match self.bar.length().filter(|_| is_in_stage) {
            Some(ENDLESS) => {
                format!("{}: {} after {seconds} s", self.bar.message(), self.bar.position())
            }
            Some(total) => {
                format!(
                    "{}: {} of {total} after {seconds} s",
                    self.bar.message(),
                    self.bar.position()
                )
            }
            None => format!("Still working after {seconds} s"),
        })
    }

    fn is_in_stage(&self) -> bool {
        Some(self.bar.position()) < self.bar.length()
    }

    fn clock(&self) -> MutexGuard<'_, Clock> {
        self.clock.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_stage_gets_a_line_after_ten_seconds_and_then_twice_a_minute() {
        let meter = Meter::default();
        meter.begin("Running trials", 50);
        meter.bar.set_draw_target(ProgressDrawTarget::hidden());
        meter.advance(7);
        let began = meter.clock().began;
        let lines: Vec<_> =
            (0..60).filter_map(|second| meter.tick(began + Duration::from_secs(second))).collect();
        assert_eq!(
            lines,
            ["Running trials: 7 of 50 after 10 s", "Running trials: 7 of 50 after 40 s"]
        );
    }
}
