//! How much two transmitters' signals resemble each other.

use multistatic_backend::Transform;
use multistatic_model::{Complex64, Error, Result, Waveform, limits};

/// Lags in each 1 / W.
const OVERSAMPLING: f64 = 8.0;

/// The aperiodic correlation of two transmitters' signals, each scaled to unit energy.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Correlation {
    /// The lags, in seconds, evenly spaced around zero.
    pub lags: Vec<f64>,
    /// The level at each lag, in dB; no lower than -200.
    pub levels_db: Vec<f64>,
    /// The highest level, in dB: outside the main lobe for a signal with itself, and anywhere
    /// for two signals.
    pub peak_sidelobe_db: f64,
}

impl Correlation {
    /// Correlates the signals of the transmitters `first` and `second`, which may be the same.
    pub fn new(waveform: &dyn Waveform, first: usize, second: usize) -> Result<Self> {
        waveform.validate()?;
        let (support, period) = (waveform.support(), (OVERSAMPLING * waveform.bandwidth()).recip());
        let samples = (((support.end - support.start) / period) as usize).saturating_add(1);
        if samples > limits::SAMPLES {
            return Err(Error::limit(
                "waveform",
                format!("is too long to correlate: {samples} samples"),
            ));
        }
        if waveform.transmitters().is_some_and(|count| first.max(second) >= count) {
            return Err(Error::parameter(
                "waveform",
                format!("has no signal for transmitter {}", first.max(second)),
            ));
        }
        let length = (2 * samples).next_power_of_two();
        let (transform, mut scratch) = (Transform::new(length), Vec::new());
        let [(mut product, first_energy), (other, second_energy)] =
            [first, second].map(|transmitter| {
                let mut signal = vec![Complex64::ZERO; length];
                waveform.sample(transmitter, support.start, period, &mut signal[..samples]);
                let energy: f64 = signal.iter().map(Complex64::norm_sqr).sum();
                transform.forward(&mut signal, &mut scratch);
                (signal, energy)
            });
        product.iter_mut().zip(other).for_each(|(own, other)| *own *= other.conj() / length as f64);
        transform.inverse(&mut product, &mut scratch);

        let shifts = 1 - samples as isize..samples as isize;
        let power = |shift: isize| {
            product[shift.rem_euclid(length as isize) as usize].norm_sqr()
                / first_energy
                / second_energy
        };
        let levels_db: Vec<f64> =
            shifts.clone().map(|shift| 10.0 * power(shift).max(1e-20).log10()).collect();
        let falling =
            levels_db[samples - 1..].windows(2).take_while(|pair| pair[1] < pair[0]).count();
        let sidelobes = if first == second { &levels_db[samples + falling..] } else { &levels_db };
        let peak_sidelobe_db = sidelobes.iter().copied().fold(-200.0, f64::max);
        Ok(Self {
            lags: shifts.map(|shift| shift as f64 * period).collect(),
            levels_db,
            peak_sidelobe_db,
        })
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;
    use crate::LinearFm;

    #[test]
    fn a_long_chirp_has_the_sidelobe_of_a_sinc() {
        let correlation = Correlation::new(&LinearFm::new(1.0, 1000.0), 0, 0).unwrap();
        assert_abs_diff_eq!(correlation.peak_sidelobe_db, -13.26, epsilon = 0.2);
        assert_abs_diff_eq!(correlation.levels_db[correlation.lags.len() / 2], 0.0, epsilon = 1e-9);
    }
}
