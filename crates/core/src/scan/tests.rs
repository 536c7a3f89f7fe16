//! The forms of the scan that no public setting chooses, held against the usual one.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::layout::Budget;
use super::*;
use crate::{
    Covariance, DelaySpread, Geometry, Grid, NoiseContext, NoiseModel, Path, RadarSpec, Random,
    Sampling, Waveform,
};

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

fn radar(transmitters: usize) -> Radar {
    let sites = [[-30.0, 0.0], [0.0, -40.0], [25.0, 35.0]].map(Position::from);
    let parts = Arc::new(Parts { sites: sites[..transmitters].to_vec() });
    let grid = Grid::new([0.0, 9.0], [0.0, 8.0], 0.5);
    RadarSpec::from_shared(parts.clone(), parts.clone(), Sampling::new(0.5), parts, grid)
        .prepare()
        .unwrap()
}

#[test]
fn the_portable_kernel_and_rebuilt_panels_give_the_usual_scan() {
    for transmitters in 1..=3 {
        let radar = radar(transmitters);
        let mut scanner = Scanner::new(&radar);
        scanner.load(&radar.draw_noise(&mut Random::new(1, [0; 3])).unwrap()).unwrap();
        for cell in [40, 200] {
            scanner.reject(0, &radar.signatures(0, radar.grid().position(cell))).unwrap();
        }
        let fragile = scanner.scan_directly().fragile;
        let (energy, rank) =
            scanner.scan().map(|scan| (scan.energy.to_vec(), scan.rank.to_vec())).unwrap();
        for (portable, kept) in [(true, usize::MAX), (false, 0), (false, 2000)] {
            let (layout, mut sweep) =
                (Layout::with_budget(&radar, Budget { panel: 1500, kept }).unwrap(), Sweep::new(1));
            sweep.portable = portable;
            let scan =
                sweep.all_paths(&radar, &layout, &scanner.interference, &scanner.residual).unwrap();
            for cell in (0..energy.len()).filter(|&cell| !fragile[cell]) {
                assert_eq!(scan.rank[cell], rank[cell]);
                approx::assert_relative_eq!(
                    scan.energy[cell],
                    energy[cell],
                    epsilon = 1e-7,
                    max_relative = 1e-7
                );
            }
            let near =
                |layout| sweep::cells_near(&radar, layout, 0, radar.grid().position(99), 1.0);
            assert_eq!(near(&layout), near(radar.layout().unwrap()));
        }
    }
}

#[test]
fn a_compressed_spread_has_the_second_moment_of_its_signatures() {
    let (radar, path) = (radar(2), Path::new(1, 0));
    let places: Vec<_> =
        (0..60).map(|step| Position::new(4.0, 1.0 + 0.1 * f64::from(step), 0.0)).collect();
    let mut spread = DelaySpread::new(&radar, path);
    spread.add_points(
        &places.iter().map(|&place| radar.geometry().delay(path, place)).collect::<Vec<_>>(),
    );
    let (factor, mut exact) = (spread.factor(0.0).unwrap(), Columns::new(radar.window().samples));
    places.iter().for_each(|&place| exact.push(&radar.exact_signatures(0, place)[1]));
    assert!(radar.lattice().phases() > 1 && factor.len() < 30, "{factor:?}");
    let scale = exact.energies()[0];
    for (i, j) in (0..exact.rows()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        let moment =
            |columns: &Columns| columns.iter().map(|own| own[i] * own[j].conj()).sum::<Complex64>();
        assert!((moment(&factor) - moment(&exact) / 60.0).norm() < 1e-4 * scale);
    }
}
