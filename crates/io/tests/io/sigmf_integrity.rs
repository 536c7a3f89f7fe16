//! What SigMF's metadata show about gaps, late starts and damage.

use std::path::PathBuf;

use multistatic_io::{Expected, ReadOptions, Recording, Result, inspect, read_array};
use num_complex::Complex64;
use serde_json::{Value, json};

use crate::support::*;

/// Eight samples at 1 MHz, with more in `global`.
fn stream(scratch: &Scratch, name: &str, mut global: Value, captures: Value) -> PathBuf {
    global["core:datatype"] = json!("cf32_le");
    global.as_object_mut().unwrap().entry("core:sample_rate").or_insert(json!(1e6));
    scratch.file(&format!("{name}.sigmf-data"), fixture_bytes("sigmf/north.sigmf-data"));
    let meta = json!({"global": global, "captures": captures});
    scratch.file(&format!("{name}.sigmf-meta"), meta.to_string())
}

fn timed(sample: usize, seconds: &str) -> Value {
    json!({"core:sample_start": sample, "core:datetime": format!("2026-01-01T00:00:{seconds}")})
}

fn with(mut capture: Value, key: &str, value: impl Into<Value>) -> Value {
    capture[key] = value.into();
    capture
}

fn warnings(captures: Value, options: &ReadOptions) -> Result<String> {
    let scratch = Scratch::new();
    let recording = open(&stream(&scratch, "a", json!({}), captures), &[1], None, options)?;
    Ok(recording.warnings().join("\n"))
}

#[test]
fn a_gap_in_the_times_is_refused_unless_skipped() {
    let later = ["00.000013Z", "00.000013000Z", "00.000013", "00.000013+00:00"];
    for seconds in later {
        let captures = json!([timed(0, "00Z"), timed(3, seconds)]);
        let phrases = ["dropped", "`core:datetime`", "by 10 at sample 3", "`offset`"];
        assert_refused(warnings(captures.clone(), &defaults()), &phrases);
        assert_eq!(warnings(captures, &with_cuts(defaults(), 3, 5)).unwrap(), "");
    }
    let new_year = with(timed(0, ""), "core:datetime", "2025-12-31T23:59:59.999999Z");
    assert_refused(warnings(json!([new_year, timed(3, "00.000003Z")]), &defaults()), &["by 1 at"]);
}

#[test]
fn times_that_agree_to_their_last_digit_show_no_gap() {
    for seconds in ["00.000003Z", "00.000003400Z", "00.000Z", "00Z"] {
        assert_eq!(warnings(json!([timed(0, "00Z"), timed(3, seconds)]), &defaults()).unwrap(), "");
    }
}

#[test]
fn times_that_cannot_be_trusted_give_a_warning() {
    let counted = |capture, index| with(capture, "core:global_index", index);
    let cases = [
        (json!([timed(0, "00.000001Z"), timed(3, "00.000001Z")]), "by -3 at sample 3"),
        (json!([counted(timed(0, "00Z"), 50), counted(timed(3, "00.000013Z"), 53)]), "by 10"),
        (json!([timed(0, "00Z"), timed(3, "01Z")]), "too few decimals"),
        (json!([with(timed(0, ""), "core:datetime", 1767225600)]), "is `1767225600`"),
    ];
    for (captures, phrase) in cases {
        let warnings = warnings(captures, &defaults()).unwrap();
        assert!(warnings.contains(phrase), "no `{phrase}` in: {warnings}");
    }
    let bursts = json!([timed(0, "00Z"), timed(4, "00.000100Z")]);
    assert!(warnings(bursts, &with_cuts(defaults(), 0, 4)).unwrap().contains("by 96"));
}

/// Opens two streams as a collection, as two files and as one array, and gives the warnings of each.
fn side_by_side(streams: [(Value, Value); 2]) -> [Result<String>; 3] {
    let scratch = Scratch::new();
    let [a, b] = streams;
    let files = [stream(&scratch, "a", a.0, a.1), stream(&scratch, "b", b.0, b.1)];
    let names = json!({"collection": {"core:streams": [["a", ""], ["b", ""]]}});
    let collection = [scratch.file("both.sigmf-collection", names.to_string())];
    let open = |paths: &[PathBuf]| {
        let recording = Recording::open(paths, &Expected::new(&[2], None, PERIOD), &defaults())?;
        Ok(recording.warnings().join("\n"))
    };
    let array = read_array(&collection[0], &defaults()).map(|array| array.warnings.join("\n"));
    [open(&collection), open(&files), array]
}

fn first(key: &str, value: impl Into<Value>) -> (Value, Value) {
    (json!({}), json!([with(json!({"core:sample_start": 0}), key, value)]))
}

#[test]
fn streams_that_start_apart_are_refused() {
    let at = |seconds| (json!({}), json!([timed(0, seconds)]));
    let cut = |offset: u32| (json!({"core:offset": offset}), json!([]));
    let cases = [
        ([at("00Z"), at("00.000000300Z")], "300 ns later"),
        ([first("core:global_index", 1006), first("core:global_index", 1000)], "6 samples earlier"),
        ([cut(0), cut(6)], "`core:offset`"),
    ];
    for (streams, phrase) in cases {
        for result in side_by_side(streams) {
            assert_refused(result, &["not aligned", phrase]);
        }
    }
}

#[test]
fn exact_times_outrank_the_counts_of_separate_receivers() {
    let counted =
        |seconds, index| (json!({}), json!([with(timed(0, seconds), "core:global_index", index)]));
    for result in side_by_side([counted("00.000000Z", 10), counted("00.000000Z", 900)]) {
        assert!(result.unwrap().contains("read as aligned, as `core:datetime` says"));
    }
    for result in side_by_side([counted("00Z", 10), counted("00Z", 900)]) {
        assert_refused(result, &["890 samples later"]);
    }
}

#[test]
fn later_bursts_must_be_aligned_too() {
    let scratch = Scratch::new();
    let bursts = |name, seconds| {
        stream(&scratch, name, json!({}), json!([timed(0, "00Z"), timed(4, seconds)]))
    };
    let paths = [bursts("a", "00.000100Z"), bursts("b", "00.000102Z")];
    let opened = Recording::open(&paths, &Expected::new(&[2], Some(4), PERIOD), &defaults());
    assert_refused(opened, &["sample 4", "2000 ns later"]);
}

#[test]
fn streams_are_compared_in_frequency_and_rate() {
    for result in side_by_side([first("core:frequency", 1e9), first("core:frequency", 1.001e9)]) {
        assert!(result.unwrap().contains("`core:frequency` is 1001000000 Hz"));
    }
    let scratch = Scratch::new();
    let open = |samples: usize| {
        let paths = [("a", 1e6), ("b", 1.00005e6)].map(|(name, rate)| {
            let path = stream(&scratch, name, json!({"core:sample_rate": rate}), json!([]));
            scratch.file(&format!("{name}.sigmf-data"), vec![0; 8 * samples]);
            path
        });
        Recording::open(&paths, &Expected::new(&[2], Some(8), PERIOD), &with_cuts(defaults(), 0, 8))
    };
    assert_warns(&open(8).unwrap(), "1000050 samples/s");
    assert_refused(open(80_000), &["1000050 samples/s", "drift apart"]);
}

#[test]
fn data_that_do_not_match_their_hash_are_refused() {
    let scratch = Scratch::new();
    let path = scratch.file("scene.sigmf-meta", fixture_bytes("sigmf/scene.sigmf-meta"));
    let mut data = fixture_bytes("sigmf/scene.sigmf-data");
    data[50] ^= 1;
    scratch.file("scene.sigmf-data", data);
    assert_refused(open_scene(&path, &defaults()), &["scene.sigmf-meta", "`core:sha512`"]);
    assert_refused(read_array(&path, &defaults()), &["`core:sha512`"]);
    assert_eq!(inspect(&path, &defaults()).unwrap().items[0].shape, [3, 8]);

    let placeholder = stream(&scratch, "a", json!({"core:sha512": ""}), json!([]));
    assert_eq!(read_array(placeholder, &defaults()).unwrap().values, ramp(8));
}

#[test]
fn a_long_file_is_hashed_only_when_it_is_read_in_order() {
    const SAMPLES: usize = 1 << 16;
    let scratch = Scratch::new();
    let other_hash = "0123456789abcdef".repeat(8);
    let path = stream(&scratch, "long", json!({"core:sha512": other_hash}), json!([]));
    scratch.file("long.sigmf-data", vec![0; 3 << 20]);
    let mut recording = open(&path, &[1], None, &with_cuts(defaults(), 0, SAMPLES)).unwrap();
    let mut out = vec![Complex64::ONE; SAMPLES];
    for snapshot in [5, 0, 3] {
        recording.read(snapshot, &mut out).unwrap();
    }
    assert_refused(drain(&mut recording, 1), &["`core:sha512`"]);
}
