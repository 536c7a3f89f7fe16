//! Arrays, results and atomic replacement.

use std::path::Path;

use multistatic_io::{ArrayWriter, Kind, MatValue, inspect, read_array, write_atomic, write_mat};
use num_complex::Complex64;

use crate::support::*;

const NAMES: [&str; 5] = ["a.npy", "a.mat", "a.sigmf-meta", "a.sigmf-data", "a.sigmf"];

fn write_batch(path: &Path, shape: &[usize], values: &[Complex64]) {
    let writer = ArrayWriter::create(path, shape, Kind::Complex, Some(1.0 / PERIOD)).unwrap();
    let mut writer = writer.channel_axes(shape.len() - 2);
    for piece in values.chunks(values.len() / 5) {
        writer.append(piece).unwrap();
    }
    writer.finish().unwrap();
}

#[test]
fn a_batch_comes_back_as_its_snapshots() {
    for name in NAMES {
        let scratch = Scratch::new();
        let path = scratch.path(name);
        write_batch(&path, &[4, 3, 2, 8], &ramp(192));
        let mut recording = open(&path, &[3, 2], None, &defaults()).unwrap();
        assert_eq!((recording.snapshots(), recording.samples()), (4, 8), "{name}");
        assert_eq!(drain(&mut recording, 6).unwrap(), ramp(192), "{name}");
        assert_eq!(read_array(&path, &defaults()).unwrap().values, ramp(192), "{name}");
    }
}

#[test]
fn arrays_larger_than_the_buffers_come_back_whole() {
    for (name, shape) in [("a.mat", [260, 3, 1500]), ("a.sigmf", [2, 3, 360_000])] {
        let scratch = Scratch::new();
        let values = ramp(shape.iter().product());
        write_batch(&scratch.path(name), &shape, &values);
        let mut recording = open(&scratch.path(name), &[3], None, &defaults()).unwrap();
        assert!(drain(&mut recording, 3).unwrap() == values, "{name}");
    }
}

#[test]
fn a_real_array_may_hold_nan() {
    for name in NAMES {
        let scratch = Scratch::new();
        let mut writer =
            ArrayWriter::create(scratch.path(name), &[2, 2], Kind::Real, None).unwrap();
        writer.append_real(&[1.0, f64::NAN, 3.0]).unwrap();
        assert_refused(writer.append(&[Complex64::I]), &["real"]);
        writer.append(&[4.0.into()]).unwrap();
        writer.finish().unwrap();
        let array = read_array(scratch.path(name), &defaults()).unwrap();
        assert!(!array.is_complex && array.values[1].is_nan());
        assert_eq!([0, 2, 3].map(|index| array.values[index].re), [1.0, 3.0, 4.0]);
    }
}

#[test]
fn an_unfinished_array_leaves_the_old_file_and_nothing_else() {
    for name in NAMES {
        let scratch = Scratch::new();
        let path = scratch.file(name, "old");
        let start = || {
            let mut writer = ArrayWriter::create(&path, &[3, 8], Kind::Complex, None).unwrap();
            writer.append(&ramp(20)).unwrap();
            writer
        };
        drop(start());
        assert_refused(start().finish(), &[name, "last 4 values"]);
        let mut overfull = start();
        assert_refused(overfull.append(&ramp(5)), &["room for 4"]);
        assert_refused(overfull.finish(), &["earlier write failed"]);
        assert_eq!(scratch.names(), [name]);
        assert_eq!(std::fs::read(&path).unwrap(), b"old");
    }
}

#[test]
fn what_cannot_be_written_is_refused_at_the_start() {
    let scratch = Scratch::new();
    let create = |name, shape: &[usize], rate| {
        ArrayWriter::create(scratch.path(name), shape, Kind::Real, rate)
    };
    assert_refused(create("a.txt", &[1], None), &["a.txt", ".npy"]);
    assert_refused(create("absent/a.npy", &[1], None), &["absent does not exist"]);
    assert_refused(create("a.npy", &[usize::MAX, 2], None), &["larger than any file"]);
    assert_refused(create("a.mat", &[1 << 14, 1 << 14], None), &["2 GiB"]);
    assert_refused(create("a.sigmf", &[1], Some(f64::NAN)), &["sample rate is NaN"]);
    assert_refused(write_atomic(scratch.path(""), b""), &["folder"]);
    assert!(scratch.names().is_empty());
}

#[test]
fn results_keep_their_structure_in_a_mat_file() {
    let scratch = Scratch::new();
    let path = scratch.path("results.mat");
    let gains = MatValue::Complex { shape: vec![3, 8], values: scene() };
    let none = MatValue::Real { shape: vec![0, 2], values: Vec::new() };
    let target = MatValue::Struct(vec![("score".into(), 7.5.into()), ("gains".into(), gains)]);
    write_mat(
        &path,
        &[("detector", "msd-is".into()), ("found", MatValue::Cell(vec![none, target]))],
    )
    .unwrap();

    let items = inspect(&path, &defaults()).unwrap().items;
    let names: Vec<_> =
        items.iter().map(|item| (item.name.as_str(), item.shape.as_slice())).collect();
    let expected: [(_, &[usize]); 4] = [
        ("detector", &[1, 6]),
        ("found{1}", &[0, 2]),
        ("found{2}.score", &[1, 1]),
        ("found{2}.gains", &[3, 8]),
    ];
    assert_eq!(names, expected);
    assert_eq!(read_array(&path, &defaults()).unwrap().values, scene());
}

#[test]
fn results_that_matlab_could_not_load_are_refused() {
    let scratch = Scratch::new();
    let write = |variables: &[(&str, MatValue)]| write_mat(scratch.path("bad.mat"), variables);
    assert_refused(write(&[("msd-is", 1.0.into())]), &["`msd-is` is not a MATLAB name"]);
    assert_refused(write(&[("a", 1.0.into()), ("a", 2.0.into())]), &["twice"]);
    let short = MatValue::Real { shape: vec![2, 2], values: vec![1.0] };
    assert_refused(write(&[("a", short)]), &["`a`", "2 x 2"]);
    assert!(scratch.names().is_empty());
}

#[cfg(unix)]
#[test]
fn replacing_a_file_keeps_its_permissions_and_links() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let scratch = Scratch::new();
    let mode = |name| scratch.path(name).metadata().unwrap().permissions().mode() & 0o777;
    let plain = scratch.file("plain", "old");
    write_atomic(scratch.path("new"), b"new").unwrap();
    assert_eq!(mode("new"), mode("plain"));

    std::fs::set_permissions(&plain, PermissionsExt::from_mode(0o640)).unwrap();
    symlink(&plain, scratch.path("link")).unwrap();
    write_atomic(scratch.path("link"), b"new").unwrap();
    assert_eq!((std::fs::read(&plain).unwrap(), mode("plain")), (b"new".to_vec(), 0o640));
    assert_eq!(scratch.names(), ["link", "new", "plain"]);
}
