//! Recordings of given echoes and noise.

use std::f64::consts::SQRT_2;

use multistatic_model::{Complex64, Error, Path, Random, Result, State, Velocity, vector};

use super::Radar;
use crate::lattice::{Conversion, sample_support};

/// One delayed copy of a transmitter's waveform at one receiver.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Echo {
    /// Its transmitter and receiver.
    pub path: Path,
    /// Its delay, in seconds.
    pub delay: f64,
    /// The factor on the waveform. In a response, it is the value in the middle of the band.
    pub gain: Complex64,
    /// The target, if it moves. The delay and the gain are then those of the train's middle.
    source: Option<State>,
    /// How fast the delay grows in the middle of the train, in seconds per second.
    rate: f64,
}

impl Echo {
    /// The echo on `path` after `delay` seconds, `gain` times the waveform.
    pub fn new(path: Path, delay: f64, gain: Complex64) -> Self {
        Self { path, delay, gain, source: None, rate: 0.0 }
    }

    fn moves(&self) -> bool {
        self.source.is_some() || self.rate != 0.0
    }
}

impl Radar {
    /// The echo on `path` whose whitened signature is `amplitude` times a unit vector, so that
    /// its SNR over the whole train is the square of that magnitude. If it misses the window, its
    /// gain is zero.
    pub fn echo(&self, path: Path, delay: f64, amplitude: Complex64) -> Echo {
        let energy =
            vector::energy(&match (&*self.0.baseband.conversion, &self.0.noise.recorded) {
                // A response holds echoes of any delay, also those that the window leaves out.
                (Conversion::Responses(responses), Some(noise)) => {
                    let mut record = vec![Complex64::ZERO; responses.values()];
                    responses.spectrum().add_echo(delay, Complex64::ONE, &mut record);
                    noise[path.receiver].whiten(&mut record);
                    record
                }
                _ => self.0.exact_signature(path, delay),
            });
        Echo::new(path, delay, gain_for(amplitude, energy * self.pulses() as f64))
    }

    /// Like [`echo`](Self::echo), of a target in `state`. Its delay changes within the train and
    /// within each pulse, and so does its phase if the radar has a centre frequency.
    pub fn echo_moving(&self, path: Path, state: State, amplitude: Complex64) -> Echo {
        let arrival = self.arrival(path, state);
        let source = Some(state).filter(|own| own.velocity != Velocity::ZERO);
        if source.is_none() || self.spec().sampling.has_responses() {
            return Echo {
                source,
                rate: arrival.rate,
                ..self.echo(path, arrival.delay, amplitude)
            };
        }
        let gain = gain_for(amplitude, self.train_echo(path.receiver, arrival).energy());
        Echo { path, delay: arrival.delay, gain, source, rate: arrival.rate }
    }

    /// `echo` with a steady Doppler shift of so many `hertz`, if the radar has a centre frequency.
    #[doc(hidden)]
    pub fn shifted_echo(&self, echo: Echo, hertz: f64) -> Echo {
        Echo { rate: self.train().rate(hertz), ..echo }
    }

    /// One draw, with random phases, of the direct paths and clutter that have an `snr_db`.
    pub fn draw_interference(&self, random: &mut Random) -> Vec<Echo> {
        let mut echoes = Vec::new();
        for &path in self.paths() {
            for known in self.spec().interference.echoes(self.geometry(), path) {
                if let Some(snr_db) = known.snr_db {
                    echoes.push(self.echo(
                        path,
                        known.delay,
                        10f64.powf(snr_db / 20.0) * random.phasor(),
                    ));
                }
            }
        }
        echoes
    }

    /// A snapshot of noise alone.
    pub fn draw_noise(&self, random: &mut Random) -> Result<Vec<Complex64>> {
        let conversion = &*self.0.baseband.conversion;
        let covariances = match (conversion, &self.0.noise.recorded) {
            (Conversion::Identity, _) => &self.0.noise.baseband,
            (_, Some(recorded)) => recorded,
            (_, None) => {
                let message = "was fitted after mixing down, so passband noise cannot be drawn \
                               from it; state the noise to simulate with `sampling.carrier`";
                return Err(Error::parameter("noise", message));
            }
        };
        let mut data: Vec<Complex64> = (0..self.data_len()).map(|_| random.gaussian()).collect();
        let rows_per_receiver = self.data_len() / self.0.recorded.samples / covariances.len();
        for (row, record) in data.chunks_exact_mut(self.0.recorded.samples).enumerate() {
            covariances[row / rows_per_receiver].colour(record);
            if let Conversion::Passband(passband) = conversion {
                vector::scale(record, SQRT_2);
                passband.mix_up(record);
            }
            self.spec().sampling.unused.iter().for_each(|&index| record[index] = Complex64::ZERO);
        }
        Ok(data)
    }

    /// Adds `echoes` to a snapshot, evaluating the waveform itself rather than the lattice.
    ///
    /// # Panics
    /// If `data` is shorter than a snapshot, or an echo is on a path that the radar lacks.
    pub fn add_echoes(&self, echoes: &[Echo], data: &mut [Complex64]) {
        let samples = self.0.recorded.samples;
        let mut rows = vec![Vec::new(); self.data_len() / self.pulses() / samples];
        for echo in echoes {
            let order = |path: &Path| (path.receiver, path.transmitter);
            let path = self.paths().binary_search_by_key(&order(&echo.path), order);
            let path = path.expect("an echo must be on one of the radar's paths");
            let channel = self.channels().partition_point(|own| own.path_indices().end <= path);
            rows[self.channels()[channel].row].push(echo);
        }
        let records = data[..self.data_len()].chunks_exact_mut(self.pulses() * samples).zip(rows);
        self.each(records.filter(|(_, echoes)| !echoes.is_empty()), |(record, echoes)| {
            let mut pulse = vec![Complex64::ZERO; samples];
            for echo in echoes {
                for (index, record) in record.chunks_exact_mut(samples).enumerate() {
                    if index == 0 || echo.moves() {
                        self.record_pulse(echo, self.train().pulses.time(index), &mut pulse);
                    }
                    vector::add_scaled(record, Complex64::ONE, &pulse);
                }
            }
        });
    }

    /// Overwrites `out` with the echo of the pulse that starts `sent` seconds after the middle one.
    fn record_pulse(&self, echo: &Echo, sent: f64, out: &mut [Complex64]) {
        let (window, conversion, train) =
            (self.0.recorded, &*self.0.baseband.conversion, self.train());
        // The delay of what arrives so long after the pulse starts, and the gain with its phase.
        let at = |time: f64| {
            let delay = match echo.source {
                Some(state) => {
                    self.delay_at(echo.path, state, sent + time - train.coupling)
                        + train.coupling * echo.rate
                }
                None => echo.delay + echo.rate * (sent + time - train.middle - echo.delay),
            };
            (delay, echo.gain * train.turn(delay - echo.delay))
        };
        let (waveform, transmitter) = (self.waveform(), echo.path.transmitter);
        out.fill(Complex64::ZERO);
        if let Conversion::Responses(responses) = conversion {
            let (delay, gain) = at(echo.delay + train.middle);
            return responses.spectrum().add_echo(delay, gain, out);
        } else if !echo.moves() {
            sample_support(waveform, transmitter, window.start - echo.delay, window.period, out);
            out.iter_mut().for_each(|sample| *sample *= echo.gain);
        } else {
            let support = waveform.support();
            let [first, last] = [support.start, support.end].map(|own| {
                let arrives = (0..4).fold(own + echo.delay, |time, _| own + at(time).0);
                (arrives - window.start) / window.period
            });
            for (index, sample) in
                out.iter_mut().enumerate().take((last + 2.0) as usize).skip(first as usize)
            {
                let (delay, gain) = at(window.time(index));
                *sample = gain * waveform.value(transmitter, window.time(index) - delay);
            }
        }
        if let Conversion::Passband(passband) = conversion {
            passband.mix_up(out);
        }
    }
}

/// The gain that gives a signature of this `energy` the `amplitude`, or 0 if it has none.
fn gain_for(amplitude: Complex64, energy: f64) -> Complex64 {
    if energy > 0.0 { amplitude / energy.sqrt() } else { Complex64::ZERO }
}
