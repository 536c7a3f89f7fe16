//! SigMF recordings, collections and archives.

use std::io::Write;
use std::path::PathBuf;

use flate2::write::GzEncoder;
use multistatic_io::{Expected, Recording, files_read, inspect, read_array};
use num_complex::Complex64;
use serde_json::{Value, json};

use crate::support::*;

/// The scene's recording, with its metadata edited.
fn edited(scratch: &Scratch, edit: impl FnOnce(&mut Value)) -> PathBuf {
    let mut meta = serde_json::from_slice(&fixture_bytes("sigmf/scene.sigmf-meta")).unwrap();
    edit(&mut meta);
    scratch.file("edited.sigmf-data", fixture_bytes("sigmf/scene.sigmf-data"));
    scratch.file("edited.sigmf-meta", meta.to_string())
}

#[test]
fn each_form_gives_the_scene() {
    let names = [
        "scene",
        "scene.sigmf-meta",
        "scene.sigmf-data",
        "scene.sigmf",
        "scene.sigmf.zip",
        "framed.sigmf-meta",
        "sites.sigmf-collection",
        "sites.sigmf.gz",
    ];
    for name in names {
        let path = fixture(&format!("sigmf/{name}"));
        assert_eq!(read_scene(&path, &defaults()).unwrap(), scene(), "{name}");
        let array = read_array(&path, &defaults()).unwrap();
        assert_eq!((array.shape, array.values), (vec![3, 8], scene()), "{name}");
    }
}

#[test]
fn all_28_datatypes_are_read() {
    let path = fixture("sigmf/types.sigmf.gz");
    let items = inspect(&path, &defaults()).unwrap().items;
    assert_eq!(items.len(), 28);
    for item in items {
        let expected = match item.name.split('_').next().unwrap() {
            "cu8" => scene().iter().map(|value| value + Complex64::new(0.5, 0.5)).collect(),
            "ru8" => real_scene(128.0),
            "ru16" => real_scene(32768.0),
            "ru32" => real_scene(2147483648.0),
            real if real.starts_with('r') => real_scene(0.0),
            _ => scene(),
        };
        assert_eq!(read_scene(&path, &variable(&item.name)).unwrap(), expected, "{}", item.name);
        assert_eq!(item.sample_rate, Some(1e6));
    }
}

#[test]
fn a_collections_streams_may_be_pairs() {
    let scratch = Scratch::new();
    for name in ["north.sigmf-meta", "north.sigmf-data", "east.sigmf-meta", "east.sigmf-data"] {
        scratch.file(name, fixture_bytes(&format!("sigmf/{name}")));
    }
    let read = |streams: Value| {
        let text = json!({"collection": {"core:streams": streams}}).to_string();
        read_array(scratch.file("pairs.sigmf-collection", text), &defaults())
    };
    assert_eq!(read(json!([["north", "hash"], ["east", "hash"]])).unwrap().values, ramp(16));
    assert_refused(read(json!([["north", ""], ["west", ""]])), &["`west.sigmf-meta` is missing"]);
    assert_refused(read(json!([["north", ""], ["north", ""]])), &["`north` twice"]);
}

#[test]
fn the_channels_must_be_the_scenarios() {
    let two = |name| open(&fixture(name), &[2], None, &defaults());
    assert_refused(two("sigmf/scene.sigmf"), &["channels is 3", "needs 2"]);
    assert_refused(two("sigmf/sites.sigmf-collection"), &["3 streams for 2 channels"]);
}

#[test]
fn the_sample_rate_must_be_the_scenarios() {
    let open = |period| {
        let expected = Expected::new(&[3], None, period);
        Recording::open(&[fixture("sigmf/scene.sigmf")], &expected, &defaults())
    };
    assert_refused(open(2e-6), &["1000000 Hz", "2e-6 s", "set `period` to 1e-6"]);
    assert!(open(1.00001e-6).unwrap().warnings().is_empty());
}

#[test]
fn captures_as_long_as_a_snapshot_are_snapshots() {
    assert_eq!(read_scene(&fixture("sigmf/bursts.sigmf-meta"), &defaults()).unwrap(), ramp(96));
}

#[test]
fn dropped_samples_are_refused_unless_skipped() {
    let path = fixture("sigmf/bursts.sigmf-meta");
    let phrases = ["dropped", "by 92 at sample 24"];
    assert_refused(open(&path, &[3], None, &defaults()), &phrases);
    assert_refused(open_scene(&path, &with_cuts(defaults(), 0, 10)), &phrases);
    assert_refused(read_array(&path, &defaults()), &phrases);
    assert_eq!(read_scene(&path, &with_cuts(defaults(), 24, 8)).unwrap(), ramp(96)[72..]);
}

#[test]
fn a_continuous_recording_may_have_several_captures() {
    let scratch = Scratch::new();
    let path = edited(&scratch, |meta| {
        meta["global"]["core:offset"] = json!(500);
        meta["global"]["core:num_channels"] = json!(3.0);
        meta["captures"] = json!([
            {"core:sample_start": 500, "core:global_index": 9000, "core:frequency": 1e9},
            {"core:sample_start": 504, "core:global_index": 9004, "core:frequency": 2e9},
        ]);
    });
    let mut recording = open(&path, &[3], None, &defaults()).unwrap();
    assert_eq!(drain(&mut recording, 3).unwrap(), scene());
    assert_warns(&recording, "`core:frequency` changes");
}

#[test]
fn wrong_metadata_is_named() {
    let cases = [
        ("core:datatype", json!("ci16"), "`_le` or `_be`"),
        ("core:num_channels", json!(0), "`core:num_channels` is 0"),
        ("core:num_channels", json!(u64::MAX), "`core:num_channels`"),
        ("core:num_channels", json!(5), "20-byte frames"),
        ("core:num_channels", json!(2.5), "2.5 is not a count"),
        ("core:sample_rate", json!(-1), "`core:sample_rate` is -1"),
        ("core:trailing_bytes", json!(97), "`core:trailing_bytes` is 97"),
        ("core:dataset", json!("absent.dat"), "`absent.dat` is missing"),
        ("core:dataset", json!("../other.dat"), "outside its own folder"),
    ];
    let scratch = Scratch::new();
    for (key, value, phrase) in cases {
        let path = edited(&scratch, |meta| meta["global"][key] = value);
        assert_refused(read_scene(&path, &defaults()), &["edited.sigmf-meta", phrase]);
    }
    for (starts, phrase) in [([4, 0], "sort them"), ([0, 9], "truncated")] {
        let captures = json!(starts.map(|start| json!({"core:sample_start": start})));
        let path = edited(&scratch, |meta| meta["captures"] = captures);
        assert_refused(read_scene(&path, &defaults()), &[phrase]);
    }
}

#[test]
fn a_dataset_without_metadata_needs_a_datatype() {
    let scratch = Scratch::new();
    let path = scratch.file("alone.sigmf-data", fixture_bytes("sigmf/north.sigmf-data"));
    assert_refused(read_array(&path, &defaults()), &["alone.sigmf-meta", "no such file"]);
    assert_eq!(read_array(&path, &datatype("cf32")).unwrap().values, ramp(8));
}

#[test]
fn an_endless_list_is_refused() {
    let streams = vec![["north", ""]; 100_001];
    let text = json!({"collection": {"core:streams": streams}}).to_string();
    let read = read_array(Scratch::new().file("many.sigmf-collection", text), &defaults());
    assert_refused(read, &["limit of 100000"]);
}

#[test]
fn a_compressed_archive_that_swells_is_refused() {
    let mut zeros = GzEncoder::new(Vec::new(), flate2::Compression::default());
    zeros.write_all(&vec![0; 1 << 20]).unwrap();
    let bomb = zeros.finish().unwrap().repeat(4096);
    let read = read_array(Scratch::new().file("bomb.sigmf.gz", bomb), &defaults());
    assert_refused(read, &["would unpack", "limit"]);
}

#[test]
fn the_files_behind_a_name_are_reported_even_beside_a_faulty_stream() {
    let scratch = Scratch::new();
    edited(&scratch, |meta| meta["global"]["core:dataset"] = json!("samples.dat"));
    scratch.file("broken.sigmf-meta", "{");
    let streams = ["missing", "broken", "edited"].map(|name| json!({ "name": name }));
    scratch
        .file("all.sigmf-collection", json!({"collection": {"core:streams": streams}}).to_string());
    let behind = |name: &str, others: &[&str]| {
        let expected: Vec<_> = [name].iter().chain(others).map(|own| scratch.path(own)).collect();
        assert_eq!(files_read(&scratch.path(name)), expected);
    };
    behind("other.npy", &[]);
    behind("edited", &["edited.sigmf-meta", "samples.dat"]);
    behind(
        "all.sigmf-collection",
        &["broken.sigmf-meta", "broken.sigmf-data", "edited.sigmf-meta", "samples.dat"],
    );
}
