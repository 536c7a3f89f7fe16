//! Estimating the noise from samples that hold echoes too.

use std::borrow::Cow;

use multistatic_engine::{Channel, PathEcho, Survey};
use multistatic_model::vector;

use crate::{Complex64, Echo, Error, ErrorKind, Progress, Radar, RadarSpec, Result, Scanner};

/// Echoes are looked for in as many snapshots as have this many pulses.
const SEARCHED_PULSES: usize = 8;
/// The noise is fitted to at most this many of a train's pulses.
const FITTED_PULSES: usize = 32;
/// Where paths are recorded separately, it is fitted to at most this many of each receiver's.
const FITTED_CHANNELS: usize = 12;
/// The least energy of an echo that is subtracted. Noise reaches it once in 8,000 independent delays.
const LEAST_ENERGY: f64 = 9.0;
/// The most echoes that are subtracted on a path, unless more targets are allowed.
const MAX_ECHOES: usize = 20;
const MAX_ROUNDS: usize = 5;
/// A receiver gets another round if the last one lowered its noise by this factor.
const STILL_FALLING: f64 = 1.5;

/// Prepares a radar whose noise model may [need fitting](crate::NoiseModel::needs_fit), from
/// consecutive `snapshots` that may hold targets.
///
/// Long pulses can fill most of the window, and would count as noise. So the noise is fitted, the
/// clear [echoes](Scanner::echoes) are subtracted, up to 20 on each path, and it is fitted again
/// to what is left, until each receiver's level stops falling.
pub fn prepare_from_data(spec: &RadarSpec, snapshots: &[Complex64]) -> Result<Radar> {
    if !spec.noise.needs_fit() {
        return spec.prepare();
    }
    fit_beside_echoes(&Survey::new(spec, &())?, snapshots, 0, &())
}

/// [`prepare_from_data`], for a scene that may have so many `targets`.
pub(crate) fn fit_beside_echoes(
    survey: &Survey,
    snapshots: &[Complex64],
    targets: usize,
    progress: &dyn Progress,
) -> Result<Radar> {
    let (spec, samples) = (survey.spec(), survey.window()?.samples);
    let length = samples * pulse_count(spec) * spec.channel_shape().iter().product::<usize>();
    let fitted = fitted_channels(survey.channels());
    let taken: Vec<_> = fitted.iter().map(|&own| survey.channels()[own].clone()).collect();
    let fit = |snapshots: &[Vec<Complex64>]| {
        let all = snapshots.iter().flat_map(|own| pulses(spec, own, samples));
        let pulses: Vec<_> = all.step_by(pulse_count(spec).div_ceil(FITTED_PULSES)).collect();
        let pulses: Vec<_> = pulses.iter().map(Cow::as_ref).collect();
        survey.prepare_fitted(&pulses, &taken, false, progress)
    };
    if pulse_count(spec) > 1 && !snapshots.len().is_multiple_of(length) {
        let message = format!(
            "the data must be whole trains of {length} values, but have {}",
            snapshots.len()
        );
        return Err(Error::new(ErrorKind::Data, message));
    }
    let snapshots: Vec<&[Complex64]> = snapshots.chunks(length).take(searched(spec)).collect();
    let mut residuals: Vec<_> = snapshots.iter().map(|own| own.to_vec()).collect();
    let (mut radar, mut known) = (fit(&residuals)?, vec![Vec::<PathEcho>::new(); snapshots.len()]);
    let mut is_falling = vec![true; spec.geometry.receivers().len()];
    for _ in 0..MAX_ROUNDS {
        for ((snapshot, residual), echoes) in snapshots.iter().zip(&mut residuals).zip(&mut known) {
            progress.step(0)?;
            echoes.retain(|own| is_falling[radar.paths()[own.path].receiver]);
            add(&radar, echoes, 1.0, residual);
            let channels =
                fitted.iter().copied().filter(|&own| is_falling[radar.channels()[own].receiver()]);
            *echoes = loaded(&radar, snapshot)?.echoes_from(
                channels,
                echoes,
                LEAST_ENERGY,
                targets.max(MAX_ECHOES),
            )?;
            add(&radar, echoes, -1.0, residual);
        }
        let before = std::mem::replace(&mut radar, fit(&residuals)?);
        let power = |radar: &Radar, receiver| radar.covariance(receiver).column(0)[0].re;
        for (receiver, own) in is_falling.iter_mut().enumerate() {
            *own &= power(&before, receiver) > STILL_FALLING * power(&radar, receiver);
        }
        if !is_falling.contains(&true) {
            break;
        }
    }
    Ok(radar)
}

/// The indices of the channels that the noise is fitted to, spread evenly over each receiver's.
fn fitted_channels(channels: &[Channel]) -> Vec<usize> {
    let (mut fitted, mut first) = (Vec::new(), 0);
    for own in channels.chunk_by(|a, b| a.receiver() == b.receiver()) {
        let count = own.len().min(FITTED_CHANNELS);
        fitted.extend((0..count).map(|index| first + (2 * index + 1) * own.len() / (2 * count)));
        first += own.len();
    }
    fitted
}

/// `snapshot` less the echoes that stand clear of noise `level` times the radar's.
pub(crate) fn without_echoes(
    radar: &Radar,
    snapshot: &[Complex64],
    level: f64,
) -> Result<Vec<Complex64>> {
    let echoes = loaded(radar, snapshot)?.echoes(LEAST_ENERGY * level, MAX_ECHOES)?;
    let mut residual = snapshot.to_vec();
    add(radar, &echoes, -1.0, &mut residual);
    Ok(residual)
}

fn loaded(radar: &Radar, snapshot: &[Complex64]) -> Result<Scanner> {
    let mut scanner = Scanner::new(radar);
    scanner.load(snapshot).map(|()| scanner)
}

/// Adds `factor` times the `echoes` to a `snapshot`.
fn add(radar: &Radar, echoes: &[PathEcho], factor: f64, snapshot: &mut [Complex64]) {
    let scaled = |own: &PathEcho| {
        radar.shifted_echo(
            Echo::new(radar.paths()[own.path], own.delay, factor * own.gain),
            own.doppler,
        )
    };
    radar.add_echoes(&Vec::from_iter(echoes.iter().map(scaled)), snapshot);
}

/// The most snapshots that the noise is fitted to.
pub(crate) fn searched(spec: &RadarSpec) -> usize {
    SEARCHED_PULSES.div_ceil(pulse_count(spec))
}

pub(crate) fn pulse_count(spec: &RadarSpec) -> usize {
    spec.pulses.map_or(1, |pulses| pulses.count)
}

/// Whether `interference.static` works within each train, rather than across snapshots.
pub(crate) fn cancels_within_train(spec: &RadarSpec) -> bool {
    spec.interference.is_static && pulse_count(spec) > 1
}

/// Each pulse of a `snapshot` with windows of so many `samples`, as a snapshot of its own, and without
/// what `interference.static` rejects.
pub(crate) fn pulses<'a>(
    spec: &RadarSpec,
    snapshot: &'a [Complex64],
    samples: usize,
) -> Vec<Cow<'a, [Complex64]>> {
    if pulse_count(spec) == 1 {
        return vec![snapshot.into()];
    }
    let mut pulses = vec![Vec::new(); pulse_count(spec)];
    for (index, window) in snapshot.chunks(samples).enumerate() {
        pulses[index % pulse_count(spec)].extend(window);
    }
    if cancels_within_train(spec) {
        remove_mean(&mut pulses, 0.0);
    }
    pulses.into_iter().map(Cow::Owned).collect()
}

/// Takes their mean out of two or more `records`. That leaves noise of the power that the data have
/// once a background has `added` its share to it.
pub(crate) fn remove_mean(records: &mut [Vec<Complex64>], added: f64) {
    let (count, mut mean) = (records.len() as f64, vec![Complex64::ZERO; records[0].len()]);
    records.iter().for_each(|record| vector::add_scaled(&mut mean, count.recip().into(), record));
    let power = count / (count - 1.0) * (1.0 + added);
    for record in records {
        vector::add_scaled(record, -Complex64::ONE, &mean);
        vector::scale(record, power.sqrt());
    }
}
