//! What a radar keeps for its screens: blocks of cells, and the rows of delay that each can reach.

use std::ops::Range;

use multistatic_model::{Complex64, Position, Progress, Result, memory, vector};
use rayon::prelude::*;

use crate::lattice::{Lattice, LatticeDelay};
use crate::radar::Radar;
use crate::scan::lanes::places_of;
use crate::scan::span::{ChannelSpan, PathSpan, Scratch};

/// A block's diagonal is at most c / W times this over the number of paths, and less where signatures
/// overlap. The fewer the paths, the further a threshold lies above the noise, and the looser a bound may be.
const BLOCK_SIZE: f64 = 4.0;
const BLOCK_LIMITS: [f64; 2] = [0.2, 1.0];
/// A row is half as long, but from an eighth to a quarter of 1 / W.
const ROW_LIMITS: [f64; 2] = [0.125, 0.25];
/// Blocks grow until their rows on all paths are this few.
const MOST_ENTRIES: usize = 1 << 27;
/// With fewer cells, scanning them all is as quick.
const FEWEST_CELLS: usize = 2000;
/// With more paths, a threshold lies so few percent above the noise's mean that no bound gets under it.
const MOST_PATHS: usize = 200;
/// Signatures that overlap more than this can hide too much from the sum of their own energies.
pub(super) const MOST_OVERLAP: f64 = 0.5;

pub(in crate::scan) struct ScreenPlan {
    /// A block's cells along each axis, the blocks along each axis, and the grid's cells.
    side: usize,
    blocks: [usize; 3],
    cells: [usize; 3],
    /// The rows in one segment of the lattice.
    pub(super) rows_per_segment: usize,
    pub(super) paths: Vec<PathRows>,
    /// The greatest correlation between two signatures of one channel, at any two delays.
    pub(super) overlap: f64,
}

/// Row 0 has the delays before a path's span, and the last row those after it.
pub(super) struct PathRows {
    /// Each block's first row.
    pub firsts: Vec<u32>,
    /// No block reaches further than this many rows beyond its first.
    pub reach: usize,
}

impl ScreenPlan {
    /// `None` if a screen would not pay, or would not be safe.
    pub fn new(radar: &Radar, progress: &dyn Progress) -> Result<Option<Self>> {
        let (grid, lattice) = (radar.grid(), radar.lattice());
        if grid.cells() < FEWEST_CELLS || radar.paths().len() > MOST_PATHS {
            return Ok(None);
        }
        let spans = radar.spans(progress)?;
        let overlap = radar
            .each(spans.iter(), |span| greatest_overlap(radar, span))
            .into_iter()
            .fold(0.0, f64::max);
        if overlap > MOST_OVERLAP {
            return Ok(None);
        }
        let diagonal = grid.spacing() * (grid.free_axes().len() as f64).sqrt();
        let blocks_of = |side: usize| grid.counts().map(|cells| cells.div_ceil(side));
        let size = (BLOCK_SIZE * (1.0 - overlap) / radar.paths().len() as f64)
            .clamp(BLOCK_LIMITS[0], BLOCK_LIMITS[1]);
        let mut side = 1 + (size * radar.resolution() / diagonal).min(7.0) as usize;
        while blocks_of(side).iter().product::<usize>() * radar.paths().len() > MOST_ENTRIES {
            side += 1;
        }
        let widest =
            (0..lattice.phases() as i64).map(|segment| lattice.width(segment)).fold(0.0, f64::max);
        let row = (size / 2.0).clamp(ROW_LIMITS[0], ROW_LIMITS[1]);
        let rows_per_segment =
            (widest * radar.waveform().bandwidth() / row).ceil().clamp(1.0, 64.0) as usize;
        let mut plan = Self {
            side,
            blocks: blocks_of(side),
            cells: grid.counts(),
            rows_per_segment,
            paths: Vec::new(),
            overlap,
        };
        let bytes = 4 * plan.blocks() * (radar.paths().len() + 4) + grid.cells();
        memory::require(
            bytes as f64,
            format_args!("scanning {} cells", grid.cells()),
            "widen `grid.spacing`",
        )?;
        let paths: Vec<_> = spans.iter().flat_map(|span| &span.paths).collect();
        let paths = paths.into_par_iter().with_max_len(1);
        let rows = paths.map(|path| progress.step(0).map(|()| plan.rows(radar, path)));
        plan.paths = rows.collect::<Result<_>>()?;
        Ok(Some(plan))
    }

    pub(super) fn blocks(&self) -> usize {
        self.blocks.iter().product()
    }

    /// The cells of some `blocks`, which are in order. A run of neighbours gives them line by line.
    pub(super) fn cells(&self, blocks: &[usize]) -> Vec<usize> {
        let ([x, y, _], [width, height, _], mut cells) = (self.blocks, self.cells, Vec::new());
        let mut rest = blocks;
        while let [block, ..] = *rest {
            let (column, line) = (block % x, block / x);
            let count =
                rest.iter().zip(block..block + x - column).take_while(|(a, b)| *a == b).count();
            let columns = column * self.side..self.along(0, column + count - 1).end;
            for layer in self.along(2, line / y) {
                for first in self.along(1, line % y).map(|row| (layer * height + row) * width) {
                    cells.extend(first + columns.start..first + columns.end);
                }
            }
            rest = &rest[count..];
        }
        cells
    }

    /// The cells of the `index`th block along an `axis`.
    fn along(&self, axis: usize, index: usize) -> Range<usize> {
        index * self.side..self.cells[axis].min((index + 1) * self.side)
    }

    /// The cells whose delays may lie in all of one or more `ranges`. Each comes with its path's index and span.
    pub(in crate::scan) fn cells_within<'a>(
        &self,
        lattice: &Lattice,
        ranges: impl Iterator<Item = (usize, &'a PathSpan, [f64; 2])>,
    ) -> Vec<usize> {
        let mut blocks: Option<Vec<usize>> = None;
        for (path, span, range) in ranges {
            let (rows, [first, last]) =
                (&self.paths[path], range.map(|delay| self.row(lattice, span, delay) as u32));
            let first = first.saturating_sub(rows.reach as u32);
            let is_reached = |row: u32| (first <= row) & (row <= last);
            match &mut blocks {
                Some(blocks) => blocks.retain(|&block| is_reached(rows.firsts[block])),
                None => blocks = Some(places_of(&rows.firsts, is_reached)),
            }
        }
        self.cells(&blocks.unwrap_or_default())
    }

    fn rows(&self, radar: &Radar, span: &PathSpan) -> PathRows {
        let ([width, height, _], [x, y, _]) = (self.cells, self.blocks);
        let mut rows = PathRows { firsts: Vec::with_capacity(self.blocks()), reach: 0 };
        let (mut positions, mut delays) = (vec![Position::default(); width], vec![0.0; width]);
        for line_of_blocks in 0..self.blocks() / x {
            // The extremes of each column of cells come first, as those vectorise.
            let (mut least, mut most) =
                (vec![f64::INFINITY; width], vec![f64::NEG_INFINITY; width]);
            for k in self.along(2, line_of_blocks / y) {
                for j in self.along(1, line_of_blocks % y) {
                    radar.grid().fill_positions((k * height + j) * width, &mut positions);
                    radar.geometry().delays(span.path, &positions, &mut delays);
                    for ((least, most), &delay) in least.iter_mut().zip(&mut most).zip(&delays) {
                        *least = if delay < *least { delay } else { *least };
                        *most = if delay > *most { delay } else { *most };
                    }
                }
            }
            for (least, most) in least.chunks(self.side).zip(most.chunks(self.side)) {
                let first =
                    self.row(radar.lattice(), span, least.iter().copied().fold(least[0], f64::min));
                if self.side > 1 {
                    let last = self.row(
                        radar.lattice(),
                        span,
                        most.iter().copied().fold(most[0], f64::max),
                    );
                    rows.reach = rows.reach.max(last - first);
                }
                rows.firsts.push(first as u32);
            }
        }
        rows
    }

    fn row(&self, lattice: &Lattice, span: &PathSpan, delay: f64) -> usize {
        let (LatticeDelay { segment, x }, each) =
            (lattice.locate(delay), self.rows_per_segment as i64);
        let within = (((x + 1.0) / 2.0 * each as f64) as i64).min(each - 1);
        (((segment - span.first_segment) * each + within).clamp(-1, span.segments as i64 * each)
            + 1) as usize
    }
}

/// Correlates each path's first, middle and last signature with all those of the later paths.
fn greatest_overlap(radar: &Radar, span: &ChannelSpan) -> f64 {
    let (lattice, mut scratch, mut greatest) = (radar.lattice(), Scratch::default(), 0.0f64);
    let mut signature = vec![Complex64::ZERO; radar.window().samples];
    for (index, own) in
        span.paths.iter().enumerate().filter(|(_, own)| own.segments > 0 && span.paths.len() > 1)
    {
        for offset in [0, own.segments / 2, own.segments - 1] {
            let delay = lattice
                .seconds(LatticeDelay { segment: own.first_segment + offset as i64, x: 0.3 });
            lattice.echo(own.path.transmitter, delay, &mut signature);
            radar.covariance(own.path.receiver).whiten(&mut signature);
            let norm = vector::energy(&signature).max(f64::MIN_POSITIVE);
            span.correlate(radar, &signature, &mut scratch, |other, nodes| {
                if other != index {
                    span.paths[other].for_each_output(lattice, nodes, |_, energy| {
                        greatest = greatest.max(energy / norm)
                    });
                }
            });
        }
    }
    greatest.sqrt()
}
