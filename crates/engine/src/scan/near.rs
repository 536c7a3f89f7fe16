//! The cells whose delay on a path is near a given one.

use multistatic_model::Position;
use rayon::prelude::*;

use super::CELLS_PER_TASK;
use super::layout::Layout;
use crate::radar::Radar;
use crate::radar::delays;

/// Cells that are tested together, which the compiler does in vector registers.
const RUN: usize = 16;

/// Finds the cells by their segments where it can, and by the geometry where a segment is too
/// coarse to tell or its panel is not kept.
pub(super) fn cells_near(
    radar: &Radar,
    layout: &Layout,
    path: usize,
    position: Position,
    reach: f64,
) -> Vec<usize> {
    let (index, column) = super::find_path(radar, path);
    let (channel, geometry) = (&layout.channels[index], radar.geometry());
    let own = &channel.paths[column];
    let (centre, unheard) = (geometry.delay(own.path, position), own.segments as i32);
    let segment_of = |delay: f64| {
        (radar.lattice().locate(delay).segment - own.first_segment).clamp(-1, unheard.into()) as i32
    };
    let (low, high) = (segment_of(centre - reach), segment_of(centre + reach));
    let is_near = |delay: f64| (delay - centre).abs() <= reach;
    let may_be_near = |segment: i32| (low <= segment) & (segment <= high) | (segment == unheard);
    let (mut near, position_of) = (Vec::new(), radar.grid().positions());
    for (cells, panel) in &channel.panels {
        let Some(panel) = panel else {
            let mut cell = cells.clone();
            delays::for_each_block(radar.spec(), own.path, cells.clone(), |delays| {
                let cells = delays.iter().zip(&mut cell);
                near.extend(cells.filter(|(delay, _)| is_near(**delay)).map(|(_, cell)| cell));
            });
            continue;
        };
        let task = |(index, segments): (usize, &[u32])| {
            let mut near = Vec::new();
            let firsts = (cells.start + index * CELLS_PER_TASK..).step_by(RUN);
            for (run, first) in segments.chunks(RUN).zip(firsts) {
                let run = run.iter().map(|&segment| segment as i32);
                if !run.clone().fold(false, |any, segment| any | may_be_near(segment)) {
                    continue;
                }
                for (segment, cell) in run.zip(first..).filter(|(own, _)| may_be_near(*own)) {
                    let is_sure = low < segment && segment < high;
                    if is_sure || is_near(geometry.delay(own.path, position_of(cell))) {
                        near.push(cell);
                    }
                }
            }
            near
        };
        let segments = &panel.spots[column].segments.as_flattened()[..cells.len()];
        let parts: Vec<_> =
            segments.par_chunks(CELLS_PER_TASK).with_max_len(1).enumerate().map(task).collect();
        parts.into_iter().for_each(|part| near.extend(part));
    }
    near
}
