//! The best cell, without the exact energy of those that cannot win.
//!
//! A first pass gives every cell its exact rank and a [ceiling](super::ceiling) on its energy.
//! The most promising cells are then evaluated, and after them all whose ceiling reaches the
//! best of those. The winner and its score are those of a full scan, to the last bit.

use multistatic_model::Result;
use rayon::prelude::*;

use super::ceiling::{self, Ceilings};
use super::picked::Picked;
use super::sweep::{Holds, KEPT_TABLES, Subject, Sweep, in_tasks};
use super::{CELLS_PER_TASK, lanes, with_order};

/// Cells that are taken at a time, so that their lists and panels stay in the cache.
const BATCH: usize = 512;
/// If more of a channel's cells than this share lack a ceiling, it is faster to evaluate all.
const MOSTLY_OPEN: f64 = 0.55;
/// Each block of this many cells offers its most promising one.
const BLOCK: usize = 128;

/// A cell, its score and its rank.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Scored {
    pub cell: usize,
    pub score: f64,
    pub rank: usize,
}

impl Sweep {
    /// The first of the `searched` cells whose energy most exceeds `thresholds[rank]`.
    pub fn best(
        &mut self,
        subject: Subject<'_>,
        searched: &[bool],
        thresholds: &[f64],
    ) -> Result<Option<Scored>> {
        if self.holds == Holds::Nothing && has_ceilings(subject) {
            self.find_ceilings(subject)?;
        }
        if self.holds == Holds::Ceilings
            && let Some(contenders) = self.contenders(subject, searched, thresholds)
        {
            return Ok(self.best_of(subject, &contenders, thresholds));
        }
        self.all_paths(subject)?;
        Ok(self.leaders(subject, searched, thresholds).into_iter().reduce(better))
    }

    pub fn find_ceilings(&mut self, subject: Subject<'_>) -> Result<()> {
        let mut holds = Holds::Energies;
        for (index, channel) in subject.layout.channels.iter().enumerate() {
            self.update(subject, index)?;
            let (tables, paths) = (&mut self.tables[index].paths, channel.paths.len());
            for (table, overlaps) in tables.iter_mut().zip(&channel.overlaps) {
                with_order!(subject.radar.lattice().rule().order(), K => {
                    lanes::dispatch(Ceilings::<K> { table, overlaps, paths })
                });
            }
            if ceiling::open_share(tables, channel.whole_panel()) > MOSTLY_OPEN {
                self.add_channel(subject, index);
            } else {
                self.add_ceilings(subject, index);
                holds = Holds::Ceilings;
            }
        }
        self.holds = holds;
        Ok(())
    }

    /// Like [`add_channel`](Self::add_channel), with a cell's ceiling wherever it has one.
    fn add_ceilings(&mut self, subject: Subject<'_>, index: usize) {
        let (channel, tables) = (&subject.layout.channels[index], &self.tables[index]);
        let (panel, full_rank) = (channel.whole_panel(), channel.paths.len() as u32);
        let (input, portable) = (tables.input(subject.radar, channel, panel), self.portable);
        in_tasks((&mut self.energy, &mut self.rank), |first_group, (energy, rank)| {
            let (mut picked, mut open) = (Picked::default(), Vec::new());
            let batches = energy.chunks_mut(BATCH / 4).zip(rank.chunks_mut(BATCH / 4));
            for ((energy, rank), first) in batches.zip((4 * first_group..).step_by(BATCH)) {
                let (energy, rank) = (energy.as_flattened_mut(), rank.as_flattened_mut());
                if index == 0 {
                    energy.fill(0.0);
                    rank.fill(0);
                }
                rank.iter_mut().for_each(|rank| *rank += full_rank);
                ceiling::add(&tables.paths, panel, first, energy, &mut open);
                picked.clear(&open);
                picked.add(input, panel, portable);
                for (&cell, (own_energy, own_rank)) in open.iter().zip(picked.results()) {
                    energy[cell as usize - first] += own_energy;
                    rank[cell as usize - first] -= full_rank - own_rank;
                }
            }
        });
    }

    /// The cells that may win, in order, or `None` if they are too many to gain by it.
    pub fn contenders(
        &self,
        subject: Subject<'_>,
        searched: &[bool],
        thresholds: &[f64],
    ) -> Option<Vec<u32>> {
        let mut leaders = self.leaders(subject, searched, thresholds);
        let Some(top) = leaders.iter().copied().reduce(better) else { return Some(Vec::new()) };
        let mut reached = f64::NEG_INFINITY;
        for round in 0..2 {
            let cells = if round == 0 { &[top] } else { &leaders[..] };
            let cells: Vec<_> = cells.iter().map(|leader| leader.cell as u32).collect();
            reached = self.best_of(subject, &cells, thresholds)?.score;
            leaders.retain(|leader| leader.score >= reached);
        }
        let scan = self.result(subject.radar);
        let mut contenders = Vec::new();
        for first in leaders.iter().map(|leader| leader.cell / BLOCK * BLOCK) {
            let block = scan.energy[first..].iter().zip(&scan.rank[first..]).take(BLOCK);
            for (cell, (energy, &rank)) in (first..).zip(block) {
                if energy - thresholds[rank as usize] >= reached && searched[cell] {
                    contenders.push(cell as u32);
                }
            }
        }
        (2 * contenders.len() <= searched.len()).then_some(contenders)
    }

    /// Each block's best searched cell, by the energies or the ceilings in hand.
    fn leaders(&self, subject: Subject<'_>, searched: &[bool], thresholds: &[f64]) -> Vec<Scored> {
        let scan = self.result(subject.radar);
        let leader = |(index, searched): (usize, &[bool])| {
            let first = index * BLOCK;
            let (energy, rank) = (&scan.energy[first..], &scan.rank[first..]);
            let (mut best, mut score) = (None, f64::NEG_INFINITY);
            for (cell, ((energy, &rank), &searched)) in
                energy.iter().zip(rank).zip(searched).enumerate()
            {
                let own = energy - thresholds[rank as usize];
                if own > score && searched {
                    (best, score) = (Some(cell), own);
                }
            }
            best.map(|cell| Scored { cell: first + cell, score, rank: rank[cell] as usize })
        };
        let per_task = CELLS_PER_TASK / BLOCK;
        let blocks = searched.par_chunks(BLOCK).with_min_len(per_task).with_max_len(2 * per_task);
        blocks.enumerate().filter_map(leader).collect()
    }

    /// The first of `cells` with the highest exact score.
    fn best_of(&self, subject: Subject<'_>, cells: &[u32], thresholds: &[f64]) -> Option<Scored> {
        let task = |cells: &[u32]| {
            let mut picked = Picked::default();
            picked.clear(cells);
            for (channel, tables) in subject.layout.channels.iter().zip(&self.tables) {
                let panel = channel.whole_panel();
                picked.add(tables.input(subject.radar, channel, panel), panel, self.portable);
            }
            let scored = cells.iter().zip(picked.results()).map(|(&cell, (energy, rank))| Scored {
                cell: cell as usize,
                score: energy - thresholds[rank as usize],
                rank: rank as usize,
            });
            scored.reduce(better)
        };
        cells.par_chunks(BATCH).with_min_len(4).with_max_len(8).filter_map(task).reduce_with(better)
    }
}

fn better(first: Scored, second: Scored) -> Scored {
    if second.score > first.score { second } else { first }
}

/// Whether the layout allows ceilings, and all channels' tables can be held at once.
fn has_ceilings(Subject { radar, layout, interference, .. }: Subject<'_>) -> bool {
    let channels = layout.channels.iter().zip(interference);
    let values = channels.map(|(channel, interference)| {
        channel.paths.iter().map(|path| path.segments).sum::<usize>() * interference.rank()
    });
    let bytes = values.sum::<usize>() * radar.lattice().rule().order() * 16;
    bytes <= KEPT_TABLES && layout.channels.iter().all(|channel| !channel.overlaps.is_empty())
}
