//! The screen: the few cells that can win or pass, found without scanning the rest.
//!
//! ```text
//! block   the sum over paths of the most energy at any delay that the block has    a lookup a path
//! cell    the sum of its paths' own energies                                       a polynomial a path
//! exact   its joint energy and rank                                                its signatures
//! ```
//!
//! One good cell is solved first. Only the blocks, and then the cells, that may beat it are looked into.
//!
//! Two signatures with a correlation r have at most 1 / (1 - r) times the joint energy that they have
//! on their own, so the sums are raised by that factor, with the greatest r that is found. That is a
//! margin and no proof: r and the rows are sampled in delay, and the factor is derived for two paths a
//! channel with nothing rejected. Where signatures overlap much, or many cells stay in the race, the
//! screen gives up and all cells are scanned.

mod bounds;
mod plan;
mod rows;

use multistatic_model::Result;

use self::bounds::{Sum, Weights};
use self::plan::MOST_OVERLAP;
pub(super) use self::plan::ScreenPlan;
use crate::scan::lanes::places_of;
use crate::scan::span::ChannelSpan;
use crate::scan::sweep::ScanInput;
use crate::scan::tables::{ChannelTables, Source, Workspace};
use crate::scan::{Scanner, point};

/// The blocks of one task.
const BLOCKS_PER_TASK: usize = 1 << 13;
/// A sweep of so many cells takes as long as one cell's own paths do here, over the square of a channel's
/// paths; and as long as one cell's joint energy.
const CELLS_PER_SUM: usize = 6;
const CELLS_PER_SOLUTION: usize = 400;
/// A race may be given up once it has spent one part in so many of its budget.
const PATIENCE: usize = 12;
/// A count solves every cell around a peak. That is quicker than a sweep if the region's resolution
/// cells, times a channel's paths, are this many.
const FEWEST_TO_COUNT: f64 = 5000.0;

/// A cell's exact score and rank.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scored {
    pub cell: usize,
    pub score: f64,
    pub rank: usize,
}

/// One scanner's tables.
#[derive(Default)]
pub(super) struct Screen {
    pub channels: Vec<ChannelScreen>,
    /// Each block's bound on its energy, plus the most that its threshold lies below the full rank's.
    sums: Vec<f32>,
}

#[derive(Default)]
pub(super) struct ChannelScreen {
    pub tables: ChannelTables,
    workspace: Workspace,
    /// For each path, what it adds to the blocks that start in each row.
    rows: Vec<Vec<f32>>,
}

/// One search for the cells above a floor.
struct Race<'a> {
    screen: &'a Screen,
    plan: &'a ScreenPlan,
    spans: &'a [std::sync::Arc<ChannelSpan>],
    scan: ScanInput<'a>,
    thresholds: &'a [f64],
    weights: Weights,
    /// The work that may still be done, in cells of a whole scan.
    budget: usize,
}

impl Screen {
    /// Bounds every block, for scores from `floor` on. `None` if the radar has no screen, or too much is
    /// rejected for it to be safe.
    fn start<'a>(
        &'a mut self,
        scan: ScanInput<'a>,
        (thresholds, floor): (&'a [f64], f64),
    ) -> Result<Option<Race<'a>>> {
        let radar = scan.radar;
        let Some(plan) = radar.screen_plan(scan.progress)? else { return Ok(None) };
        // What is left of two signatures overlaps more, the fewer dimensions it has.
        let rejected = scan.interference.iter().map(|own| own.rank()).max().unwrap_or(0);
        let overlap =
            plan.overlap / (1.0 - rejected as f64 / radar.window().samples as f64).max(1e-6).sqrt();
        let (full, spans) = (radar.paths().len(), radar.spans(scan.progress)?);
        // A cell without rank has no energy, and its threshold would loosen every other bound.
        let least = usize::from(-thresholds[0] <= floor);
        let falls =
            (least..full).map(|rank| (thresholds[full] - thresholds[rank]) / (full - rank) as f64);
        let weights =
            Weights { energy: (1.0 - overlap).recip(), lost_rank: falls.fold(0.0, f64::max) };
        if overlap > MOST_OVERLAP
            || !thresholds[..=full].is_sorted()
            || !(thresholds[full] - thresholds[0]).is_finite()
        {
            return Ok(None);
        }
        self.channels.resize_with(spans.len(), ChannelScreen::default);
        let update = |(index, own): (usize, &mut ChannelScreen)| {
            (scan.checkpoint)(index as f64 / spans.len() as f64)?;
            let (interference, residual) = (&scan.interference[index], &scan.residual[index]);
            own.tables.update(
                &Source { radar, span: &spans[index], plan: None, interference, residual },
                &mut own.workspace,
            )?;
            own.rows.resize(own.tables.paths.len(), Vec::new());
            let tables = spans[index].paths.iter().zip(&own.tables.paths);
            let paths = &plan.paths[radar.channels()[index].path_indices()];
            for ((table, path), out) in tables.zip(paths).zip(&mut own.rows) {
                let order = radar.lattice().rule().order();
                rows::tabulate(table, order, [plan.rows_per_segment, path.reach], weights, out);
            }
            Ok(())
        };
        radar
            .each(self.channels.iter_mut().enumerate(), update)
            .into_iter()
            .collect::<Result<()>>()?;
        self.sums.resize(plan.blocks(), 0.0);
        let rows = self.channels.iter().flat_map(|own| &own.rows);
        let paths: Vec<_> =
            rows.zip(&plan.paths).map(|(rows, own)| (&rows[..], &own.firsts[..])).collect();
        let (fours, rest) = paths.as_chunks::<4>();
        radar.each(self.sums.chunks_mut(BLOCKS_PER_TASK).enumerate(), |(task, sums)| {
            sums.fill(0.0);
            fours.iter().for_each(|&four| rows::add(four, task * BLOCKS_PER_TASK, sums));
            rest.iter().for_each(|&one| rows::add([one], task * BLOCKS_PER_TASK, sums));
        });
        let budget = radar.grid().cells() + 24 * CELLS_PER_SOLUTION;
        Ok(Some(Race { screen: self, plan, spans, scan, thresholds, weights, budget }))
    }
}

impl Race<'_> {
    /// The cells of the blocks whose scores may reach `floor`.
    fn cells_from(&self, floor: f64) -> Vec<usize> {
        let least = ((floor + self.thresholds[self.scan.radar.paths().len()]) as f32).next_down();
        self.plan.cells(&places_of(&self.screen.sums, |sum| sum >= least))
    }

    fn sums(&self, cells: &[usize]) -> Vec<Sum> {
        let tables = self.screen.channels.iter().flat_map(|own| &own.tables.paths);
        bounds::by_path(
            self.scan.radar,
            self.spans.iter().flat_map(|own| &own.paths).zip(tables),
            cells,
        )
    }

    /// A bound on the score of each of `cells`, or `None` once the budget is spent.
    fn bounds(&mut self, cells: &[usize]) -> Option<Vec<Scored>> {
        let cost = CELLS_PER_SUM / self.spans[0].paths.len().pow(2);
        self.budget = self.budget.checked_sub(cost * cells.len())?;
        let bound = |(&cell, Sum { energy, ranks: [rank, _] })| Scored {
            cell,
            score: self.weights.energy * energy - self.thresholds[rank],
            rank,
        };
        Some(cells.iter().zip(self.sums(cells)).map(bound).collect())
    }

    /// A cell's joint energy and rank.
    fn solved(&self, cell: usize) -> (f64, usize) {
        let ScanInput { radar, interference, residual, .. } = self.scan;
        point::energies_and_ranks(radar, interference, residual, &[radar.grid().position(cell)])[0]
    }

    /// The score itself. With one path in each channel, that is the `bound`.
    fn exact(&mut self, bound: Scored) -> Option<Scored> {
        if self.scan.radar.has_lone_paths() {
            return Some(bound);
        }
        self.budget = self.budget.checked_sub(CELLS_PER_SOLUTION)?;
        let (energy, rank) = self.solved(bound.cell);
        Some(Scored { cell: bound.cell, score: energy - self.thresholds[rank], rank })
    }

    /// The `searched` cell with the highest bound in the block with the highest.
    fn good_cell(&mut self, searched: &[bool]) -> Option<Scored> {
        let (mut highest, mut cells) = (f32::NEG_INFINITY, Vec::new());
        for (block, &sum) in self.screen.sums.iter().enumerate() {
            if sum > highest {
                let mut own = self.plan.cells(&[block]);
                own.retain(|&cell| searched[cell]);
                if !own.is_empty() {
                    (highest, cells) = (sum, own);
                }
            }
        }
        self.bounds(&cells)?.into_iter().max_by(|a, b| a.score.total_cmp(&b.score))
    }

    fn best(&mut self, floor: f64, searched: &[bool]) -> Option<Scored> {
        let start = self.good_cell(searched)?;
        let mut best = self.exact(start)?;
        let mut cells = self.cells_from(floor.max(best.score));
        cells.retain(|&cell| searched[cell] && cell != start.cell);
        let mut bounds = self.bounds(&cells)?;
        bounds.retain(|own| own.score >= floor.max(best.score));
        bounds.sort_unstable_by(|a, b| b.score.total_cmp(&a.score));
        let patience = self.budget / CELLS_PER_SOLUTION / PATIENCE;
        for (solved, &bound) in bounds.iter().enumerate() {
            if bound.score < best.score {
                break;
            }
            // By now the best is likely to be known, and so are the cells that must still be solved.
            let beyond_budget = bounds.get(solved + self.budget / CELLS_PER_SOLUTION);
            let is_hopeless = beyond_budget.is_some_and(|own| own.score >= best.score);
            if solved > patience && is_hopeless && !self.scan.radar.has_lone_paths() {
                return None;
            }
            let own = self.exact(bound)?;
            if own.score > best.score || own.score == best.score && own.cell < best.cell {
                best = own;
            }
        }
        Some(best)
    }

    fn count_passing(&mut self) -> Option<usize> {
        let mut bounds = self.bounds(&self.cells_from(0.0))?;
        bounds.retain(|own| own.score > 0.0);
        if self.scan.radar.has_lone_paths() {
            return Some(bounds.len());
        }
        self.budget.checked_sub(CELLS_PER_SOLUTION * bounds.len())?;
        bounds
            .into_iter()
            .try_fold(0, |count, own| Some(count + usize::from(self.exact(own)?.score > 0.0)))
    }
}

impl Scanner {
    fn race<T>(
        &mut self,
        limits: (&[f64], f64),
        run: impl FnOnce(&mut Race<'_>) -> Option<T>,
    ) -> Result<Option<T>> {
        self.with_input(|_, screen, scan| Ok(screen.start(scan, limits)?.as_mut().and_then(run)))
    }

    /// A race for something about all cells, unless a sweep would be quicker.
    fn census<T>(
        &mut self,
        limits: (&[f64], f64),
        run: impl FnOnce(&mut Race<'_>) -> Option<T>,
    ) -> Result<Option<T>> {
        let (grid, sharing) = (self.radar.grid(), self.radar.channels()[0].paths().len());
        let share = (grid.spacing() / self.radar.resolution()).min(1.0);
        let resolved = grid.cells() as f64 * share.powi(grid.free_axes().len() as i32);
        match self.radar.has_lone_paths() || resolved * sharing as f64 >= FEWEST_TO_COUNT {
            true => self.race(limits, run),
            false => Ok(None),
        }
    }

    /// The `searched` cell with the highest score, or `None` if all cells must be scanned to tell. If no
    /// score exceeds `floor`, it is only a good one.
    pub(crate) fn best_screened(
        &mut self,
        thresholds: &[f64],
        floor: f64,
        searched: &[bool],
    ) -> Result<Option<Scored>> {
        self.race((thresholds, floor), |race| race.best(floor, searched))
    }

    /// The number of cells whose energy exceeds `thresholds[rank]`.
    #[doc(hidden)]
    pub fn count_passing(&mut self, thresholds: &[f64]) -> Result<usize> {
        if let Some(count) = self.census((thresholds, 0.0), |race| race.count_passing())? {
            return Ok(count);
        }
        let scan = self.scan()?;
        Ok(scan
            .energy
            .iter()
            .zip(scan.rank)
            .filter(|&(&energy, &rank)| energy > thresholds[rank as usize])
            .count())
    }

    /// Each cell's rank.
    #[doc(hidden)]
    pub fn ranks(&mut self) -> Result<Vec<u32>> {
        // Under these thresholds, a block's sum is at least the number of paths that it may lose.
        let (full, cells) = (self.radar.paths().len(), self.radar.grid().cells());
        let thresholds: Vec<_> = (0..=full).map(|rank| rank as f64).collect();
        let screened = self.census((&thresholds, f64::NEG_INFINITY), |race| {
            let (doubtful, mut ranks) =
                (race.cells_from(0.5 - full as f64), vec![full as u32; cells]);
            for (&cell, Sum { ranks: [least, most], .. }) in
                doubtful.iter().zip(race.sums(&doubtful))
            {
                ranks[cell] = if least == most { least } else { race.solved(cell).1 } as u32;
            }
            Some(ranks)
        })?;
        screened.map_or_else(|| Ok(self.scan()?.rank.to_vec()), Ok)
    }
}
