//! Undoing a fault in one record's samples.

use std::f64::consts::TAU;

use multistatic_backend::Transform;
use multistatic_model::Complex64;

use crate::samples;

/// Replaces each spike by the mean of its two neighbours.
pub fn blank_spikes(record: &mut [Complex64]) {
    for index in samples::spikes(record) {
        let neighbours = [index.wrapping_sub(1), index + 1].map(|own| record.get(own).copied());
        record[index] = neighbours.into_iter().flatten().sum::<Complex64>() / 2.0;
    }
}

/// Subtracts the mean.
pub fn remove_mean(record: &mut [Complex64]) {
    let mean = samples::mean(record);
    record.iter_mut().for_each(|sample| *sample -= mean);
}

/// Lowers every frequency by so many `cycles` a sample, in a record that begins `start` samples after
/// the phase was zero. Real samples stay real.
pub fn retune(record: &mut [Complex64], start: f64, cycles: f64, is_real: bool) {
    if is_real {
        filter(record, 0, |frequency| {
            (1.0 + frequency.signum() * f64::from(frequency != 0.0)).into()
        });
    }
    for (index, sample) in record.iter_mut().enumerate() {
        *sample *= Complex64::cis(-TAU * cycles * (start + index as f64));
    }
    keep_real(record, is_real);
}

/// Makes everything come so many `samples` earlier, which need not be whole. Zeros fill the gap.
pub fn advance(record: &mut [Complex64], samples: f64, is_real: bool) {
    if samples.abs() >= record.len() as f64 {
        return record.fill(Complex64::ZERO);
    }
    filter(record, samples.abs().ceil() as usize, |own| Complex64::cis(TAU * own * samples));
    keep_real(record, is_real);
}

fn keep_real(record: &mut [Complex64], is_real: bool) {
    record.iter_mut().filter(|_| is_real).for_each(|sample| sample.im = 0.0);
}

/// Multiplies the spectrum by `gain`, a function of the cycles a sample. At least `padding` zeros
/// keep one end of the record from wrapping into the other.
fn filter(record: &mut [Complex64], padding: usize, gain: impl Fn(f64) -> Complex64) {
    let length = (record.len() + padding + 16).next_power_of_two();
    let (transform, mut spectrum) = (Transform::new(length), record.to_vec());
    spectrum.resize(length, Complex64::ZERO);
    transform.forward(&mut spectrum, &mut Vec::new());
    for (index, value) in spectrum.iter_mut().enumerate() {
        let frequency = index as f64 / length as f64;
        *value *= gain(frequency - frequency.round()) / length as f64;
    }
    transform.inverse(&mut spectrum, &mut Vec::new());
    record.copy_from_slice(&spectrum[..record.len()]);
}
