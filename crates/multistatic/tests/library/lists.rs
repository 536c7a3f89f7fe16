//! Sites and paths from files, and subsets of them.

use multistatic::*;
use multistatic_io::{MatValue, write_mat};
use tempfile::TempDir;

use crate::support::*;

/// The test radar with these keys as its geometry, loaded for `recording.mat` beside it.
fn load(folder: &TempDir, geometry: &str) -> Result<Scenario> {
    let (path, rest) =
        (folder.path().join("scenario.toml"), TABLES.split_once("[waveform]").unwrap().1);
    std::fs::write(&path, format!("[geometry]\ntype = 'bistatic'\n{geometry}\n[waveform]{rest}"))
        .unwrap();
    Scenario::load_for(path, folder.path().join("recording.mat"))
}

fn folder() -> TempDir {
    let folder = TempDir::new().unwrap();
    for (name, text) in [
        ("sites.csv", "id,Y (mm),x_mm\n7,2000,0\n8,0,6000\n"),
        ("labelled.csv", "name,x,y,remarks\nMast A,0,2,checked\nB2,6,0,\"new, untested\"\n"),
        ("unnamed.csv", "a,0,1\nb,1,0\nc,1,3\n"),
        ("wide.csv", "2,8,5,9\n0,5,1,1\n"),
        ("from0.csv", "0,1\n1,0\n1,3\n"),
        ("from1.csv", "1,2\n2,1\n2,4\n"),
        ("named.csv", "Rx;Tx\n1;0\n0;1\n3;1\n"),
        ("pulse.csv", "0\n3\n5\n3\n"),
    ] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let vectors = [
        ("x", vec![0.0, 6.0]),
        ("y", vec![2.0, 0.0]),
        ("tx", vec![1.0, 2.0, 2.0]),
        ("rx", vec![2.0, 1.0, 4.0]),
    ];
    let variables =
        vectors.map(|(name, values)| (name, MatValue::Real { shape: vec![values.len()], values }));
    write_mat(folder.path().join("recording.mat"), &variables).unwrap();
    folder
}

const TYPED: &str =
    "transmitters = [[0, 2], [6, 0]]\nreceivers = [[2, 0], [8, 5], [5, 1], [9, 1]]\n";

#[test]
fn lists_in_files_equal_typed_ones() {
    let folder = folder();
    let typed = load(&folder, &format!("{TYPED}paths = [[0, 1], [1, 0], [1, 3]]")).unwrap();
    for (transmitters, paths) in [
        ("{ file = 'sites.csv', columns = [2, 1], scale = 1e-3 }", "{ file = 'from0.csv' }"),
        ("{ file = 'sites.csv', scale = 1e-3 }", "{ file = 'named.csv' }"),
        (
            "{ first = [0, 2], step = [6, -2], count = 2 }",
            "{ file = 'from1.csv', counted_from = 1 }",
        ),
        ("{ file = 'labelled.csv' }", "{ file = 'unnamed.csv', columns = [1, 2] }"),
        ("{ variable = ['x', 'y'] }", "{ variable = ['tx', 'rx'], counted_from = 1 }"),
    ] {
        let keys = format!(
            "transmitters = {transmitters}\nreceivers = {{ file = 'wide.csv' }}\npaths = {paths}"
        );
        let scenario = load(&folder, &keys).unwrap();
        assert_eq!(scenario.to_toml().unwrap(), typed.to_toml().unwrap());
        assert_eq!(scenario.warnings(), []);
        assert!(scenario.files().any(|file| file.ends_with("wide.csv")));
    }
}

#[test]
fn bad_lists_are_refused_with_the_cure() {
    let folder = folder();
    for (keys, words) in [
        ("paths = { file = 'from1.csv' }", "line 5: `geometry.paths.counted_from` is missing"),
        ("paths = { file = 'from0.csv', counted_from = 1 }", "holds the index 0"),
        ("paths = { file = 'from1.csv', counted_from = 0 }", "`geometry.paths[1]` must be"),
        ("paths = { variable = ['tx', 'y'] }", "equally long vectors, but they have [3, 2]"),
        ("paths = { variable = 'none' }", "`geometry.paths.variable` cannot be used"),
        ("paths = { file = 'unnamed.csv' }", "has text or a number that is not finite in entry 0"),
        ("paths = { file = 'pulse.csv' }", "each must be [transmitter, receiver]"),
        ("paths = { file = 'from0.csv', colums = [1, 0] }", "did you mean `columns`"),
        ("only = { receivers = [4] }", "`geometry.only.receivers` must be between 0 and 3"),
        ("except = { transmitters = [0, 1] }", "at least one path"),
    ] {
        let error = load(&folder, &format!("{TYPED}{keys}")).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn a_subset_keeps_the_layout_of_the_data() {
    let keys = "only = { receivers = [1, 3] }\nexcept = { paths = [[0, 3]] }";
    let radar = load(&folder(), &format!("{TYPED}{keys}")).unwrap().radar.prepare().unwrap();
    assert_eq!(radar.paths(), [Path::new(0, 1), Path::new(1, 1), Path::new(1, 3)]);
    assert_eq!(radar.data_shape()[0], 4);
}

#[test]
fn a_doubt_about_a_scenarios_array_is_passed_on() {
    let (folder, (geometry, rest)) = (folder(), TABLES.split_once("[waveform]").unwrap());
    let scenario = Scenario::parse(&format!(
        "{geometry}[waveform]\ntype = 'sampled'\nfile = '{}'\nperiod = 5e-8\nbandwidth = 1e7\n{}",
        folder.path().join("pulse.csv").display(),
        &rest[rest.find("[sampling]").unwrap()..]
    ));
    assert!(
        scenario.unwrap().warnings()[0].message.contains("pulse.csv: line 1 counts the columns")
    );
}

#[test]
fn a_last_column_of_text_is_no_height_and_an_empty_one_is_refused() {
    let folder = folder();
    let with_receivers = |text: &str| {
        std::fs::write(folder.path().join("rx.csv"), text).unwrap();
        load(&folder, "transmitters = [[0, 2]]\nreceivers = { file = 'rx.csv' }")
    };
    let scenario = with_receivers("x,y,mast\n2,0,north\n8,5,south\n").unwrap();
    assert_eq!(scenario.radar.geometry.receivers(), [[2.0, 0.0], [8.0, 5.0]].map(Position::from));
    let refusal = with_receivers("x,y\n2,\n8,\n5,\n").unwrap_err().to_string();
    assert!(refusal.contains("3 rows of 1 number"), "{refusal}");
}
