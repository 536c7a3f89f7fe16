//! Each cause is named with its size, and its cure brings the true targets back.

use std::f64::consts::TAU;

use multistatic::diagnosis::{CauseKind, Diagnoser, Diagnosis};
use multistatic::*;
use tempfile::TempDir;

use crate::support::*;

const TARGETS: [Position; 2] =
    [Position::new(1523.0, 2134.0, 0.0), Position::new(1687.0, 2291.0, 0.0)];
const SAMPLES: usize = 520;

fn radar_with(changes: &[(&str, &str)]) -> Radar {
    let text = changes.iter().fold(SIX_PATHS.to_owned(), |text, (old, new)| text.replace(old, new));
    Scenario::parse(&text).unwrap().radar.prepare().unwrap()
}

/// The two targets' echoes, each path so many seconds `late`.
fn late_by(late: impl Fn(Path) -> f64) -> Vec<Complex64> {
    echoes(&radar_with(&[]), &TARGETS, |path| (late(path), 1.0))
}

fn as_array(data: Vec<Complex64>) -> Array {
    Array::new(vec![data.len() / 3 / SAMPLES, 3, SAMPLES], data).unwrap()
}

fn diagnose(data: Vec<Complex64>) -> Diagnosis {
    Diagnoser::new(&six_paths()).diagnose_array(&as_array(data), &()).unwrap()
}

/// Requires one fault whose likeliest cause is `kind`, of a size within four of its standard errors
/// of `size`, and whose cure gives the `targets` and no warning.
#[track_caller]
fn assert_cured(diagnosis: &Diagnosis, kind: CauseKind, size: Option<f64>, targets: &[Position]) {
    let [fault] = &diagnosis.faults[..] else { panic!("{diagnosis}") };
    let cause = &fault.causes[0];
    assert_eq!(cause.kind, kind, "{diagnosis}");
    if let Some(size) = size {
        let (value, error) = (cause.value.unwrap(), cause.uncertainty.unwrap());
        assert!((value - size).abs() < 4.0 * error && error < 0.1 * size.abs(), "{diagnosis}");
    }
    let is_found = |&target: &Position| {
        diagnosis.detections.iter().any(|own| own.confirmed && own.position.distance(target) < 10.0)
    };
    assert!(targets.iter().all(is_found) && diagnosis.warnings.is_empty(), "{diagnosis}");
    assert_eq!(diagnosis.detections.len(), targets.len(), "{diagnosis}");
}

#[test]
fn a_sound_recording_gets_nothing_found() {
    for data in [late_by(|_| 0.0), echoes(&radar_with(&[]), &[], |_| (0.0, 1.0))] {
        assert!(diagnose(data).to_string().starts_with("Diagnosis: nothing found."));
    }
}

#[test]
fn late_clocks_are_measured() {
    let common = diagnose(late_by(|_| 4e-7));
    assert_cured(&common, CauseKind::CommonDelay, Some(4e-7), &TARGETS);
    assert!(common.faults[0].causes[0].cure[0].starts_with("sampling.start = -"));
    assert!(common.paths.iter().all(|path| path.explained.len() == 2));
    let one = diagnose(late_by(|path| -3e-7 * f64::from(path.receiver == 1)));
    assert_cured(&one, CauseKind::SiteDelay, Some(-3e-7), &TARGETS);
}

#[test]
fn a_large_array_is_diagnosed_on_some_paths_of_every_site_and_cured_on_all() {
    let row = "{ first = [-8, 0], step = [1, 0], count = 17 }";
    let scenario = |start: f64| {
        Scenario::parse(&format!(
            "geometry = {{ type = 'bistatic', speed = 343, transmitters = {row}, receivers = {row} }}
             waveform = {{ type = 'linear-fm', bandwidth = 1e3, duration = 4e-3 }}
             sampling = {{ period = 5e-4, start = {start}, samples = 100, paths = 'separate' }}
             noise = {{ type = 'white', power = 1 }}
             grid = {{ x = [-1, 1], y = [4, 6], spacing = 0.1 }}
             detector = {{ type = 'msd-is-refined', penalty = 1.4 }}"
        ))
        .unwrap()
    };
    let (radar, target) = (scenario(0.02).radar.prepare().unwrap(), Position::new(0.3, 5.0, 0.0));
    let data = Array::new(radar.data_shape(), draw(&radar, &[Target::new(target, 25.0)], 1));
    let diagnosis = Diagnoser::new(&scenario(0.023)).diagnose_array(&data.unwrap(), &()).unwrap();
    assert_cured(&diagnosis, CauseKind::CommonDelay, Some(3e-3), &[target]);
    let paths = || diagnosis.paths.iter().map(|own| own.path);
    let is_heard = |site| {
        paths().any(|own| own.transmitter == site) && paths().any(|own| own.receiver == site)
    };
    assert!(paths().count() < 200 && (0..17).all(is_heard));
    assert_eq!(diagnosis.scenario.radar.prepare().unwrap().paths().len(), 17 * 17);
}

#[test]
fn a_drift_is_measured_over_snapshots() {
    let snapshot =
        |index| late_by(|path| 1.23e-7 * f64::from(index) * f64::from(path.receiver == 2));
    let diagnosis = diagnose((0..4).flat_map(snapshot).collect());
    assert_cured(&diagnosis, CauseKind::Drift, Some(1.23e-7), &TARGETS);
}

#[test]
fn a_known_echo_gives_every_sites_delay() {
    let radar = radar_with(&[]);
    let late = |path: Path| [0.0, 2e-7][path.transmitter] + [5e-7, -1.3e-7, 3.1e-7][path.receiver];
    let data = as_array(echoes(&radar, &TARGETS[..1], |path| (late(path), 1.0)));
    let diagnoser = Diagnoser::new(&six_paths()).with_reference(TARGETS[0]);
    assert_cured(
        &diagnoser.diagnose_array(&data, &()).unwrap(),
        CauseKind::SiteDelay,
        None,
        &TARGETS[..1],
    );

    let mut data = late_by(late);
    for &path in radar.paths() {
        let direct =
            radar.geometry().delay(path, radar.geometry().transmitters()[path.transmitter]);
        radar.add_echoes(&[radar.echo(path, direct + late(path), 300.0.into())], &mut data);
    }
    assert_cured(&diagnose(data), CauseKind::DirectPath, None, &TARGETS);
}

#[test]
fn causes_that_fit_equally_are_all_named() {
    let above = echoes(&radar_with(&[]), &[Position::new(1600.0, 2150.0, 600.0)], |_| (0.0, 1.0));
    let fault = diagnose(above).faults.remove(0);
    let height = fault.causes.iter().find(|cause| cause.kind == CauseKind::Height).unwrap();
    assert!((height.value.unwrap() - 600.0).abs() < 4.0 * height.uncertainty.unwrap());
    assert!(fault.causes.iter().any(|cause| cause.kind == CauseKind::CommonDelay));
    assert!(fault.to_tell_apart.unwrap().contains("--reference"));
}

#[test]
fn a_target_outside_widens_the_region() {
    let outside = [Position::new(1600.0, 2550.0, 0.0)];
    let data = echoes(&radar_with(&[]), &outside, |_| (0.0, 1.0));
    assert_cured(&diagnose(data), CauseKind::Outside, None, &outside);
}

#[test]
fn exchanged_channels_are_put_back() {
    let mut data = late_by(|_| 0.0);
    data[SAMPLES..].rotate_left(SAMPLES);
    let diagnosis = diagnose(data);
    assert_cured(&diagnosis, CauseKind::ReceiverOrder, None, &TARGETS);
    assert!(diagnosis.to_string().contains("receivers 1 and 2 are exchanged"));
}

#[test]
fn latitude_and_longitude_are_put_back() {
    let on_earth = |order: [usize; 2]| {
        let site = |east: f64, north: f64| {
            order.map(|own| [48.0 + north / 111e3, 11.0 + east / 74.4e3][own])
        };
        let geometry = format!(
            "[geometry]\ntype = 'wgs84'\norigin = {:?}\ntransmitters = {:?}\nreceivers = {:?}\n",
            site(0.0, 0.0),
            [site(0.0, 0.0), site(3000.0, -500.0)],
            [site(1000.0, -800.0), site(-500.0, 1500.0), site(3800.0, 1200.0)]
        );
        Scenario::parse(&(geometry + &SIX_PATHS[SIX_PATHS.find("[waveform]").unwrap()..])).unwrap()
    };
    let data = echoes(&on_earth([0, 1]).radar.prepare().unwrap(), &TARGETS, |_| (0.0, 1.0));
    let diagnosis = Diagnoser::new(&on_earth([1, 0])).diagnose_array(&as_array(data), &()).unwrap();
    assert_cured(&diagnosis, CauseKind::LatitudeLongitude, None, &TARGETS);
}

#[test]
fn faults_in_the_samples_are_undone() {
    let spoilt = |spoil: fn(usize, Complex64) -> Complex64| {
        diagnose(late_by(|_| 0.0).into_iter().enumerate().map(|(at, own)| spoil(at, own)).collect())
    };
    assert_cured(
        &spoilt(|_, own| Complex64::new(own.im, own.re)),
        CauseKind::Conjugate,
        None,
        &TARGETS,
    );
    assert_cured(&spoilt(|_, own| own + 1.0), CauseKind::ConstantOffset, None, &TARGETS);
    assert_cured(
        &spoilt(|at, own| own + 200.0 * f64::from(at == 400)),
        CauseKind::Spike,
        None,
        &TARGETS,
    );
    let higher = spoilt(|at, own| own * Complex64::cis(TAU * 2e5 * 5e-8 * at as f64));
    assert_cured(&higher, CauseKind::FrequencyOffset, Some(2e5), &TARGETS);
}

#[test]
fn a_repeated_waveform_is_the_sum_of_its_pulses() {
    let (pulsed, repeated) =
        (radar_with(&[]), radar_with(&[("start = 0", "start = 0\nrepetition = 6.4e-6")]));
    let mut data = echoes(&pulsed, &[], |_| (0.0, 1.0));
    let mut difference = data.clone();
    for &path in pulsed.paths() {
        let echo = |turn: i32| {
            let delay = pulsed.geometry().delay(path, TARGETS[0]) + f64::from(turn) * 6.4e-6;
            Echo::new(path, delay, Complex64::new(0.0, 3.0))
        };
        pulsed.add_echoes(&Vec::from_iter((-5..5).map(echo)), &mut data);
        repeated.add_echoes(&[echo(0)], &mut difference);
    }
    assert!(data.iter().zip(&difference).all(|(a, b)| (a - b).norm() < 1e-9));
    assert_cured(&diagnose(data), CauseKind::ContinuousSignal, Some(6.4e-6), &TARGETS[..1]);
}

#[test]
fn a_wrong_datatype_is_cured_in_a_copy_that_keeps_the_comments() {
    let folder = TempDir::new().unwrap();
    let file = |name: &str| folder.path().join(name);
    let data = late_by(|_| 0.0);
    let interleaved = (0..3 * SAMPLES).map(|at| data[at % 3 * SAMPLES + at / 3]);
    let bytes =
        interleaved.flat_map(|own| [own.re, own.im]).flat_map(|own| (own as f32).to_le_bytes());
    std::fs::write(file("data.sigmf-data"), Vec::from_iter(bytes)).unwrap();
    let metadata =
        r#"{"global": {"core:datatype": "cf64_le", "core:num_channels": 3}, "captures": []}"#;
    std::fs::write(file("data.sigmf-meta"), metadata).unwrap();
    std::fs::write(file("s.toml"), SIX_PATHS).unwrap();
    let diagnoser = Diagnoser::new(&Scenario::load(file("s.toml")).unwrap());
    let diagnosis = diagnoser.diagnose_files(&[file("data.sigmf-meta")], &()).unwrap();
    assert_cured(&diagnosis, CauseKind::Datatype, None, &TARGETS);

    assert!(
        diagnosis.save_scenario(file("s.toml")).unwrap_err().to_string().contains("would be lost")
    );
    diagnosis.save_scenario(file("fixed.toml")).unwrap();
    let expected = format!("{SIX_PATHS}\n[recording]\nsigmf_datatype = \"cf32_le\"\n");
    assert_eq!(std::fs::read_to_string(file("fixed.toml")).unwrap(), expected);
}

#[test]
fn corrections_that_do_not_fit_are_refused() {
    for (keys, key) in [
        ("frequency_offset = [1, 2]", "recording.frequency_offset"),
        ("drift = [0, 0, 0, 0]", "recording.drift"),
    ] {
        let scenario = Scenario::parse(&format!("{SIX_PATHS}[recording]\n{keys}")).unwrap();
        let error = Recording::from_array(&scenario, as_array(late_by(|_| 0.0))).unwrap_err();
        assert_eq!(error.key(), Some(key));
    }
}
