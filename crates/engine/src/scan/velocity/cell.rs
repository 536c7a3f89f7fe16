//! The velocities at which one cell's energy exceeds a floor.
//!
//! Only the velocities that fall into a path's high columns can, and `quotas` says which those are.
//! Along a line of velocities, they are found by a division.

use std::collections::HashMap;
use std::ops::Range;

use multistatic_model::real::dot;
use multistatic_model::{Complex64, Gram, vector};

use super::map::{Map, Row};
use super::plan::{COLUMNS_PER_CELL, VelocityPlan, gradient};
use super::quotas::{self, Reach};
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
        let reach = |slope: &[f64; 3]| {
            let steps = dot(slope, slope).sqrt() * plan.velocities.radius;
            plan.column(-steps)..plan.column(steps) + 1
        };
        let paths = self.rows.iter().zip(self.slopes.iter().map(reach));
        let paths = paths.map(|(row, columns)| Reach {
            energies: &row.energies,
            highest: row.highest(columns.clone()).into(),
            columns,
        });
        let quotas = quotas::split(&paths.collect::<Vec<_>>(), floor / JOINT_GAIN);
        for (lead, quota) in quotas.iter().enumerate().filter(|(_, own)| !own.runs.is_empty()) {
            let slope = self.slopes[lead];
            let axis =
                (0..3).max_by(|&a, &b| slope[a].abs().total_cmp(&slope[b].abs())).unwrap_or(0);
            let per_column = slope[axis].recip();
            plan.velocities.for_each_line(axis, |mut steps, reach| {
                let start = along(&slope, steps) + plan.middle as f64;
                for run in &quota.runs {
                    // The outermost columns take all rates beyond them too.
                    let first =
                        if run.start == 0 { f64::NEG_INFINITY } else { run.start as f64 - 0.501 };
                    let last = if run.end == plan.columns() {
                        f64::INFINITY
                    } else {
                        run.end as f64 - 0.499
                    };
                    let [a, b] = [first, last].map(|edge| (edge - start) * per_column);
                    for step in (a.min(b) as i32).max(-reach)..=(a.max(b) as i32).min(reach) {
                        steps[axis] = step;
                        let most = JOINT_GAIN * self.sum_at(steps);
                        // A velocity belongs to the first path that exceeds its quota there.
                        if most > floor
                            && run.contains(&self.columns[lead])
                            && (0..lead).all(|path| self.energy(path) <= quotas[path].energy)
                            && let Some(energy) = self.joint_energy(most).filter(|&own| own > floor)
                        {
                            floor = visit(energy, steps);
                        }
                    }
                }
            });
        }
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

    /// Takes the columns of a velocity in hand, and adds up the paths' own energies there.
    #[inline]
    fn sum_at(&mut self, steps: Steps) -> f64 {
        let mut sum = 0.0;
        for ((column, slope), row) in self.columns.iter_mut().zip(&self.slopes).zip(&self.rows) {
            *column = self.plan.column(along(slope, steps));
            sum += f64::from(row.energies[*column]);
        }
        sum
    }

    fn energy(&self, path: usize) -> f64 {
        self.rows[path].energies[self.columns[path]].into()
    }

    /// The energy at the columns in hand, up to `most`, unless they are excluded.
    fn joint_energy(&mut self, most: f64) -> Option<f64> {
        let channels = self.radar.channels().iter();
        (!self.is_excluded()).then(|| {
            channels.map(|own| self.channel_energy(own.path_indices())).sum::<f64>().min(most)
        })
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
    fn channel_energy(&mut self, paths: Range<usize>) -> f64 {
        let (first, count) = (paths.start, paths.len());
        if count == 1 {
            return self.energy(first);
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
