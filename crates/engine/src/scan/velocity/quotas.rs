//! Which columns of a cell's rows must be looked at, to find every sum of energies above a total.
//!
//! If the paths' quotas add up to the total, then some path of such a sum exceeds its own. Any split
//! is right. A good one leaves few velocities in the columns that exceed.

use std::ops::Range;

/// A path is flat if velocities move it through less than this share of another's columns, as where a
/// target is near the line between its sites. Each of its columns then holds a great many velocities.
const FLAT: f64 = 0.3;
/// Starting on a run costs as much as this many of its columns.
const RUN_COST: usize = 4;

/// One path's energies, and the columns that the cell's velocities reach.
pub(super) struct Reach<'a> {
    pub energies: &'a [f32],
    pub columns: Range<usize>,
    pub highest: f64,
}

/// One path's quota, and the runs of columns above it.
pub(super) struct Quota {
    pub energy: f64,
    pub runs: Vec<Range<usize>>,
}

/// The cheaper of two splits: an even one, and one in which the flat paths need not be looked at.
pub(super) fn split(paths: &[Reach<'_>], total: f64) -> Vec<Quota> {
    let widest = paths.iter().map(|own| own.columns.len()).max().unwrap_or(0);
    let is_flat = |own: &Reach<'_>| (own.columns.len() as f64) < FLAT * widest as f64;
    let even = level(paths, total, |_| false);
    let cost = |quotas: &[Quota]| -> f64 {
        let share = |(quota, own): (&Quota, &Reach<'_>)| {
            quota.runs.iter().map(|run| run.len() + RUN_COST).sum::<usize>() as f64
                / (own.columns.len() + RUN_COST) as f64
        };
        quotas.iter().zip(paths).map(share).sum()
    };
    if !paths.iter().zip(&even).any(|(own, quota)| is_flat(own) && !quota.runs.is_empty()) {
        return even;
    }
    let sparing = level(paths, total, is_flat);
    if cost(&sparing) < cost(&even) { sparing } else { even }
}

/// Gives the paths that `is_spared` their highest energies, and the others one level, or less if they
/// cannot reach it.
fn level(paths: &[Reach<'_>], total: f64, is_spared: impl Fn(&Reach<'_>) -> bool) -> Vec<Quota> {
    let mut left =
        total - paths.iter().filter(|own| is_spared(own)).map(|own| own.highest).sum::<f64>();
    let mut open: Vec<f64> =
        paths.iter().filter(|own| !is_spared(own)).map(|own| own.highest).collect();
    open.sort_by(|a, b| b.total_cmp(a));
    while let Some(&lowest) = open.last().filter(|&&own| own * (open.len() as f64) < left) {
        open.pop();
        left -= lowest;
    }
    let level = if open.is_empty() { f64::INFINITY } else { left / open.len() as f64 };
    let quota = |own: &Reach<'_>| match is_spared(own) || own.highest <= level {
        true => Quota { energy: own.highest, runs: Vec::new() },
        false => Quota { energy: level, runs: runs_above(own, level) },
    };
    paths.iter().map(quota).collect()
}

fn runs_above(path: &Reach<'_>, level: f64) -> Vec<Range<usize>> {
    let mut runs: Vec<Range<usize>> = Vec::new();
    for column in path.columns.clone().filter(|&column| f64::from(path.energies[column]) > level) {
        match runs.last_mut().filter(|run| run.end == column) {
            Some(run) => run.end += 1,
            None => runs.push(column..column + 1),
        }
    }
    runs
}
