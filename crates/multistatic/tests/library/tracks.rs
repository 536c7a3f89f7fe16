//! Following targets.

use std::sync::{Arc, Mutex};

use multistatic::detector::{MsdIs, MsdIsRefined};
use multistatic::study::{Setup, Study, TrackResults};
use multistatic::tracker::Kalman;
use multistatic::*;
use serde::{Deserialize, Serialize};

use crate::support::*;

const INTERVAL: f64 = 0.25;

fn timed() -> RadarSpec {
    let mut spec = spec();
    spec.sampling.snapshot_interval = Some(INTERVAL);
    spec
}

/// A short train, over a small region.
fn train() -> RadarSpec {
    let mut spec = timed().with_pulses(8, 5e-4);
    spec.sampling.centre_frequency = Some(3e9);
    spec.grid = Grid::new([3900.0, 4100.0], [3650.0, 3850.0], 10.0).with_max_speed(30.0);
    spec
}

fn refined() -> Detector {
    Detector::new(MsdIsRefined::default()).with_penalty(7.0)
}

fn moving(position: [f64; 2], velocity: [f64; 2], snr_db: f64) -> Target {
    Target::new(position, snr_db).with_velocity(velocity)
}

fn follow(
    tracker: Arc<dyn Tracker>,
    radar: &Radar,
    targets: &[Target],
    count: u64,
) -> Vec<TrackReport> {
    let mut tracking = Tracking::new(tracker, &refined(), radar, &()).unwrap();
    let simulator = Simulator::new(radar, targets).unwrap();
    (0..count)
        .map(|index| tracking.update(&simulator.samples(1, index).unwrap()).unwrap())
        .collect()
}

/// Two sequences of 40 snapshots.
fn sequences(
    spec: RadarSpec,
    detector: Detector,
    kalman: Kalman,
    targets: &[Target],
) -> TrackResults {
    let setup = Setup::new(spec, targets.to_vec()).with_detector("one", detector);
    let study = Study::new(setup.with_sequences(40, Arc::new(kalman))).with_trials(2);
    study.run(&()).unwrap().rows.remove(0).tracks.unwrap()
}

#[track_caller]
fn assert_held(results: &TrackResults, least: f64) {
    let held: Vec<_> = results.held.iter().map(|own| own.unwrap().value).collect();
    assert!(held.iter().all(|&own| own >= least), "{held:?}");
    assert_eq!((results.switches.value, results.false_tracks.value), (0.0, 0.0));
}

#[test]
fn targets_keep_their_ids_as_they_cross_turn_appear_and_vanish() {
    let targets = [
        moving([3940.0, 3700.0], [12.0, 6.0], 20.0).with_turn(90.0, 6.0, 9.0),
        moving([4060.0, 3690.0], [-12.0, 8.0], 20.0).with_life(0.0, 8.0),
        moving([3920.0, 3840.0], [10.0, -2.0], 20.0).with_life(2.0, None),
    ];
    for spec in [timed(), train()] {
        let detector = refined().with_penalty(8.0);
        assert_held(&sequences(spec, detector, Kalman::default(), &targets), 0.85);
    }
}

#[test]
fn a_detector_without_covariances_is_tracked_off_its_grid() {
    let detector = Detector::new(MsdIs::default()).with_penalty(7.0);
    let target = moving([3940.0, 3700.0], [12.0, 6.0], 18.0);
    let results = sequences(timed(), detector, Kalman::default(), &[target]);
    assert_held(&results, 0.9);
    // The centre of the nearest cell is 3.8 m away in the mean.
    assert!(results.gospa_over_time[39].1.value < 2.0, "{results:?}");
}

#[test]
fn the_second_look_follows_a_turn_that_the_detector_hardly_sees() {
    let target = moving([3920.0, 3700.0], [15.0, 0.0], 8.0).with_turn(90.0, 4.0, 8.0);
    let [without, with] = [false, true].map(|look| {
        let kalman = Kalman::default().with_second_look(look);
        sequences(train(), refined().with_penalty(8.5), kalman, &[target])
    });
    let late =
        |own: &TrackResults| own.gospa_over_time[24..].iter().map(|own| own.1.value).sum::<f64>();
    assert!(late(&with) < 0.6 * late(&without), "{} {}", late(&with), late(&without));
}

#[test]
fn a_weak_echo_is_a_residue_beside_a_target_and_a_target_elsewhere() {
    let (radar, host) = (timed().prepare().unwrap(), moving([3940.0, 3700.0], [12.0, 6.0], 32.0));
    for (behind, tracks) in [([3940.0, 3730.0], 1), ([3940.0, 3830.0], 2)] {
        let targets = [host, moving(behind, [12.0, 6.0], 18.0)];
        let reports = follow(Arc::new(Kalman::default()), &radar, &targets, 12);
        assert!(reports.iter().filter(|own| own.search.detections.len() == 2).count() > 8);
        assert!(reports[2..].iter().all(|own| own.tracks.len() == tracks));
    }
}

#[test]
fn a_crossing_of_two_ellipses_is_weak_evidence() {
    let radar = timed().prepare().unwrap();
    let first_track = |silent: usize| {
        let data = echoes(&radar, &[WEAK.into()], |path| (0.0, f64::from(path.receiver != silent)));
        let mut tracking =
            Tracking::new(Arc::new(Kalman::default()), &refined(), &radar, &()).unwrap();
        (0..30).position(|_| !tracking.update(&data).unwrap().tracks.is_empty())
    };
    assert_eq!(first_track(2), Some(1));
    assert!(first_track(1).is_some_and(|snapshot| snapshot >= 8));
}

#[test]
fn covariances_cover_the_errors() {
    let target = moving([3920.0, 3700.0], [4.0, 3.0], 14.0);
    let reports = follow(Arc::new(Kalman::default()), &timed().prepare().unwrap(), &[target], 150);
    let squared = reports.iter().filter_map(|report| {
        let (track, truth) = (report.tracks.first()?, target.state_at(report.time)?.position);
        let ([[xx, xy, _], [_, yy, _], _], x, y) =
            (track.covariance, track.position.x - truth.x, track.position.y - truth.y);
        Some((yy * x * x - 2.0 * xy * x * y + xx * y * y) / (xx * yy - xy * xy))
    });
    // It is 2 if they are exact, and successive errors are far from independent.
    let mean = squared.sum::<f64>() / reports.len() as f64;
    assert!((0.7..4.0).contains(&mean), "{mean}");
}

/// Looks where nothing is, and counts what it finds.
#[derive(Debug, Default, Serialize, Deserialize)]
struct Looker {
    /// Of the gate's position and velocity.
    deviations: [f64; 2],
    found: Mutex<usize>,
}

#[typetag::serde(name = "test-looker")]
impl Tracker for Looker {
    fn update(&self, frame: &mut Frame<'_>) -> Result<Vec<Track>> {
        let mut covariance = [[0.0; 6]; 6];
        [0, 1, 3, 4]
            .into_iter()
            .for_each(|at| covariance[at][at] = self.deviations[at / 3].powi(2));
        let found = frame.look(State::new([3960.0, 3700.0], [5.0, 5.0]), covariance, &[]);
        *self.found.lock().unwrap() += usize::from(found.is_some());
        Ok(Vec::new())
    }
}

#[test]
fn noise_passes_a_second_look_as_often_as_the_pfa_or_in_a_wide_gate_less() {
    const PFA: f64 = 0.1;
    // The threshold is exact for a gate of one peak. In a wider one, it counts too many.
    for (spec, deviations, trials, least_share) in [
        (timed(), [1.0, 0.0], 400, 0.5),
        (timed(), [12.0, 0.0], 400, 0.1),
        (train(), [3.0, 3.0], 200, 0.1),
    ] {
        let (radar, looker) =
            (spec.prepare().unwrap(), Arc::new(Looker { deviations, ..Looker::default() }));
        let detector = refined().with_penalty(9.0).prepare(&radar, &()).unwrap();
        let mut tracking =
            Tracking::from_parts(looker.clone(), detector, Some(PFA), INTERVAL).unwrap();
        let simulator = Simulator::new(&radar, &[]).unwrap();
        let mut snapshots = (0..=trials).map(|index| simulator.samples(2, index).unwrap());
        let nothing = tracking.detector().detect(&snapshots.next().unwrap()).unwrap();
        snapshots.for_each(|own| drop(tracking.update_with(&own, nothing.clone()).unwrap()));
        let (found, expected) = (*looker.found.lock().unwrap() as f64, PFA * trials as f64);
        assert!(
            (least_share * expected..expected + 4.0 * expected.sqrt()).contains(&found),
            "{deviations:?}: {found}"
        );
    }
}

/// Counts what looks at the whole region find.
#[derive(Debug, Default, Serialize, Deserialize)]
struct Scout(Mutex<Vec<Position>>);

#[typetag::serde(name = "test-scout")]
impl Tracker for Scout {
    fn update(&self, frame: &mut Frame<'_>) -> Result<Vec<Track>> {
        self.0
            .lock()
            .unwrap()
            .extend(frame.look_anywhere(&[])?.first().map(|own| own.state.position));
        Ok(Vec::new())
    }
}

#[test]
fn a_look_anywhere_passes_noise_at_most_every_other_time_and_finds_what_the_detector_misses() {
    const TRIALS: u64 = 300;
    let radar = timed().prepare().unwrap();
    let detector = Detector::new(MsdIsRefined::default()).prepare(&radar, &()).unwrap();
    let run = |targets: &[Target]| {
        let (scout, simulator) =
            (Arc::new(Scout::default()), Simulator::new(&radar, targets).unwrap());
        let mut tracking =
            Tracking::from_parts(scout.clone(), detector.clone(), Some(1e-3), INTERVAL).unwrap();
        let reports =
            (0..TRIALS).map(|index| tracking.update(&simulator.samples(3, index).unwrap()));
        let detected =
            reports.filter(|own| !own.as_ref().unwrap().search.detections.is_empty()).count();
        (detected, scout.0.lock().unwrap().clone())
    };
    // Neighbouring cells pass together more often at a lower threshold, so noise passes a little less.
    let (expected, passed) = (0.5 * TRIALS as f64, run(&[]).1.len() as f64);
    assert!((0.3 * expected..expected + 4.0 * expected.sqrt()).contains(&passed), "{passed}");
    let (detected, found) = run(&[Target::new(WEAK, 4.0)]);
    let hits = found.iter().filter(|own| own.distance(WEAK.into()) < 30.0).count();
    assert!(hits > 2 * detected, "{hits} against {detected}");
}

#[test]
fn a_study_of_sequences_sweeps_the_tracker_and_is_the_same_in_parts() {
    let tables = TABLES.replace("[noise]", "snapshot_interval = 0.25\n[noise]")
        + "[detector]\ntype = 'msd-is-refined'\npenalty = 7\n[tracker]\nacceleration = 2\n\
           [[targets]]\nposition = 'random'\nsnr_db = 20\nappears = 0.5\n\
           [study]\ntrials = 4\nsnapshots = 6\n\
           [[study.sweep]]\nkey = 'tracker.second_look'\nvalues = [false, true]";
    let scenario = Scenario::parse(&tables).unwrap();
    let study = Scenario::parse(&scenario.to_toml().unwrap()).unwrap().to_study().unwrap();
    let mut tally = study.complement(&study.tally(), 0..1, &()).unwrap();
    tally.merge(&study.complement(&tally, 0..4, &()).unwrap()).unwrap();
    let stored = serde_json::from_str(&serde_json::to_string(&tally).unwrap()).unwrap();
    let results = study.results(&stored).unwrap();
    assert_eq!(results, scenario.to_study().unwrap().run(&()).unwrap());
    assert_held(results.rows[1].tracks.as_ref().unwrap(), 0.5);
    assert_eq!(results.rows[1].pd.unwrap().value, 1.0);

    for (from, to, words) in [
        ("snapshot_interval = 0.25", "", "`sampling.snapshot_interval` is missing"),
        ("acceleration = 2", "acceleration = -2", "`tracker.acceleration` must"),
        ("acceleration = 2", "aceleration = 2", "did you mean `acceleration`"),
        ("appears = 0.5", "appears = 0.5\nvanishes = 0.5", "`targets[0].vanishes` must be later"),
        ("msd-is-refined", "truth-started", "a benchmark for single snapshots"),
    ] {
        let message = Scenario::parse(&tables.replace(from, to)).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}
