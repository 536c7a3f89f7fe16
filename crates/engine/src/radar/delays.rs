//! The delays of the grid's cells.

use std::ops::Range;

use multistatic_model::{Error, Path, Position, Result};
use rayon::prelude::*;

use super::RadarSpec;

/// Fewer cells than this are not worth waking another thread for. A power of two.
pub(crate) const CELLS_PER_TASK: usize = 1 << 14;
/// Positions are made in blocks of this many, so that they never all exist at once.
const BLOCK: usize = 256;

/// Calls `visit` with the delays of successive blocks of `cells`.
pub(crate) fn for_each_block(
    spec: &RadarSpec,
    path: Path,
    cells: Range<usize>,
    mut visit: impl FnMut(&[f64]),
) {
    let (mut positions, mut delays) = ([Position::default(); BLOCK], [0.0; BLOCK]);
    for first in cells.clone().step_by(BLOCK) {
        let count = BLOCK.min(cells.end - first);
        spec.grid.fill_positions(first, &mut positions[..count]);
        spec.geometry.delays(path, &positions[..count], &mut delays[..count]);
        visit(&delays[..count]);
    }
}

/// The least and the greatest delay over the grid.
pub(super) fn range(spec: &RadarSpec, path: Path) -> Result<[f64; 2]> {
    const NONE: (f64, f64, bool) = (f64::INFINITY, f64::NEG_INFINITY, true);
    let cells = spec.grid.cells();
    let task = |first: usize| {
        let (mut least, mut greatest, mut all_finite) = NONE;
        for_each_block(spec, path, first..cells.min(first + CELLS_PER_TASK), |delays| {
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
