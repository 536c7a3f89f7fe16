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
mod map;
mod plan;
mod quotas;
mod velocities;

use std::f64::consts::TAU;

use multistatic_model::{Columns, Complex64, Path, Progress, Random, Result, State, Velocity};
use rayon::prelude::*;

use self::cell::{CellSearch, along, bound, slopes};
use self::map::{Buffers, Map, Row};
use self::plan::COLUMNS_PER_CELL;
pub(super) use self::plan::VelocityPlan;
use self::velocities::Steps;
use crate::radar::{Arrival, Radar};
use crate::scan::{Scan, Scanner};

/// One path's matched filter over delay and Doppler shift, as [`Scanner::range_doppler`] gives it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RangeDoppler {
    /// Each row's delay, in seconds, rising over those that the grid's cells have.
    pub delays: Vec<f64>,
    /// Each column's Doppler shift, in hertz, rising over those that `grid.max_speed` allows.
    pub dopplers: Vec<f64>,
    /// Row by row, the energy of one echo there, in units of the noise variance.
    pub energy: Vec<f64>,
}

/// One cell at one of the velocities that are searched.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SearchPoint {
    cell: usize,
    steps: Steps,
}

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

    /// The range-Doppler map of the residual on one of [`Radar::paths`]. It is an error unless the
    /// radar [searches velocity](Radar::searches_velocity).
    pub fn range_doppler(&mut self, path: usize) -> Result<RangeDoppler> {
        let radar = self.radar.clone();
        let (plan, mut row) = (self.map_residual(&radar)?, Row::default());
        let mut energy = Vec::new();
        for index in 0..plan.row_count(path) {
            self.velocities.maps[path].row(plan, path, index, &mut row);
            // A rising delay lowers the frequency.
            energy.extend(row.energies.iter().rev().map(|&own| f64::from(own)));
        }
        Ok(RangeDoppler {
            delays: (0..plan.row_count(path)).map(|row| plan.delay(&radar, path, row)).collect(),
            dopplers: (0..plan.columns())
                .map(|column| radar.train().frequency * plan.rate(column))
                .collect(),
            energy,
        })
    }

    /// The maps of a channel's paths for any whitened `window`.
    fn maps_of(&self, plan: &VelocityPlan, channel: usize, window: &[Complex64]) -> Vec<Map> {
        let mut maps = vec![Map::default(); self.radar.channels()[channel].paths().len()];
        Map::fill(&mut maps, plan, channel, window, &mut Buffers::default());
        maps
    }

    /// [`matched_filters`](Self::matched_filters) at the best Doppler shift of each delay, less what
    /// noise gains by that choice.
    pub(super) fn doppler_filters(
        &self,
        channel: usize,
        window: &[Complex64],
    ) -> Result<Vec<Vec<[f64; 2]>>> {
        let radar = self.radar.clone();
        let plan = radar.velocity_plan(&*self.observer.relay)?;
        let gain = radar.doppler_noise_gain()?;
        let outputs = |(map, path): (Map, usize)| {
            let rows = map.highest.iter().enumerate();
            rows.map(|(row, &own)| {
                [plan.delay(&radar, path, row), (f64::from(own) - gain).max(0.0)]
            })
            .collect()
        };
        Ok(self
            .maps_of(plan, channel, window)
            .into_iter()
            .zip(radar.channels()[channel].path_indices())
            .map(outputs)
            .collect())
    }

    /// The single echo that explains the most of a whitened `window` in a channel, and that energy.
    pub(super) fn highest_doppler_peak(
        &self,
        channel: usize,
        window: &[Complex64],
    ) -> Result<Option<(Arrival, f64)>> {
        let (radar, mut row) = (self.radar.clone(), Row::default());
        let plan = radar.velocity_plan(&*self.observer.relay)?;
        let highest = |values: &[f32]| {
            (0..values.len()).max_by(|&a, &b| values[a].total_cmp(&values[b])).unwrap_or(0)
        };
        let peak = |(map, path): (Map, usize)| {
            let index = highest(&map.highest);
            map.row(plan, path, index, &mut row);
            let reached = plan.reached[path].clone();
            let (delay, rate) = (
                plan.delay(&radar, path, index),
                plan.rate(reached.start + highest(&row.energies[reached])),
            );
            (
                Arrival::new(radar.paths()[path].transmitter, delay, rate),
                f64::from(map.highest[index]),
            )
        };
        let maps = self
            .maps_of(plan, channel, window)
            .into_iter()
            .zip(radar.channels()[channel].path_indices());
        Ok(maps.map(peak).max_by(|a, b| a.1.total_cmp(&b.1)))
    }

    /// The search points whose energies exceed `threshold`, with those energies, from the cell of `first`
    /// on. It stops at the end of a cell once there are `enough`.
    #[doc(hidden)]
    pub fn points_above(
        &mut self,
        threshold: f64,
        first: SearchPoint,
        enough: usize,
    ) -> Result<Vec<(SearchPoint, f64)>> {
        let (radar, mut points) = (self.radar.clone(), Vec::new());
        let (plan, maps) = (self.map_residual(&radar)?, &self.velocities.maps);
        let mut search = CellSearch::new(&radar, plan, maps, &[]);
        let cells = (first.cell..radar.grid().cells()).chain(0..first.cell);
        for cell in cells.filter(|&cell| bound(plan, maps, cell) > threshold) {
            if points.len() >= enough {
                break;
            }
            search.for_each_above(cell, threshold, |energy, steps| {
                points.push((SearchPoint { cell, steps }, energy));
                threshold
            });
        }
        Ok(points)
    }
}

impl Radar {
    fn state_at(&self, plan: &VelocityPlan, point: SearchPoint) -> State {
        let state =
            State::new(self.grid().position(point.cell), plan.velocities.velocity(point.steps));
        let earlier = self.state_at_start(state);
        // Radio is so fast that its candidates can stay on their cells.
        if earlier.position.distance(state.position) > 0.01 * self.grid().spacing() {
            earlier
        } else {
            state
        }
    }

    /// About how much higher noise peaks for the choice of a Doppler shift, in units of its variance.
    pub(crate) fn doppler_noise_gain(&self) -> Result<f64> {
        if !self.searches_velocity() {
            return Ok(0.0);
        }
        // Peaks between the resolution cells double their number.
        Ok((2.0 * self.velocity_plan(&())?.columns() as f64 / COLUMNS_PER_CELL as f64)
            .ln()
            .max(0.0))
    }

    /// The number of cells times that of velocities.
    #[doc(hidden)]
    pub fn search_points(&self) -> Result<f64> {
        Ok(self.grid().cells() as f64 * self.velocity_plan(&())?.velocities.count() as f64)
    }

    /// Any search point, each as likely as the next.
    #[doc(hidden)]
    pub fn draw_search_point(&self, random: &mut Random) -> Result<SearchPoint> {
        let cell = (random.uniform() * self.grid().cells() as f64) as usize;
        Ok(SearchPoint { cell, steps: self.velocity_plan(&())?.velocities.draw(random) })
    }

    /// The signatures that the search takes in a channel for a `point`, written out in full.
    #[doc(hidden)]
    pub fn search_signatures(&self, channel: usize, point: SearchPoint) -> Result<Columns> {
        let (plan, paths) = (self.velocity_plan(&())?, self.channels()[channel].path_indices());
        let (slopes, mut signatures) =
            (slopes(self, plan, point.cell), Columns::zeros(self.whitened_len(), paths.len()));
        for (path, signature) in paths.zip(signatures.iter_mut()) {
            let column = plan.column(along(&slopes[path], point.steps));
            let pulse = plan.pulse(plan.band(column), path, plan.rows[path][point.cell] as usize);
            let turn = -TAU * plan.bin(column, plan.middle) as f64 / plan.transform.length() as f64;
            for (index, out) in signature.chunks_exact_mut(pulse.len()).enumerate() {
                let phase = Complex64::from_polar(plan.ramp_scales[column], turn * index as f64);
                out.iter_mut().zip(&pulse).for_each(|(out, own)| *out = phase * own);
            }
            self.reject_stationary(channel, signature);
        }
        Ok(signatures)
    }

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
