//! Importance sampling of a union of events with known probabilities.
//!
//! Pick a cell in proportion to its tail, draw noise given that this cell exceeds its
//! threshold, and count the S cells that do. Then Pfa = (sum of tails) x mean(1 / S). The mean
//! hardly depends on the penalty, so a few rounds of solving for the penalty converge.

use multistatic_engine::{Scanner, SequentialDetector};
use multistatic_model::{Complex64, Error, Progress, Random, Result};
use rayon::prelude::*;

use super::{Calibration, CalibrationMethod, stream, turning_point, white_noise};
use crate::pool::Pool;
use crate::thresholds::{invert_log_tail, log_tail};

/// The cells and samples, times the paths, that the last round may go through.
const WORK: usize = 200_000_000;

pub(super) fn calibrate(
    pool: &Pool,
    rule: &dyn SequentialDetector,
    ranks: &[u32],
    pfa: f64,
    progress: &dyn Progress,
) -> Result<Calibration> {
    let radar = pool.radar();
    let mut cells_by_rank = vec![Vec::new(); radar.paths().len() + 1];
    ranks
        .iter()
        .enumerate()
        .for_each(|(cell, &rank)| cells_by_rank[rank as usize].push(cell as u32));
    let union_at = |penalty| {
        let thresholds = rule
            .thresholds(radar, penalty)
            .filter(|thresholds| thresholds.len() >= cells_by_rank.len());
        let missing = || {
            Error::parameter("detector", "must give a threshold for every rank at every penalty")
        };
        Ok(Union::new(&cells_by_rank, thresholds.ok_or_else(missing)?))
    };
    let solve =
        |share: f64| turning_point(1e-7, |penalty| Ok(union_at(penalty)?.total() * share > pfa));

    let affordable = WORK / (radar.paths().len() * (ranks.len() + 8 * radar.window().samples));
    // Precision is worth up to four times that work.
    let trials = affordable.clamp((4 * affordable).clamp(64, 256), 4000) as u64;
    let rounds = [16, trials / 16, trials / 8, trials];
    progress.begin("Calibrating", rounds.iter().sum());
    let (mut penalty, mut relative_error) = (solve(1.0)?, 0.0);
    for (round, draws) in (1..).zip(rounds) {
        let union = union_at(penalty)?;
        let share = |trial| {
            progress.step(1)?;
            pool.with(|search| union.share(search.scanner_mut(), &mut stream(round, trial)))
        };
        let shares: Vec<f64> = (0..draws).into_par_iter().map(share).collect::<Result<_>>()?;
        let mean = shares.iter().sum::<f64>() / draws as f64;
        let variance =
            shares.iter().map(|share| (share - mean).powi(2)).sum::<f64>() / (draws - 1) as f64;
        (penalty, relative_error) = (solve(mean)?, (variance / draws as f64).sqrt() / mean);
    }
    Ok(Calibration {
        penalty,
        relative_error,
        trials,
        method: CalibrationMethod::ImportanceSampling,
    })
}

/// The events that each cell exceeds its threshold.
struct Union<'a> {
    cells_by_rank: &'a [Vec<u32>],
    thresholds: Vec<f64>,
    /// The running sum over ranks of their cells' tails.
    cumulative: Vec<f64>,
}

impl<'a> Union<'a> {
    fn new(cells_by_rank: &'a [Vec<u32>], thresholds: Vec<f64>) -> Self {
        let mut sum = 0.0;
        let add = |(rank, cells): (usize, &Vec<u32>)| {
            sum += cells.len() as f64 * log_tail(rank, thresholds[rank].max(0.0)).exp();
            sum
        };
        let cumulative = cells_by_rank.iter().enumerate().map(add).collect();
        Self { cells_by_rank, thresholds, cumulative }
    }

    fn total(&self) -> f64 {
        self.cumulative[self.cumulative.len() - 1]
    }

    /// One draw of 1 / S.
    fn share(&self, scanner: &mut Scanner, random: &mut Random) -> Result<f64> {
        let place = (1.0 - random.uniform()) * self.total();
        let rank = self.cumulative.partition_point(|&sum| sum < place);
        let Some(&cell) = self.cells_by_rank[rank]
            .get((random.uniform() * self.cells_by_rank[rank].len() as f64) as usize)
        else {
            return Ok(1.0);
        };
        let threshold = self.thresholds[rank].max(1e-9);
        let energy = invert_log_tail(
            rank,
            log_tail(rank, threshold) + (1.0 - random.uniform()).ln(),
            threshold,
        );

        // The noise's direction in the cell's subspace is uniform already; only its length changes.
        let radar = scanner.radar().clone();
        let mut noise = white_noise(&radar, random);
        scanner.load_whitened(&noise)?;
        let projections = scanner.project(radar.grid().position(cell as usize));
        let stretch =
            (energy / projections.iter().map(|projection| projection.energy).sum::<f64>()).sqrt()
                - 1.0;
        for (window, projection) in noise.iter_mut().zip(&projections) {
            for direction in projection.subspace.basis().iter() {
                let along: Complex64 =
                    direction.iter().zip(&*window).map(|(own, sample)| own.conj() * sample).sum();
                window
                    .iter_mut()
                    .zip(direction)
                    .for_each(|(sample, own)| *sample += own * (along * stretch));
            }
        }
        scanner.load_whitened(&noise)?;
        let scan = scanner.scan()?;
        let exceeding = scan
            .energy
            .iter()
            .zip(scan.rank)
            .filter(|&(&energy, &rank)| energy > self.thresholds[rank as usize]);
        Ok((exceeding.count().max(1) as f64).recip())
    }
}
