//! Calibrated false-alarm rates, confirmed by counting.

use std::sync::Arc;

use approx::{assert_abs_diff_eq, assert_relative_eq};
use multistatic::detector::thresholds::{invert_log_tail, log_tail};
use multistatic::detector::{Glrt, JdlSic, MsdIs, MsdIsRefined};
use multistatic::noise::Estimated;
use multistatic::*;

use crate::support::*;

fn assert_counts_as_calibrated(
    detector: Detector,
    spec: &RadarSpec,
    pfa: f64,
    method: CalibrationMethod,
) {
    let radar = spec.prepare().unwrap();
    let calibration = detector.calibrate(&radar, pfa, &()).unwrap();
    assert_eq!(calibration.method, method);
    let detector = detector.with_penalty(calibration.penalty).prepare(&radar, &()).unwrap();
    assert_rate(
        alarms(&detector, &Simulator::new(&radar, &[]).unwrap(), 10_000),
        10_000,
        pfa,
        calibration.relative_error,
    );
}

#[test]
fn importance_sampling_holds_its_rate() {
    assert_counts_as_calibrated(
        Detector::new(MsdIs::default()),
        &spec(),
        0.02,
        CalibrationMethod::ImportanceSampling,
    );
}

#[test]
fn it_holds_where_cells_differ_in_rank() {
    let mut spec = spec();
    spec.sampling = spec.sampling.with_window(2.6e-5, 60);
    let ranks = Scanner::new(&spec.prepare().unwrap()).scan().unwrap().rank.to_vec();
    assert!(ranks.iter().any(|&rank| rank != ranks[0]));
    assert_counts_as_calibrated(
        Detector::new(MsdIsRefined::default()),
        &spec,
        0.02,
        CalibrationMethod::ImportanceSampling,
    );
}

#[test]
fn it_holds_beside_a_direct_path_60_db_up() {
    let mut spec = spec();
    spec.interference.direct_path = Some(DirectPath::default());
    spec.interference.direct_path.as_mut().unwrap().snr_db = Some(60.0);
    assert_counts_as_calibrated(
        Detector::new(MsdIsRefined::default()),
        &spec,
        0.02,
        CalibrationMethod::ImportanceSampling,
    );
}

#[test]
fn it_holds_for_passband_noise() {
    let mut spec = spec();
    (spec.sampling.period, spec.sampling.carrier, spec.noise) =
        (1e-8, Some(2.5e7), Arc::new(noise::White::new(3.0)));
    spec.waveform = Arc::new(waveform::Barker::new(5e-7, 5));
    spec.grid = Grid::new([3950.0, 4050.0], [3600.0, 3700.0], 10.0);
    assert_counts_as_calibrated(
        Detector::new(Glrt::default()),
        &spec,
        0.02,
        CalibrationMethod::ImportanceSampling,
    );
}

#[test]
fn it_holds_where_only_some_channels_are_drawn() {
    assert_counts_as_calibrated(
        Detector::new(Glrt::default()),
        &separate_paths(20, 12),
        0.04,
        CalibrationMethod::ImportanceSampling,
    );
}

#[test]
fn counting_holds_its_rate() {
    assert_counts_as_calibrated(
        Detector::new(JdlSic::default()),
        &spec(),
        0.02,
        CalibrationMethod::MonteCarlo,
    );
}

#[test]
fn a_common_alarm_of_a_rule_that_compares_cells_is_counted_too() {
    let detector = Detector::new(MsdIsRefined::default());
    assert_counts_as_calibrated(detector, &spec(), 0.1, CalibrationMethod::MonteCarlo);
}

#[test]
fn one_cell_has_the_gamma_tail() {
    let mut spec = spec();
    spec.grid = Grid::new([4000.0; 2], [3650.0; 2], 10.0);
    let energy = 4.0
        * Detector::new(Glrt::default())
            .calibrate(&spec.prepare().unwrap(), 1e-7, &())
            .unwrap()
            .penalty;
    let tail = (-energy).exp() * (1.0 + energy + energy.powi(2) / 2.0 + energy.powi(3) / 6.0);
    assert_abs_diff_eq!(tail / 1e-7, 1.0, epsilon = 1e-3);
}

#[test]
fn noise_fitted_to_twenty_windows_keeps_the_rate_within_a_factor_of_two() {
    let (truth, mut long) = (spec().prepare().unwrap(), spec());
    long.sampling.samples = Some(20 * truth.window().samples);
    let mut spec = spec();
    spec.noise = Arc::new(Estimated::default());
    let fitted = spec.prepare_fitted(&[&draw(&long.prepare().unwrap(), &[], 4)], true).unwrap();
    let detector = Detector::new(Glrt::default()).with_pfa(0.02).prepare(&fitted, &()).unwrap();
    let count = alarms(&detector, &Simulator::new(&truth, &[]).unwrap(), 10_000);
    assert!((100..=400).contains(&count), "{count} false alarms for 200");
}

#[test]
fn counting_refuses_a_rate_that_it_cannot_reach() {
    let error = Detector::new(JdlSic::default())
        .calibrate(&spec().prepare().unwrap(), 1e-9, &())
        .unwrap_err();
    assert_eq!((error.kind(), error.key()), (ErrorKind::Limit, Some("pfa")));
}

#[test]
fn tails_have_their_closed_forms() {
    for energy in [0.3, 2.9, 3.1, 40.0, 5000.0] {
        assert_relative_eq!(log_tail(1, energy), -energy, max_relative = 1e-10);
        let series: f64 = 1.0 + energy + energy * energy / 2.0;
        assert_relative_eq!(log_tail(3, energy), series.ln() - energy, max_relative = 1e-10);
    }
}

#[test]
fn inversion_finds_the_energy_from_either_side() {
    for (rank, energy) in [(1, 0.01), (4, 23.4), (64, 60.0), (900, 1200.0)] {
        for guess in [energy / 30.0, energy * 30.0] {
            assert_relative_eq!(
                invert_log_tail(rank, log_tail(rank, energy), guess),
                energy,
                max_relative = 1e-8
            );
        }
    }
}
