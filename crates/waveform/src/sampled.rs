//! A waveform given by its samples.

use std::ops::Range;
use std::sync::LazyLock;

use multistatic_model::{Array, Complex64, Error, Result, Waveform, check, limits, vector};
use serde::{Deserialize, Serialize};

use crate::chips::sinc;

/// The interpolation kernel reaches this many samples to each side.
const REACH: usize = 16;
/// The steepness of its window, which balances the errors in and beyond the band.
const STEEPNESS: f64 = 10.0;
/// It is tabulated at this many points between two samples, which leaves errors of about 1e-9.
const FRACTIONS: usize = 512;

/// `sampled`: the band-limited signal through given samples, as seen after the receive filter.
///
/// Sample k lies at k x `period` - `time_zero`, and those before and after the array are zero. The error is
/// below 1e-4 for content up to 0.4 of the sample rate on either side.
///
/// `values` is one row for all transmitters, or a row for each. A matrix with more rows than
/// columns is read as a column for each.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Sampled {
    values: Array,
    period: f64,
    bandwidth: f64,
    #[serde(default, skip_serializing_if = "is_zero")]
    time_zero: f64,
}

fn is_zero(time: &f64) -> bool {
    *time == 0.0
}

impl Sampled {
    /// Samples `period` seconds apart, of a signal whose two-sided bandwidth is `bandwidth`
    /// hertz.
    pub fn new(values: impl Into<Array>, period: f64, bandwidth: f64) -> Self {
        Self { values: values.into(), period, bandwidth, time_zero: 0.0 }
    }

    /// Makes an echo's delay that of the point `time_zero` seconds after its first sample.
    #[must_use]
    pub fn with_time_zero(self, time_zero: f64) -> Self {
        Self { time_zero, ..self }
    }

    /// The samples.
    pub fn values(&self) -> &Array {
        &self.values
    }

    /// The time between them, in seconds.
    pub fn period(&self) -> f64 {
        self.period
    }

    /// See [`with_time_zero`](Self::with_time_zero).
    pub fn time_zero(&self) -> f64 {
        self.time_zero
    }

    fn signals(&self) -> usize {
        match *self.values.shape() {
            [rows, columns] => rows.min(columns).max(1),
            _ => 1,
        }
    }

    fn samples(&self) -> usize {
        self.values.values().len() / self.signals()
    }

    /// Where a transmitter's first sample lies, and the step to the next.
    fn strides(&self, transmitter: usize) -> (usize, usize) {
        match *self.values.shape() {
            _ if self.signals() == 1 => (0, 1),
            [rows, columns] if rows > columns => (transmitter, columns),
            _ => (transmitter * self.samples(), 1),
        }
    }
}

/// The weights of the samples around a point that lies `fraction` past one of them.
fn kernel(fraction: f64) -> [f64; 2 * REACH] {
    std::array::from_fn(|tap| {
        let offset = tap as f64 + 1.0 - REACH as f64 - fraction;
        let semicircle = (1.0 - (offset / REACH as f64).powi(2)).max(0.0).sqrt();
        sinc(offset) * (STEEPNESS * (semicircle - 1.0)).exp()
    })
}

/// The [`kernel`], as a cubic through four tabulated ones. That spares 64 sines and exponentials.
fn tabulated_kernel(fraction: f64, weights: &mut [Complex64; 2 * REACH]) {
    static TABLE: LazyLock<Vec<Complex64>> = LazyLock::new(|| {
        let steps = (0..=FRACTIONS).map(|step| step as f64 / FRACTIONS as f64);
        steps.flat_map(kernel).map(Complex64::from).collect()
    });
    let place = fraction * FRACTIONS as f64;
    let first = (place as usize).clamp(1, FRACTIONS - 2) - 1;
    let [a, b, c, d] = [0.0, 1.0, 2.0, 3.0].map(|node| place - first as f64 - node);
    let shares = [-b * c * d / 6.0, a * c * d / 2.0, -a * b * d / 2.0, a * b * c / 6.0];
    let table = (&TABLE[first * 2 * REACH..], 2 * REACH);
    vector::weighted_sum(table, &shares.map(Complex64::from), weights);
}

#[typetag::serde(name = "sampled")]
impl Waveform for Sampled {
    fn value(&self, transmitter: usize, time: f64) -> Complex64 {
        let mut value = [Complex64::ZERO];
        self.sample(transmitter, time, 0.0, &mut value);
        value[0]
    }

    fn duration(&self) -> f64 {
        self.samples() as f64 * self.period
    }

    fn onset(&self) -> f64 {
        -self.time_zero
    }

    fn bandwidth(&self) -> f64 {
        self.bandwidth
    }

    fn validate(&self) -> Result<()> {
        check::positive("period", self.period)?;
        check::positive("bandwidth", self.bandwidth)?;
        self.values.validate("values")?;
        if self.values.shape().len() > 2 || self.samples() > limits::SAMPLES {
            let message = format!(
                "must be one row, or a row for each transmitter, of at most {} samples, but has shape {:?}",
                limits::SAMPLES,
                self.values.shape()
            );
            return Err(Error::parameter("values", message));
        }
        if self.bandwidth * self.period > 2.0 {
            let message = format!(
                "of {:?} Hz is far more than samples {:?} s apart can hold; check that both are in hertz and seconds",
                self.bandwidth, self.period
            );
            return Err(Error::parameter("bandwidth", message));
        }
        check::between("time_zero", self.time_zero, 0.0..=self.duration())
    }

    fn transmitters(&self) -> Option<usize> {
        Some(self.signals()).filter(|&signals| signals > 1)
    }

    fn support(&self) -> Range<f64> {
        let time = |sample: f64| sample * self.period - self.time_zero;
        time(-(REACH as f64))..time((self.samples() + REACH - 1) as f64)
    }

    fn breakpoints(&self) -> Vec<f64> {
        Vec::new()
    }

    fn sample(&self, transmitter: usize, start: f64, period: f64, out: &mut [Complex64]) {
        let ((first, step), samples) = (self.strides(transmitter), self.samples() as i64);
        let start = start + self.time_zero;
        let (mut fraction, mut weights) = (f64::INFINITY, [Complex64::ZERO; 2 * REACH]);
        for (index, value) in out.iter_mut().enumerate() {
            let place = ((start + period * index as f64) / self.period).clamp(-1e15, 1e15);
            let before = place.floor();
            let earliest = before as i64 + 1 - REACH as i64;
            let inside = earliest.max(0)..samples.min(earliest + 2 * REACH as i64);
            if inside.is_empty() {
                *value = Complex64::ZERO;
                continue;
            }
            // At a multiple of the array's period, all points share one kernel.
            if (place - before - fraction).abs() > 1e-10 {
                fraction = place - before;
                tabulated_kernel(fraction, &mut weights);
            }
            let weights =
                &weights[(inside.start - earliest) as usize..(inside.end - earliest) as usize];
            let values = &self.values.values()[first + step * inside.start as usize..];
            *value = match step {
                1 => vector::dot(weights, &values[..weights.len()]),
                _ => weights.iter().zip(values.iter().step_by(step)).map(|(a, b)| a.re * b).sum(),
            };
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    #[test]
    fn tones_are_interpolated_within_the_stated_error() {
        for frequency in [0.0, 0.03, -0.17, 0.31, 0.4] {
            let tone = |time: f64| Complex64::cis(TAU * frequency * time);
            let sampled =
                Sampled::new((0..100).map(|k| tone(f64::from(k))).collect::<Vec<_>>(), 1.0, 0.8);
            for time in (0..50).map(|step| 40.0 + 0.137 * f64::from(step)) {
                assert!(
                    (sampled.value(0, time) - tone(time)).norm() < 1e-4,
                    "{frequency} at {time}"
                );
            }
        }
    }

    #[test]
    fn the_tabulated_kernel_is_the_kernel() {
        for fraction in (0..=3001).map(|step| f64::from(step) / 3001.0) {
            let mut weights = [Complex64::ZERO; 2 * REACH];
            tabulated_kernel(fraction, &mut weights);
            let errors = weights.into_iter().zip(kernel(fraction));
            assert!(errors.map(|(a, b)| (a - b).norm()).sum::<f64>() < 1e-8, "{fraction}");
        }
    }

    #[test]
    fn rows_and_columns_give_the_same_signals() {
        let array = |shape, values: [f64; 6]| {
            Array::new(shape, values.map(Complex64::from).to_vec()).unwrap()
        };
        let rows = Sampled::new(array(vec![2, 3], [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]), 1.0, 1.0);
        let columns = Sampled::new(array(vec![3, 2], [1.0, 4.0, 2.0, 5.0, 3.0, 6.0]), 1.0, 1.0);
        assert_eq!(rows.value(1, 0.4), columns.value(1, 0.4));
        assert!((rows.value(1, 2.0).re - 6.0).abs() < 1e-12);
    }
}
