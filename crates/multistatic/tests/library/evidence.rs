//! True targets are confirmed, ghosts are not, and each warning about echoes fires on its cause.

use multistatic::detector::{MsdIs, MsdIsRefined};
use multistatic::diagnostics::WarningKind::{self, *};
use multistatic::geometry::Bistatic;
use multistatic::*;

use crate::support::*;

const TARGET: [f64; 2] = [1523.0, 2134.0];

fn kinds(report: &Report) -> Vec<WarningKind> {
    report.warnings.iter().map(|warning| warning.kind).collect()
}

/// The report on a target at `position`, whose echoes are changed as [`echoes`] says.
fn report(position: impl Into<Position>, change: impl Fn(Path) -> (f64, f64)) -> Report {
    let radar = six_paths().radar.prepare().unwrap();
    detect(MsdIsRefined::default(), &radar, &echoes(&radar, &[position.into()], change))
}

#[test]
fn a_true_target_is_confirmed_by_any_detector_and_only_when_asked() {
    let radar = six_paths().radar.prepare().unwrap();
    let data = echoes(&radar, &[TARGET.into()], |_| (0.0, 1.0));
    for detector in [Detector::new(MsdIsRefined::default()), Detector::new(MsdIs::default())] {
        let detector = detector.with_penalty(6.5).prepare(&radar, &()).unwrap();
        let report = detector.detect(&data).unwrap();
        assert_eq!((report.detections[0].confirmed, report.detections[0].paths_seen), (true, 6));
        assert_eq!(kinds(&report), []);
        let plain = detector.with_evidence(false).detect(&data).unwrap();
        assert_eq!(plain.detections[0].covariance, report.detections[0].covariance);
        assert!(!plain.detections[0].confirmed);
    }
}

#[test]
fn fading_targets_are_confirmed_without_a_warning() {
    const TRIALS: usize = 150;
    let radar = six_paths().radar.prepare().unwrap();
    let fading = |position| Target::new(position, 18.0).with_fluctuation(Fluctuation::Rayleigh);
    let simulator = Simulator::new(&radar, &[TARGET, [1687.0, 2291.0]].map(fading)).unwrap();
    let detector = Detector::new(MsdIsRefined::default()).with_penalty(6.5);
    let detector = detector.prepare(&radar, &()).unwrap();
    let is_amiss = |&index: &usize| {
        let report = detector.detect(&simulator.simulate(3, index as u64).unwrap().data).unwrap();
        !report.warnings.is_empty() || report.detections.iter().any(|own| !own.confirmed)
    };
    assert_rate((0..TRIALS).filter(is_amiss).count(), TRIALS, 0.01, 0.0);
}

#[test]
fn an_echo_on_one_path_is_no_position() {
    let report = report(TARGET, |path| (0.0, f64::from(path == Path::new(0, 1))));
    let [ghost] = &report.detections[..] else { panic!("{report:?}") };
    assert!(!ghost.confirmed && ghost.paths_seen <= 2);
    // As wide as a position that is uniform over the region's 400 m.
    assert!(ghost.covariance.is_none_or(|own| own[0][0].min(own[1][1]) >= 400.0 * 400.0 / 12.0));
    assert_eq!(kinds(&report), [DeafReceiver, UnexplainedEchoes]);
}

#[test]
fn a_late_receiver_is_the_odd_one_out() {
    let report = report(TARGET, |path| (if path.receiver == 1 { 3e-7 } else { 0.0 }, 1.0));
    assert_eq!((report.warnings[0].kind, report.warnings[0].receiver), (OddSite, Some(1)));
    assert!(report.detections.iter().all(|own| !own.confirmed));
    let line = export::report_json(0, &report).unwrap();
    assert!(line.contains(r#""warnings":[{"code":"odd-site","receiver":1,"message":"receiver 1"#));
}

#[test]
fn delays_that_no_position_has_are_a_disagreement() {
    let report =
        report(TARGET, |path| ([-4e-8, 4e-8][(path.transmitter + path.receiver) % 2], 1.0));
    assert_eq!(kinds(&report)[0], PathsDisagree);
    assert!(report.detections.iter().all(|own| !own.confirmed));
}

#[test]
fn a_target_outside_the_region_is_never_confirmed() {
    assert_eq!(kinds(&report([1600.0, 2420.0], |_| (0.0, 1.0))), [HeldAtEdge]);
    for position in [[1600.0, 2550.0], [1950.0, 2200.0], [1250.0, 2100.0], [1500.0, 1850.0]] {
        let report = report(position, |_| (0.0, 1.0));
        assert!(report.detections.iter().all(|own| !own.confirmed), "{position:?}");
        assert!(kinds(&report).contains(&UnexplainedEchoes), "{position:?}");
    }
}

#[test]
fn a_network_without_a_spare_path_says_so_and_nothing_else() {
    let mut spec = spec();
    spec.geometry = std::sync::Arc::new(Bistatic::new([TRANSMITTERS[0]], RECEIVERS));
    let radar = spec.prepare().unwrap();
    let report =
        detect(MsdIsRefined::default(), &radar, &draw(&radar, &[Target::new(WEAK, 25.0)], 1));
    assert!(!report.detections[0].confirmed && report.warnings.is_empty());
    assert_eq!(diagnostics::check_radar(&radar)[0].kind, NoSparePath);
}

#[test]
fn a_dynamic_range_that_hides_the_strongest_echo_is_named() {
    let radar = six_paths().radar.prepare().unwrap();
    let data = echoes(&radar, &[TARGET.into()], |_| (0.0, 10.0));
    for (range_db, expected) in [(5.0, &[HiddenEcho][..]), (25.0, &[])] {
        let detector = Detector::new(MsdIsRefined::default()).with_dynamic_range_db(range_db);
        let report =
            detector.with_penalty(6.5).prepare(&radar, &()).unwrap().detect(&data).unwrap();
        assert_eq!(kinds(&report), expected);
    }
}

#[test]
fn a_long_recording_warns_only_of_what_lasts() {
    let scenario = six_paths();
    let radar = scenario.radar.prepare().unwrap();
    let warned = |is_late: fn(usize) -> bool| {
        let late = |index, path: Path| 3e-7 * f64::from(is_late(index) && path.receiver == 1);
        let snapshot = |index| echoes(&radar, &[TARGET.into()], |path| (late(index, path), 1.0));
        let shape = [vec![9], radar.data_shape()].concat();
        let data = Array::new(shape, (0..9).flat_map(snapshot).collect()).unwrap();
        let (mut recording, mut lines) = (Recording::from_array(&scenario, data).unwrap(), 0);
        let mut count = |_, report: Report| {
            lines += usize::from(!report.warnings.is_empty());
            Ok(())
        };
        let detector = scenario.detector.prepare(&radar, &()).unwrap();
        recording.detect(&detector, 0..9, &(), &mut count).unwrap();
        (lines, recording.warnings().len())
    };
    assert_eq!((warned(|index| index % 4 == 0), warned(|_| true)), ((0, 0), (7, 2)));
}
