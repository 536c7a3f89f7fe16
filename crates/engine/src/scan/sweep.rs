//! Running the kernel over all channels and panels.

use std::ops::Range;

use multistatic_model::{Columns, Progress, Result, Subspace};
use rayon::prelude::*;

use super::cell_delays::CellDelays;
use super::kernel::{KernelInput, Outputs, add_energies};
use super::panel::Panel;
use super::plan::ChannelPlan;
use super::tables::{ChannelTables, Source, Workspace};
use super::{GROUPS_PER_TASK, Scan, find_path};
use crate::radar::Radar;

/// Interference tables beyond this many bytes are dropped after use and rebuilt for each scan.
const KEPT_TABLES: usize = 128 << 20;

/// The channels of one task, where each has one path.
const CHANNELS_PER_TASK: usize = 256;

/// What is scanned.
#[derive(Clone, Copy)]
pub(super) struct ScanInput<'a> {
    pub radar: &'a Radar,
    pub interference: &'a [Subspace],
    pub residual: &'a Columns,
    pub progress: &'a dyn Progress,
    /// Is told the share of a scan that is done, and fails if the scan should end.
    pub checkpoint: &'a (dyn Fn(f64) -> Result<()> + Sync),
}

pub(super) struct Sweep {
    tables: Vec<ChannelTables>,
    workspace: Workspace,
    energy: Vec<[f64; 4]>,
    rank: Vec<[u32; 4]>,
    /// Whether those are of all paths, for the present data and interference.
    is_current: bool,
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
        }
    }

    pub fn forget(&mut self, channel: usize, kept: usize) {
        self.tables[channel].forget(kept);
        self.is_current = false;
    }

    pub fn all_paths(&mut self, scan: ScanInput<'_>, plans: &[ChannelPlan]) -> Result<Scan<'_>> {
        if self.is_current {
            return Ok(self.result(scan.radar));
        }
        let mut kept = 0;
        for index in 0..self.tables.len() {
            self.update(scan, plans, index)?;
            self.add_channel(scan, plans, index)?;
            kept += self.tables[index].bytes();
            if kept > KEPT_TABLES {
                self.tables[index] = ChannelTables::default();
            }
        }
        self.is_current = true;
        Ok(self.result(scan.radar))
    }

    /// Adds every cell's exact energy and rank in a channel whose tables are up to date. The first
    /// channel overwrites them.
    fn add_channel(
        &mut self,
        scan: ScanInput<'_>,
        plans: &[ChannelPlan],
        index: usize,
    ) -> Result<()> {
        let (radar, plan) = (scan.radar, &plans[index]);
        for (cells, panel) in &plan.panels {
            let share = cells.start as f64 / radar.grid().cells() as f64;
            (scan.checkpoint)((index as f64 + share) / plans.len() as f64)?;
            let rebuilt;
            let panel = match panel {
                Some(panel) => panel,
                None => {
                    rebuilt = Panel::new(radar, &plan.span, plan.form.cross_gram, cells.clone());
                    &rebuilt
                }
            };
            let outputs = part(&mut self.energy, &mut self.rank, cells);
            run(self.tables[index].input(radar, plan, panel), outputs, index == 0);
        }
        Ok(())
    }

    pub fn one_path(
        &mut self,
        scan: ScanInput<'_>,
        plans: &[ChannelPlan],
        path: usize,
    ) -> Result<Scan<'_>> {
        let (radar, (index, column)) = (scan.radar, find_path(scan.radar, path));
        self.is_current = false;
        (scan.checkpoint)(path as f64 / radar.paths().len() as f64)?;
        self.update(scan, plans, index)?;
        let (channel, none) = (&plans[index], Panel::default());
        for (cells, panel) in &channel.panels {
            let rebuilt;
            let delays = match panel {
                Some(panel) => &panel.delays[column..=column],
                None => {
                    rebuilt = [CellDelays::new(radar, &channel.span.paths[column], cells.clone())];
                    &rebuilt
                }
            };
            let all = self.tables[index].input(radar, channel, &none);
            let input = KernelInput { delays, tables: &all.tables[column..=column], ..all };
            run(input, part(&mut self.energy, &mut self.rank, cells), true);
        }
        Ok(self.result(radar))
    }

    fn update(&mut self, scan: ScanInput<'_>, plans: &[ChannelPlan], channel: usize) -> Result<()> {
        let ScanInput { radar, interference, residual, .. } = scan;
        let groups = radar.grid().cells().div_ceil(4);
        if self.energy.len() != groups {
            (self.energy, self.rank) = (vec![[0.0; 4]; groups], vec![[0; 4]; groups]);
        }
        let update = |channel: usize, tables: &mut ChannelTables, workspace: &mut Workspace| {
            let (plan, interference, residual) =
                (&plans[channel], &interference[channel], &residual[channel]);
            tables.update(
                &Source { radar, span: &plan.span, plan: Some(plan), interference, residual },
                workspace,
            )
        };
        let are_many = plans.len() == radar.paths().len() && plans.len() > CHANNELS_PER_TASK;
        if !are_many || self.tables[channel].is_current() {
            return update(channel, &mut self.tables[channel], &mut self.workspace);
        }
        // The tables of lone paths are small, so threads share those of all channels at once.
        let task = |(task, tables): (usize, &mut [ChannelTables])| {
            let (mut channels, mut workspace) =
                ((task * CHANNELS_PER_TASK..).zip(tables), Workspace::default());
            scan.progress.step(0)?;
            channels.try_for_each(|(channel, tables)| update(channel, tables, &mut workspace))
        };
        radar
            .each(self.tables.chunks_mut(CHANNELS_PER_TASK).enumerate(), task)
            .into_iter()
            .collect()
    }

    fn result(&self, radar: &Radar) -> Scan<'_> {
        let cells = radar.grid().cells();
        Scan {
            energy: &self.energy.as_flattened()[..cells],
            rank: &self.rank.as_flattened()[..cells],
            velocity: &[],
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

/// Shares the cells among the threads.
fn run(input: KernelInput<'_>, (energy, rank): Outputs<'_>, overwrite: bool) {
    let task = |(index, (energy, rank)): (usize, Outputs<'_>)| {
        if overwrite {
            energy.fill([0.0; 4]);
            rank.fill([0; 4]);
        }
        add_energies(input, index * GROUPS_PER_TASK, (energy, rank));
    };
    if energy.len() <= GROUPS_PER_TASK {
        return task((0, (energy, rank)));
    }
    let parts = energy.par_chunks_mut(GROUPS_PER_TASK).zip(rank.par_chunks_mut(GROUPS_PER_TASK));
    parts.with_max_len(1).enumerate().for_each(task);
}
