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
/// Noise is drawn on at most so many channels. How many cells exceed together hardly depends on further
/// ones: the Pfa errs by a few percent, which is less than the few draws that they would allow leave.
const DRAWN_CHANNELS: usize = 128;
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
    let work = |relay: &Arc<Relay>| {
        let compares_cells = rule.thresholds(radar, 1.0).is_some();
        let is_sampled = compares_cells && pfa < COMMON_PFA;
        let drawn = if is_sampled { radar.roughened(DRAWN_CHANNELS)? } else { radar.clone() };
        drawn.prepare_scans_with(!compares_cells, progress)?;
        // The first scan comes before the number of trials is known, and can be long.
        progress.begin("Calibrating", 1);
        let pool = Pool::new(&drawn, relay.clone());
        let ranks = ranks_of(&pool)?;
        if !is_sampled {
            return counting::calibrate(&pool, rule, pfa, progress);
        }
        let aim = (pfa, importance::trials(radar));
        let (mut calibration, share) = importance::calibrate(&pool, rule, &ranks, aim, progress)?;
        if drawn.paths().len() < radar.paths().len() {
            let ranks = ranks_of(&Pool::new(radar, relay.clone()))?;
            calibration.penalty =
                importance::Alarms::new(radar, rule, &ranks)?.penalty(pfa, share)?;
        }
        Ok(calibration)
    };
    let mut calibration: Calibration = Relay::watch(progress, None, work).0?;
    // Six digits are far more than is known, and hide rounding that differs by processor.
    calibration.penalty =
        format!("{:.5e}", calibration.penalty).parse().unwrap_or(calibration.penalty);
    Ok(calibration)
}

/// Each cell's rank, of which some must be above 0.
fn ranks_of(pool: &Pool) -> Result<Vec<u32>> {
    let ranks = match pool.radar().searches_velocity() {
        true => pool.with(|search| ranks_at_any_velocity(search.scanner_mut()))?,
        false => pool.with(|search| search.scanner_mut().ranks())?,
    };
    if ranks.iter().all(|&rank| rank == 0) {
        let message = "gives a window that no echo from the grid reaches, so no threshold can be set; \
                       check `start` and `samples`, and that times are in seconds";
        return Err(Error::parameter("sampling", message));
    }
    Ok(ranks)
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

/// The thresholds of a `rule` that compares cells.
fn thresholds_of(rule: &dyn SequentialDetector, radar: &Radar, penalty: f64) -> Result<Vec<f64>> {
    let all = rule.thresholds(radar, penalty).filter(|own| own.len() > radar.paths().len());
    all.ok_or_else(|| {
        Error::parameter("detector", "must give a threshold for every rank at every penalty")
    })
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
