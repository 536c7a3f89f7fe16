//! Seeded property tests.

use std::sync::Arc;

use approx::assert_relative_eq;
use multistatic::detector::MsdIs;
use multistatic::geometry::Bistatic;
use multistatic::noise::Filtered;
use multistatic::subspace::FineGridSvd;
use multistatic::waveform::CodedPulseTrain;
use multistatic::*;
use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestRunner};
use serde::{Deserialize, Serialize};

use crate::invariants::{self, Coverage, dot, energy};
use crate::scenes::Dice;
use crate::support::*;

fn config(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 300,
        ..ProptestConfig::default()
    }
}

fn bytes() -> impl Strategy<Value = Vec<u8>> {
    prop::collection::vec(any::<u8>(), 96)
}

proptest! {
    #![proptest_config(config(300))]

    #[test]
    fn projectors_keep_their_identities(bytes in bytes()) {
        invariants::projectors(&mut Dice(&bytes));
    }

    #[test]
    fn whitening_gives_the_identity(bytes in bytes()) {
        invariants::whitening(&mut Dice(&bytes));
    }

    #[test]
    fn any_scene_gives_a_sound_report(bytes in bytes()) {
        invariants::detections(&mut Dice(&bytes));
    }

    #[test]
    fn truncation_keeps_the_fewest_modes_that_obey_epsilon(seed in 0..1000u64, columns in 1..130usize, decay in 0.05..0.9f64, exponent in -7.0..1.0f64, scale in -9..9i32) {
        // Orthonormal factors around known singular values.
        let mut random = Random::new(seed, [0; 3]);
        let rank = columns.min(30);
        let [left, right] = [70, columns].map(|rows| {
            let (mut raw, mut span) = (Columns::zeros(rows, rank), Subspace::new(rows));
            raw.iter_mut().flatten().for_each(|value| *value = random.gaussian());
            span.extend(&raw);
            span.basis().clone()
        });
        let energies: Vec<f64> = (0..rank).map(|k| decay.powi(k as i32) * 100f64.powi(scale)).collect();
        let mut matrix = Columns::zeros(70, columns);
        for k in 0..rank {
            for (column, weight) in matrix.iter_mut().zip(&right[k]) {
                column.iter_mut().zip(&left[k]).for_each(|(entry, own)| *entry += own * weight * energies[k].sqrt());
            }
        }
        let discard = 10f64.powf(exponent) * energies[0];
        let modes = Modes::leading(&matrix, discard, 1e-10 * energies[0]);
        let fewest = (1..=rank).find(|&count| energies[count..].iter().sum::<f64>() < discard);
        prop_assert_eq!(Some(modes.directions.len()), fewest);
        let mut kept = Subspace::new(70);
        kept.extend(&modes.directions);
        kept.reject_all(&mut matrix);
        prop_assert!(matrix.energies().iter().sum::<f64>() < discard);
    }
}

/// Runs a comparison with the dense scan on 300 scenes, of whose cells it must skip few.
fn assert_covers_most_cells(compare: fn(&mut Dice<'_>) -> Coverage) {
    let all = std::cell::RefCell::new(Vec::new());
    let check = |bytes: Vec<u8>| {
        let coverage = compare(&mut Dice(&bytes));
        all.borrow_mut().push(coverage);
        Ok(())
    };
    TestRunner::new(config(300)).run(&bytes(), check).unwrap();
    let checked: usize = all.borrow().iter().map(|own| own.checked).sum();
    let skipped: usize = all.borrow().iter().map(|own| own.skipped).sum();
    assert!(checked > 3000 && 8 * skipped < checked, "{checked} checked and {skipped} skipped");
    println!("{checked} checked and {skipped} skipped");
}

#[test]
fn the_fast_scan_equals_the_dense_one() {
    assert_covers_most_cells(invariants::scans);
}

#[test]
fn the_fast_scan_of_a_fine_grid_equals_the_dense_one() {
    assert_covers_most_cells(invariants::fine_scans);
}

/// Filtered noise, stated through its Cholesky factor times a random reflection.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct OtherRoot {
    seed: u64,
}

#[typetag::serde(name = "test-other-root")]
impl NoiseModel for OtherRoot {
    fn covariance(&self, context: &NoiseContext) -> Result<Covariance> {
        let (usual, size, mut random) = (
            Filtered::new(1.0).covariance(context)?,
            context.window.samples,
            Random::new(self.seed, [0; 3]),
        );
        let normal: Vec<Complex64> = (0..size).map(|_| random.gaussian()).collect();
        let (mut root, scale) = (vec![Complex64::ZERO; size * size], 2.0 / energy(&normal));
        for column in 0..size {
            let mut own: Vec<_> = (0..size)
                .map(|row| f64::from(row == column) - scale * normal[row] * normal[column].conj())
                .collect();
            usual.colour(&mut own);
            own.iter().enumerate().for_each(|(row, &value)| root[row * size + column] = value);
        }
        Covariance::from_root(size, &root)
    }
}

fn small_spec(codes: Vec<Vec<usize>>) -> RadarSpec {
    let mut spec = spec();
    spec.waveform = Arc::new(CodedPulseTrain::new(1.2e-6, 4, codes));
    spec.grid = Grid::new([3960.0, 4040.0], [3620.0, 3880.0], 10.0);
    spec
}

fn codes() -> impl Strategy<Value = Vec<Vec<usize>>> {
    prop::collection::vec(prop::collection::vec(0..4usize, 12), 2)
}

/// Requires the same detections, but for `shift`, from both radars and their data.
fn assert_alike(
    first: (&RadarSpec, &[Complex64]),
    second: (&RadarSpec, &[Complex64]),
    shift: [f64; 2],
) {
    let [a, b] = [first, second]
        .map(|(spec, data)| detect(MsdIs::default(), &spec.prepare().unwrap(), data).detections);
    assert!(!a.is_empty() && a.len() == b.len());
    for (a, b) in a.iter().zip(&b) {
        assert!(
            a.position.moved(0, shift[0]).moved(1, shift[1]).distance(b.position) < 1e-6
                && a.rank == b.rank
        );
        assert_relative_eq!(a.score, b.score, epsilon = 1e-4, max_relative = 1e-5);
    }
}

proptest! {
    #![proptest_config(config(12))]

    #[test]
    fn the_square_root_does_not_matter(codes in codes(), seed in 0..1000u64) {
        let (spec, mut other) = (small_spec(codes.clone()), small_spec(codes));
        other.noise = Arc::new(OtherRoot { seed });
        let data = draw(&spec.prepare().unwrap(), &pair(16.0), seed);
        assert_alike((&spec, &data), (&other, &data), [0.0; 2]);
    }

    #[test]
    fn the_order_of_sites_does_not_matter(codes in codes(), seed in 0..1000u64) {
        let (spec, mut other) = (small_spec(codes.clone()), small_spec(codes.into_iter().rev().collect()));
        other.geometry = Arc::new(Bistatic::new([TRANSMITTERS[1], TRANSMITTERS[0]], [RECEIVERS[1], RECEIVERS[0]]));
        let data = draw(&spec.prepare().unwrap(), &pair(16.0), seed);
        let (first, second) = data.split_at(data.len() / 2);
        assert_alike((&spec, &data), (&other, &[second, first].concat()), [0.0; 2]);
    }

    #[test]
    fn moving_the_scene_does_not_matter(codes in codes(), seed in 0..1000u64, x in -1e5..1e5f64, y in -1e5..1e5f64) {
        let (spec, mut other) = (small_spec(codes.clone()), small_spec(codes));
        let moved = |sites: [[f64; 2]; 2]| sites.map(|site| [site[0] + x, site[1] + y]);
        other.geometry = Arc::new(Bistatic::new(moved(TRANSMITTERS), moved(RECEIVERS)));
        other.grid = Grid::new([3960.0 + x, 4040.0 + x], [3620.0 + y, 3880.0 + y], 10.0);
        let data = draw(&spec.prepare().unwrap(), &pair(16.0), seed);
        assert_alike((&spec, &data), (&other, &data), [x, y]);
    }

    #[test]
    fn scaling_data_and_noise_together_does_not_matter(codes in codes(), seed in 0..1000u64, exponent in -25.0..25.0f64) {
        let (spec, mut other, scale) = (small_spec(codes.clone()), small_spec(codes), 10f64.powf(exponent));
        other.noise = Arc::new(Filtered::new(scale * scale));
        let data = draw(&spec.prepare().unwrap(), &pair(16.0), seed);
        assert_alike((&spec, &data), (&other, &data.iter().map(|sample| sample * scale).collect::<Vec<_>>()), [0.0; 2]);
    }

    #[test]
    fn the_fine_grid_leaves_less_than_epsilon_of_the_ball(codes in codes(), snr_db in 15.0..45.0f64, exponent in -1.0..1.0f64) {
        let mut spec = small_spec(codes);
        spec.sampling.paths = PathMode::Separate;
        let (radar, centre, epsilon) = (spec.prepare().unwrap(), Position::from(WEAK), 10f64.powf(exponent));
        let mut scanner = Scanner::new(&radar);
        scanner.load(&draw(&radar, &[Target::new(WEAK, snr_db)], 1)).unwrap();
        let target = DetectedTarget::new(&scanner, centre);
        let directions = FineGridSvd::new(epsilon).with_spacing(3.0).directions(&target).unwrap();
        let steps = (-9..=9).flat_map(|i| (-9..=9).map(move |j| centre.moved(0, 3.0 * f64::from(i)).moved(1, 3.0 * f64::from(j))));
        let ball: Vec<_> = steps.filter(|point| point.distance(centre) <= radar.resolution()).map(|point| radar.exact_signatures(0, point)).collect();
        let left = |count: usize| {
            let outside = |own: &Columns| energy(&own[0]) - directions[0].iter().take(count).map(|mode| dot(mode, &own[0]).norm_sqr()).sum::<f64>();
            target.projection(0).gains[0].norm_sqr() * ball.iter().map(outside).sum::<f64>() / ball.len() as f64
        };
        let count = directions[0].len();
        prop_assert!(count >= 1 && left(count) < epsilon && (count == 1 || left(count - 1) >= epsilon));
    }

    #[test]
    fn a_score_is_the_drop_in_misfit_less_the_penalty(codes in codes(), seed in 0..1000u64) {
        let radar = small_spec(codes).prepare().unwrap();
        let mut data = draw(&radar, &pair(16.0), seed);
        let first = detect(MsdIs::default(), &radar, &data).detections.remove(0);
        let misfit = |data: &[Complex64]| radar.whiten(data).unwrap().energies().iter().sum::<f64>();
        let before = misfit(&data);
        let echo = |(&path, gain): (&Path, &Complex64)| Echo::new(path, radar.geometry().delay(path, first.position), -gain);
        radar.add_echoes(&radar.paths().iter().zip(&first.gains).map(echo).collect::<Vec<_>>(), &mut data);
        assert_relative_eq!(first.score, before - misfit(&data) - 6.5 * first.rank as f64, max_relative = 1e-8);
    }
}

/// The refined detector widens several targets in the corner of a tiny region.
#[test]
fn an_input_from_the_fuzzer_gives_a_sound_report() {
    invariants::detections(&mut Dice(include_bytes!("../stored/widened-in-a-corner.bin")));
}

proptest! {
    // A train takes a hundred times as long as one pulse.
    #![proptest_config(config(16))]

    #[test]
    fn any_train_gives_a_sound_report(bytes in bytes()) {
        invariants::moving_detections(&mut Dice(&bytes));
    }
}
