//! The velocities at which one cell's energy exceeds a floor.
//!
//! The strongest path must reach the floor with the best that the others can add, which few of its
//! columns do. Along each line of velocities, only those that fall into these columns are looked at.

use std::collections::HashMap;
use std::ops::Range;

use multistatic_model::{Complex64, Gram, vector};

use super::map::{Map, Row};
use super::plan::{COLUMNS_PER_CELL, VelocityPlan, gradient};
use super::velocities::Steps;
use crate::radar::{Arrival, Radar};

/// The joint energy counts up to this many times the sum of the paths' own energies. So that sum
/// bounds it, and only signatures that overlap by more than a sixth can lose anything.
pub(super) const JOINT_GAIN: f64 = 1.2;

/// One thread's search of one cell after another.
pub(super) struct CellSearch<'a> {
    radar: &'a Radar,
    plan: &'a VelocityPlan,
    maps: &'a [Map],
    /// Each path's echo of each target that is not to be found again.
    excluded: &'a [Vec<Arrival>],
    cell: usize,
    /// For each path: its row, the columns for each step of velocity, and the column in hand.
    rows: Vec<Row>,
    slopes: Vec<[f64; 3]>,
    columns: Vec<usize>,
    /// The cell's whitened pulses by path and band, and their inner products, as far as needed.
    pulses: HashMap<[usize; 2], Vec<Complex64>>,
    overlaps: HashMap<[usize; 4], Complex64>,
}

/// A bound on a cell's energy at any velocity.
pub(super) fn bound(plan: &VelocityPlan, maps: &[Map], cell: usize) -> f64 {
    let highest =
        maps.iter().zip(&plan.rows).map(|(map, rows)| f64::from(map.highest[rows[cell] as usize]));
    JOINT_GAIN * highest.sum::<f64>()
}

/// For each path, the columns that one step of velocity along each axis moves a cell's echo by.
pub(super) fn slopes(radar: &Radar, plan: &VelocityPlan, cell: usize) -> Vec<[f64; 3]> {
    let (position, factor) =
        (radar.grid().position(cell), plan.velocities.spacing / plan.rate_step);
    let of = |&path| gradient(radar, &plan.velocities.axes, path, position).map(|own| own * factor);
    radar.paths().iter().map(of).collect()
}

#[inline]
pub(super) fn along(slope: &[f64; 3], steps: Steps) -> f64 {
    slope[0] * f64::from(steps[0]) + slope[1] * f64::from(steps[1]) + slope[2] * f64::from(steps[2])
}

impl<'a> CellSearch<'a> {
    pub fn new(
        radar: &'a Radar,
        plan: &'a VelocityPlan,
        maps: &'a [Map],
        excluded: &'a [Vec<Arrival>],
    ) -> Self {
        let (rows, columns) = (vec![Row::default(); maps.len()], vec![0; maps.len()]);
        let (slopes, pulses, overlaps) = Default::default();
        Self {
            radar,
            plan,
            maps,
            excluded,
            cell: usize::MAX,
            rows,
            slopes,
            columns,
            pulses,
            overlaps,
        }
    }

    /// The greatest energy above `floor`, and its velocity.
    pub fn best(&mut self, cell: usize, floor: f64) -> Option<(f64, Steps)> {
        let (mut best, bound) = (None, bound(self.plan, self.maps, cell));
        // High floors are searched far faster, so those are tried first.
        for share in [0.7, 0.55, 0.4, f64::NEG_INFINITY] {
            self.for_each_above(cell, floor.max(share * bound), |energy, steps| {
                best = Some((energy, steps));
                energy
            });
            if best.is_some() || share * bound <= floor {
                break;
            }
        }
        best
    }

    /// Visits each energy above `floor`, with its velocity. `visit` returns the floor from then on.
    pub fn for_each_above(
        &mut self,
        cell: usize,
        mut floor: f64,
        mut visit: impl FnMut(f64, Steps) -> f64,
    ) {
        self.enter(cell);
        let plan = self.plan;
        let highest =
            |path: usize| f64::from(self.maps[path].highest[plan.rows[path][cell] as usize]);
        let lead =
            (0..self.maps.len()).max_by(|&a, &b| highest(a).total_cmp(&highest(b))).unwrap_or(0);
        let least = highest(lead) - (bound(plan, self.maps, cell) - floor) / JOINT_GAIN;
        let (runs, slope) = (runs_from(&self.rows[lead].energies, least), self.slopes[lead]);
        let axis = (0..3).max_by(|&a, &b| slope[a].abs().total_cmp(&slope[b].abs())).unwrap_or(0);
        plan.velocities.for_each_line(axis, |mut steps, reach| {
            let start = along(&slope, steps) + plan.middle as f64;
            for run in &runs {
                // The outermost columns take all rates beyond them too.
                let first =
                    if run.start == 0 { f64::NEG_INFINITY } else { run.start as f64 - 0.501 };
                let last =
                    if run.end == plan.columns() { f64::INFINITY } else { run.end as f64 - 0.499 };
                let [a, b] = [first, last].map(|edge| (edge - start) / slope[axis]);
                for step in (a.min(b) as i32).max(-reach)..=(a.max(b) as i32).min(reach) {
                    steps[axis] = step;
                    if run.contains(&plan.column(along(&slope, steps)))
                        && let Some(energy) = self.energy_above(steps, floor)
                    {
                        floor = visit(energy, steps);
                    }
                }
            }
        });
    }

    fn enter(&mut self, cell: usize) {
        if std::mem::replace(&mut self.cell, cell) != cell {
            for (path, (map, row)) in self.maps.iter().zip(&mut self.rows).enumerate() {
                map.row(self.plan, path, self.plan.rows[path][cell] as usize, row);
            }
            self.slopes = slopes(self.radar, self.plan, cell);
            self.pulses.clear();
            self.overlaps.clear();
        }
    }

    #[inline]
    fn energy_above(&mut self, steps: Steps, floor: f64) -> Option<f64> {
        let mut sum = 0.0;
        for ((column, slope), row) in self.columns.iter_mut().zip(&self.slopes).zip(&self.rows) {
            *column = self.plan.column(along(slope, steps));
            sum += f64::from(row.energies[*column]);
        }
        if JOINT_GAIN * sum <= floor || self.is_excluded() {
            return None;
        }
        let channels = self.radar.channels().iter();
        let joint: f64 = channels.map(|channel| self.joint_energy(channel.path_indices())).sum();
        Some(joint.min(JOINT_GAIN * sum)).filter(|&energy| energy > floor)
    }

    /// Whether no path resolves the columns in hand from an excluded target.
    fn is_excluded(&self) -> bool {
        let (plan, reach) = (self.plan, self.radar.waveform().bandwidth().recip());
        let is_near = |(path, echo): (usize, &Arrival)| {
            let delay = plan.delay(self.radar, path, plan.rows[path][self.cell] as usize);
            (delay - echo.delay).abs() <= reach
                && (plan.rate(self.columns[path]) - echo.rate).abs()
                    <= COLUMNS_PER_CELL as f64 * plan.rate_step
        };
        self.excluded.iter().any(|echoes| echoes.iter().enumerate().all(is_near))
    }

    /// The energy in the span of the signatures on one channel's `paths`, at the columns in hand.
    fn joint_energy(&mut self, paths: Range<usize>) -> f64 {
        let (first, count) = (paths.start, paths.len());
        if count == 1 {
            return self.rows[first].energies[self.columns[first]].into();
        }
        let mut gram = Gram::new(count + 1, |row, column| match (row, column) {
            _ if row == column => Complex64::ONE,
            _ if row == count => {
                self.rows[first + column].product(self.columns[first + column]).conj()
            }
            _ => self.overlap(first + row, first + column),
        });
        gram.eliminate(&vec![1.0; count]).0
    }

    /// The inner product of two paths' signatures: that of their ramps times that of their pulses.
    fn overlap(&mut self, first: usize, second: usize) -> Complex64 {
        let (plan, [a, b]) = (self.plan, [first, second].map(|path| self.columns[path]));
        let keys = [[first, plan.band(a)], [second, plan.band(b)]];
        let of_pulses =
            *self.overlaps.entry([first, keys[0][1], second, keys[1][1]]).or_insert_with(|| {
                for [path, band] in keys {
                    let row = plan.rows[path][self.cell] as usize;
                    self.pulses.entry([path, band]).or_insert_with(|| plan.pulse(band, path, row));
                }
                vector::dot(&self.pulses[&keys[0]], &self.pulses[&keys[1]])
            });
        of_pulses * plan.ramp_product(a, b) * (plan.ramp_scales[a] * plan.ramp_scales[b])
    }
}

/// The runs of columns that have at least the energy `least`.
fn runs_from(energies: &[f32], least: f64) -> Vec<Range<usize>> {
    let mut runs: Vec<Range<usize>> = Vec::new();
    for column in (0..energies.len()).filter(|&column| f64::from(energies[column]) >= least) {
        match runs.last_mut().filter(|run| run.end == column) {
            Some(run) => run.end += 1,
            None => runs.push(column..column + 1),
        }
    }
    runs
}
