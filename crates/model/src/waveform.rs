//! What the transmitters send.

use std::fmt::Debug;
use std::ops::Range;

use crate::{Complex64, Result};

/// Each transmitter's signal, at complex baseband and as seen after the receive filter.
///
/// Three methods make a waveform. It is sampled once, when the radar is prepared, and scans
/// then run equally fast whatever [`value`](Self::value) costs.
#[typetag::serde(tag = "type")]
pub trait Waveform: Debug + Send + Sync {
    /// The signal of `transmitter`, `time` seconds after transmission starts. It must be zero
    /// outside [`support`](Self::support). Its scale affects reported gains only.
    fn value(&self, transmitter: usize, time: f64) -> Complex64;

    /// The length of the filtered signal, in seconds. It sets the default window.
    fn duration(&self) -> f64;

    /// The time at which that length begins, in seconds. It is negative for a pulse whose delays
    /// are those of its peak.
    fn onset(&self) -> f64 {
        0.0
    }

    /// The two-sided bandwidth W, in hertz. Delays closer than 1 / W count as unresolved.
    fn bandwidth(&self) -> f64;

    /// Checks the parameters. It is called before any other method, whether the waveform came
    /// from a file or from Rust.
    fn validate(&self) -> Result<()> {
        Ok(())
    }

    /// Whether this only stands for a pulse of its bandwidth that a recording is to give.
    fn needs_fit(&self) -> bool {
        false
    }

    /// How many transmitters the waveform is for, or `None` if it serves any number.
    fn transmitters(&self) -> Option<usize> {
        None
    }

    /// The times outside which the signal is zero, in seconds. Widen it if a filter rings
    /// beyond the nominal duration.
    fn support(&self) -> Range<f64> {
        self.onset()..self.onset() + self.duration()
    }

    /// The times at which some transmitter's signal jumps or has a corner, in seconds.
    ///
    /// This is a hint: the fast path finds such places anyway, but needs fewer operations
    /// when it is told.
    fn breakpoints(&self) -> Vec<f64> {
        let support = self.support();
        vec![support.start, support.end]
    }

    /// Fills `out` with the signal at `start`, `start + period`, and so on, in seconds.
    /// Override it if a block is cheaper than its values one by one.
    fn sample(&self, transmitter: usize, start: f64, period: f64, out: &mut [Complex64]) {
        for (index, value) in out.iter_mut().enumerate() {
            *value = self.value(transmitter, start + period * index as f64);
        }
    }
}
