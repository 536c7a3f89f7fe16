//! A small radar for unit tests, which cannot use the built-in components.

use std::sync::Arc;

use multistatic_model::{
    Complex64, Covariance, Geometry, Grid, NoiseContext, NoiseModel, Path, Position, Random,
    Result, Sampling, Waveform,
};
use serde::{Deserialize, Serialize};

use crate::{Radar, RadarSpec, Scanner};

#[derive(Debug, Serialize, Deserialize)]
struct Parts {
    sites: Vec<Position>,
}

#[typetag::serde]
impl Geometry for Parts {
    fn transmitters(&self) -> &[Position] {
        &self.sites
    }
    fn receivers(&self) -> &[Position] {
        &self.sites[..1]
    }
    fn speed(&self) -> f64 {
        1.0
    }
    fn delay(&self, path: Path, at: Position) -> f64 {
        at.distance(self.sites[path.transmitter]) + at.distance(self.sites[0])
    }
}

#[typetag::serde]
impl Waveform for Parts {
    fn value(&self, transmitter: usize, time: f64) -> Complex64 {
        let envelope = (time * (12.0 - time)).max(0.0).powi(4) / 1e6;
        Complex64::from_polar(envelope, (transmitter as f64 - 1.2) * (time - 6.0).powi(2) / 6.0)
    }
    fn duration(&self) -> f64 {
        12.0
    }
    fn bandwidth(&self) -> f64 {
        1.0
    }
}

#[typetag::serde]
impl NoiseModel for Parts {
    fn covariance(&self, context: &NoiseContext) -> Result<Covariance> {
        Covariance::banded(context.window.samples, 1, |_, lag| [1.0, 0.4][lag].into())
    }
}

fn spec(transmitters: usize, grid: Grid, sampling: Sampling) -> RadarSpec {
    let sites = [[-30.0, 0.0], [0.0, -40.0], [25.0, 35.0]].map(Position::from);
    let parts = Arc::new(Parts { sites: sites[..transmitters].to_vec() });
    RadarSpec::from_shared(parts.clone(), parts.clone(), sampling, parts, grid)
}

pub fn radar_with(transmitters: usize, spacing: f64, sampling: Sampling) -> Radar {
    spec(transmitters, Grid::new([0.0, 9.0], [0.0, 8.0], spacing), sampling).prepare().unwrap()
}

/// A few cells and velocities, with pulses so long that they need several bands.
pub fn moving_radar(transmitters: usize, pulses: usize, is_static: bool, is_volume: bool) -> Radar {
    let grid = Grid::new([0.0, 6.0], [0.0, 4.0], 2.0).with_max_speed(0.015);
    let grid = if is_volume {
        Grid::new([2.0, 4.0], [2.0, 4.0], 2.0).with_z([0.0, 2.0]).with_max_speed(0.015)
    } else {
        grid
    };
    let mut spec = spec(transmitters, grid, Sampling::new(0.5).with_centre_frequency(2.0))
        .with_pulses(pulses, 13.0);
    spec.interference.is_static = is_static;
    spec.prepare().unwrap()
}

pub fn radar(transmitters: usize) -> Radar {
    radar_with(transmitters, 0.5, Sampling::new(0.5))
}

/// A window that cuts some cells' echoes, and that others miss.
pub fn short_window() -> Sampling {
    Sampling::new(0.5).with_window(50.0, 68)
}

/// A scanner on noise, from which the echoes of these cells are rejected.
pub fn scanner(radar: &Radar, seed: u64, rejected: &[usize]) -> Scanner {
    let mut scanner = Scanner::new(radar);
    scanner.load(&radar.draw_noise(&mut Random::new(seed, [0; 3])).unwrap()).unwrap();
    for &cell in rejected {
        scanner.reject(0, &radar.signatures(0, radar.grid().position(cell))).unwrap();
    }
    scanner
}
