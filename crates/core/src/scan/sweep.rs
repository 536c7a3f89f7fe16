//! Running the kernel over all channels and panels.

use std::ops::Range;

use rayon::prelude::*;

use super::kernel::{Input, Kernel};
use super::lanes::{self, Portable, Vectorised};
use super::layout::Layout;
use super::panel::{self, Panel};
use super::tables::{ChannelTables, Source, Workspace};
use super::{Scan, with_order};
use crate::radar::delays;
use crate::{Columns, Position, Radar, Result, Subspace};

/// Fewer cells than this are not worth waking another thread for. A multiple of four.
pub(crate) const CELLS_PER_TASK: usize = 1 << 14;

/// Interference tables beyond this many bytes are dropped after use and rebuilt for each scan.
const KEPT_TABLES: usize = 128 << 20;

/// The spots of some of a panel's paths, and the products between those.
type PanelParts<'a> = (&'a [Vec<panel::Spots>], &'a [Vec<panel::FourComplex>]);

/// The energies and ranks of a run of cells.
type Outputs<'a> = (&'a mut [[f64; 4]], &'a mut [[u32; 4]]);

pub(super) struct Sweep {
    tables: Vec<ChannelTables>,
    workspace: Workspace,
    energy: Vec<[f64; 4]>,
    rank: Vec<[u32; 4]>,
    /// Whether those two hold the scan of all paths for the present data and interference.
    is_current: bool,
    /// Whether to use the plain kernel even where vector instructions exist.
    pub portable: bool,
}

impl Sweep {
    pub fn new(channels: usize) -> Self {
        let tables = (0..channels).map(|_| ChannelTables::default()).collect();
        Self {
            tables,
            workspace: Workspace::default(),
            energy: Vec::new(),
            rank: Vec::new(),
            is_current: false,
            portable: false,
        }
    }

    pub fn forget_data(&mut self, channel: usize) {
        (self.tables[channel].has_data, self.is_current) = (false, false);
    }

    pub fn forget_directions_beyond(&mut self, channel: usize, rank: usize) {
        self.tables[channel].directions.take_if(|directions| *directions > rank);
    }

    pub fn all_paths(
        &mut self,
        radar: &Radar,
        layout: &Layout,
        interference: &[Subspace],
        residual: &Columns,
    ) -> Result<Scan<'_>> {
        if self.is_current {
            return Ok(self.result(radar));
        }
        let mut kept = 0;
        for (index, channel) in layout.channels.iter().enumerate() {
            self.update(radar, layout, index, &interference[index], residual)?;
            for (cells, panel) in &channel.panels {
                let rebuilt;
                let panel = match panel {
                    Some(panel) => panel,
                    None => {
                        rebuilt = Panel::new(radar, &layout.correlator, channel, cells.clone());
                        &rebuilt
                    }
                };
                self.run(
                    radar,
                    index,
                    0..channel.paths.len(),
                    (&panel.spots, &panel.products),
                    cells.clone(),
                    index == 0,
                );
            }
            kept += self.tables[index].bytes();
            if kept > KEPT_TABLES {
                self.tables[index] = ChannelTables::default();
            }
        }
        self.is_current = true;
        Ok(self.result(radar))
    }

    pub fn one_path(
        &mut self,
        radar: &Radar,
        layout: &Layout,
        interference: &[Subspace],
        residual: &Columns,
        path: usize,
    ) -> Result<Scan<'_>> {
        let (index, column) = find_path(radar, path);
        self.is_current = false;
        self.update(radar, layout, index, &interference[index], residual)?;
        let channel = &layout.channels[index];
        for (cells, panel) in &channel.panels {
            let rebuilt;
            let spots = match panel {
                Some(panel) => &panel.spots[column..=column],
                None => {
                    rebuilt = [panel::locate(radar, &channel.paths[column], cells.clone())];
                    &rebuilt
                }
            };
            self.run(radar, index, column..column + 1, (spots, &[]), cells.clone(), true);
        }
        Ok(self.result(radar))
    }

    fn update(
        &mut self,
        radar: &Radar,
        layout: &Layout,
        channel: usize,
        interference: &Subspace,
        residual: &Columns,
    ) -> Result<()> {
        let groups = radar.grid().cells().div_ceil(4);
        if self.energy.len() != groups {
            // In parallel, as the first touch of each page is what takes the time.
            let zeros = (0..groups)
                .into_par_iter()
                .with_min_len(CELLS_PER_TASK)
                .map(|_| ([0.0; 4], [0; 4]));
            zeros.unzip_into_vecs(&mut self.energy, &mut self.rank);
        }
        let (correlator, layout, residual) =
            (&layout.correlator, &layout.channels[channel], &residual[channel]);
        self.tables[channel].update(
            &Source { radar, correlator, layout, interference, residual },
            &mut self.workspace,
        )
    }

    fn run(
        &mut self,
        radar: &Radar,
        channel: usize,
        paths: Range<usize>,
        (spots, products): PanelParts<'_>,
        cells: Range<usize>,
        overwrite: bool,
    ) {
        const GROUPS: usize = CELLS_PER_TASK / 4;
        let (tables, portable) = (&self.tables[channel], self.portable);
        let input = Input {
            spots,
            products,
            tables: &tables.paths[paths],
            capacity: tables.capacity,
            blocks: tables.blocks(),
        };
        let task = |(index, (energy, rank)): (usize, Outputs<'_>)| {
            if overwrite {
                energy.fill([0.0; 4]);
                rank.fill([0; 4]);
            }
            with_order!(radar.lattice().rule().order(), K => {
                let kernel = Kernel::<K> { input, first_group: index * GROUPS, energy, rank };
                if portable { kernel.run(Portable::default()) } else { lanes::dispatch(kernel) }
            });
        };
        let groups = cells.start / 4..cells.end.div_ceil(4);
        let (energy, rank) = (&mut self.energy[groups.clone()], &mut self.rank[groups]);
        if energy.len() <= GROUPS {
            task((0, (energy, rank)));
        } else {
            energy
                .par_chunks_mut(GROUPS)
                .zip(rank.par_chunks_mut(GROUPS))
                .enumerate()
                .for_each(task);
        }
    }

    fn result(&self, radar: &Radar) -> Scan<'_> {
        let cells = radar.grid().cells();
        Scan {
            energy: &self.energy.as_flattened()[..cells],
            rank: &self.rank.as_flattened()[..cells],
        }
    }
}

/// A path's channel, and its place in it.
fn find_path(radar: &Radar, path: usize) -> (usize, usize) {
    let index = radar.channels().partition_point(|channel| channel.path_indices().end <= path);
    (index, path - radar.channels()[index].path_indices().start)
}

/// Finds the cells by their segments where it can, and by the geometry where a segment is too
/// coarse to tell or its panel is not kept.
pub(super) fn cells_near(
    radar: &Radar,
    layout: &Layout,
    path: usize,
    position: Position,
    reach: f64,
) -> Vec<usize> {
    let (index, column) = find_path(radar, path);
    let (channel, geometry) = (&layout.channels[index], radar.geometry());
    let own = &channel.paths[column];
    let centre = geometry.delay(own.path, position);
    let segment_of = |delay: f64| radar.lattice().locate(delay).segment - own.first_segment;
    let (low, high) = (segment_of(centre - reach), segment_of(centre + reach));
    let is_near = |delay: f64| (delay - centre).abs() <= reach;
    let mut near = Vec::new();
    for (cells, panel) in &channel.panels {
        let Some(panel) = panel else {
            let mut cell = cells.clone();
            delays::for_each_block(radar.spec(), own.path, cells.clone(), |delays| {
                near.extend(
                    delays
                        .iter()
                        .zip(&mut cell)
                        .filter(|(delay, _)| is_near(**delay))
                        .map(|(_, cell)| cell),
                );
            });
            continue;
        };
        let task = |(index, groups): (usize, &[panel::Spots])| {
            let mut near = Vec::new();
            let first = cells.start + index * CELLS_PER_TASK;
            let may_be_near = |&segment: &u32| {
                (low..=high).contains(&segment.into()) | (segment as usize == own.segments)
            };
            for (spots, first) in groups
                .iter()
                .zip((first..).step_by(4))
                .filter(|(spots, _)| spots.segments.iter().any(may_be_near))
            {
                for (segment, cell) in spots.segments.map(i64::from).into_iter().zip(first..) {
                    let unheard = segment == own.segments as i64;
                    if !unheard && !(low..=high).contains(&segment) || cell >= cells.end {
                        continue;
                    }
                    let doubtful = unheard || segment == low || segment == high;
                    if !doubtful || is_near(geometry.delay(own.path, radar.grid().position(cell))) {
                        near.push(cell);
                    }
                }
            }
            near
        };
        near.extend(
            panel.spots[column]
                .par_chunks(CELLS_PER_TASK / 4)
                .enumerate()
                .map(task)
                .collect::<Vec<_>>()
                .concat(),
        );
    }
    near
}
