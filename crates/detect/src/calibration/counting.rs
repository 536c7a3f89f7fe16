//! Plain Monte Carlo, for any detector.
//!
//! Each noise snapshot has a critical penalty, below which it is a false alarm. The answer is
//! a high quantile of these, so only snapshots that beat the leaders so far need theirs found.

use multistatic_engine::{Search, SequentialDetector};
use multistatic_model::{Error, Progress, Result};
use rayon::prelude::*;

use super::{Calibration, CalibrationMethod, stream, thresholds_of, turning_point, white_noise};
use crate::pool::Pool;

const FALSE_ALARMS: f64 = 100.0;
const FEWEST_TRIALS: f64 = 2000.0;
const MOST_TRIALS: f64 = 2e7;
/// The relative precision of a critical penalty.
const PRECISION: f64 = 1e-4;

pub(super) fn calibrate(
    pool: &Pool,
    rule: &dyn SequentialDetector,
    pfa: f64,
    progress: &dyn Progress,
) -> Result<Calibration> {
    let trials = (FALSE_ALARMS / pfa).max(FEWEST_TRIALS).round();
    if trials > MOST_TRIALS {
        let message = format!(
            "of {pfa:e} would take {trials:.0e} noise trials, as `{}` is calibrated by counting; \
             choose {:e} or more, or give `penalty`",
            rule.typetag_name(),
            FALSE_ALARMS / MOST_TRIALS
        );
        return Err(Error::limit("pfa", message));
    }
    let (alarms, trials) = ((pfa * trials).round() as usize, trials as u64);
    progress.begin("Calibrating", trials);
    let mut leaders = vec![0.0; alarms + 1];
    let mut done = 0;
    while done < trials {
        let (batch, floor) = (done..trials.min(done + (done / 4).max(256)), leaders[alarms]);
        done = batch.end;
        let critical = |trial| {
            progress.step(1)?;
            pool.with(|search| {
                search
                    .scanner_mut()
                    .load_whitened(&white_noise(pool.radar(), &mut stream(0, trial)))?;
                critical_penalty(search, rule, floor)
            })
        };
        leaders.extend(
            batch
                .into_par_iter()
                .map(critical)
                .filter_map(Result::transpose)
                .collect::<Result<Vec<_>>>()?,
        );
        leaders.sort_by(|a, b| b.total_cmp(a));
        leaders.truncate(alarms + 1);
    }
    Ok(Calibration {
        penalty: (leaders[alarms - 1] + leaders[alarms]) / 2.0,
        relative_error: ((1.0 - pfa) / alarms as f64).sqrt(),
        trials,
        method: CalibrationMethod::MonteCarlo,
    })
}

/// The critical penalty of the snapshot that `search` holds, if it is above `floor`.
fn critical_penalty(
    search: &mut Search,
    rule: &dyn SequentialDetector,
    floor: f64,
) -> Result<Option<f64>> {
    let radar = search.radar().clone();
    if !search.first_test_passes(rule, floor)? {
        return Ok(None);
    } else if rule.thresholds(&radar, floor).is_none() {
        return turning_point(PRECISION, |penalty| search.first_test_passes(rule, penalty))
            .map(Some);
    }
    // Each cell that passes raises the penalty until it does not. That takes a few scans, not twenty.
    let mut penalty = floor;
    loop {
        let thresholds = thresholds_of(rule, &radar, penalty)?;
        let Some(best) = search.best_passing_cell(&thresholds)? else { return Ok(Some(penalty)) };
        let energy = best.score + thresholds[best.rank];
        match turning_point(PRECISION, |own| {
            Ok(energy > thresholds_of(rule, &radar, own)?[best.rank])
        })? {
            raised if raised > penalty => penalty = raised,
            _ => return Ok(Some(penalty)),
        }
    }
}
