//! The penalty for a false-alarm probability.

mod counting;
mod importance;

use std::sync::Arc;

use multistatic_engine::{Radar, Scanner, SequentialDetector};
use multistatic_model::{Columns, Error, Progress, Random, Relay, Result};
use serde::Serialize;

use crate::pool::Pool;

/// Above this, false alarms are so common that counting them is as quick.
const COMMON_PFA: f64 = 0.05;
/// Sets the calibration's streams apart from those of simulations.
const STREAM: u64 = u64::from_be_bytes(*b"calibrat");

/// A penalty, and how well it is known.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Calibration {
    /// The threshold for each fitted gain, in units of the noise variance.
    pub penalty: f64,
    /// The standard error of the false-alarm probability at that penalty, over the probability.
    pub relative_error: f64,
    /// The number of noise snapshots behind that figure.
    pub trials: u64,
    /// How they were drawn.
    pub method: CalibrationMethod,
}

/// How a penalty was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum CalibrationMethod {
    /// From noise that is made to raise a false alarm, and weighted accordingly.
    ImportanceSampling,
    /// By counting false alarms in plain noise.
    MonteCarlo,
}

pub(crate) fn calibrate(
    radar: &Radar,
    rule: &dyn SequentialDetector,
    pfa: f64,
    progress: &dyn Progress,
) -> Result<Calibration> {
    let compares_cells = rule.thresholds(radar, 1.0).is_some();
    let radar = &if compares_cells { radar.roughened()? } else { radar.clone() };
    radar.prepare_scans_with(!compares_cells, progress)?;
    let work =
        |relay: &Arc<Relay>| calibrate_with(&Pool::new(radar, relay.clone()), rule, pfa, progress);
    Relay::watch(progress, None, work).0
}

fn calibrate_with(
    pool: &Pool,
    rule: &dyn SequentialDetector,
    pfa: f64,
    progress: &dyn Progress,
) -> Result<Calibration> {
    // The first scan comes before the number of trials is known, and can be long.
    progress.begin("Calibrating", 1);
    let ranks = match pool.radar().searches_velocity() {
        true => pool.with(|search| ranks_at_any_velocity(search.scanner_mut()))?,
        false => pool.with(|search| search.scanner_mut().ranks())?,
    };
    if ranks.iter().all(|&rank| rank == 0) {
        let message = "gives a window that no echo from the grid reaches, so no threshold can be set; \
                       check `start` and `samples`, and that times are in seconds";
        return Err(Error::parameter("sampling", message));
    }
    let mut calibration = match rule.thresholds(pool.radar(), 1.0) {
        Some(_) if pfa < COMMON_PFA => importance::calibrate(pool, rule, &ranks, pfa, progress)?,
        _ => counting::calibrate(pool, rule, pfa, progress)?,
    };
    // Six digits are far more than is known, and hide rounding that differs by processor.
    calibration.penalty =
        format!("{:.5e}", calibration.penalty).parse().unwrap_or(calibration.penalty);
    Ok(calibration)
}

/// For each cell, the paths on which its echo reaches the window.
fn ranks_at_any_velocity(scanner: &mut Scanner) -> Result<Vec<u32>> {
    scanner.load_whitened(&white_noise(scanner.radar(), &mut stream(0, 0)))?;
    let mut ranks = vec![0; scanner.radar().grid().cells()];
    for path in 0..scanner.radar().paths().len() {
        ranks.iter_mut().zip(scanner.scan_path(path)?.rank).for_each(|(sum, own)| *sum += own);
    }
    Ok(ranks)
}

fn stream(round: u64, trial: u64) -> Random {
    Random::new(0, [STREAM, round, trial])
}

fn white_noise(radar: &Radar, random: &mut Random) -> Columns {
    let mut noise = Columns::zeros(radar.whitened_len(), radar.channels().len());
    noise.iter_mut().flatten().for_each(|sample| *sample = random.gaussian());
    noise
}

/// The penalty at which `holds` turns false, to a relative `precision`, or 0 if it never holds.
fn turning_point(precision: f64, mut holds: impl FnMut(f64) -> Result<bool>) -> Result<f64> {
    let (mut low, mut high) = (0.0, 8.0);
    while holds(high)? {
        (low, high) = (high, 2.0 * high);
        if high > 1e29 {
            return Err(Error::parameter(
                "detector",
                "passes its first test at any penalty, so it cannot be calibrated",
            ));
        }
    }
    while high - low > precision * high && high > 1e-12 {
        let middle = (low + high) / 2.0;
        *(if holds(middle)? { &mut low } else { &mut high }) = middle;
    }
    Ok(high)
}
