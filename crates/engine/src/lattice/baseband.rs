//! The waveform as the detector sees it.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use multistatic_model::{Complex64, Waveform, Window};

use super::{Passband, Responses};

/// How a record becomes complex baseband samples.
#[derive(Debug)]
pub(crate) enum Conversion {
    /// It is that already.
    Identity,
    Passband(Passband),
    Responses(Responses),
}

impl Conversion {
    /// The times of the baseband samples.
    pub fn window(&self, recorded: Window) -> Window {
        match self {
            Self::Identity => recorded,
            Self::Passband(passband) => passband.window(),
            Self::Responses(responses) => responses.window(),
        }
    }

    pub fn apply<'a>(&self, record: &'a [Complex64]) -> Cow<'a, [Complex64]> {
        match self {
            Self::Identity => record.into(),
            Self::Passband(passband) => passband.mix_down(record).into(),
            Self::Responses(responses) => responses.transform(record).into(),
        }
    }
}

/// A waveform at the sample period of the baseband data, after the conversion that the data have
/// passed.
#[derive(Debug)]
pub(crate) struct Baseband {
    pub waveform: Arc<dyn Waveform>,
    pub conversion: Arc<Conversion>,
    pub period: f64,
}

impl Baseband {
    pub fn support(&self) -> Range<f64> {
        let support = self.waveform.support();
        match &*self.conversion {
            Conversion::Identity => support,
            Conversion::Passband(own) => support.start - own.reach()..support.end + own.reach(),
            Conversion::Responses(responses) => responses.support(),
        }
    }

    pub fn breakpoints(&self) -> Vec<f64> {
        match *self.conversion {
            Conversion::Identity => self.waveform.breakpoints(),
            _ => Vec::new(),
        }
    }

    /// Fills `out` with samples from `start` seconds after transmission.
    pub fn sample(&self, transmitter: usize, start: f64, out: &mut [Complex64]) {
        self.sample_as(&*self.waveform, transmitter, start, out);
    }

    /// The same for another `waveform` of the same band, such as this one under motion.
    pub fn sample_as(
        &self,
        waveform: &dyn Waveform,
        transmitter: usize,
        start: f64,
        out: &mut [Complex64],
    ) {
        match &*self.conversion {
            Conversion::Identity => sample_support(waveform, transmitter, start, self.period, out),
            Conversion::Passband(passband) => {
                let mut recorded = vec![Complex64::ZERO; passband.inputs_for(out.len())];
                let (start, period) = (start - passband.reach(), passband.recorded_period());
                sample_support(waveform, transmitter, start, period, &mut recorded);
                out.copy_from_slice(&passband.decimate(&recorded));
            }
            Conversion::Responses(responses) => responses.pulse(start, out),
        }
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
