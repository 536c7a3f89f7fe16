//! The forms of the scan that no public setting chooses, held against the usual one.

use multistatic_model::{Path, Sampling};

use super::panel::CrossGram;
use super::plan::{Budget, ChannelPlan};
use super::*;
use crate::radar::DelaySpread;
use crate::testing::{radar, radar_with, scanner, short_window};

fn input(scanner: &Scanner) -> ScanInput<'_> {
    let Scanner { radar, interference, residual, .. } = scanner;
    ScanInput { radar, interference, residual, progress: &(), checkpoint: &|_| Ok(()) }
}

/// Runs `test` with this processor's instructions, and then as a processor without AVX2 would.
fn in_both_instruction_sets(test: impl Fn() + Sync) {
    for is_portable in [false, true] {
        let pool = rayon::ThreadPoolBuilder::new()
            .start_handler(move |_| lanes::IS_PORTABLE.set(is_portable));
        pool.build().unwrap().install(&test);
    }
}

#[test]
fn every_form_of_the_tables_gives_the_usual_scan() {
    const ALL: usize = usize::MAX;
    let whole = (1..=3).map(|transmitters| radar_with(transmitters, 0.1, Sampling::new(0.5)));
    for radar in whole.chain([radar_with(3, 0.1, short_window())]) {
        let mut scanner = scanner(&radar, 1, &[240, 1200]);
        let fragile = scanner.scan_directly().fragile;
        assert!(fragile.iter().filter(|&&fragile| fragile).count() < fragile.len() / 4);
        let (energy, rank) =
            scanner.scan().map(|scan| (scan.energy.to_vec(), scan.rank.to_vec())).unwrap();
        let usual = radar.plans(&()).unwrap();
        assert_eq!(usual[0].form.cross_gram == CrossGram::Tabulated, radar.paths().len() > 2);
        in_both_instruction_sets(|| {
            for (kept, cross_gram) in [(ALL, ALL), (0, ALL), (20_000, 0)] {
                let plans =
                    ChannelPlan::all(&radar, Budget { panel: 15_000, kept, cross_gram }, &())
                        .unwrap();
                let mut sweep = Sweep::new(&radar);
                let scan = sweep.all_paths(input(&scanner), &plans).unwrap();
                for cell in (0..energy.len()).filter(|&cell| !fragile[cell]) {
                    assert_eq!(scan.rank[cell], rank[cell]);
                    approx::assert_relative_eq!(
                        scan.energy[cell],
                        energy[cell],
                        epsilon = 1e-7,
                        max_relative = 1e-7
                    );
                }
            }
        });
    }
}

#[test]
fn a_position_has_the_energy_of_its_projections() {
    for radar in [radar(1), radar(3), radar_with(3, 0.5, short_window())] {
        let scanner = scanner(&radar, 2, &[40, 200]);
        let beside = |cell| radar.grid().position(cell).moved(0, 0.13);
        let positions: Vec<_> = (0..radar.grid().cells()).map(beside).collect();
        for (&position, energy) in positions.iter().zip(scanner.energies_at(&positions)) {
            let plain: f64 = scanner.project(position).iter().map(|own| own.energy).sum();
            approx::assert_abs_diff_eq!(energy, plain, epsilon = 1e-7);
        }
    }
}

#[test]
fn four_delays_at_a_time_are_placed_as_each_is_alone() {
    for sampling in [Sampling::new(0.5), Sampling::new(2.5), short_window()] {
        let radar = radar_with(1, 0.5, sampling);
        let (lattice, span) = (radar.lattice(), &radar.spans(&()).unwrap()[0].paths[0]);
        // Every eighth or fortieth lies on a sample.
        let delay = |step| radar.window().start + f64::from(step) / 16.0;
        let delays: Vec<_> = (-300..900).map(delay).chain([1e30]).collect();
        in_both_instruction_sets(|| {
            let mut places = cell_delays::CellDelays::blank(delays.len());
            places.set(lattice, span, &delays);
            for (cell, &delay) in delays.iter().enumerate() {
                let (segment, x) = span.place(lattice, delay);
                assert_eq!(places.cell(cell), (segment as usize, x));
            }
        });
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
