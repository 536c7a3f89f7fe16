//! The fast search against one that projects on every point's signatures.

use multistatic_model::{Complex64, Position, Random, vector};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::cell::JOINT_GAIN;
use super::*;
use crate::testing::moving_radar;

fn loaded(radar: &Radar, seed: u64, target: Option<State>) -> Scanner {
    let mut data = radar.draw_noise(&mut Random::new(seed, [0; 3])).unwrap();
    let echo = |&path| {
        Some(radar.echo_moving(path, target?, Complex64::cis(path.transmitter as f64) * 30.0))
    };
    radar.add_echoes(&radar.paths().iter().filter_map(echo).collect::<Vec<_>>(), &mut data);
    let mut scanner = Scanner::new(radar);
    scanner.load(&data).unwrap();
    scanner
}

fn exhaustive(scanner: &Scanner) -> Vec<(SearchPoint, f64)> {
    let (radar, mut all) = (scanner.radar(), Vec::new());
    let energy = |point| {
        let signatures = radar.search_signatures(0, point).unwrap();
        let joint = radar.known_interference(0).project(&signatures, scanner.residual(0)).energy;
        let own = signatures.iter().map(|own| vector::dot(own, scanner.residual(0)).norm_sqr());
        joint.min(JOINT_GAIN * own.sum::<f64>())
    };
    for cell in 0..radar.grid().cells() {
        radar.velocity_plan(&()).unwrap().velocities.for_each_line(1, |[x, _, z], reach| {
            let points = (-reach..=reach).map(|y| SearchPoint { cell, steps: [x, y, z] });
            all.extend(points.map(|point| (point, energy(point))));
        });
    }
    all
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 10, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn the_search_finds_what_an_exhaustive_one_does(
        transmitters in 1..=3usize, pulses in 1..=5usize, is_static: bool, is_volume: bool, seed: u64, has_target: bool,
    ) {
        let radar = moving_radar(transmitters, pulses, is_static, is_volume);
        let mut scanner = loaded(&radar, seed, has_target.then(|| State::new([3.3, 2.1], [0.011, -0.007])));
        let plain = exhaustive(&scanner);
        prop_assert_eq!(plain.len() as f64, radar.search_points().unwrap());
        let top = plain.iter().map(|own| own.1).fold(0.0, f64::max);
        let searched = vec![true; radar.grid().cells()];
        let (_, best) = scanner.best_state(0.0, &searched, &[]).unwrap().unwrap();
        prop_assert!((best - top).abs() < 1e-4 * top, "{} against {}", best, top);

        let above = scanner.points_above(0.5 * top, plain[plain.len() / 2].0, usize::MAX).unwrap();
        for (point, energy) in plain.iter().filter(|own| (own.1 - 0.5 * top).abs() > 1e-4 * top) {
            let found = above.iter().filter(|own| own.0 == *point && (own.1 - energy).abs() < 1e-4 * top);
            prop_assert_eq!(found.count(), usize::from(*energy > 0.5 * top), "{:?}", point);
        }
        let scan = scanner.scan().unwrap();
        for (points, energy) in plain.chunk_by(|a, b| a.0.cell == b.0.cell).zip(scan.energy) {
            prop_assert!((points.iter().map(|own| own.1).fold(0.0, f64::max) - energy).abs() < 1e-4 * top);
        }
    }

    #[test]
    fn an_exact_signature_spans_the_simulated_echo(
        pulses in 1..=9usize, is_static: bool, x in 0.0..6.0, vx in -0.02..0.02, vy in 0.005..0.02,
    ) {
        let (radar, state) = (moving_radar(2, pulses, is_static, false), State::new([x, 3.0], [vx, vy]));
        let mut data = vec![Complex64::ZERO; radar.data_len()];
        let echoes = radar.paths().iter().map(|&path| radar.echo_moving(path, state, Complex64::ONE));
        let echoes: Vec<_> = echoes.collect();
        radar.add_echoes(&echoes, &mut data);
        let mut scanner = Scanner::new(&radar);
        scanner.load(&data).unwrap();
        let projection = scanner.project_moving(state).remove(0);
        prop_assert!(vector::energy(scanner.residual(0)) - projection.energy < 4e-6);
        for (gain, echo) in projection.gains.iter().zip(echoes).filter(|_| !is_static) {
            prop_assert!((gain / echo.gain - 1.0).norm() < 2e-3);
        }
        // Rejecting is a projection: nothing is left there, and doing it again changes nothing.
        scanner.reject(0, &radar.signatures_moving(0, state)).unwrap();
        let left = scanner.residual(0).to_vec();
        scanner.reject(0, &radar.signatures_moving(0, state)).unwrap();
        prop_assert!(scanner.residual(0) == left && scanner.project_moving(state)[0].subspace.rank() == 0);
    }
}

#[test]
fn a_map_peaks_at_the_closed_forms_delay_and_doppler_shift() {
    // The one site is at (-30, 0), so the range is 33 m and falls by 0.01 m/s, at 1 m/s and 2 Hz.
    let radar = moving_radar(1, 5, false, false);
    let map = loaded(&radar, 1, Some(State::new(Position::new(3.0, 0.0, 0.0), [-0.01, 0.0])))
        .range_doppler(0)
        .unwrap();
    let peak =
        (0..map.energy.len()).max_by(|&a, &b| map.energy[a].total_cmp(&map.energy[b])).unwrap();
    let (delay, doppler) =
        (map.delays[peak / map.dopplers.len()], map.dopplers[peak % map.dopplers.len()]);
    // The pulse's middle is sent at 6 s, and meets the target 39 m / 1.01 m/s after the start.
    assert!((delay - 2.0 * (39.0 / 1.01 - 6.0)).abs() < 0.2, "{delay}");
    assert!(
        (doppler - 2.0 * 2.0 * 0.01 / 0.99).abs() < map.dopplers[1] - map.dopplers[0],
        "{doppler}"
    );
}
