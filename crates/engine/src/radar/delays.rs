//! The delays of the grid's cells.

use std::ops::Range;

use multistatic_model::{Error, Geometry, Grid, Path, Position, Progress, Result};
use rayon::prelude::*;

/// Fewer cells than this are not worth waking another thread for. A power of two.
pub(crate) const CELLS_PER_TASK: usize = 1 << 14;
/// Positions are made in blocks of this many, so that they never all exist at once.
const BLOCK: usize = 256;
/// So many delays take about a second, and get a stage of their own.
const LONG_WORK: usize = 1 << 28;

/// Calls `visit` with the delays of successive blocks of `cells`.
pub(super) fn for_each_block(
    geometry: &dyn Geometry,
    grid: &Grid,
    path: Path,
    cells: Range<usize>,
    mut visit: impl FnMut(&[f64]),
) {
    let (mut positions, mut delays) = ([Position::default(); BLOCK], [0.0; BLOCK]);
    for first in cells.clone().step_by(BLOCK) {
        let count = BLOCK.min(cells.end - first);
        grid.fill_positions(first, &mut positions[..count]);
        geometry.delays(path, &positions[..count], &mut delays[..count]);
        visit(&delays[..count]);
    }
}

/// Each path's least and greatest delay over the grid.
pub(super) fn ranges(
    geometry: &dyn Geometry,
    grid: &Grid,
    paths: &[Path],
    progress: &dyn Progress,
) -> Result<Vec<[f64; 2]>> {
    let is_long = paths.len() * grid.cells() > LONG_WORK;
    if is_long {
        progress.begin("Finding the delays", paths.len() as u64);
    }
    let range =
        |&path| progress.step(u64::from(is_long)).and_then(|()| range(geometry, grid, path));
    // Collected twice, so that the error is that of the first path, whatever the threads do.
    paths.par_iter().map(range).collect::<Vec<_>>().into_iter().collect()
}

fn range(geometry: &dyn Geometry, grid: &Grid, path: Path) -> Result<[f64; 2]> {
    const NONE: (f64, f64, bool) = (f64::INFINITY, f64::NEG_INFINITY, true);
    let cells = grid.cells();
    let task = |first: usize| {
        let (mut least, mut greatest, mut all_finite) = NONE;
        for_each_block(geometry, grid, path, first..cells.min(first + CELLS_PER_TASK), |delays| {
            for &delay in delays {
                least = if delay < least { delay } else { least };
                greatest = if delay > greatest { delay } else { greatest };
                all_finite &= delay.is_finite();
            }
        });
        (least, greatest, all_finite)
    };
    let firsts = (0..cells).into_par_iter().step_by(CELLS_PER_TASK).with_max_len(1);
    let (least, greatest, all_finite) =
        firsts.map(task).reduce(|| NONE, |a, b| (a.0.min(b.0), a.1.max(b.1), a.2 && b.2));
    if !all_finite {
        let message = format!("must give finite delays, but does not from {path}");
        return Err(Error::parameter("geometry", message));
    }
    Ok([least, greatest])
}
