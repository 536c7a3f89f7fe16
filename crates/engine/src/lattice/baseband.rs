//! The waveform as the detector sees it.

use std::ops::Range;
use std::sync::Arc;

use multistatic_model::{Complex64, Waveform};

use super::Passband;

/// A waveform at the sample period of the baseband data, after the filter that passband data
/// have passed.
#[derive(Debug)]
pub(crate) struct Baseband {
    pub waveform: Arc<dyn Waveform>,
    pub passband: Option<Passband>,
    pub period: f64,
}

impl Baseband {
    pub fn support(&self) -> Range<f64> {
        let (support, reach) =
            (self.waveform.support(), self.passband.as_ref().map_or(0.0, Passband::reach));
        support.start - reach..support.end + reach
    }

    pub fn breakpoints(&self) -> Vec<f64> {
        if self.passband.is_some() { Vec::new() } else { self.waveform.breakpoints() }
    }

    /// Fills `out` with samples from `start` seconds after transmission.
    pub fn sample(&self, transmitter: usize, start: f64, out: &mut [Complex64]) {
        let Some(passband) = &self.passband else {
            return sample_support(&*self.waveform, transmitter, start, self.period, out);
        };
        let mut recorded = vec![Complex64::ZERO; passband.inputs_for(out.len())];
        let start = start - passband.reach();
        sample_support(
            &*self.waveform,
            transmitter,
            start,
            passband.recorded_period(),
            &mut recorded,
        );
        out.copy_from_slice(&passband.decimate(&recorded));
    }
}

/// Like [`Waveform::sample`], without asking the waveform about times far from its support.
pub(crate) fn sample_support(
    waveform: &dyn Waveform,
    transmitter: usize,
    start: f64,
    period: f64,
    out: &mut [Complex64],
) {
    let support = waveform.support();
    let index = |time: f64| (((time - start) / period) as usize).min(out.len());
    let covered = index(support.start)..index(support.end + 2.0 * period);
    out.fill(Complex64::ZERO);
    waveform.sample(transmitter, start + period * covered.start as f64, period, &mut out[covered]);
}
