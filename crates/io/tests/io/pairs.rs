//! Real arrays that a complex `datatype` declares to be I and Q.

use std::path::PathBuf;

use multistatic_io::{ArrayWriter, Kind, read_array};
use num_complex::Complex64;

use crate::support::*;

/// `values` in row-major order, with each run of `run` real parts followed by its imaginary parts.
fn split(values: &[Complex64], run: usize) -> Vec<f64> {
    let parts = |run: &[Complex64]| {
        run.iter().map(|value| value.re).chain(run.iter().map(|value| value.im)).collect::<Vec<_>>()
    };
    values.chunks(run).flat_map(parts).collect()
}

fn file(scratch: &Scratch, shape: &str, values: &[f64]) -> PathBuf {
    let bytes: Vec<_> = values.iter().flat_map(|value| value.to_le_bytes()).collect();
    scratch.file("pairs.npy", npy(&header("'<f8'", shape), &bytes))
}

#[test]
fn i_and_q_may_lie_along_any_axis() {
    let scratch = Scratch::new();
    for (shape, run) in
        [("(3, 8, 2)", 1), ("(3, 16)", 1), ("(3, 2, 8)", 8), ("(6, 8)", 8), ("(2, 3, 8)", 24)]
    {
        let path = file(&scratch, shape, &split(&scene(), run));
        assert_eq!(read_scene(&path, &datatype("cf64_le")).unwrap(), scene(), "{shape}");
    }
    let path = file(&scratch, "(3, 16)", &split(&scene(), 1));
    let mut recording = open(&path, &[3], None, &datatype("cf64_le")).unwrap();
    assert_eq!(drain(&mut recording, 3).unwrap(), scene());
    assert_refused(open_scene(&file(&scratch, "(6, 8)", &[0.0; 48]), &defaults()), &["`datatype`"]);
}

#[test]
fn a_matlab_array_is_paired_as_it_is_indexed() {
    let scratch = Scratch::new();
    let path = scratch.path("pairs.mat");
    let mut writer = ArrayWriter::create(&path, &[3, 8, 2], Kind::Real, None).unwrap();
    writer.append_real(&split(&scene(), 1)).unwrap();
    writer.finish().unwrap();
    assert_eq!(read_scene(&path, &datatype("cf64_le")).unwrap(), scene());
}

#[test]
fn a_last_axis_of_two_settles_a_doubt_and_another_is_refused() {
    let scratch = Scratch::new();
    let path = file(&scratch, "(2, 8, 2)", &split(&ramp(16), 1));
    let mut recording = open(&path, &[2], Some(8), &datatype("cf64_le")).unwrap();
    assert_eq!(drain(&mut recording, 2).unwrap(), ramp(16));
    let path = file(&scratch, "(2, 2, 8)", &split(&ramp(16), 8));
    assert_refused(open(&path, &[2], Some(8), &datatype("cf64_le")), &["more than one axis"]);
}

#[test]
fn an_array_that_fits_only_as_real_is_read_with_a_warning() {
    let mut options = datatype("ci16_le");
    options.variable = Some("i2_le".to_owned());
    let mut recording = open_scene(&fixture("numpy/types.npz"), &options).unwrap();
    assert_eq!(drain(&mut recording, 3).unwrap(), real_scene(0.0));
    assert_warns(&recording, "is ignored");
}

#[test]
fn a_whole_array_is_paired_along_its_last_axis() {
    let scratch = Scratch::new();
    for shape in ["(3, 8, 2)", "(3, 16)"] {
        let array =
            read_array(file(&scratch, shape, &split(&scene(), 1)), &datatype("cf64")).unwrap();
        assert_eq!((array.shape, array.values), (vec![3, 8], scene()));
    }
    assert_refused(read_array(file(&scratch, "(3,)", &[0.0; 3]), &datatype("cf64")), &["odd"]);
}

#[test]
fn unsigned_pairs_are_centred_as_in_a_raw_file() {
    let bytes = npy(&header("'|u1'", "(4,)"), &[127, 128, 0, 255]);
    let array = read_array(Scratch::new().file("rtl.npy", bytes), &datatype("cu8")).unwrap();
    assert_eq!(array.values, [Complex64::new(-0.5, 0.5), Complex64::new(-127.5, 127.5)]);
}

#[test]
fn a_single_column_and_real_sigmf_channels_are_paired() {
    let scratch = Scratch::new();
    scratch.file("two.sigmf-data", [-9i8, 5, -8, 4].map(i8::cast_unsigned));
    let meta = r#"{"global": {"core:datatype": "ri8", "core:num_channels": 2}}"#;
    for path in [scratch.file("one.csv", "-9\n5\n-8\n4\n"), scratch.file("two.sigmf-meta", meta)] {
        let mut recording = open(&path, &[1], None, &datatype("ci8")).unwrap();
        assert_eq!(drain(&mut recording, 1).unwrap(), ramp(2));
    }
}
