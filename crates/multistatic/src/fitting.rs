//! Estimating the noise from samples that hold echoes too.

use multistatic_engine::Survey;

use crate::{Complex64, Echo, Progress, Radar, RadarSpec, Result, Scanner};

/// Echoes are looked for in at most this many snapshots.
pub(crate) const SEARCHED: usize = 8;
/// The least energy of an echo that is subtracted. Noise reaches it once in 8,000 independent delays.
const LEAST_ENERGY: f64 = 9.0;
/// The most echoes that are subtracted on a path, unless more targets are allowed.
const MAX_ECHOES: usize = 20;
const MAX_ROUNDS: usize = 5;
/// Another round is worth its time if the last one lowered some receiver's noise by this factor.
const STILL_FALLING: f64 = 1.5;

/// Prepares a radar whose noise model may [need fitting](crate::NoiseModel::needs_fit), from
/// consecutive `snapshots` that may hold targets.
///
/// Long pulses can fill most of the window, and would count as noise. So the noise is fitted, the
/// clear [echoes](Scanner::echoes) are subtracted, up to 20 on each path, and it is fitted again
/// to what is left, until its level stops falling.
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
    let length = survey.window()?.samples * survey.spec().channel_shape().iter().product::<usize>();
    let snapshots: Vec<&[Complex64]> = snapshots.chunks(length).take(SEARCHED).collect();
    let mut radar = survey.prepare_fitted(&snapshots, false, progress)?;
    for _ in 0..MAX_ROUNDS {
        let mut residuals = Vec::new();
        for snapshot in &snapshots {
            progress.step(0)?;
            residuals.push(without_echoes(&radar, snapshot, 1.0, targets)?);
        }
        let residuals: Vec<_> = residuals.iter().map(Vec::as_slice).collect();
        let before =
            std::mem::replace(&mut radar, survey.prepare_fitted(&residuals, false, progress)?);
        let power = |radar: &Radar, receiver| radar.covariance(receiver).column(0)[0].re;
        let mut receivers = 0..radar.geometry().receivers().len();
        if !receivers.any(|own| power(&before, own) > STILL_FALLING * power(&radar, own)) {
            break;
        }
    }
    Ok(radar)
}

/// `snapshot` less the echoes that stand clear of noise `level` times the radar's.
pub(crate) fn without_echoes(
    radar: &Radar,
    snapshot: &[Complex64],
    level: f64,
    targets: usize,
) -> Result<Vec<Complex64>> {
    let mut scanner = Scanner::new(radar);
    scanner.load(snapshot)?;
    let echoes = scanner.echoes(LEAST_ENERGY * level, targets.max(MAX_ECHOES))?.into_iter();
    let opposite: Vec<_> =
        echoes.map(|echo| Echo::new(radar.paths()[echo.path], echo.delay, -echo.gain)).collect();
    let mut residual = snapshot.to_vec();
    radar.add_echoes(&opposite, &mut residual);
    Ok(residual)
}
