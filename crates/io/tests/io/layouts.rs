//! Shapes, batches, several files, and cutting into snapshots.

use std::path::PathBuf;

use multistatic_io::{ArrayWriter, Expected, Kind, Layout, Recording, Result};
use num_complex::Complex64;

use crate::support::*;

fn layouts() -> PathBuf {
    fixture("numpy/layouts.npz")
}

fn save(path: PathBuf, shape: &[usize], values: &[Complex64]) -> PathBuf {
    let mut writer = ArrayWriter::create(&path, shape, Kind::Complex, None).unwrap();
    writer.append(values).unwrap();
    writer.finish().unwrap();
    path
}

fn open_files(paths: &[PathBuf], channels: &[usize]) -> Result<Recording> {
    Recording::open(paths, &Expected::new(channels, None, PERIOD), &defaults())
}

#[test]
fn a_batch_is_read_in_any_order_of_axes() {
    for name in ["batch", "batch_fortran", "batch_samples_first", "batch_last"] {
        assert_eq!(read_scene(&layouts(), &variable(name)).unwrap(), ramp(96), "{name}");
    }
}

#[test]
fn snapshots_can_be_read_out_of_order() {
    let mut recording = open_scene(&layouts(), &variable("batch_fortran")).unwrap();
    let mut out = [Complex64::ZERO; 24];
    for snapshot in [2, 3, 0, 2] {
        recording.read(snapshot, &mut out).unwrap();
        assert_eq!(out, ramp(96)[24 * snapshot..][..24]);
    }
}

#[test]
fn a_batch_on_the_last_axis_needs_a_length_or_a_layout() {
    let options = variable("batch_last");
    assert_warns(&open_scene(&layouts(), &options).unwrap(), "4 snapshots of 8 samples");
    let options = with_layout(options, Layout::SamplesFirst);
    assert_eq!(drain(&mut open(&layouts(), &[3], None, &options).unwrap(), 3).unwrap(), ramp(96));
}

#[test]
fn separate_paths_are_read_in_any_order_of_axes() {
    let names = ["paths", "paths_samples_first", "paths_transposed", "paths_flat", "paths_batch"];
    for (name, snapshots) in names.into_iter().zip([1, 1, 1, 1, 4]) {
        for samples in [None, Some(8)] {
            let mut recording = open(&layouts(), &[3, 2], samples, &variable(name)).unwrap();
            assert_eq!(drain(&mut recording, 6).unwrap(), ramp(48 * snapshots), "{name}");
        }
    }
}

#[test]
fn separate_paths_are_not_mistaken_for_a_batch() {
    assert_refused(open(&layouts(), &[3], None, &variable("paths")), &["3 x 2 x 8", "`paths`"]);
}

#[test]
fn a_square_array_needs_a_layout() {
    let read = |options| drain(&mut open(&layouts(), &[3], None, &options)?, 3);
    assert_refused(read(variable("square")), &["3 x 3", "`layout`"]);
    assert_eq!(read(with_layout(variable("square"), Layout::ChannelsFirst)).unwrap(), ramp(9));
    let transposed = [0, 3, 6, 1, 4, 7, 2, 5, 8].map(|index| ramp(9)[index]);
    assert_eq!(read(with_layout(variable("square"), Layout::SamplesFirst)).unwrap(), transposed);
}

#[test]
fn a_layout_that_the_shape_contradicts_is_refused() {
    let options = with_layout(defaults(), Layout::SamplesFirst);
    assert_refused(
        open_scene(&fixture("numpy/scene.npy"), &options),
        &["8 x 3 with this `layout`"],
    );
}

#[test]
fn layouts_are_spelled_in_kebab_case() {
    for layout in [Layout::ChannelsFirst, Layout::SamplesFirst] {
        assert_eq!(layout.to_string().parse::<Layout>().unwrap(), layout);
        assert_eq!(serde_json::to_value(layout).unwrap(), layout.to_string());
    }
    assert_refused("rows".parse::<Layout>(), &["`rows`", "`channels-first`"]);
}

#[test]
fn a_long_recording_is_cut_by_the_interval() {
    let long = ramp(90);
    for name in ["long", "long_samples_first"] {
        for (offset, interval, starts) in
            [(0, 10, &[0, 10, 20][..]), (17, 5, &[17, 22]), (3, 99, &[3])]
        {
            let cuts =
                starts.iter().flat_map(|&start| long.chunks(30).map(move |row| &row[start..][..8]));
            let options = with_cuts(variable(name), offset, interval);
            assert_eq!(
                read_scene(&layouts(), &options).unwrap(),
                cuts.collect::<Vec<_>>().concat()
            );
        }
    }
}

#[test]
fn with_no_length_a_snapshot_is_the_interval_or_everything() {
    let whole = open(&layouts(), &[3], None, &variable("long")).unwrap();
    assert_eq!((whole.snapshots(), whole.samples()), (1, 30));
    let cut = open(&layouts(), &[3], None, &with_cuts(variable("long"), 0, 7)).unwrap();
    assert_eq!((cut.snapshots(), cut.samples()), (4, 7));
    assert_warns(&cut, "last 2 samples");
}

#[test]
fn a_wrong_length_says_what_to_do() {
    let long = |samples, options| open(&layouts(), &[3], Some(samples), &options);
    assert_refused(long(8, variable("long")), &["30 samples", "takes 8", "`interval`"]);
    assert_refused(long(31, variable("long")), &["30 samples", "takes 31", "`samples`"]);
    assert_refused(long(8, with_cuts(variable("long"), 30, 8)), &["`offset` is 30"]);
    assert_refused(long(8, with_cuts(variable("long"), 0, 0)), &["`interval` is 0"]);
}

#[test]
fn each_receiver_may_have_a_file_in_a_format_of_its_own() {
    let paths = ["numpy/rx0.npy", "raw/rx1.cfile", "sigmf/south.sigmf-meta"].map(fixture);
    assert_eq!(drain(&mut open_files(&paths, &[3]).unwrap(), 3).unwrap(), scene());
    assert_eq!(drain(&mut open_files(&paths, &[1, 3]).unwrap(), 3).unwrap(), scene());
    assert_refused(open_files(&paths[..2], &[3]), &["2 files for 3 channels"]);
    assert_refused(open_files(&[], &[3]), &["0 files"]);
}

#[test]
fn a_receivers_file_may_hold_its_transmitters() {
    let scratch = Scratch::new();
    let file = |(index, values)| save(scratch.path(&format!("{index}.npy")), &[2, 4], values);
    let paths: Vec<_> = scene().chunks(8).enumerate().map(file).collect();
    assert_eq!(drain(&mut open_files(&paths, &[3, 2]).unwrap(), 6).unwrap(), scene());
}

#[test]
fn files_must_agree_in_length_and_kind() {
    let scratch = Scratch::new();
    let beside = |other| open_files(&[fixture("numpy/rx0.npy"), other], &[2]);
    let short = save(scratch.path("short.npy"), &[7], &ramp(7));
    assert_refused(beside(short), &["unequal lengths", "short.npy has 7", "rx0.npy has 8"]);
    assert_refused(
        beside(scratch.file("real.f32", [0; 32])),
        &["rx0.npy is complex", "real.f32 is real"],
    );
}

#[test]
fn a_sample_that_is_not_finite_is_located() {
    let mut values = ramp(96);
    values[48 + 5 * 8 + 3].im = f64::NAN;
    values[2].re = f64::INFINITY;
    let scratch = Scratch::new();
    let path = save(scratch.path("holes.npy"), &[2, 3, 2, 8], &values);
    let mut recording = open_files(&[path], &[3, 2]).unwrap();
    let mut out = [Complex64::ZERO; 48];
    assert_refused(recording.read(0, &mut out), &["sample 2 of receiver 0", "infinite"]);
    assert_refused(
        recording.read(1, &mut out),
        &["holes.npy", "sample 3 of receiver 2, transmitter 1 in snapshot 1", "NaN"],
    );
}

#[test]
fn a_callers_mistakes_are_errors() {
    let path = fixture("numpy/scene.npy");
    let mut recording = open_scene(&path, &defaults()).unwrap();
    assert_refused(recording.read(1, &mut [Complex64::ZERO; 24]), &["no snapshot 1"]);
    assert_refused(recording.read(0, &mut [Complex64::ZERO; 23]), &["23 values"]);
    assert_refused(open(&path, &[0], None, &defaults()), &["at least 1"]);
    assert_refused(open(&path, &[3], Some(0), &defaults()), &["`samples` is 0"]);
    let expected = Expected::new(&[3], None, f64::NAN);
    assert_refused(Recording::open(&[path], &expected, &defaults()), &["`period` is NaN"]);
}

#[test]
fn a_recording_can_move_between_threads() {
    let mut recording = open_scene(&fixture("numpy/scene.npy"), &defaults()).unwrap();
    let values = std::thread::spawn(move || drain(&mut recording, 3)).join().unwrap();
    assert_eq!(values.unwrap(), scene());
}
