//! What each detector must do.

use std::sync::Arc;

use multistatic::detector::*;
use multistatic::geometry::{Bistatic, Wgs84};
use multistatic::noise::{CovarianceMatrix, Estimated};
use multistatic::study::{ResultRow, Setup, Study};
use multistatic::waveform::CodedPulseTrain;
use multistatic::*;

use crate::support::*;

/// Every built-in for a table, from the catalogue's examples.
pub fn built_ins<T: serde::de::DeserializeOwned>(table: &str) -> Vec<T> {
    let examples = components::list()
        .into_iter()
        .filter(|component| component.table == table)
        .filter_map(|component| component.example);
    examples.map(|example| example.parse::<toml::Value>().unwrap().try_into().unwrap()).collect()
}

fn waveforms() -> Vec<Arc<dyn Waveform>> {
    let mut waveforms = built_ins::<Arc<dyn Waveform>>("waveform");
    waveforms.retain(|waveform| !waveform.needs_fit());
    waveforms.push(Arc::new(CodedPulseTrain::random(6.4e-6, 4, 64, 1).with_rolloff(0.3)));
    waveforms
}

#[test]
fn every_pairing_of_waveform_noise_and_detector_finds_a_strong_target() {
    let detectors = built_ins::<Detector>("detector");
    for (waveform, noise) in waveforms().iter().flat_map(|waveform| {
        built_ins::<Arc<dyn NoiseModel>>("noise").into_iter().map(move |noise| (waveform, noise))
    }) {
        let mut spec = spec();
        (spec.waveform, spec.grid) =
            (waveform.clone(), Grid::new([3960.0, 4040.0], [3610.0, 3690.0], 10.0));
        let samples = spec.window().unwrap().samples;
        if noise.typetag_name() == "covariance" {
            let entry =
                |at: usize| 0.5f64.powi((at / samples).abs_diff(at % samples) as i32).into();
            spec.noise = Arc::new(CovarianceMatrix::new(
                Array::new(vec![samples; 2], (0..samples * samples).map(entry).collect()).unwrap(),
            ));
        } else if !noise.needs_fit() {
            spec.noise = noise.clone();
        }
        let mut radar = spec.prepare().unwrap();
        let data = draw(&radar, &[Target::new(WEAK, 25.0)], 1);
        if noise.needs_fit() {
            spec.noise = noise;
            radar = prepare_from_data(&spec, &data).unwrap();
        }
        for detector in &detectors {
            let report = detector
                .clone()
                .with_penalty(8.0)
                .prepare(&radar, &())
                .unwrap()
                .detect_cleaned(&data)
                .unwrap();
            let found = report
                .detections
                .first()
                .is_some_and(|first| first.position.distance(WEAK.into()) < 3.0);
            assert!(
                found,
                "{detector:?} with {} and {}",
                spec.waveform.typetag_name(),
                spec.noise.typetag_name()
            );
        }
    }
}

#[test]
fn every_waveform_is_on_the_fast_path_within_its_tolerance() {
    for (waveform, period) in
        waveforms().into_iter().flat_map(|waveform| [(waveform.clone(), 5e-8), (waveform, 4.37e-8)])
    {
        let mut spec = spec();
        (spec.waveform, spec.sampling.period, spec.grid) =
            (waveform, period, Grid::new([3970.0, 4030.0], [3620.0, 3680.0], 7.0));
        let radar = spec.prepare().unwrap();
        let mut scanner = Scanner::new(&radar);
        scanner.load(&draw(&radar, &[Target::new(WEAK, 30.0)], 1)).unwrap();
        let direct = scanner.scan_directly().energy;
        let worst = scanner
            .scan()
            .unwrap()
            .energy
            .iter()
            .zip(&direct)
            .map(|(fast, direct)| (fast - direct).abs())
            .fold(0.0, f64::max);
        assert!(
            radar.lattice_error() <= 1e-4 && worst <= 2e-4 * 4000.0,
            "{worst} and {} for {spec:?}",
            radar.lattice_error()
        );
    }
}

#[test]
fn each_stop_rule_is_reported() {
    let radar = spec().prepare().unwrap();
    let data = draw(&radar, &pair(16.0), 1);
    assert_eq!(detect(MsdIs::default(), &radar, &data).stop_reason, StopReason::BelowThreshold);
    let limited = Detector::new(MsdIs::default())
        .with_penalty(6.5)
        .with_max_targets(1)
        .prepare(&radar, &())
        .unwrap();
    assert_eq!(limited.detect(&data).unwrap().stop_reason, StopReason::MaxTargets);
    let mut tiny = spec();
    tiny.grid = Grid::new([3995.0, 4005.0], [3650.0, 3650.0], 5.0);
    let radar = tiny.prepare().unwrap();
    assert_eq!(
        detect(MsdIs::default(), &radar, &draw(&radar, &pair(16.0), 1)).stop_reason,
        StopReason::SearchSetEmpty
    );
}

#[test]
fn a_score_of_zero_is_no_detection() {
    let radar = spec().prepare().unwrap();
    let detector = Detector::new(MsdIs::default()).with_penalty(0.0).prepare(&radar, &()).unwrap();
    assert!(
        detector.detect(&vec![Complex64::ZERO; radar.data_len()]).unwrap().detections.is_empty()
    );
}

#[test]
fn cleaned_data_cannot_come_from_a_recording() {
    let radar = spec().prepare().unwrap();
    let detector = Detector::new(GlrtCd::default()).with_penalty(6.0).prepare(&radar, &()).unwrap();
    assert!(
        detector
            .detect(&draw(&radar, &[], 1))
            .unwrap_err()
            .to_string()
            .contains("needs a simulation")
    );
}

#[test]
fn dynamic_range_inflates_the_noise_by_the_strongest_path() {
    let mut spec = spec();
    spec.sampling.paths = PathMode::Separate;
    let radar = spec.prepare().unwrap();
    let (path, mut data) = (Path::new(1, 0), vec![Complex64::ZERO; radar.data_len()]);
    radar.add_echoes(
        &[radar.echo(path, radar.geometry().delay(path, WEAK.into()), 1000.0.into())],
        &mut data,
    );
    let detector = Detector::new(Glrt::default())
        .with_penalty(1.0)
        .with_dynamic_range_db(20.0)
        .prepare(&radar, &())
        .unwrap();
    approx::assert_relative_eq!(
        detector.detect(&data).unwrap().noise_scale,
        1.0 + 1e6 / 100.0,
        max_relative = 1e-9
    );
}

fn rows(setup: Setup, trials: u64) -> Vec<ResultRow> {
    let setup = setup
        .with_jitter(5.0)
        .with_gate(30.0)
        .with_detector("refined", Detector::new(MsdIsRefined::default()).with_penalty(5.85));
    Study::new(setup).with_trials(trials).run(&()).unwrap().rows
}

#[test]
fn refined_positions_reach_the_bound_beside_a_target_40_db_stronger() {
    const TRIALS: f64 = 400.0;
    let row = &rows(
        Setup::new(spec(), vec![Target::new(WEAK, 25.0), Target::new(STRONG, 65.0)]),
        TRIALS as u64,
    )[0];
    // The mean of n squared errors in the plane has a relative spread of at most sqrt(2 / n).
    assert!(
        (row.rmse_m.unwrap().value / row.crlb_m.unwrap()).powi(2)
            < 1.0 + 4.0 * (2.0 / TRIALS).sqrt(),
        "{row:?}"
    );
    assert_rate(
        (row.ellipse_coverage.unwrap().value * TRIALS) as usize,
        TRIALS as usize,
        0.95,
        0.0,
    );
    assert!(row.false_targets.unwrap().value * TRIALS <= 4.0, "{row:?}");
}

#[test]
fn refined_beats_the_published_rule_on_random_scenes() {
    let targets = (0..4)
        .map(|index| {
            Target::random(16.0 + 3.0 * f64::from(index)).with_fluctuation(Fluctuation::Rayleigh)
        })
        .collect();
    let rows = rows(
        Setup::new(spec(), targets)
            .with_detector("published", Detector::new(MsdIs::default()).with_penalty(5.85)),
        100,
    );
    assert!(
        rows[1].gospa_m.unwrap().interval.unwrap()[1]
            < rows[0].gospa_m.unwrap().interval.unwrap()[0],
        "{rows:?}"
    );
}

#[test]
fn refined_undoes_a_ghost_where_two_targets_ellipses_cross() {
    let mut spec = spec();
    spec.sampling.paths = PathMode::Separate;
    let radar = spec.prepare().unwrap();
    let (truth, mut data) = (
        [Position::new(3950.0, 3700.0, 0.0), Position::new(4040.0, 3790.0, 0.0)],
        draw(&radar, &[], 1),
    );
    // Each target is strong on one path only, so the crossing of those two ellipses is stronger still.
    for (target, amplitudes) in
        truth.into_iter().zip([[30.0, 6.0, 6.0, 6.0], [6.0, 30.0, 6.0, 6.0]])
    {
        let echo = |(&path, amplitude): (&Path, f64)| {
            radar.echo(path, radar.geometry().delay(path, target), amplitude.into())
        };
        radar.add_echoes(
            &radar.paths().iter().zip(amplitudes).map(echo).collect::<Vec<_>>(),
            &mut data,
        );
    }
    let is_true = |detection: &Detection| {
        truth.iter().any(|target| target.distance(detection.position) < 8.0)
    };
    assert!(!is_true(&detect(MsdIs::default(), &radar, &data).detections[0]));
    let refined = detect(MsdIsRefined::default(), &radar, &data).detections;
    assert!(refined.len() == 2 && refined.iter().all(is_true), "{refined:?}");
}

#[test]
fn rejected_interference_costs_a_distant_target_little() {
    let [clean, rejected, ignored] = [None, Some(true), Some(false)].map(|reject| {
        let (mut spec, mut direct, mut clutter) =
            (spec(), DirectPath::default(), Clutter::new([4100.0, 3880.0]));
        if let Some(reject) = reject {
            (direct.snr_db, direct.reject, clutter.snr_db, clutter.reject) =
                (Some(60.0), reject, Some(60.0), reject);
            (spec.interference.direct_path, spec.interference.clutter) =
                (Some(direct), vec![clutter]);
        }
        rows(
            Setup::new(spec, vec![Target::new(WEAK, 13.0)]),
            if reject == Some(false) { 10 } else { 200 },
        )
        .remove(0)
    });
    assert!(
        rejected.pd.unwrap().value >= clean.pd.unwrap().value - 0.05
            && rejected.false_targets.unwrap().value < 0.03,
        "{rejected:?}"
    );
    assert!(ignored.false_targets.unwrap().value > 1.0);
}

#[test]
fn a_volume_gives_the_height_and_the_place_on_earth() {
    let sites = [[48.0, 10.97, 0.0], [48.02, 11.0, 2500.0], [47.985, 11.02, 100.0]];
    let geometry =
        Wgs84::new([48.0, 11.0, 500.0], sites, sites).with_delays(vec![1e-7, 0.0, 3e-7], vec![]);
    let (truth, mut spec) = (geometry.to_position([48.0002, 11.0003, 1234.0]), spec());
    (spec.geometry, spec.grid) =
        (Arc::new(geometry), Grid::new([-50.0, 50.0], [-50.0, 50.0], 10.0).with_z([680.0, 780.0]));
    let radar = spec.prepare().unwrap();
    let data = draw(&radar, &[Target::new(truth, 30.0)], 1);
    let found = detect(MsdIsRefined::default(), &radar, &data).detections;
    let place = found[0].geodetic.unwrap();
    assert!(
        found.len() == 1
            && (place.height - 1234.0).abs() < 2.0
            && (place.latitude - 48.0002).abs() < 2e-5,
        "{found:?}"
    );
    assert!(detect(MsdIs::default(), &radar, &data).detections[0].position.distance(truth) < 10.0);
}

#[test]
fn odd_scenes_give_finite_and_sensible_results() {
    let on_site = Bistatic::new([WEAK, TRANSMITTERS[0]], RECEIVERS);
    let on_baseline =
        Bistatic::new([[3000.0, 3650.0], TRANSMITTERS[1]], [[5000.0, 3650.0], RECEIVERS[0]]);
    let duplicates = Bistatic::new(
        [TRANSMITTERS[0], TRANSMITTERS[0], TRANSMITTERS[1]],
        [RECEIVERS[0], RECEIVERS[0]],
    );
    for geometry in [on_site, on_baseline, duplicates] {
        let mut spec = spec();
        spec.geometry = Arc::new(geometry);
        let radar = spec.prepare().unwrap();
        let data = draw(&radar, &[Target::new(WEAK, 25.0)], 1);
        for report in [
            detect(MsdIs::default(), &radar, &data),
            detect(MsdIsRefined::default(), &radar, &data),
        ] {
            assert!(
                report.detections.len() == 1
                    && report.detections[0].position.distance(WEAK.into()) < 5.0,
                "{report:?}"
            );
        }
    }
}

#[test]
fn more_targets_than_the_window_holds_end_by_themselves() {
    let mut spec = spec();
    spec.sampling = spec.sampling.with_window(3.1e-5, 6);
    let radar = spec.prepare().unwrap();
    for detector in [Detector::new(MsdIs::default()), Detector::new(MsdIsRefined::default())] {
        let report = detector
            .with_penalty(0.0)
            .with_max_targets(40)
            .prepare(&radar, &())
            .unwrap()
            .detect(&draw(&radar, &pair(30.0), 1))
            .unwrap();
        assert!(
            report.detections.len() <= 12
                && report.detections.iter().all(|detection| detection.score.is_finite())
        );
    }
}

#[test]
fn noise_estimated_beside_long_strong_pulses_finds_the_weak_target() {
    let (data, mut spec) = (
        draw(&spec().prepare().unwrap(), &[Target::new(WEAK, 15.0), Target::new(STRONG, 35.0)], 1),
        spec(),
    );
    spec.noise = Arc::new(Estimated::default());
    let found = detect(MsdIsRefined::default(), &prepare_from_data(&spec, &data).unwrap(), &data)
        .detections;
    assert!(found.len() == 2 && found[1].position.distance(WEAK.into()) < 6.0, "{found:?}");
}
