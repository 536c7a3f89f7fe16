//! The delays of the grid's cells.

use std::ops::Range;

use super::RadarSpec;
use crate::{Error, Path, Position, Result};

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
    let (mut least, mut greatest, mut all_finite) = (f64::INFINITY, f64::NEG_INFINITY, true);
    for_each_block(spec, path, 0..spec.grid.cells(), |delays| {
        for &delay in delays {
            least = if delay < least { delay } else { least };
            greatest = if delay > greatest { delay } else { greatest };
            all_finite &= delay.is_finite();
        }
    });
    if !all_finite {
        let message = format!("must give finite delays, but does not from {path}");
        return Err(Error::parameter("geometry", message));
    }
    Ok([least, greatest])
}
