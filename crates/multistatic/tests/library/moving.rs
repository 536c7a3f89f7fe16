//! Moving targets and trains of pulses.

use std::f64::consts::TAU;

use approx::assert_relative_eq;
use multistatic::detector::{Glrt, JdlSic, MsdIs, MsdIsRefined, TwoStep};
use multistatic::geometry::Bistatic;
use multistatic::noise::White;
use multistatic::waveform::LinearFm;
use multistatic::*;

use crate::support::{RECEIVERS, STRONG, TRANSMITTERS, WEAK, draw, spec};

/// The paper's radar over a small region, with 16 pulses: 6.2 m/s are one cell on a monostatic path.
fn train() -> RadarSpec {
    let mut spec = spec().with_pulses(16, 5e-4);
    spec.sampling = spec.sampling.with_centre_frequency(3e9);
    spec.grid = spec.grid.with_max_speed(40.0);
    spec
}

/// Five microphones and loudspeakers, with real samples of a long chirp.
fn sonar(max_speed: f64) -> RadarSpec {
    let geometry = Bistatic::new([[0.0, 0.0], [3.0, -0.5]], [[1.0, -0.8], [-0.5, 1.5], [3.8, 1.2]]);
    let mut sampling = Sampling::new(1.0 / 48e3);
    sampling.carrier = Some(1e4);
    let grid = Grid::new([1.4, 1.7], [2.1, 2.4], 0.03).with_max_speed(max_speed);
    RadarSpec::new(
        geometry.with_speed(343.0),
        LinearFm::new(0.016, 4e3),
        sampling,
        White::new(1.0),
        grid,
    )
}

fn detect(
    rule: impl SequentialDetector + 'static,
    radar: &Radar,
    data: &[Complex64],
) -> Vec<Detection> {
    let detector = Detector::new(rule).with_penalty(7.5).prepare(radar, &()).unwrap();
    detector.detect(data).unwrap().detections
}

/// Requires one detection for each target, within so many metres and metres per second.
fn assert_found(detections: &[Detection], targets: &[Target], [metres, speed]: [f64; 2]) {
    assert_eq!(detections.len(), targets.len(), "{detections:#?}");
    for target in targets {
        let is_it = |own: &Detection| {
            own.position.distance(target.fixed_position().unwrap()) < metres
                && own.velocity.unwrap().distance(target.fixed_velocity().unwrap()) < speed
        };
        assert!(detections.iter().any(is_it), "{target:?} is not among {detections:#?}");
    }
}

#[test]
fn a_sound_that_a_receding_target_returns_is_stretched_as_the_closed_form_says() {
    let (speed, range, receding, frequency) = (343.0, 3.0, 5.0, 1e4);
    let (chirp, site) = (LinearFm::new(0.01, 2e3), [[0.0, 0.0]]);
    let sampling = Sampling::new(1e-4).with_window(0.015, 160).with_centre_frequency(frequency);
    let geometry = Bistatic::new(site, site).with_speed(speed);
    let spec = RadarSpec::new(
        geometry,
        chirp.clone(),
        sampling,
        White::new(1.0),
        Grid::new([range; 2], [0.0; 2], 1.0),
    );
    let radar = spec.with_pulses(3, 0.04).prepare().unwrap();
    let echo = radar.echo_moving(
        Path::new(0, 0),
        State::new([range, 0.0], [receding, 0.0]),
        Complex64::ONE,
    );
    let mut data = vec![Complex64::ZERO; radar.data_len()];
    radar.add_echoes(&[echo], &mut data);
    for (index, sample) in data.iter().enumerate() {
        let (sent, fast) = (0.04 * ((index / 160) as f64 - 1.0), radar.window().time(index % 160));
        let delay = 2.0 * (range + receding * (sent + fast)) / (speed + receding);
        let turn = Complex64::cis(-TAU * frequency * (delay - echo.delay));
        assert!(
            (sample - echo.gain * chirp.value(0, fast - delay) * turn).norm()
                < 1e-3 * echo.gain.norm()
        );
    }
    assert_relative_eq!(
        data.iter().map(Complex64::norm_sqr).sum::<f64>(),
        1.0,
        max_relative = 1e-3
    );
}

#[test]
fn the_bound_is_the_one_that_numpy_gives() {
    let scenario = Scenario::parse(include_str!("../../../../benches/moving.toml")).unwrap();
    let radar = scenario.radar.prepare().unwrap();
    let snapshot = Simulator::new(&radar, &scenario.targets).unwrap().simulate(1, 0).unwrap();
    let fit = JointFit::of_states_with_gains(&radar, &snapshot.states(), &snapshot.gains);
    // From `python benches/moving.py benches/moving.toml bound`.
    for (own, [position, velocity]) in
        fit.state_covariances().into_iter().flatten().zip([[0.729, 0.1675], [0.3248, 0.0833]])
    {
        assert_relative_eq!((own[0][0] + own[1][1]).sqrt(), position, max_relative = 0.02);
        assert_relative_eq!((own[3][3] + own[4][4]).sqrt(), velocity, max_relative = 0.02);
    }
}

#[test]
fn each_detector_tells_two_targets_in_one_cell_apart_by_their_velocities() {
    let radar = train().prepare().unwrap();
    let targets = [
        Target::new(WEAK, 20.0).with_velocity([25.0, -10.0]),
        Target::new(WEAK, 24.0).with_velocity([-8.0, 22.0]),
    ];
    let data = draw(&radar, &targets, 1);
    let refined = detect(MsdIsRefined::default(), &radar, &data);
    assert_found(&refined, &targets, [3.0, 1.2]);
    assert!(refined.iter().all(|own| own.confirmed && own.state_covariance.is_some()));
    assert_found(&detect(TwoStep::default(), &radar, &data), &targets, [4.0, 1.5]);
    assert_found(&detect(MsdIs::default(), &radar, &data), &targets, [11.0, 4.0]);
    assert_found(&detect(Glrt::default(), &radar, &data), &targets[1..], [11.0, 4.0]);
}

#[test]
fn a_strong_target_leaves_no_ghost_and_hides_no_weak_one() {
    let radar = train().prepare().unwrap();
    let targets = [
        Target::new(WEAK, 14.0).with_velocity([31.0, -22.0]),
        Target::new([3996.0, 3854.0], 55.0).with_velocity([-12.0, 34.0]),
    ];
    assert_found(
        &detect(MsdIsRefined::default(), &radar, &draw(&radar, &targets, 2)),
        &targets,
        [6.0, 2.5],
    );
}

#[test]
fn what_is_at_rest_is_rejected_whether_it_is_declared_or_not() {
    let targets = [Target::new(WEAK, 16.0).with_velocity([12.0, 16.0])];
    for is_static in [true, false] {
        let mut spec = train();
        let mut clutter = Clutter::new(WEAK);
        (clutter.snr_db, clutter.reject) = (Some(50.0), !is_static);
        (spec.interference.clutter, spec.interference.is_static) = (vec![clutter], is_static);
        let radar = spec.prepare().unwrap();
        assert_found(
            &detect(MsdIsRefined::default(), &radar, &draw(&radar, &targets, 3)),
            &targets,
            [5.0, 2.0],
        );
    }
}

#[test]
fn one_long_pulse_of_real_samples_gives_a_velocity() {
    let radar = sonar(2.0).prepare().unwrap();
    let targets = [Target::new([1.523, 2.234], 22.0).with_velocity([1.0, -0.9])];
    assert_found(
        &detect(MsdIsRefined::default(), &radar, &draw(&radar, &targets, 4)),
        &targets,
        [0.01, 0.2],
    );
}

#[test]
fn separate_paths_in_a_volume_give_all_three_components() {
    let mut spec = train();
    let [first, second] = TRANSMITTERS.map(|[x, y]| [x, y, 0.0]);
    let receivers = [[2000.0, 0.0, 0.0], [8000.0, 5000.0, 3000.0], [4000.0, 3000.0, 5000.0]];
    spec.geometry = std::sync::Arc::new(Bistatic::new([first, second], receivers));
    spec.sampling.paths = PathMode::Separate;
    spec.grid = Grid::new([3970.0, 4030.0], [3620.0, 3680.0], 10.0)
        .with_z([0.0, 60.0])
        .with_max_speed(25.0);
    let (radar, targets) = (
        spec.prepare().unwrap(),
        [Target::new([4003.0, 3646.0, 27.0], 22.0).with_velocity([9.0, -12.0, 15.0])],
    );
    assert_eq!(radar.data_shape()[..3], [3, 2, 16]);
    assert_found(
        &detect(MsdIsRefined::default(), &radar, &draw(&radar, &targets, 5)),
        &targets,
        [3.0, 1.5],
    );
}

#[test]
fn the_order_of_the_sites_changes_nothing() {
    let radar = train().prepare().unwrap();
    let data = draw(
        &radar,
        &[Target::new(WEAK, 15.0).with_velocity([25.0, -10.0]), Target::new(STRONG, 22.0)],
        6,
    );
    let mut exchanged = train();
    exchanged.geometry =
        std::sync::Arc::new(Bistatic::new(TRANSMITTERS, [RECEIVERS[1], RECEIVERS[0]]));
    let (first, second) = data.split_at(data.len() / 2);
    let [plain, other] =
        [(radar, data.clone()), (exchanged.prepare().unwrap(), [second, first].concat())]
            .map(|(radar, data)| detect(MsdIsRefined::default(), &radar, &data));
    assert_eq!((plain.len(), other.len()), (2, 2));
    for (plain, other) in plain.iter().zip(other) {
        assert_relative_eq!(
            plain.state().to_array()[..],
            other.state().to_array()[..],
            epsilon = 1e-4
        );
    }
}

#[test]
fn counted_false_alarms_match_the_calibrated_pfa() {
    const TRIALS: u64 = 2500;
    const PFA: f64 = 0.04;
    let mut spec = sonar(1.0).with_pulses(4, 0.002);
    spec.waveform = std::sync::Arc::new(waveform::CodedPulseTrain::random(1e-3, 4, 4, 1));
    spec.sampling = Sampling::new(2.5e-4).with_centre_frequency(2e4);
    (spec.grid, spec.interference.is_static) =
        (Grid::new([1.4, 1.6], [2.1, 2.3], 0.05).with_max_speed(1.0), true);
    let radar = spec.prepare().unwrap();
    let calibration = Detector::new(Glrt::default()).calibrate(&radar, PFA, &()).unwrap();
    let (simulator, mut search) = (Simulator::new(&radar, &[]).unwrap(), Search::new(&radar));
    let is_alarm = |&trial: &u64| {
        search.scanner_mut().load(&simulator.samples(7, trial).unwrap()).unwrap();
        search.first_test_passes(&Glrt::default(), calibration.penalty).unwrap()
    };
    let (alarms, expected) = ((0..TRIALS).filter(is_alarm).count() as f64, PFA * TRIALS as f64);
    let sigma = expected.sqrt().hypot(expected * calibration.relative_error);
    assert!((alarms - expected).abs() < 3.5 * sigma, "{alarms} against {expected}");
}

#[test]
fn a_train_without_a_greatest_speed_is_summed_for_any_detector() {
    let (one, many) = (spec().prepare().unwrap(), spec().with_pulses(9, 1e-3).prepare().unwrap());
    let snapshot =
        Simulator::new(&many, &[Target::new(WEAK, 40.0)]).unwrap().simulate(1, 0).unwrap();
    let found = &detect(JdlSic::default(), &many, &snapshot.data)[0];
    assert_eq!((found.position, found.velocity), (WEAK.into(), None));
    let found = &detect(Glrt::default(), &many, &snapshot.data)[0];
    assert_relative_eq!(found.score, 4e4, max_relative = 0.15);
    assert!(
        found
            .gains
            .iter()
            .zip(&snapshot.gains[0])
            .all(|(own, truth)| (own / truth - 1.0).norm() < 0.05)
    );
    // The same energy in one pulse has the same bound.
    let tripled = [snapshot.gains[0].iter().map(|gain| 3.0 * gain).collect()];
    let bound = |radar, gains| study::position_bound(radar, &snapshot.positions, gains).unwrap();
    assert_relative_eq!(bound(&many, &snapshot.gains), bound(&one, &tripled), max_relative = 1e-9);
}

#[test]
fn a_target_beyond_the_greatest_speed_is_not_confirmed() {
    let radar = train().prepare().unwrap();
    let data = draw(&radar, &[Target::new(WEAK, 25.0).with_velocity([52.0, 0.0])], 8);
    let detector =
        Detector::new(MsdIsRefined::default()).with_penalty(7.5).prepare(&radar, &()).unwrap();
    let report = detector.detect(&data).unwrap();
    assert!(report.detections.iter().all(|own| !own.confirmed));
    assert!(
        report.warnings.iter().any(|own| own.message.contains("raise `grid.max_speed`")),
        "{report:#?}"
    );
}

#[test]
fn what_cannot_be_searched_is_refused_by_its_key() {
    let refusal = |change: fn(&mut RadarSpec)| {
        let mut spec = train();
        change(&mut spec);
        spec.prepare().unwrap_err().to_string()
    };
    assert!(
        refusal(|own| own.sampling.centre_frequency = None)
            .contains("`sampling.centre_frequency` is missing")
    );
    assert!(refusal(|own| own.pulses = Some(Pulses::new(0, 1.0))).contains("`pulses.count`"));
    assert!(refusal(|own| own.pulses = Some(Pulses::new(16, 250.0))).contains("velocities"));
    assert!(
        refusal(|own| (own.grid, own.interference.is_static) = (spec().grid, true))
            .contains("give `grid.max_speed`")
    );
    let error =
        Detector::new(JdlSic::default()).prepare(&train().prepare().unwrap(), &()).unwrap_err();
    assert!(
        error.to_string().contains("`jdl-sic`, which takes all targets to be at rest"),
        "{error}"
    );
}
