//! `interference.static`, and the times of snapshots.

use multistatic::*;

use crate::recordings::{assert_only, reports};
use crate::support::*;

const SNAPSHOTS: usize = 140;

/// Snapshots of a 60 dB wall that the detector is not told of, with a weak target in the last.
fn series(noise: &str) -> (Scenario, Array) {
    let text = TABLES.replace("period = 5e-8", "period = 5e-8\nsnapshot_interval = 0.25")
        + "[interference]\nstatic = true\nclutter = [{ position = [4000, 3850], snr_db = 60, reject = false }]";
    let radar = Scenario::parse(&text).unwrap().radar.prepare().unwrap();
    let empty = (1..SNAPSHOTS as u64).flat_map(|seed| draw(&radar, &[], seed));
    let values = empty.chain(draw(&radar, &[Target::new(WEAK, 25.0)], 0)).collect();
    let scenario = Scenario::parse(&text.replace("\"filtered\"\npower = 1", noise)).unwrap();
    (scenario, Array::new([vec![SNAPSHOTS], radar.data_shape()].concat(), values).unwrap())
}

#[test]
fn what_does_not_move_is_rejected_against_earlier_snapshots_only() {
    for noise in ["'filtered'\npower = 1", "'estimated'"] {
        let (scenario, data) = series(noise);
        let open = || Recording::from_array(&scenario, data.clone()).unwrap();
        let all = reports(open(), 0..SNAPSHOTS);
        // The penalty of 7 gives a false alarm in fewer than one snapshot in 10,000.
        assert!(all[..SNAPSHOTS - 1].iter().all(|report| report.detections.is_empty()), "{noise}");
        assert_only(&all[SNAPSHOTS - 1], WEAK, 3.0);
        assert_eq!([all[0].time, all[3].time], [Some(0.0), Some(0.75)]);
        let alone = reports(open(), SNAPSHOTS - 1..SNAPSHOTS);
        let score = |report: &Report| report.detections[0].score;
        assert!((score(&alone[0]) - score(&all[SNAPSHOTS - 1])).abs() < 1e-2);
    }
}

#[test]
fn the_false_alarm_rate_holds() {
    let (scenario, data) = series("'filtered'\npower = 1");
    let mut recording = Recording::from_array(&scenario, data).unwrap();
    let detector = Detector::new(detector::MsdIs::default()).with_pfa(0.5).with_max_targets(1);
    let (detector, mut alarms) = (detector.prepare(recording.radar(), &()).unwrap(), 0);
    let mut count = |_, report: Report| {
        alarms += report.detections.len();
        Ok(())
    };
    recording.detect(&detector, 1..SNAPSHOTS - 1, &(), &mut count).unwrap();
    assert_rate(alarms, SNAPSHOTS - 2, 0.5, 0.05);
}

#[test]
fn a_lone_snapshot_gets_an_empty_report_and_a_warning() {
    let mut spec = spec();
    spec.interference.is_static = true;
    let radar = spec.prepare().unwrap();
    let data = Array::new(radar.data_shape(), draw(&radar, &pair(30.0), 1)).unwrap();
    let recording = Recording::from_array(&Scenario::new(spec), data).unwrap();
    assert!(recording.warnings()[0].message.contains("there is only one"));
    assert!(reports(recording, 0..1)[0].detections.is_empty());
}
