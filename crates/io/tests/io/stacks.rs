//! Struct and cell arrays, stacked with a colon.

use multistatic_io::{Result, inspect, read_array};
use num_complex::Complex64;

use crate::support::*;

const FILES: [&str; 2] = ["stacks/v7.mat", "stacks/v73.mat"];

/// Every snapshot, and the warnings.
fn stream(file: &str, name: &str, channels: &[usize]) -> Result<(Vec<Complex64>, String)> {
    let mut recording = open(&fixture(file), channels, Some(8), &variable(name))?;
    let values = drain(&mut recording, channels.iter().product())?;
    Ok((values, recording.warnings().join("\n")))
}

#[test]
fn elements_are_snapshots_or_else_channels() {
    let cases = [
        ("scans(:).echo", &[3][..], 96),
        ("receivers{:}", &[1], 24),
        ("receivers{:}", &[3], 24),
        ("transmitters{:}", &[3, 2], 48),
        ("nested{:}{:}", &[3], 48),
        ("nested{:}{:}", &[2, 3], 48),
        ("nested{1}{:}", &[3], 24),
    ];
    for file in FILES {
        for (name, channels, count) in cases {
            assert_eq!(
                stream(file, name, channels).unwrap(),
                (ramp(count), String::new()),
                "{name}"
            );
        }
    }
    assert_eq!(stream(FILES[0], "batches{:}", &[3]).unwrap().0, ramp(96));
}

#[test]
fn snapshots_outrank_channels_whatever_their_length() {
    let recording = open(&fixture(FILES[0]), &[2], None, &variable("square{:}")).unwrap();
    assert_eq!((recording.snapshots(), recording.samples()), (2, 8));
    assert_eq!(recording.warnings(), [""; 0]);
}

#[test]
fn an_order_that_is_in_doubt_gets_a_warning() {
    let (values, warnings) = stream(FILES[0], "square{:}", &[2, 2]).unwrap();
    assert_eq!(values, ramp(32));
    assert!(warnings.contains("read as one receiver"), "{warnings}");
    let (values, warnings) = stream(FILES[0], "table{:}", &[3, 2]).unwrap();
    assert_eq!(values, ramp(48));
    assert!(warnings.contains("`table` is 2 x 3"), "{warnings}");
}

#[test]
fn a_whole_stack_has_its_elements_along_a_new_first_axis() {
    for file in FILES {
        let echoes = read_array(fixture(file), &variable("scans(:).echo")).unwrap();
        assert_eq!((echoes.shape, echoes.values), (vec![4, 3, 8], ramp(96)));
        let times = read_array(fixture(file), &variable("scans(:).time")).unwrap();
        assert_eq!(times.values, [0.0, 1.0, 2.0, 3.0].map(Into::into));
    }
    let lone = read_array(fixture("matlab/v7.mat"), &variable("scan(:).data")).unwrap();
    assert_eq!((lone.shape, lone.values), (vec![1, 3, 8], scene()));
}

#[test]
fn elements_may_differ_in_type_and_orientation() {
    let array = read_array(fixture(FILES[0]), &variable("mixed{:}")).unwrap();
    assert_eq!(array.values, [&real_scene(0.0)[..8], &scene()[8..16]].concat());
}

#[test]
fn what_cannot_be_stacked_is_named() {
    let read = |name| read_array(fixture(FILES[0]), &variable(name));
    assert_refused(read("uneven{:}"), &["`uneven{10}` is 1 x 7", "`uneven{1}` is 1 x 8"]);
    assert_refused(read("unfinished{:}.echo"), &["no array `unfinished{3}.echo`"]);
    assert_refused(read("scans(:).ecko"), &["not in the file", "`scans(:).echo`"]);
    assert_refused(read("scans"), &["`scans(:).echo` (4 elements, such as `scans(1).echo`"]);
    assert_refused(read_array(fixture("matlab/v7.mat"), &variable("traces{:}")), &["holds text"]);
    assert_refused(stream(FILES[0], "scans(:).echo", &[5]), &["4 x 3 x 8", "5 x 8"]);
}

#[test]
fn inspect_gives_a_line_to_each_stack() {
    for file in FILES {
        let contents = inspect(fixture(file), &defaults()).unwrap();
        assert!(contents.items.iter().any(|item| item.name == "scans(4).echo"));
        assert_eq!(contents.to_string().matches("\n  scans").count(), 2);
        for item in
            contents.summary.iter().filter(|item| item.is_numeric && !item.shape.contains(&0))
        {
            if item.name != "unfinished{:}.echo" {
                assert_eq!(
                    read_array(fixture(file), &variable(&item.name)).unwrap().shape,
                    item.shape
                );
            }
        }
    }
    let table = inspect(fixture(FILES[0]), &defaults()).unwrap().to_string();
    assert!(table.contains("4 elements, such as scans(1).echo"), "{table}");
    assert!(table.contains("uneven{1} is 1 x 8; uneven{10} is 1 x 7"), "{table}");
}
