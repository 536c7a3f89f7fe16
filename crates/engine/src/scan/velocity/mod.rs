//! The scan of positions and velocities.
//!
//! ```text
//! once for a radar    plan   each cell's row on each path, and a lattice for each band of Doppler shifts
//! for a residual      map    each path's range-Doppler map, and the greatest energy in each row
//! for each search     cell   the few cells whose rows can reach the floor, at the velocities that can
//! ```
//!
//! To first order, an echo is a phase ramp over the pulses times one delayed pulse. The search takes
//! that signature at the nearest row and column of each path. Its energy is the residual's in the
//! joint span of a channel's signatures, summed over channels, which on noise is Gamma(rank, 1).
//! A signature is not shortened by the rejected targets, so an echo that shares both delay and
//! Doppler with one of them counts for less than it could. Fits and rejections use exact motion.

mod cell;
mod filters;
mod map;
mod plan;
mod points;
mod quotas;
mod velocities;

use multistatic_model::{Path, Progress, Result, State, Velocity};
use rayon::prelude::*;

use self::cell::{CellSearch, bound};
pub use self::filters::RangeDoppler;
use self::map::{Buffers, Map};
use self::plan::COLUMNS_PER_CELL;
pub(super) use self::plan::VelocityPlan;
pub use self::points::SearchPoint;
use crate::radar::{Arrival, Radar};
use crate::scan::{Scan, Scanner};

/// One scanner's maps and results.
#[derive(Default)]
pub(super) struct VelocitySweep {
    /// One for each path.
    maps: Vec<Map>,
    buffers: Buffers,
    /// The scanner's version that the maps are for, and that the scan is for.
    mapped: Option<u64>,
    scanned: Option<u64>,
    energy: Vec<f64>,
    rank: Vec<u32>,
    velocity: Vec<Velocity>,
}

impl Scanner {
    /// Brings the maps up to date with the residual.
    fn map_residual<'a>(&mut self, radar: &'a Radar) -> Result<&'a VelocityPlan> {
        let (plan, own) = (radar.velocity_plan(&*self.observer.relay)?, &mut self.velocities);
        if own.mapped != Some(self.version) {
            own.maps.resize(radar.paths().len(), Map::default());
            for (index, channel) in radar.channels().iter().enumerate() {
                self.observer.checkpoint(index as f64 / radar.channels().len() as f64)?;
                Map::fill(
                    &mut own.maps[channel.path_indices()],
                    plan,
                    index,
                    &self.residual[index],
                    &mut own.buffers,
                );
            }
            own.mapped = Some(self.version);
        }
        Ok(plan)
    }

    /// The state with the greatest energy, and that energy, among the `searched` cells and apart from
    /// the `excluded` targets' echoes. If none exceeds `floor`, it is only a good one.
    pub(crate) fn best_state(
        &mut self,
        floor: f64,
        searched: &[bool],
        excluded: &[Vec<Arrival>],
    ) -> Result<Option<(State, f64)>> {
        let radar = self.radar.clone();
        let (plan, maps) = (self.map_residual(&radar)?, &self.velocities.maps);
        let cells = (0..searched.len()).filter(|&cell| searched[cell]);
        let mut bounds: Vec<_> = cells.map(|cell| (bound(plan, maps, cell), cell)).collect();
        let Some(&(_, top)) = bounds.iter().max_by(|a, b| a.0.total_cmp(&b.0)) else {
            return Ok(None);
        };
        let mut search = CellSearch::new(&radar, plan, maps, excluded);
        let (energy, steps) = search.best(top, -1.0).unwrap_or_default();
        let mut best = (energy, SearchPoint { cell: top, steps });
        bounds.retain(|own| own.0 > floor.max(energy) && own.1 != top);
        bounds.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (done, (bound, cell)) in bounds.into_iter().enumerate() {
            if bound <= best.0 {
                break;
            } else if done % 1024 == 1023 {
                self.check_progress()?;
            }
            if let Some((energy, steps)) = search.best(cell, floor.max(best.0)) {
                best = (energy, SearchPoint { cell, steps });
            }
        }
        Ok(Some((radar.state_at(plan, best.1), best.0)))
    }

    /// Each cell's greatest energy over all velocities.
    pub(super) fn scan_velocities(&mut self) -> Result<Scan<'_>> {
        let radar = self.radar.clone();
        let (plan, own) = (self.map_residual(&radar)?, &mut self.velocities);
        if own.scanned != Some(self.version) {
            let best = |search: &mut CellSearch<'_>, cell| {
                self.observer.relay.step(0)?;
                let (energy, steps) = search.best(cell, -1.0).unwrap_or_default();
                Ok((energy, plan.velocities.velocity(steps)))
            };
            let cells = (0..radar.grid().cells()).into_par_iter();
            (own.energy, own.velocity) = cells
                .map_init(|| CellSearch::new(&radar, plan, &own.maps, &[]), best)
                .collect::<Result<_>>()?;
            (own.rank, own.scanned) =
                (vec![radar.paths().len() as u32; own.energy.len()], Some(self.version));
        }
        Ok(Scan { energy: &own.energy, rank: &own.rank, velocity: &own.velocity })
    }

    /// The greatest energy on one path at each cell's delay.
    pub(super) fn scan_path_velocities(&mut self, path: usize) -> Result<Scan<'_>> {
        let radar = self.radar.clone();
        let (plan, own) = (self.map_residual(&radar)?, &mut self.velocities);
        own.energy = plan.rows[path]
            .iter()
            .map(|&row| own.maps[path].highest[row as usize].into())
            .collect();
        (own.rank, own.scanned) =
            (own.energy.iter().map(|&energy| u32::from(energy > 0.0)).collect(), None);
        Ok(Scan { energy: &own.energy, rank: &own.rank, velocity: &[] })
    }
}

impl Radar {
    /// Radars whose pulses span those of the echoes on `path` within `cells` Doppler resolution cells
    /// of a target in `state`. Without a velocity search, that is this radar.
    #[doc(hidden)]
    pub fn shifted_pulses(&self, path: Path, state: State, cells: f64) -> Result<Vec<Self>> {
        if !self.searches_velocity() {
            return Ok(vec![self.clone()]);
        }
        let plan = self.velocity_plan(&())?;
        let steps = self.arrival(path, state).rate / plan.rate_step;
        let reach = cells * COLUMNS_PER_CELL as f64
            + plan.bands[plan.band(plan.middle)].columns.len() as f64 / 2.0;
        let [first, last] = [-reach, reach].map(|own| plan.band(plan.column(steps + own)));
        Ok(plan.bands[first..=last].iter().map(|band| band.radar.clone()).collect())
    }
}

#[cfg(test)]
mod tests;
