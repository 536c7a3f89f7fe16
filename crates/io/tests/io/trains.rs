//! Trains of pulses: with an axis of their own, as a batch, or cut from a longer recording.

use std::path::{Path, PathBuf};

use multistatic_io::{ArrayWriter, Expected, Kind, Layout, ReadOptions, Recording, Result};
use num_complex::Complex64;

use crate::support::*;

/// Snapshots, receivers, pulses and samples. The values of the scene count up in this order.
const SHAPE: [usize; 4] = [2, 3, 4, 5];
/// The samples from one pulse to the next.
const STEP: usize = 7;

fn trains() -> Vec<Complex64> {
    ramp(SHAPE.iter().product())
}

fn save(path: PathBuf, shape: &[usize], values: &[Complex64]) -> PathBuf {
    let mut writer = ArrayWriter::create(&path, shape, Kind::Complex, None).unwrap();
    writer.append(values).and_then(|()| writer.finish()).unwrap();
    path
}

/// The scene with its axes in this order.
fn transposed(order: [usize; 4]) -> Vec<Complex64> {
    let (scene, strides) = (trains(), [60, 20, 5, 1]);
    let places = order.into_iter().fold(vec![0], |places, axis| {
        places
            .iter()
            .flat_map(|at| (0..SHAPE[axis]).map(move |own| at + own * strides[axis]))
            .collect()
    });
    places.into_iter().map(|place| scene[place]).collect()
}

fn open_trains(path: &Path, pulses: usize, options: &ReadOptions) -> Result<Recording> {
    let expected = Expected::new(&[3], Some(5), PERIOD).with_pulses(pulses, STEP as f64 * PERIOD);
    Recording::open(&[path.to_owned()], &expected, options)
}

fn read(path: &Path, options: &ReadOptions) -> Vec<Complex64> {
    drain(&mut open_trains(path, 4, options).unwrap(), 12).unwrap()
}

#[test]
fn the_pulses_may_be_on_any_usual_axis() {
    let scratch = Scratch::new();
    for order in [[0, 1, 2, 3], [3, 2, 1, 0], [0, 2, 1, 3], [3, 1, 2, 0]] {
        for name in ["a.npy", "a.mat"] {
            let path = save(scratch.path(name), &order.map(|axis| SHAPE[axis]), &transposed(order));
            assert_eq!(read(&path, &defaults()), trains(), "{order:?} in {name}");
        }
    }
    let path = save(scratch.path("one.npy"), &SHAPE[1..], &trains()[..60]);
    assert_eq!(read(&path, &defaults()), trains()[..60]);
    let path = save(scratch.path("pulses.npy"), &[8, 3, 5], &transposed([0, 2, 1, 3]));
    assert_eq!(read(&path, &defaults()), trains());
}

#[test]
fn axes_of_equal_length_are_read_in_the_documented_order_or_with_a_warning() {
    let scratch = Scratch::new();
    let path = save(scratch.path("a.npy"), &[3, 3, 3, 5], &ramp(135));
    let mut recording = open_trains(&path, 3, &defaults()).unwrap();
    assert_eq!((drain(&mut recording, 9).unwrap(), recording.warnings()), (ramp(135), &[][..]));
    let path = save(scratch.path("b.npy"), &[5, 3, 3], &ramp(45));
    assert_warns(&open_trains(&path, 3, &defaults()).unwrap(), "axis 1 of the 5 x 3 x 3 array");
}

#[test]
fn sigmf_has_a_capture_for_each_pulse() {
    let scratch = Scratch::new();
    for (shape, values) in [(&SHAPE[..], &trains()[..]), (&SHAPE[1..], &trains()[..60])] {
        let path = scratch.path("a.sigmf-meta");
        let writer = ArrayWriter::create(&path, shape, Kind::Complex, None).unwrap();
        let mut writer = writer.channel_axes(1).with_pulses();
        writer.append(values).and_then(|()| writer.finish()).unwrap();
        assert_eq!(read(&path, &defaults()), values);
        let captures = std::fs::read_to_string(&path).unwrap().matches("sample_start").count();
        assert_eq!(captures, values.len() / 15);
    }
}

#[test]
fn a_long_recording_is_cut_by_the_interval_unless_it_is_packed() {
    let (scratch, packed) = (Scratch::new(), transposed([1, 0, 2, 3]));
    let gap = [Complex64::new(1e3, 0.0); STEP - 5];
    let whole: Vec<_> = packed.chunks(5).flat_map(|own| [own, &gap].concat()).collect();
    let path = save(scratch.path("whole.npy"), &[3, 8 * STEP], &whole);
    assert_eq!(read(&path, &defaults()), trains());
    assert_eq!(read(&path, &with_cuts(defaults(), 4 * STEP, 100)), trains()[60..]);

    let (path, mut options) = (save(scratch.path("packed.npy"), &[3, 40], &packed), defaults());
    assert_warns(&open_trains(&path, 4, &options).unwrap(), "set `recording.packed`");
    options.packed = true;
    assert_eq!(read(&path, &options), trains());
    // One train's length tells.
    let bytes = trains()[..60]
        .iter()
        .flat_map(|own| [own.re, own.im])
        .flat_map(f64::to_le_bytes)
        .collect::<Vec<_>>();
    let options = with_layout(datatype("cf64_le"), Layout::ChannelsFirst);
    assert_eq!(read(&scratch.file("one.bin", bytes), &options), trains()[..60]);
}

#[test]
fn a_table_has_a_row_for_each_pulse_of_each_receiver() {
    let scene: Vec<_> = (0..60).map(|own| f64::from(own) + 0.5).collect();
    let rows = scene.chunks(5).map(|row| format!("{row:?}\n").replace(['[', ']'], ""));
    let scratch = Scratch::new();
    let values = read(&scratch.file("a.csv", rows.collect::<String>()), &defaults());
    assert!(values.iter().map(|own| own.re).eq(scene));
}

#[test]
fn what_is_no_such_train_is_refused() {
    let scratch = Scratch::new();
    let refuses = |shape: &[usize], phrases: &[&str]| {
        let path = save(scratch.path("a.npy"), shape, &ramp(shape.iter().product()));
        assert_refused(open_trains(&path, 4, &defaults()), phrases);
    };
    refuses(&[3, 8, 5], &["is 3 x 8 x 5", "needs 3 x 4 x 5", "`pulses.count`"]);
    refuses(&[3, 4, 6], &["each pulse has 6 samples", "`sampling.samples`"]);
    refuses(&[3, 5], &["no axis of 4 pulses", "take 26"]);
    refuses(&[6, 3, 5], &["no axis of 4 pulses"]);

    let path = save(scratch.path("a.npy"), &[3, 99], &ramp(297));
    let expected = Expected::new(&[3], Some(5), PERIOD).with_pulses(4, 7.5 * PERIOD);
    assert_refused(Recording::open(&[path], &expected, &defaults()), &["`pulses.interval`", "7.5"]);
    let mut values = trains();
    values[60 + 20 + 10 + 3].re = f64::NAN;
    let mut recording =
        open_trains(&save(scratch.path("a.npy"), &SHAPE, &values), 4, &defaults()).unwrap();
    assert_refused(drain(&mut recording, 12), &["sample 3 of pulse 2 of receiver 1 in snapshot 1"]);
}
