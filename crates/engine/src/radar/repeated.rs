//! A waveform that is sent again and again, as `sampling.repetition` says.

use std::ops::Range;
use std::sync::Arc;

use multistatic_model::{Complex64, Error, Result, Waveform, Window};

/// The most repeats that overlap at one time.
const MOST_OVERLAPPING: f64 = 8.0;

/// The repeats of a pulse that can reach a window.
#[derive(Debug, serde::Serialize)]
pub(super) struct Repeated {
    pulse: Arc<dyn Waveform>,
    period: f64,
    support: Range<f64>,
}

impl Repeated {
    /// The signal as `window` hears it after any of `delays`, or up to a period more or less.
    pub fn new(
        pulse: Arc<dyn Waveform>,
        period: f64,
        window: Window,
        delays: [f64; 2],
    ) -> Result<Self> {
        if period * MOST_OVERLAPPING < pulse.duration() {
            let message = format!(
                "is {period:?} s, far less than the waveform's {:.4e} s; give the seconds from one start to the next",
                pulse.duration()
            );
            return Err(Error::parameter("sampling.repetition", message));
        }
        let margin = period.min(pulse.duration());
        let support =
            window.start - delays[1] - margin..window.time(window.samples) - delays[0] + margin;
        Ok(Self { pulse, period, support })
    }
}

/// Without `typetag`'s attribute, as no scenario names it.
impl Waveform for Repeated {
    fn value(&self, transmitter: usize, time: f64) -> Complex64 {
        let Range { start, end } = self.pulse.support();
        let repeats = ((time - end) / self.period).ceil() as i64
            ..=((time - start) / self.period).floor() as i64;
        let heard = repeats.filter(|_| self.support.contains(&time));
        heard.map(|repeat| self.pulse.value(transmitter, time - repeat as f64 * self.period)).sum()
    }

    fn duration(&self) -> f64 {
        self.pulse.duration()
    }

    fn bandwidth(&self) -> f64 {
        self.pulse.bandwidth()
    }

    fn transmitters(&self) -> Option<usize> {
        self.pulse.transmitters()
    }

    fn support(&self) -> Range<f64> {
        self.support.clone()
    }

    fn breakpoints(&self) -> Vec<f64> {
        self.pulse.breakpoints()
    }

    fn typetag_name(&self) -> &'static str {
        self.pulse.typetag_name()
    }

    fn typetag_deserialize(&self) {}
}
