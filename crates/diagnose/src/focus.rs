//! How sharply the matched filters gather the echoes, which a wrong signal model spoils: misread
//! bytes, a conjugated spectrum or a frequency offset.

use std::f64::consts::{LN_2, TAU};

use multistatic_engine::Radar;
use multistatic_model::real::{dot, median};
use multistatic_model::{Complex64, Result};

use crate::echoes::{energies_left, loaded, matched_filters, vertex, without_echoes};
use crate::repair;
use crate::statistics::Estimate;

/// Only so many channels are filtered, from all over the network.
const MOST_CHANNELS: usize = 24;
/// Offsets are tried in steps of half a cycle over the pulse, up to so many steps each way.
const MOST_STEPS: i32 = 64;
/// A pulse of fewer 1 / W than this does not notice an offset within its band.
const LONG_PULSE: f64 = 8.0;
/// A filter whose peak is lower than this may have only noise.
const CLEAR_PEAK: f64 = 20.0;

/// One path's matched filter in two numbers, in units of the noise variance.
#[derive(Clone, Copy, Debug)]
pub struct Focus {
    receiver: usize,
    /// The highest energy.
    pub peak: f64,
    /// The usual energy, which is 1 for the stated noise.
    pub floor: f64,
}

/// The focus of each path, or of some if they are many.
pub fn focus(radar: &Radar, snapshot: &[Complex64]) -> Result<Vec<Focus>> {
    let (mut scanner, mut all) = (loaded(radar, snapshot)?, Vec::new());
    let channels = radar.channels().iter().enumerate();
    for (index, channel) in channels.step_by(radar.channels().len().div_ceil(MOST_CHANNELS)) {
        for outputs in matched_filters(&mut scanner, index)? {
            let energies = || outputs.iter().map(|[_, energy]| *energy);
            let floor = median(energies()).unwrap_or(0.0) / LN_2;
            let peak = energies().fold(0.0, f64::max);
            all.push(Focus { receiver: channel.receiver(), peak, floor });
        }
    }
    Ok(all)
}

/// The median over paths of the peak over the floor, which needs no knowledge of the noise.
pub fn contrast(paths: &[Focus]) -> f64 {
    median(paths.iter().map(|own| own.peak / own.floor.max(f64::MIN_POSITIVE))).unwrap_or(0.0)
}

/// The median floor over the paths once their echoes are subtracted.
pub fn floor_without_echoes(radar: &Radar, snapshot: &[Complex64]) -> Result<f64> {
    let paths = focus(radar, &without_echoes(radar, snapshot, 8)?)?;
    Ok(median(paths.iter().map(|own| own.floor)).unwrap_or(0.0))
}

/// A transmitter's waveform, four samples to each 1 / W.
fn pulse(radar: &Radar, transmitter: usize) -> Vec<Complex64> {
    let (support, step) = (radar.waveform().support(), 0.25 / radar.waveform().bandwidth());
    let count = (((support.end - support.start) / step) as usize).min(1 << 20) + 2;
    let mut pulse = vec![Complex64::ZERO; count];
    radar.waveform().sample(transmitter, support.start, step, &mut pulse);
    pulse
}

/// For each transmitter, how much later its echo seems for each W that its frequency is raised by,
/// in 1 / W. That is zero unless the frequency sweeps, as a chirp's does.
pub fn range_doppler_coupling(radar: &Radar) -> Vec<f64> {
    let coupling = |transmitter| {
        let pulse = pulse(radar, transmitter);
        // The time, the frequency and the power between each two samples.
        let turns = pulse.windows(2).map(|two| two[1] * two[0].conj()).enumerate();
        let points =
            turns.map(|(index, own)| (index as f64 / 4.0, own.arg() * 4.0 / TAU, own.norm()));
        let total: f64 = points.clone().map(|own| own.2).sum();
        let mean = |value: &dyn Fn(f64, f64) -> f64| {
            points.clone().map(|(t, f, power)| value(t, f) * power).sum::<f64>() / total
        };
        let (time, frequency) = (mean(&|t, _| t), mean(&|_, f| f));
        let both = mean(&|t, f| (t - time) * (f - frequency));
        let (spread, band) =
            (mean(&|t, _| (t - time).powi(2)), mean(&|_, f| (f - frequency).powi(2)));
        if both * both > 0.5 * spread * band && band > 1e-3 { -both / band } else { 0.0 }
    };
    (0..radar.geometry().transmitters().len()).map(coupling).collect()
}

/// What raises the frequency of the echoes.
#[derive(Clone, Debug)]
pub enum Shift {
    /// So many hertz at every receiver.
    Common(Estimate),
    /// So many hertz at each receiver.
    ByReceiver(Vec<Estimate>),
    /// Another amount on each path, of up to so many hertz.
    ByPath(f64),
}

/// The frequency shift that clearly sharpens the matched filters, if one does.
pub fn frequency_shift(radar: &Radar, snapshot: &[Complex64]) -> Result<Option<Shift>> {
    // A measured pulse's duration counts its long, faint tail.
    let powers: Vec<f64> = pulse(radar, 0).iter().map(Complex64::norm_sqr).collect();
    let cells = powers.iter().sum::<f64>().powi(2) / dot(&powers, &powers) / 4.0;
    if cells < LONG_PULSE || radar.spec().sampling.has_responses() {
        return Ok(None);
    }
    let (step, receivers) = (0.5 / radar.waveform().duration(), radar.geometry().receivers().len());
    let most = MOST_STEPS.min(cells as i32);
    let trial = |steps: i32| {
        let hertz = f64::from(steps) * step;
        Ok((hertz, focus(radar, &shifted(radar, snapshot, &vec![hertz; receivers]))?))
    };
    let trials: Vec<(f64, Vec<Focus>)> = (-most..=most).map(trial).collect::<Result<_>>()?;
    let paths = &trials[most as usize].1;
    // The offset that suits the counted paths best, and the sum of their peaks there.
    let best = |is_counted: &dyn Fn(usize) -> bool| {
        let sum = |all: &[Focus]| {
            (0..all.len()).filter(|&own| is_counted(own)).map(|own| all[own].peak).sum()
        };
        let sums = trials.iter().map(|(hertz, all)| (*hertz, sum(all)));
        sums.fold((0.0, 0.0), |best, own: (f64, f64)| if own.1 > best.1 { own } else { best })
    };
    let common = best(&|_| true);
    let by_receiver: Vec<_> =
        (0..receivers).map(|own| best(&|path| paths[path].receiver == own)).collect();
    let by_path: Vec<_> = (0..paths.len()).map(|own| best(&|path| path == own)).collect();
    let total = |parts: &[(f64, f64)]| parts.iter().map(|own| own.1).sum::<f64>();
    let unshifted: f64 = paths.iter().map(|own| own.peak).sum();
    // A chirp stays sharp at any small offset, which then shows in its delay instead.
    let is_swept = range_doppler_coupling(radar).iter().any(|&own| own != 0.0);
    let least = if is_swept { 1.6 } else { 1.1 } * unshifted;
    if total(&by_path) < (least + 10.0 * paths.len() as f64).max(CLEAR_PEAK * paths.len() as f64) {
        return Ok(None);
    }
    if total(&by_receiver) < 0.8 * total(&by_path) {
        return Ok(Some(Shift::ByPath(by_path.iter().map(|own| own.0.abs()).fold(0.0, f64::max))));
    }
    let is_common = common.1 > 0.8 * total(&by_receiver);
    let start = |own: &(f64, f64)| if is_common || own.1 == 0.0 { common.0 } else { own.0 };
    let offsets = refined(radar, snapshot, by_receiver.iter().map(start).collect(), step)?;
    let mean = Estimate::pooled(&offsets);
    let is_near = |own: &Estimate| (own.value - mean.value).abs() < 4.0 * own.error + 0.05 * step;
    Ok(Some(if offsets.iter().all(is_near) {
        Shift::Common(mean)
    } else {
        Shift::ByReceiver(offsets)
    }))
}

/// Each receiver's offset at the peak of the likelihood, which crosstalk does not bias.
fn refined(
    radar: &Radar,
    snapshot: &[Complex64],
    start: Vec<f64>,
    step: f64,
) -> Result<Vec<Estimate>> {
    let mut offsets: Vec<_> =
        start.into_iter().map(|value| Estimate { value, error: step }).collect();
    for reach in [0.6 * step, 0.2 * step, 0.1 * step] {
        let left = |change: f64| {
            let hertz: Vec<_> = offsets.iter().map(|own| own.value + change).collect();
            energies_left(radar, &shifted(radar, snapshot, &hertz))
        };
        let (below, here, above) = (left(-reach)?, left(0.0)?, left(reach)?);
        for (index, own) in offsets.iter_mut().enumerate() {
            let (change, curvature) =
                vertex([[-reach, -below[index]], [0.0, -here[index]], [reach, -above[index]]]);
            *own =
                Estimate { value: own.value + change, error: curvature.sqrt().recip().min(step) };
        }
    }
    Ok(offsets)
}

/// `snapshot` with so many hertz taken off each receiver's frequencies.
fn shifted(radar: &Radar, snapshot: &[Complex64], hertz: &[f64]) -> Vec<Complex64> {
    let (window, mut out) = (radar.recorded_window(), snapshot.to_vec());
    let is_real = radar.spec().sampling.carrier.is_some();
    for channel in radar.channels() {
        let record = &mut out[channel.row() * window.samples..][..window.samples];
        repair::retune(record, 0.0, hertz[channel.receiver()] * window.period, is_real);
    }
    out
}
