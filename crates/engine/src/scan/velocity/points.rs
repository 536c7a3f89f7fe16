//! Single positions and velocities of the search, among which calibration counts false alarms.

use std::f64::consts::TAU;

use multistatic_model::{Columns, Complex64, Random, Result, State};

use super::cell::{CellSearch, along, bound, slopes};
use super::plan::VelocityPlan;
use super::velocities::Steps;
use crate::radar::Radar;
use crate::scan::Scanner;

/// One cell at one of the velocities that are searched.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SearchPoint {
    pub(super) cell: usize,
    pub(super) steps: Steps,
}

impl Scanner {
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
    pub(super) fn state_at(&self, plan: &VelocityPlan, point: SearchPoint) -> State {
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
}
