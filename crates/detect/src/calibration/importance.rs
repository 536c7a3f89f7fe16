//! Importance sampling of a union of events with known probabilities.
//!
//! Pick a cell in proportion to its tail, draw noise given that this cell exceeds its
//! threshold, and count the S cells that do. Then Pfa = (sum of tails) x mean(1 / S). The mean
//! hardly depends on the penalty, so a few rounds of solving for the penalty converge. Where
//! velocities are searched, each velocity of each cell takes the place of a cell.

use multistatic_engine::{Radar, Scanner, SequentialDetector};
use multistatic_model::{Columns, Complex64, Progress, Projection, Random, Result, vector};
use rayon::prelude::*;

use super::{Calibration, CalibrationMethod, stream, thresholds_of, turning_point, white_noise};
use crate::pool::Pool;
use crate::thresholds::{invert_log_tail, log_tail};

/// The cells and samples, times the paths, that the last round may go through.
const WORK: usize = 200_000_000;
/// A strong peak on one path can lift millions of search points. Beyond this many, 1 / S adds under a
/// percent to a mean that is seldom below a quarter.
const ENOUGH_POINTS: usize = 400;

/// The draws of the last round.
pub(super) fn trials(radar: &Radar) -> u64 {
    let affordable =
        WORK / (radar.paths().len() * (radar.grid().cells() + 8 * radar.whitened_len()));
    // Precision is worth up to four times that work.
    affordable.clamp((4 * affordable).clamp(64, 256), 4000) as u64
}

/// The calibration, and the mean of 1 / S behind it.
pub(super) fn calibrate(
    pool: &Pool,
    rule: &dyn SequentialDetector,
    ranks: &[u32],
    (pfa, trials): (f64, u64),
    progress: &dyn Progress,
) -> Result<(Calibration, f64)> {
    let alarms = Alarms::new(pool.radar(), rule, ranks)?;
    let rounds = [16, trials / 16, trials / 8, trials];
    progress.begin("Calibrating", rounds.iter().sum());
    let (mut mean, mut relative_error) = (1.0, 0.0);
    for (round, draws) in (1..).zip(rounds) {
        let union = alarms.at(alarms.penalty(pfa, mean)?)?;
        let share = |trial| {
            progress.step(1)?;
            pool.with(|search| union.share(search.scanner_mut(), &mut stream(round, trial)))
        };
        let shares: Vec<f64> = (0..draws).into_par_iter().map(share).collect::<Result<_>>()?;
        mean = (shares.iter().sum::<f64>() / draws as f64).max(1e-9);
        let variance =
            shares.iter().map(|share| (share - mean).powi(2)).sum::<f64>() / (draws - 1) as f64;
        relative_error = (variance / draws as f64).sqrt() / mean;
    }
    let (penalty, method) = (alarms.penalty(pfa, mean)?, CalibrationMethod::ImportanceSampling);
    Ok((Calibration { penalty, relative_error, trials, method }, mean))
}

/// The ways in which a rule's first test can pass on noise.
pub(super) struct Alarms<'a> {
    radar: &'a Radar,
    rule: &'a dyn SequentialDetector,
    cells_by_rank: Vec<Vec<u32>>,
    /// The number of positions and velocities, if those are searched.
    points: Option<f64>,
}

impl<'a> Alarms<'a> {
    pub fn new(radar: &'a Radar, rule: &'a dyn SequentialDetector, ranks: &[u32]) -> Result<Self> {
        let mut cells_by_rank = vec![Vec::new(); radar.paths().len() + 1];
        ranks.iter().zip(0..).for_each(|(&rank, cell)| cells_by_rank[rank as usize].push(cell));
        let points = radar.searches_velocity().then(|| radar.search_points()).transpose()?;
        Ok(Self { radar, rule, cells_by_rank, points })
    }

    /// The penalty for `pfa`, if the mean of 1 / S is `share`.
    pub fn penalty(&self, pfa: f64, share: f64) -> Result<f64> {
        turning_point(1e-7, |penalty| Ok(self.at(penalty)?.total() * share > pfa))
    }

    fn at(&self, penalty: f64) -> Result<Box<dyn Union + '_>> {
        let rank = self.radar.paths().len();
        let thresholds = thresholds_of(self.rule, self.radar, penalty)?;
        Ok(match self.points {
            Some(count) => Box::new(Points { count, rank, threshold: thresholds[rank] }),
            None => Box::new(Cells::new(&self.cells_by_rank, thresholds)),
        })
    }
}

/// Events of which any one is a false alarm.
trait Union: Sync {
    /// The sum of their probabilities.
    fn total(&self) -> f64;

    /// One draw of 1 / S.
    fn share(&self, scanner: &mut Scanner, random: &mut Random) -> Result<f64>;
}

/// The events that each cell exceeds its threshold.
struct Cells<'a> {
    cells_by_rank: &'a [Vec<u32>],
    thresholds: Vec<f64>,
    /// The running sum over ranks of their cells' tails.
    cumulative: Vec<f64>,
}

impl<'a> Cells<'a> {
    fn new(cells_by_rank: &'a [Vec<u32>], thresholds: Vec<f64>) -> Self {
        let mut sum = 0.0;
        let add = |(rank, cells): (usize, &Vec<u32>)| {
            if !cells.is_empty() {
                sum += cells.len() as f64 * log_tail(rank, thresholds[rank].max(0.0)).exp();
            }
            sum
        };
        let cumulative = cells_by_rank.iter().enumerate().map(add).collect();
        Self { cells_by_rank, thresholds, cumulative }
    }
}

impl Union for Cells<'_> {
    fn total(&self) -> f64 {
        self.cumulative[self.cumulative.len() - 1]
    }

    fn share(&self, scanner: &mut Scanner, random: &mut Random) -> Result<f64> {
        let place = (1.0 - random.uniform()) * self.total();
        let rank = self.cumulative.partition_point(|&sum| sum < place);
        let Some(&cell) = self.cells_by_rank[rank]
            .get((random.uniform() * self.cells_by_rank[rank].len() as f64) as usize)
        else {
            return Ok(1.0);
        };
        let energy = energy_above(self.thresholds[rank], rank, random);
        let mut noise = white_noise(scanner.radar(), random);
        scanner.load_whitened(&noise)?;
        stretch(
            &mut noise,
            &scanner.project(scanner.radar().grid().position(cell as usize)),
            energy,
        );
        scanner.load_whitened(&noise)?;
        Ok((scanner.count_passing(&self.thresholds)?.max(1) as f64).recip())
    }
}

/// The events that each velocity of each cell exceeds the threshold, which is that of the full rank.
struct Points {
    count: f64,
    rank: usize,
    threshold: f64,
}

impl Union for Points {
    fn total(&self) -> f64 {
        self.count * log_tail(self.rank, self.threshold.max(0.0)).exp()
    }

    fn share(&self, scanner: &mut Scanner, random: &mut Random) -> Result<f64> {
        let radar = scanner.radar().clone();
        let (point, mut noise) = (radar.draw_search_point(random)?, white_noise(&radar, random));
        let project = |(channel, window): (usize, &[Complex64])| {
            Ok(radar
                .known_interference(channel)
                .project(&radar.search_signatures(channel, point)?, window))
        };
        let projections: Vec<_> = noise.iter().enumerate().map(project).collect::<Result<_>>()?;
        let rank = projections.iter().map(|own| own.subspace.rank()).sum();
        if rank == 0 {
            return Ok(0.0);
        }
        stretch(&mut noise, &projections, energy_above(self.threshold, rank, random));
        scanner.load_whitened(&noise)?;
        let points = scanner.points_above(self.threshold, point, ENOUGH_POINTS)?;
        // A point that has lost rank was drawn too often. One whose energy the search caps is no alarm.
        let weight = (log_tail(rank, self.threshold) - log_tail(self.rank, self.threshold)).exp();
        Ok(if points.iter().any(|own| own.0 == point) { weight / points.len() as f64 } else { 0.0 })
    }
}

/// The energy of noise of this `rank`, given that it exceeds `threshold`.
fn energy_above(threshold: f64, rank: usize, random: &mut Random) -> f64 {
    let threshold = threshold.max(1e-9);
    invert_log_tail(rank, log_tail(rank, threshold) + (1.0 - random.uniform()).ln(), threshold)
}

/// Gives `noise` this `energy` in the subspaces of its `projections`. Its direction there is uniform
/// already, so only its length changes.
fn stretch(noise: &mut Columns, projections: &[Projection], energy: f64) {
    let factor = (energy / projections.iter().map(|own| own.energy).sum::<f64>()).sqrt() - 1.0;
    for (window, projection) in noise.iter_mut().zip(projections) {
        for direction in projection.subspace.basis().iter() {
            vector::add_scaled(window, vector::dot(direction, window) * factor, direction);
        }
    }
}
