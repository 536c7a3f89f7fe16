//! From frequency responses to samples over delay.
//!
//! A record y becomes x = A y, the sum of its tones at the times of a window. An echo then is one
//! pulse, shifted by its delay, as the lattice needs. The noise passes through A too, so every
//! energy is the one that the response itself gives.
//!
//! | frequencies | window | noise that was white |
//! |---|---|---|
//! | on a comb, some teeth of which may be missing | one period; A is an FFT and keeps all norms | stays white |
//! | any others | the region's delays, oversampled | gets the full covariance A Aᴴ |

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use multistatic_backend::Transform;
use multistatic_model::{
    Columns, Complex64, Covariance, Error, Random, Result, Spectrum, Waveform, Window,
    hermitian_eigen, limits, vector,
};

/// A comb has at most this many teeth for each frequency.
const SPARSEST_COMB: usize = 16;
/// Samples beyond the least and the greatest delay, for fits and spreads that go past them.
const MARGIN: f64 = 16.0;
/// The sample rate over the bandwidth, off a comb. With the margin, the window then holds all but
/// a millionth of the energy of any echo from the region.
const OVERSAMPLING: f64 = 1.25;
/// Off a comb, the window has room for this many frequencies' noise, so that it can be estimated.
const LEAST_CELLS: usize = 128;
/// A full covariance of more samples than this takes minutes to factor.
const MOST_DENSE: usize = 2048;
/// A Aᴴ is singular where no frequency lies. It gets this share of its diagonal added.
const FLOOR: f64 = 1e-6;

#[derive(Debug)]
pub(crate) struct Responses {
    spectrum: Spectrum,
    /// The values in a record, unused ones included.
    values: usize,
    comb: Option<Comb>,
    window: Window,
    /// The least and the greatest delay that the lattice must serve, in seconds.
    delays: [f64; 2],
}

/// Evenly spaced frequencies, among which are all of a spectrum's.
#[derive(Debug)]
struct Comb {
    step: f64,
    transform: Transform,
}

impl Comb {
    /// The coarsest on which no phase is off by more than `tolerance` radians within a period.
    fn fit(spectrum: &Spectrum, tolerance: f64) -> Option<Self> {
        let (span, tones) = (spectrum.span(), spectrum.tones());
        let fits = |gaps: &f64| {
            tones.iter().all(|(_, frequency)| {
                let tooth = (frequency / span + 0.5) * gaps;
                TAU * (tooth - tooth.round()).abs() <= tolerance
            })
        };
        let gaps = (1..)
            .map(|parts| (f64::from(parts) * span / spectrum.least_gap()).round())
            .take_while(|&gaps| gaps < (SPARSEST_COMB * tones.len()).min(limits::SAMPLES) as f64)
            .find(fits)?;
        Some(Self { step: span / gaps, transform: Transform::new(gaps as usize + 1) })
    }

    fn teeth(&self) -> usize {
        self.transform.length()
    }

    /// [`Spectrum::synthesise`], at as many times in a period as there are teeth.
    fn synthesise(
        &self,
        spectrum: &Spectrum,
        amplitude: impl Fn(usize) -> Complex64,
        start: f64,
        out: &mut [Complex64],
    ) {
        let (teeth, lowest) = (self.teeth(), spectrum.tones()[0].1);
        let mut period = vec![Complex64::ZERO; teeth];
        for &(index, frequency) in spectrum.tones() {
            period[((frequency - lowest) / self.step).round() as usize] =
                amplitude(index) * Complex64::cis(TAU * frequency * start);
        }
        self.transform.inverse(&mut period, &mut Vec::new());
        // The FFT counts frequencies from the lowest, and the spectrum from the middle.
        let turn = -PI * (teeth - 1) as f64 / teeth as f64;
        for (sample, (out, value)) in out.iter_mut().zip(period.iter().cycle()).enumerate() {
            *out = value * Complex64::cis(turn * sample as f64);
        }
    }
}

impl Responses {
    /// For records of so many `values`, with echoes between the two `delays`. Only what lies
    /// within `gate` is used. Both are in seconds.
    pub fn new(
        spectrum: Spectrum,
        values: usize,
        [least, greatest]: [f64; 2],
        gate: Option<[f64; 2]>,
        tolerance: f64,
    ) -> Result<Self> {
        let comb = Comb::fit(&spectrum, tolerance);
        let cells = (greatest - least) * spectrum.bandwidth();
        let (period, mut samples) = match &comb {
            Some(comb) => ((comb.step * comb.teeth() as f64).recip(), comb.teeth() as f64),
            None => {
                let cells = cells.max(spectrum.tones().len().min(LEAST_CELLS) as f64);
                let period = (OVERSAMPLING * spectrum.bandwidth()).recip();
                (period, (OVERSAMPLING * cells + 2.0 * MARGIN).ceil())
            }
        };
        let most = if comb.is_some() { limits::SAMPLES / 4 } else { MOST_DENSE * 3 / 4 };
        if cells > most as f64 {
            let message = format!(
                "resolve {cells:.3e} delays across the region, more than the {most} allowed{}; check \
                 that they are in hertz and lengths in metres, or shrink the region",
                if comb.is_some() { "" } else { " for an uneven list" }
            );
            return Err(Error::limit("sampling.frequencies", message));
        }
        let delays = [least - MARGIN * period, greatest + MARGIN * period];
        let mut start = delays[0];
        if let Some([first, last]) = gate {
            // A gate that is longer than the window keeps as much of the region as it can.
            start = start.min(last - (samples - 1.0) * period).max(first);
            samples = samples.min(((last - start) / period).round() + 1.0);
        }
        let window = Window::new(start, period, samples as usize);
        Ok(Self { spectrum, values, comb, window, delays })
    }

    pub fn spectrum(&self) -> &Spectrum {
        &self.spectrum
    }

    /// The values in a record, unused ones included.
    pub fn values(&self) -> usize {
        self.values
    }

    /// The delays of the samples.
    pub fn window(&self) -> Window {
        self.window
    }

    /// The pulse never ends, but the window sees only this part of it.
    pub fn support(&self) -> Range<f64> {
        self.window.start - self.delays[1]..self.window.time(self.window.samples) - self.delays[0]
    }

    /// Fills `out` with the pulse from `start` seconds after its peak.
    pub fn pulse(&self, start: f64, out: &mut [Complex64]) {
        self.synthesise(|_| Complex64::ONE, start, out);
    }

    /// The samples over delay of a record.
    pub fn transform(&self, record: &[Complex64]) -> Vec<Complex64> {
        let mut samples = vec![Complex64::ZERO; self.window.samples];
        self.synthesise(|index| record[index], self.window.start, &mut samples);
        samples
    }

    fn synthesise(&self, value: impl Fn(usize) -> Complex64, start: f64, out: &mut [Complex64]) {
        let scale = (self.divisor() as f64).sqrt().recip();
        let amplitude = |index| value(index) * scale;
        match &self.comb {
            Some(comb) => comb.synthesise(&self.spectrum, amplitude, start, out),
            None => {
                let sums = self.spectrum.synthesise(amplitude, start, self.window.period);
                out.iter_mut().zip(sums).for_each(|(out, sum)| *out = sum);
            }
        }
    }

    /// The entries of A have one over the root of this as their magnitude.
    fn divisor(&self) -> usize {
        self.comb.as_ref().map_or(self.spectrum.tones().len(), Comb::teeth)
    }

    /// The variance of a sample, if the values are independent and of variance 1.
    pub fn noise_gain(&self) -> f64 {
        self.spectrum.tones().len() as f64 / self.divisor() as f64
    }

    /// The samples' covariance for each of the values', and the mean power of whitened noise. That
    /// is below 1 where the samples outnumber the frequencies.
    pub fn delay_noise(&self, values: &[Covariance]) -> Result<(Vec<Covariance>, f64)> {
        // Then A has orthonormal columns or orthonormal rows.
        let stays_white = self.comb.as_ref().is_some_and(|comb| {
            [self.window.samples, self.spectrum.tones().len()].contains(&comb.teeth())
        });
        let (samples, mut covariances, mut level) =
            (self.window.samples, Vec::new(), self.noise_gain());
        for alike in values.chunk_by(PartialEq::eq) {
            let covariance = match white_power(&alike[0]).filter(|_| stays_white) {
                Some(power) => Covariance::white(samples, power)?,
                None => {
                    let (root, rank) = self.dense_root(&alike[0])?;
                    level = rank / samples as f64;
                    Covariance::from_root(samples, root.values())?
                }
            };
            covariances.extend(std::iter::repeat_n(covariance, alike.len()));
        }
        Ok((covariances, level))
    }

    /// The Hermitian root of A C Aᴴ, a row in each column, and its rank above the floor. Unlike
    /// a Cholesky factor, it leaves a whitened echo at its delay and spreads the noise evenly.
    fn dense_root(&self, values: &Covariance) -> Result<(Columns, f64)> {
        let samples = self.window.samples;
        if samples > MOST_DENSE {
            let message = format!(
                "make {samples} delays, but only {MOST_DENSE} can have noise that is not white, or \
                 unused frequencies with a gate; use `white` noise, or a shorter `recording.gate`"
            );
            return Err(Error::limit("sampling.frequencies", message));
        }
        let mut matrix = Columns::new(samples);
        for sample in 0..samples {
            let mut record = vec![Complex64::ZERO; self.values];
            let scale = (self.divisor() as f64).sqrt().recip();
            self.spectrum.add_echo(self.window.time(sample), scale.into(), &mut record);
            values.multiply(&mut record);
            matrix.push(&self.transform(&record));
        }
        let floor = FLOOR * matrix[0][0].re;
        let (powers, directions) = hermitian_eigen(&matrix);
        let mut scaled = directions.clone();
        for (direction, power) in scaled.iter_mut().zip(&powers) {
            vector::scale(direction, (power + floor).sqrt());
        }
        let rank = powers.iter().map(|power| power / (power + floor)).sum();
        Ok((scaled.times(&directions.adjoint()).conj(), rank))
    }
}

/// The variance, if the covariance only scales a vector that was drawn at random.
fn white_power(covariance: &Covariance) -> Option<f64> {
    let mut random = Random::new(0, [0; 3]);
    let probe: Vec<_> = (0..covariance.samples()).map(|_| random.phasor()).collect();
    let mut image = probe.clone();
    covariance.multiply(&mut image);
    let power = (image[0] / probe[0]).re;
    let is_scaled = |(a, b): (&Complex64, &Complex64)| (a - b * power).norm() <= 1e-9 * power;
    image.iter().zip(&probe).all(is_scaled).then_some(power)
}
