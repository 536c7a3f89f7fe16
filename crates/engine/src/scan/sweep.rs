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
use crate::radar::{CELLS_PER_TASK, Radar};

/// Interference tables beyond this many bytes are dropped after use and rebuilt for each scan.
const KEPT_TABLES: usize = 128 << 20;

/// Where a grid is too small to share among threads, they share runs of this many channels.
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
    /// The first ends up with the sums of all.
    tasks: Vec<Task>,
    /// Whether those are of all paths, for the present data and interference.
    is_current: bool,
}

/// A run of channels, and each cell's sums over them.
#[derive(Default)]
struct Task {
    first_channel: usize,
    tables: Vec<ChannelTables>,
    workspace: Workspace,
    energy: Vec<[f64; 4]>,
    rank: Vec<[u32; 4]>,
}

impl Sweep {
    pub fn new(radar: &Radar) -> Self {
        let channels = radar.channels().len();
        let each = if radar.grid().cells() > CELLS_PER_TASK { channels } else { CHANNELS_PER_TASK };
        let task = |first_channel: usize| Task {
            first_channel,
            tables: (0..each.min(channels - first_channel))
                .map(|_| ChannelTables::default())
                .collect(),
            ..Task::default()
        };
        Self { tasks: (0..channels).step_by(each).map(task).collect(), is_current: false }
    }

    /// A channel's task, and its place in it.
    fn find(&mut self, channel: usize) -> (&mut Task, usize) {
        let each = self.tasks[0].tables.len();
        (&mut self.tasks[channel / each], channel % each)
    }

    pub fn forget(&mut self, channel: usize, kept: usize) {
        let (task, place) = self.find(channel);
        task.tables[place].forget(kept);
        self.is_current = false;
    }

    pub fn all_paths(&mut self, scan: ScanInput<'_>, plans: &[ChannelPlan]) -> Result<Scan<'_>> {
        if !self.is_current {
            self.each(scan.radar, |task| task.all_paths(scan, plans))?;
            let (all, others) = self.tasks.split_at_mut(1);
            for task in others {
                let energies = all[0].energy.as_flattened_mut().iter_mut();
                energies.zip(task.energy.as_flattened()).for_each(|(sum, own)| *sum += own);
                let ranks = all[0].rank.as_flattened_mut().iter_mut();
                ranks.zip(task.rank.as_flattened()).for_each(|(sum, own)| *sum += own);
            }
            self.is_current = true;
        }
        Ok(self.tasks[0].result(scan.radar))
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
        if path == 0 && self.tasks.len() > 1 {
            // The other paths are likely to follow.
            self.each(radar, |task| {
                (0..task.tables.len()).try_for_each(|place| task.update(scan, plans, place))
            })?;
        }
        let ((task, place), channel, none) = (self.find(index), &plans[index], Panel::default());
        task.update(scan, plans, place)?;
        for (cells, panel) in &channel.panels {
            let rebuilt;
            let delays = match panel {
                Some(panel) => &panel.delays[column..=column],
                None => {
                    rebuilt = [CellDelays::new(radar, &channel.span.paths[column], cells.clone())];
                    &rebuilt
                }
            };
            let all = task.tables[place].input(radar, channel, &none);
            let input = KernelInput { delays, tables: &all.tables[column..=column], ..all };
            run(input, part(&mut task.energy, &mut task.rank, cells), true);
        }
        Ok(task.result(radar))
    }

    fn each(
        &mut self,
        radar: &Radar,
        work: impl Fn(&mut Task) -> Result<()> + Send + Sync,
    ) -> Result<()> {
        radar.each(self.tasks.iter_mut(), work).into_iter().collect()
    }
}

impl Task {
    fn all_paths(&mut self, scan: ScanInput<'_>, plans: &[ChannelPlan]) -> Result<()> {
        let (radar, mut kept) = (scan.radar, 0);
        for (place, plan) in plans[self.first_channel..][..self.tables.len()].iter().enumerate() {
            self.update(scan, plans, place)?;
            for (cells, panel) in &plan.panels {
                let share = cells.start as f64 / radar.grid().cells() as f64;
                (scan.checkpoint)(
                    ((self.first_channel + place) as f64 + share) / plans.len() as f64,
                )?;
                let rebuilt;
                let panel = match panel {
                    Some(panel) => panel,
                    None => {
                        rebuilt =
                            Panel::new(radar, &plan.span, plan.form.cross_gram, cells.clone());
                        &rebuilt
                    }
                };
                let outputs = part(&mut self.energy, &mut self.rank, cells);
                run(self.tables[place].input(radar, plan, panel), outputs, place == 0);
            }
            kept += self.tables[place].bytes();
            if kept > KEPT_TABLES {
                self.tables[place] = ChannelTables::default();
            }
        }
        Ok(())
    }

    fn update(&mut self, scan: ScanInput<'_>, plans: &[ChannelPlan], place: usize) -> Result<()> {
        let (radar, channel) = (scan.radar, self.first_channel + place);
        let groups = radar.grid().cells().div_ceil(4);
        if self.energy.len() != groups {
            (self.energy, self.rank) = (vec![[0.0; 4]; groups], vec![[0; 4]; groups]);
        }
        let (plan, interference, residual) =
            (&plans[channel], &scan.interference[channel], &scan.residual[channel]);
        let source = Source { radar, span: &plan.span, plan: Some(plan), interference, residual };
        self.tables[place].update(&source, &mut self.workspace)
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
