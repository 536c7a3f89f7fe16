//! The forms of the scan that no public setting chooses, held against the usual one.

use std::sync::Arc;

use multistatic_model::{
    Covariance, Geometry, Grid, NoiseContext, NoiseModel, Path, Random, Sampling, Waveform,
};
use serde::{Deserialize, Serialize};

use super::layout::{Budget, Layout};
use super::*;
use crate::radar::{DelaySpread, RadarSpec};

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

fn radar_with(transmitters: usize, spacing: f64, sampling: Sampling) -> Radar {
    let sites = [[-30.0, 0.0], [0.0, -40.0], [25.0, 35.0]].map(Position::from);
    let parts = Arc::new(Parts { sites: sites[..transmitters].to_vec() });
    let grid = Grid::new([0.0, 9.0], [0.0, 8.0], spacing);
    RadarSpec::from_shared(parts.clone(), parts.clone(), sampling, parts, grid).prepare().unwrap()
}

fn radar(transmitters: usize) -> Radar {
    radar_with(transmitters, 0.5, Sampling::new(0.5))
}

/// A window that cuts some cells' echoes, and that others miss.
fn short_window() -> Sampling {
    Sampling::new(0.5).with_window(50.0, 68)
}

/// A scanner on noise, from which the echoes of these cells are rejected.
fn scanner(radar: &Radar, seed: u64, rejected: &[usize]) -> Scanner {
    let mut scanner = Scanner::new(radar);
    scanner.load(&radar.draw_noise(&mut Random::new(seed, [0; 3])).unwrap()).unwrap();
    for &cell in rejected {
        scanner.reject(0, &radar.signatures(0, radar.grid().position(cell))).unwrap();
    }
    scanner
}

fn subject<'a>(scanner: &'a Scanner, layout: &'a Layout) -> Subject<'a> {
    let Scanner { radar, interference, residual, .. } = scanner;
    Subject { radar, layout, interference, residual }
}

#[test]
fn every_form_of_the_tables_gives_the_usual_scan() {
    const ALL: usize = usize::MAX;
    let whole = (1..=3).map(|transmitters| radar_with(transmitters, 0.1, Sampling::new(0.5)));
    for radar in whole.chain([radar_with(3, 0.1, short_window())]) {
        let mut scanner = scanner(&radar, 1, &[240, 1200]);
        let fragile = scanner.scan_directly().fragile;
        let (energy, rank) =
            scanner.scan().map(|scan| (scan.energy.to_vec(), scan.rank.to_vec())).unwrap();
        let usual = radar.layout().unwrap();
        assert_eq!(usual.channels[0].couplings.is_some(), radar.paths().len() > 2);
        for (portable, kept, couplings) in
            [(true, ALL, ALL), (true, ALL, 0), (false, 0, ALL), (false, 20_000, 0)]
        {
            let budget = Budget { panel: 15_000, kept, couplings };
            let (layout, mut sweep) = (Layout::with_budget(&radar, budget).unwrap(), Sweep::new(1));
            sweep.portable = portable;
            let scan = sweep.all_paths(subject(&scanner, &layout)).unwrap();
            for cell in (0..energy.len()).filter(|&cell| !fragile[cell]) {
                assert_eq!(scan.rank[cell], rank[cell]);
                approx::assert_relative_eq!(
                    scan.energy[cell],
                    energy[cell],
                    epsilon = 1e-7,
                    max_relative = 1e-7
                );
            }
            let near = |layout| near::cells_near(&radar, layout, 0, radar.grid().position(99), 1.0);
            assert_eq!(near(&layout), near(usual));
        }
    }
}

#[test]
fn ceilings_bound_every_cell_and_leave_the_winner_unchanged() {
    for (transmitters, spacing, sampling, is_sorted) in [
        (1, 0.2, Sampling::new(0.5), false),
        (2, 0.2, Sampling::new(0.5), true),
        (2, 0.2, short_window(), true),
        (2, 0.05, Sampling::new(0.5), false),
    ] {
        let radar = radar_with(transmitters, spacing, sampling);
        let (layout, cells) = (radar.layout().unwrap(), radar.grid().cells());
        assert_eq!(layout.channels[0].sorted.is_some(), is_sorted);
        let (mut bounded, mut spared) = (0, 0);
        for seed in 0..12 {
            let scanner = scanner(&radar, seed, &[3, 1500][..seed as usize % 3]);
            let subject = subject(&scanner, layout);
            let searched: Vec<_> = (0..cells).map(|cell| cell % 7 != seed as usize).collect();
            let thresholds = [0.0, 1.5, 2.5];
            let (mut pruned, mut full) = (Sweep::new(1), Sweep::new(1));
            let best = pruned.best(subject, &searched, &thresholds).unwrap().unwrap();
            let exact = full.all_paths(subject).unwrap();
            let score = |cell: usize| exact.energy[cell] - thresholds[exact.rank[cell] as usize];
            let winner = (0..cells)
                .filter(|&cell| searched[cell])
                .reduce(|best, cell| if score(cell) > score(best) { cell } else { best });
            assert_eq!((Some(best.cell), best.score), (winner, score(best.cell)));

            pruned.find_ceilings(subject).unwrap();
            let ceilings = pruned.result(&radar);
            assert_eq!(ceilings.rank, exact.rank);
            for (ceiling, energy) in ceilings.energy.iter().zip(exact.energy) {
                assert!(ceiling >= energy, "{ceiling} is below {energy}");
                bounded += usize::from(ceiling > energy);
            }
            let contenders = pruned.contenders(subject, &searched, &thresholds);
            spared += contenders.map_or(0, |contenders| cells - contenders.len());
        }
        assert!(bounded > cells && spared > cells, "{bounded} bounded and {spared} spared");
    }
}

#[test]
fn carried_products_give_the_fresh_scan_to_the_last_bit() {
    let radar = radar_with(2, 0.2, Sampling::new(0.5));
    let mut unsorted = Layout::new(&radar).unwrap();
    assert!(unsorted.channels[0].sorted.take().is_some());
    let cells: Vec<_> = (0..11).map(|index| 170 * index + 3).collect();
    let mut stepwise = scanner(&radar, 1, &[]);
    // The second snapshot must not see what the first one left.
    for seed in [1, 2] {
        stepwise.load(&radar.draw_noise(&mut Random::new(seed, [0; 3])).unwrap()).unwrap();
        for (count, &cell) in cells.iter().enumerate() {
            stepwise.reject(0, &radar.signatures(0, radar.grid().position(cell))).unwrap();
            let energy = stepwise.scan().unwrap().energy.to_vec();
            let fresh = scanner(&radar, seed, &cells[..=count]);
            assert!(Sweep::new(1).all_paths(subject(&fresh, &unsorted)).unwrap().energy == energy);
        }
        assert_eq!(stepwise.sweep.tables[0].carried.directions, 16);
    }
}

#[test]
fn a_grid_with_more_cells_than_pairs_of_nodes_gives_the_direct_scan() {
    let radar = radar_with(2, 0.05, Sampling::new(0.5));
    let paths = &radar.layout().unwrap().channels[0].paths;
    assert!(couplings::size(radar.lattice(), paths) <= radar.grid().cells());
    let mut scanner = scanner(&radar, 1, &[]);
    let direct = scanner.scan_directly();
    for (fast, direct) in scanner.scan().unwrap().energy.iter().zip(&direct.energy) {
        approx::assert_relative_eq!(fast, direct, epsilon = 1e-3);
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
