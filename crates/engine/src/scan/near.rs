//! The cells whose delay on a path is near a given one.

use multistatic_model::Position;
use rayon::prelude::*;

use super::plan::ChannelPlan;
use crate::radar::{CELLS_PER_TASK, Radar};

/// Cells that are tested together, which the compiler does in vector registers.
const RUN: usize = 32;

/// Finds the cells by their segments where it can, and by the geometry where a segment is too
/// coarse to tell or its panel is not kept.
pub(super) fn cells_near(
    radar: &Radar,
    plans: &[ChannelPlan],
    path: usize,
    position: Position,
    reach: f64,
) -> Vec<usize> {
    let (index, column) = super::find_path(radar, path);
    let (channel, geometry) = (&plans[index], radar.geometry());
    let own = &channel.span.paths[column];
    let (centre, outside) = (geometry.delay(own.path, position), own.segments as i32);
    let segment_of = |delay: f64| {
        (radar.lattice().locate(delay).segment - own.first_segment).clamp(-1, outside.into()) as i32
    };
    let (low, high) = (segment_of(centre - reach), segment_of(centre + reach));
    let is_near = |delay: f64| (delay - centre).abs() <= reach;
    let may_be_near = |segment: i32| (low <= segment) & (segment <= high) | (segment == outside);
    let (mut near, position_of) = (Vec::new(), radar.grid().positions());
    for (cells, panel) in &channel.panels {
        let Some(panel) = panel else {
            let mut cell = cells.clone();
            radar.for_each_delays(own.path, cells.clone(), |delays| {
                let cells = delays.iter().zip(&mut cell);
                near.extend(cells.filter(|(delay, _)| is_near(**delay)).map(|(_, cell)| cell));
            });
            continue;
        };
        let task = |(index, segments): (usize, &[u32])| {
            let mut near = Vec::new();
            let firsts = (cells.start + index * CELLS_PER_TASK..).step_by(RUN);
            for (run, first) in segments.chunks(RUN).zip(firsts) {
                // One bit for each cell that may be near.
                let bits = run
                    .iter()
                    .enumerate()
                    .map(|(bit, &own)| u32::from(may_be_near(own as i32)) << bit);
                let mut mask = bits.fold(0, |mask, bit| mask | bit);
                while mask != 0 {
                    let bit = mask.trailing_zeros() as usize;
                    let (segment, cell) = (run[bit] as i32, first + bit);
                    mask &= mask - 1;
                    let is_sure = low < segment && segment < high;
                    if is_sure || is_near(geometry.delay(own.path, position_of(cell))) {
                        near.push(cell);
                    }
                }
            }
            near
        };
        let segments = &panel.delays[column].segments.as_flattened()[..cells.len()];
        let parts: Vec<_> =
            segments.par_chunks(CELLS_PER_TASK).with_max_len(1).enumerate().map(task).collect();
        parts.into_iter().for_each(|part| near.extend(part));
    }
    near
}

/// The same by the geometry alone, for a radar that keeps no panels.
pub(super) fn cells_near_directly(
    radar: &Radar,
    path: usize,
    position: Position,
    reach: f64,
) -> Vec<usize> {
    let path = radar.paths()[path];
    let (centre, delays) = (radar.geometry().delay(path, position), radar.cell_delays(path));
    (0..delays.len()).filter(|&cell| (delays[cell] - centre).abs() <= reach).collect()
}
