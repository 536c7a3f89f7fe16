//! From real passband samples to complex baseband.
//!
//! The samples lose their offset and are mixed down, filtered and decimated. The waveform and
//! the noise covariance pass through the same filter, and only outputs whose filter lies wholly
//! inside the recording are kept, so the model stays exact whatever the filter's shape.

use std::f64::consts::{PI, TAU};
use std::sync::OnceLock;

use multistatic_model::{Complex64, Covariance, Error, Result, Window};

/// The output rate over the bandwidth, where the mirror image leaves room for it.
const OVERSAMPLING: f64 = 2.5;
/// Half the filter's length, in output samples.
const HALF_LENGTH: usize = 4;
/// The order of the autoregression that stands for the filtered noise.
const NOISE_ORDER: usize = 32;

#[derive(Debug)]
pub(crate) struct Passband {
    carrier: f64,
    recorded: Window,
    decimation: usize,
    /// Symmetric, of odd length, with unit gain at zero frequency.
    taps: Vec<f64>,
    /// The carrier at the samples of `recorded`, once it has been needed.
    turns: OnceLock<Vec<Complex64>>,
}

impl Passband {
    pub fn new(carrier: f64, bandwidth: f64, recorded: Window) -> Result<Self> {
        let rate = recorded.period.recip();
        let turns = 2.0 * carrier / rate;
        let to_image = (turns - turns.round()).abs() * rate;
        if to_image < bandwidth {
            let message = format!(
                "of {carrier:?} Hz puts a band of {bandwidth:?} Hz on top of its mirror image at \
                 {rate:.6e} samples a second; give it in hertz, and leave it out for complex \
                 baseband data"
            );
            return Err(Error::parameter("sampling.carrier", message));
        }
        let decimation = (rate / (OVERSAMPLING * bandwidth)).floor().max((rate / to_image).ceil());
        let needed = decimation * (2 * HALF_LENGTH + 1) as f64;
        if needed > recorded.samples as f64 {
            let message = format!(
                "needs at least {needed} samples to mix down to a band of {bandwidth:?} Hz, but \
                 the window has {}; lengthen the window, and check that the bandwidth is in hertz",
                recorded.samples
            );
            return Err(Error::parameter("sampling.carrier", message));
        }
        let half = HALF_LENGTH as f64 * decimation;
        let tap = |index: usize| {
            let (cycles, place) =
                (PI * (index as f64 - half) / decimation, PI * (index as f64 - half) / half);
            let blackman = 0.42 + 0.5 * place.cos() + 0.08 * (2.0 * place).cos();
            blackman * if cycles == 0.0 { 1.0 } else { cycles.sin() / cycles }
        };
        let mut taps: Vec<f64> = (0..=2 * half as usize).map(tap).collect();
        let gain: f64 = taps.iter().sum();
        taps.iter_mut().for_each(|tap| *tap /= gain);
        Ok(Self {
            carrier,
            recorded,
            decimation: decimation as usize,
            taps,
            turns: OnceLock::new(),
        })
    }

    pub fn recorded_period(&self) -> f64 {
        self.recorded.period
    }

    /// How far the filter reaches to each side, in seconds.
    pub fn reach(&self) -> f64 {
        (self.taps.len() / 2) as f64 * self.recorded.period
    }

    /// The number of recorded samples that give `outputs` baseband ones.
    pub fn inputs_for(&self, outputs: usize) -> usize {
        outputs.saturating_sub(1) * self.decimation + self.taps.len()
    }

    /// The times of the baseband samples.
    pub fn window(&self) -> Window {
        let samples = (self.recorded.samples - self.taps.len()) / self.decimation + 1;
        let period = self.recorded.period * self.decimation as f64;
        Window::new(self.recorded.start + self.reach(), period, samples)
    }

    /// The carrier at each sample, without end.
    fn carrier(&self) -> impl Iterator<Item = Complex64> {
        let at = |sample| Complex64::cis(TAU * (self.carrier * self.recorded.time(sample)).fract());
        let known = self.turns.get_or_init(|| (0..self.recorded.samples).map(at).collect());
        known.iter().copied().chain((known.len()..).map(at))
    }

    pub fn decimate(&self, samples: &[Complex64]) -> Vec<Complex64> {
        let filter = |span: &[Complex64]| span.iter().zip(&self.taps).map(|(x, tap)| x * tap).sum();
        samples.windows(self.taps.len()).step_by(self.decimation).map(filter).collect()
    }

    /// The baseband of a record of any length, whose imaginary parts are ignored.
    pub fn mix_down(&self, record: &[Complex64]) -> Vec<Complex64> {
        let offset = record.iter().map(|sample| sample.re).sum::<f64>() / record.len() as f64;
        let mix =
            |(sample, turn): (&Complex64, Complex64)| 2.0 * (sample.re - offset) * turn.conj();
        self.decimate(&record.iter().zip(self.carrier()).map(mix).collect::<Vec<_>>())
    }

    /// Replaces a complex envelope by its real passband signal.
    pub fn mix_up(&self, envelope: &mut [Complex64]) {
        for (sample, turn) in envelope.iter_mut().zip(self.carrier()) {
            *sample = (*sample * turn).re.into();
        }
    }

    /// The baseband covariance of real noise of the same variance as `envelope`, and with its
    /// spectrum around the carrier.
    pub fn baseband_noise(&self, envelope: &Covariance) -> Result<Covariance> {
        let (forward, backward) = (envelope.column(0), envelope.column(envelope.samples() - 1));
        let mismatch =
            |(a, b): (&Complex64, &Complex64)| (a - b.conj()).norm() > 1e-6 * forward[0].re;
        if forward.iter().zip(backward.iter().rev()).any(mismatch) {
            let message = "must be stationary when `sampling.carrier` is set; use `estimated`";
            return Err(Error::parameter("type", message));
        }
        let mixed = |lag: isize| {
            let own = forward.get(lag.unsigned_abs()).copied().unwrap_or_default();
            let own = if lag < 0 { own.conj() } else { own };
            let turn =
                Complex64::cis(-2.0 * TAU * self.carrier * self.recorded.period * lag as f64);
            2.0 * (own + own.conj() * turn)
        };
        let overlap =
            |shift: usize| self.taps.iter().zip(&self.taps[shift..]).map(|(a, b)| a * b).sum();
        let overlaps: Vec<f64> = (0..self.taps.len()).map(overlap).collect();
        let reach = self.taps.len() as isize - 1;
        let filtered = |lag: usize| -> Complex64 {
            let centre = (lag * self.decimation) as isize;
            (-reach..=reach)
                .map(|shift| mixed(centre + shift) * overlaps[shift.unsigned_abs()])
                .sum()
        };
        let samples = self.window().samples;
        let autocovariance: Vec<_> = (0..=NOISE_ORDER.min(samples - 1)).map(filtered).collect();
        Covariance::autoregressive(samples, &autocovariance)
    }
}
