//! What each path has at each detection's delay, and what it has besides.

use multistatic_engine::{Channel, DelayRange, Detection, JointFit, PredictedEcho, Radar, Scanner};
use multistatic_model::real::median;
use multistatic_model::{Result, State, vector};

/// An echo is seen if it has this many times the energy of its surroundings: 7 dB, which noise
/// reaches on one path in 150.
pub(super) const SEEN: f64 = 5.0;
/// Positions are fitted until a step promises less than this share of the energy.
const CONVERGED: f64 = 0.002;
/// An echo's surroundings are the delays within this many 1 / W.
const SURROUNDINGS: f64 = 5.0;
/// The mean of noise over them seldom exceeds 1 by more than this.
const NOISE_SCATTER: f64 = 0.5;
/// What is left of a measured echo has up to this share of its energy.
pub(super) const RESIDUE: f64 = 0.1;
/// The sidelobes of a short code have about this share of its peak's energy.
const SIDELOBE: f64 = 0.03;
/// A pulse that keeps this many times the noise's energy has more in it than noise. A train's margin
/// grows only as the noise's scatter does.
const LOUD: f64 = 1.4;

/// One detection's echo on one path.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Reading {
    pub echo: PredictedEcho,
    /// The matched filter's median energy around the echo, once all detections are subtracted. It is
    /// 1 for noise.
    pub floor: f64,
    /// Its mean there, which the residue of an echo that differs from the model raises.
    pub residue: f64,
}

impl Reading {
    pub fn is_seen(&self) -> bool {
        self.echo.energy > SEEN * self.floor
    }
}

/// All energies are in units of the stated noise variance, whatever `dynamic_range_db` is.
pub(super) struct Observation {
    /// It moves a cell's centre to the peak of the likelihood.
    fit: JointFit,
    /// The indices of the detections in that fit.
    fitted: Vec<usize>,
    /// For each detection, its refitted state.
    pub states: Vec<State>,
    /// For each detection, a reading on each path.
    pub readings: Vec<Vec<Reading>>,
    /// For each path, the energy of the strongest echo that no detection explains, once that has
    /// been looked for. It is 0 if that may be the residue of a stronger one.
    pub leftovers: Option<Vec<f64>>,
    pub leaves_only_noise: bool,
}

impl Observation {
    pub fn first_look(scanner: &Scanner, detections: &[Detection]) -> Self {
        let (radar, scale) = (scanner.radar(), scanner.noise_scale());
        let (fit, fitted) = fit_distinct(scanner, detections);
        let nothing = Reading { floor: 1.0, residue: 1.0, ..Reading::default() };
        let mut states: Vec<_> = detections.iter().map(Detection::state).collect();
        fitted.iter().zip(fit.states()).for_each(|(&index, own)| states[index] = own);
        let mut readings = vec![vec![nothing; radar.paths().len()]; detections.len()];
        let (mut leaves_only_noise, samples) = (true, radar.window().samples as f64);
        let margin = (LOUD - 1.0) * (samples * radar.whitened_len() as f64).sqrt();
        for (index, channel) in radar.channels().iter().enumerate() {
            let (echoes, explained) = fit.predicted_echoes(index);
            for (&detection, echoes) in fitted.iter().zip(echoes.chunks(channel.paths().len())) {
                for (path, &echo) in channel.path_indices().zip(echoes) {
                    readings[detection][path].echo = PredictedEcho {
                        energy: echo.energy * scale,
                        standard_error: echo.standard_error / scale.sqrt(),
                        doppler: echo.doppler.map(|[offset, error]| [offset, error / scale.sqrt()]),
                        ..echo
                    };
                }
            }
            let left = (vector::energy(scanner.residual(index)) - explained) * scale;
            leaves_only_noise &=
                left < radar.whitened_noise_power() * (radar.whitened_len() as f64 + margin);
        }
        Self { fit, fitted, states, readings, leftovers: None, leaves_only_noise }
    }

    /// Measures each echo's own delay and surroundings, and each path's leftover within `range`.
    pub fn second_look(&mut self, scanner: &mut Scanner, range: DelayRange) -> Result<()> {
        let (radar, scale) = (scanner.radar().clone(), scanner.noise_scale());
        let (reach, mut leftovers) = (SURROUNDINGS / radar.waveform().bandwidth(), Vec::new());
        scanner.prepare_filters(range)?;
        let look = |index: usize| {
            let (mut echoes, _) = self.fit.predicted_echoes(index);
            let residual = self.fit.release_delays(scanner, index, &mut echoes, SEEN / scale);
            scanner.matched_filters(index, &residual, range).map(|filters| (echoes, filters))
        };
        for (channel, look) in
            radar.channels().iter().zip(radar.each(0..radar.channels().len(), look))
        {
            let (echoes, filters) = look?;
            for (place, (path, outputs)) in channel.path_indices().zip(&filters).enumerate() {
                let own = || echoes.iter().skip(place).step_by(filters.len());
                for (&detection, echo) in self.fitted.iter().zip(own()) {
                    let near = outputs.iter().filter(|[at, _]| (at - echo.delay).abs() < reach);
                    let energies = near.map(|[_, energy]| energy * scale);
                    let mean =
                        energies.clone().sum::<f64>() / energies.clone().count().max(1) as f64;
                    let reading = &mut self.readings[detection][path];
                    reading.echo.offset = echo.offset;
                    let doppler = reading.echo.doppler.zip(echo.doppler);
                    reading.echo.doppler = doppler.map(|([_, error], [offset, _])| [offset, error]);
                    reading.floor = median(energies).map_or(1.0, |own| own.max(1.0));
                    reading.residue = (mean - NOISE_SCATTER).max(1.0);
                }
                let peak = outputs.iter().map(|[_, energy]| *energy).fold(0.0, f64::max);
                let is_residue = own().any(|echo| peak < RESIDUE * echo.energy);
                leftovers.push(if is_residue { 0.0 } else { peak * scale });
            }
        }
        self.leftovers = Some(leftovers);
        Ok(())
    }

    /// Raises each floor to its residue, and to the sidelobes of the strongest leftover in its channel.
    pub fn allow_for_sidelobes(&mut self, radar: &Radar) {
        let Some(leftovers) = &self.leftovers else { return };
        for paths in radar.channels().iter().map(Channel::path_indices) {
            let floor = SIDELOBE * leftovers[paths.clone()].iter().copied().fold(0.0, f64::max);
            let readings = self.readings.iter_mut().flat_map(|own| &mut own[paths.clone()]);
            readings.for_each(|own| own.floor = own.floor.max(own.residue).max(floor));
        }
    }
}

/// The joint fit of the detections, and their indices. One that no path resolves from an earlier
/// one is left out: the two would hide each other's echoes.
fn fit_distinct(scanner: &Scanner, detections: &[Detection]) -> (JointFit, Vec<usize>) {
    let mut fitted: Vec<usize> = (0..detections.len()).collect();
    let mut fit =
        JointFit::of_states(scanner, &Vec::from_iter(detections.iter().map(Detection::state)));
    loop {
        let tolerance = 1.0 + CONVERGED * fit.energy();
        fit = fit.optimised(scanner, tolerance);
        let mut states = fit.states();
        let is_repeat = |&later: &usize| {
            let is_same =
                |&earlier| scanner.radar().separation_moving(earlier, states[later]) < 0.7;
            states[..later].iter().any(is_same)
        };
        let Some(repeat) = (0..states.len()).rfind(is_repeat) else { return (fit, fitted) };
        states.remove(repeat);
        fitted.remove(repeat);
        fit = fit.refit(scanner, &states);
    }
}
