//! Progress and interruption for work that cannot hold on to an observer.
//!
//! A detector's methods take only their search, which outlives any borrowed [`Progress`]. So the
//! search holds a [`Relay`], and a thread carries its state to and from the observer.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use crate::Progress;

const TICK: Duration = Duration::from_millis(100);
/// Work that ends within this many ticks is not worth a stage of its own.
const QUIET_TICKS: u32 = 20;

/// An observer that only remembers.
#[derive(Debug, Default)]
pub struct Relay {
    is_interrupted: AtomicBool,
    percent: AtomicU64,
    has_begun_stage: AtomicBool,
}

impl Relay {
    /// Runs `work`, and interrupts it if `progress` asks for that. If it takes long, `progress`
    /// is told how far it has got, as the given `stage`, or else only that it goes on.
    pub fn watch<T>(
        progress: &dyn Progress,
        stage: Option<&str>,
        work: impl FnOnce(&Arc<Self>) -> T,
    ) -> (T, Arc<Self>) {
        let (relay, (alive, ended)) = (Arc::<Self>::default(), mpsc::channel::<()>());
        let outcome = std::thread::scope(|scope| {
            // Without a thread to spare, the work still runs, unobserved.
            let _ = std::thread::Builder::new()
                .spawn_scoped(scope, || relay.carry(progress, stage, ended));
            let _alive = alive;
            work(&relay)
        });
        (outcome, relay)
    }

    fn carry(&self, progress: &dyn Progress, stage: Option<&str>, ended: mpsc::Receiver<()>) {
        let (mut ticks, mut shown) = (0, 0);
        while ended.recv_timeout(TICK) == Err(mpsc::RecvTimeoutError::Timeout) {
            ticks += 1;
            if let Some(stage) = stage.filter(|_| ticks == QUIET_TICKS) {
                progress.begin(stage, 100);
                self.has_begun_stage.store(true, Relaxed);
            }
            let percent = if self.has_begun_stage() { self.percent.load(Relaxed) } else { 0 };
            progress.advance(percent - shown);
            shown = percent;
            self.is_interrupted.fetch_or(progress.is_interrupted(), Relaxed);
        }
    }

    /// Notes that this `share` of the work is done, unless more was before.
    pub fn reach(&self, share: f64) {
        self.percent.fetch_max((100.0 * share).min(99.0) as u64, Relaxed);
    }

    /// Whether the observer was given a stage, so that the caller must begin its own again.
    pub fn has_begun_stage(&self) -> bool {
        self.has_begun_stage.load(Relaxed)
    }
}

impl Progress for Relay {
    fn is_interrupted(&self) -> bool {
        self.is_interrupted.load(Relaxed)
    }
}
