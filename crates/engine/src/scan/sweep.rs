//! Running the kernel over all channels and panels.

use std::ops::Range;

use multistatic_model::{Columns, Result, Subspace};
use rayon::prelude::*;

use super::kernel::{Input, Kernel};
use super::lanes;
use super::layout::Layout;
use super::pages::Pages;
use super::panel::{Panel, Spots};
use super::tables::{ChannelTables, Source, Workspace};
use super::{GROUPS_PER_TASK, Scan, find_path, with_order};
use crate::radar::Radar;

/// Interference tables beyond this many bytes are dropped after use and rebuilt for each scan.
pub(super) const KEPT_TABLES: usize = 128 << 20;

/// The energies and ranks of a run of cells.
pub(super) type Outputs<'a> = (&'a mut [[f64; 4]], &'a mut [[u32; 4]]);

/// What is scanned.
#[derive(Clone, Copy)]
pub(super) struct Subject<'a> {
    pub radar: &'a Radar,
    pub layout: &'a Layout,
    pub interference: &'a [Subspace],
    pub residual: &'a Columns,
}

/// What the energies say of all paths, for the present data and interference.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Holds {
    Nothing,
    Ceilings,
    Energies,
}

pub(super) struct Sweep {
    pub tables: Vec<ChannelTables>,
    workspace: Workspace,
    pub energy: Pages<[f64; 4]>,
    pub rank: Pages<[u32; 4]>,
    pub holds: Holds,
    /// Whether to use the plain kernel even where vector instructions exist.
    pub portable: bool,
}

impl Sweep {
    pub fn new(channels: usize) -> Self {
        let tables = (0..channels).map(|_| ChannelTables::default()).collect();
        Self {
            tables,
            workspace: Workspace::default(),
            energy: Pages::default(),
            rank: Pages::default(),
            holds: Holds::Nothing,
            portable: false,
        }
    }

    pub fn forget_data(&mut self, channel: usize) {
        (self.tables[channel].has_data, self.holds) = (false, Holds::Nothing);
    }

    pub fn forget_directions_beyond(&mut self, channel: usize, rank: usize) {
        self.tables[channel].directions.take_if(|directions| *directions > rank);
    }

    pub fn all_paths(&mut self, subject: Subject<'_>) -> Result<Scan<'_>> {
        if self.holds == Holds::Energies {
            return Ok(self.result(subject.radar));
        }
        self.holds = Holds::Nothing;
        let mut kept = 0;
        for index in 0..self.tables.len() {
            self.update(subject, index)?;
            self.add_channel(subject, index);
            kept += self.tables[index].bytes();
            if kept > KEPT_TABLES {
                self.tables[index] = ChannelTables::default();
            }
        }
        self.holds = Holds::Energies;
        Ok(self.result(subject.radar))
    }

    /// Adds every cell's exact energy and rank in a channel whose tables are up to date. The first
    /// channel overwrites them.
    pub fn add_channel(&mut self, Subject { radar, layout, .. }: Subject<'_>, index: usize) {
        let (channel, tables) = (&layout.channels[index], &mut self.tables[index]);
        if let (Some(sorted), Some(directions @ 1..)) = (&channel.sorted, tables.directions) {
            if index == 0 {
                self.energy.fill([0.0; 4]);
                self.rank.fill([0; 4]);
            }
            let mut carried = std::mem::take(&mut tables.carried);
            let input = tables.input(radar, channel, &sorted.panel);
            let outputs = (&mut self.energy[..], &mut self.rank[..]);
            sorted.add(input, directions, &mut carried, self.portable, outputs);
            tables.carried = carried;
            return;
        }
        for (cells, panel) in &channel.panels {
            let rebuilt;
            let panel = match panel {
                Some(panel) => panel,
                None => {
                    rebuilt = Panel::new(radar, &layout.correlator, channel, cells.clone());
                    &rebuilt
                }
            };
            let outputs = part(&mut self.energy, &mut self.rank, cells);
            run(tables.input(radar, channel, panel), self.portable, outputs, index == 0);
        }
    }

    pub fn one_path(&mut self, subject: Subject<'_>, path: usize) -> Result<Scan<'_>> {
        let (radar, (index, column)) = (subject.radar, find_path(subject.radar, path));
        self.holds = Holds::Nothing;
        self.update(subject, index)?;
        let (channel, none) = (&subject.layout.channels[index], Panel::default());
        for (cells, panel) in &channel.panels {
            let rebuilt;
            let spots = match panel {
                Some(panel) => &panel.spots[column..=column],
                None => {
                    rebuilt = [Spots::new(radar, &channel.paths[column], cells.clone())];
                    &rebuilt
                }
            };
            let all = self.tables[index].input(radar, channel, &none);
            let input = Input { spots, tables: &all.tables[column..=column], ..all };
            run(input, self.portable, part(&mut self.energy, &mut self.rank, cells), true);
        }
        Ok(self.result(radar))
    }

    pub fn update(&mut self, subject: Subject<'_>, channel: usize) -> Result<()> {
        let Subject { radar, layout, interference, residual } = subject;
        let groups = radar.grid().cells().div_ceil(4);
        if self.energy.len() != groups {
            (self.energy, self.rank) = (Pages::zeroed(groups), Pages::zeroed(groups));
        }
        let source = Source {
            radar,
            correlator: &layout.correlator,
            layout: &layout.channels[channel],
            interference: &interference[channel],
            residual: &residual[channel],
        };
        self.tables[channel].update(&source, &mut self.workspace)
    }

    pub fn result(&self, radar: &Radar) -> Scan<'_> {
        let cells = radar.grid().cells();
        Scan {
            energy: &self.energy.as_flattened()[..cells],
            rank: &self.rank.as_flattened()[..cells],
        }
    }
}

fn part<'a>(
    energy: &'a mut [[f64; 4]],
    rank: &'a mut [[u32; 4]],
    cells: &Range<usize>,
) -> Outputs<'a> {
    let groups = cells.start / 4..cells.end.div_ceil(4);
    (&mut energy[groups.clone()], &mut rank[groups])
}

fn run(input: Input<'_>, portable: bool, outputs: Outputs<'_>, overwrite: bool) {
    in_tasks(outputs, |first_group, (energy, rank)| {
        if overwrite {
            energy.fill([0.0; 4]);
            rank.fill([0; 4]);
        }
        add_exactly(input, portable, first_group, (energy, rank));
    });
}

/// Shares `outputs` among the threads. `task` is also given its first group.
pub(super) fn in_tasks((energy, rank): Outputs<'_>, task: impl Fn(usize, Outputs<'_>) + Sync) {
    if energy.len() <= GROUPS_PER_TASK {
        return task(0, (energy, rank));
    }
    let parts = energy.par_chunks_mut(GROUPS_PER_TASK).zip(rank.par_chunks_mut(GROUPS_PER_TASK));
    parts
        .with_max_len(1)
        .enumerate()
        .for_each(|(index, outputs)| task(index * GROUPS_PER_TASK, outputs));
}

/// Adds one channel's energies and ranks, from `first_group` of its panel on.
pub(super) fn add_exactly(
    input: Input<'_>,
    portable: bool,
    first_group: usize,
    (energy, rank): Outputs<'_>,
) {
    with_order!(input.rule.order(), K => {
        lanes::run(Kernel::<K> { input, first_group, energy, rank }, portable)
    });
}
