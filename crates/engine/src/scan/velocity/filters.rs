//! Single paths over delay and Doppler shift, with no reference to any cell.

use multistatic_model::{Complex64, Result};

use super::map::{Buffers, Map, Row};
use super::plan::{COLUMNS_PER_CELL, VelocityPlan};
use crate::radar::{Arrival, Radar};
use crate::scan::Scanner;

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

impl Scanner {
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
    pub(in crate::scan) fn doppler_filters(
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
    pub(in crate::scan) fn highest_doppler_peak(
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
}

impl Radar {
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
}
