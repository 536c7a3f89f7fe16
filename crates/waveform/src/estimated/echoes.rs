//! The strongest echo of each record, as a finely sampled complex envelope.

use std::f64::consts::TAU;
use std::ops::Range;

use multistatic_backend::Transform;
use multistatic_model::{Complex64, Error, Result, Window, memory};

use super::average::{self, Echo};
use super::{CELL, LENGTH, quantile, signed, wrapped};
use crate::Sampled;

/// Frequencies up to so many bandwidths from the centre are kept, as a stated bandwidth is rough.
const BAND: f64 = 2.0;
/// The least power of an echo's peak over the noise's: 15 dB. Noise alone reaches about 10 dB.
const LEAST_PEAK: f64 = 30.0;
/// The lower quartile of the power of complex noise whose mean power is 1.
const QUARTILE: f64 = 0.288;
/// The shortest window, and the longest time that an echo may stay within 6 dB of its peak, in
/// 1 / W.
const SHORTEST_WINDOW: f64 = 8.0;
const WIDEST_PEAK: usize = 24;

/// The echoes that a pulse is estimated from.
#[derive(Debug)]
pub struct EchoSet {
    window: Window,
    carrier: Option<f64>,
    /// With a carrier, the factor that takes each sample to baseband.
    mixer: Option<Vec<Complex64>>,
    bandwidth: f64,
    /// Of a record with as many zeros after it, and of the same time at the finer period.
    coarse: Transform,
    fine: Transform,
    echoes: Vec<Echo>,
}

impl EchoSet {
    /// For records over `window`, which are real if they have a `carrier`. Both that and the
    /// `bandwidth` are in hertz.
    pub fn new(window: Window, carrier: Option<f64>, bandwidth: f64) -> Result<Self> {
        let refuse = |problem: String| {
            let message = format!("of {bandwidth:?} Hz {problem} (it is in hertz)");
            Err(Error::parameter("bandwidth", message))
        };
        let cells_per_sample = window.period * bandwidth;
        if cells_per_sample > 2.0 {
            return refuse(format!(
                "is far more than samples {:?} s apart can hold; lower it",
                window.period
            ));
        }
        if cells_per_sample * (window.samples as f64) < SHORTEST_WINDOW {
            return refuse(format!(
                "needs a window of {:.3e} s to estimate the pulse, but the samples span {:.3e} s; \
                 widen any `recording.gate`, or raise it",
                SHORTEST_WINDOW / bandwidth,
                window.period * window.samples as f64
            ));
        }
        let coarse = (2 * window.samples).next_power_of_two();
        let fine = (coarse as f64 * cells_per_sample * CELL as f64).ceil() as usize;
        // A transform of an awkward length takes a few copies of it.
        let bytes = 8 * size_of::<Complex64>() * (coarse + fine);
        memory::require(bytes as f64, "estimating the pulse", "set a short `recording.gate`")?;
        let (coarse, fine) = (Transform::new(coarse), Transform::new(fine));
        let mixer = carrier.map(|carrier| {
            let turns = (0..window.samples).map(|index| (carrier * window.time(index)).fract());
            turns.map(|own| 2.0 * Complex64::cis(-TAU * own)).collect()
        });
        Ok(Self { window, carrier, mixer, bandwidth, coarse, fine, echoes: Vec::new() })
    }

    /// The time between the samples of an envelope.
    fn period(&self) -> f64 {
        self.window.period * self.coarse.length() as f64 / self.fine.length() as f64
    }

    /// Takes the highest peak of `record` whose time, in seconds, is among `delays`.
    pub fn add(&mut self, record: &[Complex64], delays: Range<f64>) {
        let envelope = self.envelope(record);
        let powers: Vec<_> = envelope.iter().map(Complex64::norm_sqr).collect();
        let place = |time: f64| (time - self.window.start) / self.period();
        let (first, end) = (place(delays.start) - CELL as f64, place(delays.end) + CELL as f64);
        let searched = (first as usize).max(1)..(end as usize).min(powers.len() - 1);
        let peaks = searched.filter(|&at| powers[at] > powers[at - 1].max(powers[at + 1]));
        let Some(peak) = peaks.max_by(|&a, &b| powers[a].total_cmp(&powers[b])) else { return };
        let sample = |index| {
            let at = peak.checked_add_signed(signed(index, LENGTH));
            at.and_then(|at| envelope.get(at)).copied().unwrap_or_default()
        };
        let samples = (0..LENGTH).map(sample).collect();
        self.echoes.push(Echo { samples, noise: quantile(powers, 0.25) / QUARTILE });
    }

    fn envelope(&self, record: &[Complex64]) -> Vec<Complex64> {
        let (window, length, mut scratch) = (self.window, self.coarse.length(), Vec::new());
        let mut spectrum = record.to_vec();
        if let Some(mixer) = &self.mixer {
            let offset = record.iter().map(|sample| sample.re).sum::<f64>() / record.len() as f64;
            for (sample, factor) in spectrum.iter_mut().zip(mixer) {
                *sample = (sample.re - offset) * factor;
            }
        }
        spectrum.resize(length, Complex64::ZERO);
        self.coarse.forward(&mut spectrum, &mut scratch);

        // Outside the carrier's Nyquist zone, real samples hold only mirror images.
        let zone = |frequency: f64| (2.0 * frequency * window.period).floor();
        let mut envelope = vec![Complex64::ZERO; self.fine.length()];
        for (index, value) in spectrum.iter().enumerate() {
            let bin = signed(index, length);
            let frequency = bin as f64 / (length as f64 * window.period);
            if frequency.abs() <= BAND * self.bandwidth
                && self.carrier.is_none_or(|carrier| zone(carrier + frequency) == zone(carrier))
            {
                envelope[wrapped(bin, self.fine.length())] = value / length as f64;
            }
        }
        self.fine.inverse(&mut envelope, &mut scratch);
        envelope.truncate(self.fine.length() * window.samples / length);
        envelope
    }

    /// The pulse that the clear ones among the echoes share.
    pub fn pulse(mut self) -> Result<Sampled> {
        let refuse =
            |problem: &str| Err(Error::parameter("type", format!("is `estimated`, but {problem}")));
        // One short record may show far too little noise by chance.
        let noises: Vec<_> = self.echoes.iter().map(|echo| echo.noise).collect();
        let usual = if noises.is_empty() { 0.0 } else { quantile(noises, 0.5) };
        self.echoes.retain(|echo| echo.samples[0].norm_sqr() > LEAST_PEAK * echo.noise.max(usual));
        if self.echoes.is_empty() {
            return refuse(
                "no short echo from the region stands 15 dB above the rest of its record; check \
                 `sampling.start`, `sampling.carrier`, `recording.gate` and the grid, or state the \
                 waveform, for example as `sampled` from a recording of a strong reflector",
            );
        }
        let width = |Echo { samples, .. }: &Echo| {
            samples.iter().filter(|own| 4.0 * own.norm_sqr() > samples[0].norm_sqr()).count() as f64
        };
        if quantile(self.echoes.iter().map(width).collect(), 0.5) > (WIDEST_PEAK * CELL) as f64 {
            return refuse(
                "the echoes are too long for their envelope to have a clear peak; state a chirp or a \
                 code as such, or lower `waveform.bandwidth` if the pulse is plain",
            );
        }
        let (values, peak) = average::fit(&self.echoes);
        let period = self.period();
        Ok(Sampled::new(values, period, self.bandwidth).with_time_zero(peak as f64 * period))
    }
}
