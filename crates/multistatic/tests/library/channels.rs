//! Recordings with a channel for each listed path, and time gates.

use std::sync::Arc;

use multistatic::*;
use tempfile::TempDir;

use crate::recordings::{assert_only, reports, search, write};
use crate::support::*;

const SAMPLES: usize = 400;

/// The test radar with separate paths, listed as `paths`.
fn separate(paths: &[[usize; 2]]) -> String {
    TABLES.replace("[waveform]", &format!("paths = {paths:?}\n[waveform]")).replace(
        "period = 5e-8",
        &format!("period = 5e-8\nstart = 2e-5\nsamples = {SAMPLES}\npaths = 'separate'"),
    )
}

/// The records of `paths` in a snapshot of two receivers by two transmitters.
fn rows(snapshot: &[Complex64], paths: &[[usize; 2]]) -> Vec<Complex64> {
    let row = |&[transmitter, receiver]: &[usize; 2]| {
        &snapshot[(2 * receiver + transmitter) * SAMPLES..][..SAMPLES]
    };
    paths.iter().flat_map(row).copied().collect()
}

fn first_report(recording: Recording) -> Report {
    reports(recording, 0..1).remove(0)
}

#[test]
fn listed_channels_give_what_the_full_matrix_gives() {
    let (folder, paths) = (TempDir::new().unwrap(), [[1, 1], [0, 0], [1, 0]]);
    let text = separate(&paths).replace("\"filtered\"\npower = 1", "'estimated'")
        + "[recording]\nbackground = 'empty.npy'\nnoise_only = 'noise.npy'";
    let radar = Scenario::parse(&separate(&paths)).unwrap().radar.prepare().unwrap();
    let snapshots = [
        ("empty.npy", draw(&radar, &[], 1)),
        ("noise.npy", draw(&radar, &[], 2)),
        ("data.npy", draw(&radar, &[Target::new(WEAK, 25.0)], 3)),
    ];
    let data = folder.path().join("data.npy");
    for (name, snapshot) in &snapshots {
        write(&folder, name, &[2, 2, SAMPLES], snapshot);
    }
    let full = search(&folder, &text, data.clone()).unwrap();
    assert_only(&full[0], WEAK, 3.0);
    for (name, snapshot) in &snapshots {
        write(&folder, name, &[3, SAMPLES], &rows(snapshot, &paths));
    }
    assert_eq!(search(&folder, &text, data.clone()).unwrap(), full);

    let scenario = Scenario::parse(&separate(&paths)).unwrap();
    let from = |shape, values| {
        first_report(Recording::from_array(&scenario, Array::new(shape, values).unwrap()).unwrap())
    };
    let snapshot = &snapshots[2].1;
    assert_eq!(
        from(vec![3, SAMPLES], rows(snapshot, &paths)),
        from(vec![2, 2, SAMPLES], snapshot.clone())
    );

    let error = search(&folder, &separate(&paths[..2]), data.clone()).unwrap_err().to_string();
    assert!(
        error.contains("the 2 paths in `geometry.paths`") && error.contains("3 x 400"),
        "{error}"
    );
    let error = search(&folder, &separate(&[[1, 1], [0, 0], [1, 1]]), data).unwrap_err();
    assert!(error.to_string().contains("paths[2]` lists transmitter 1 to receiver 1 a second"));
}

#[test]
fn a_list_of_every_path_needs_the_users_word_on_the_order() {
    let (folder, paths) = (TempDir::new().unwrap(), [[0, 0], [0, 1], [1, 0], [1, 1]]);
    let mut scenario = Scenario::parse(&separate(&paths)).unwrap();
    let snapshot = draw(&scenario.radar.prepare().unwrap(), &[Target::new(WEAK, 25.0)], 1);
    let mut open = |as_listed, shape: &[usize], values: &[Complex64]| {
        scenario.recording.as_listed = as_listed;
        let recording = Recording::open(&scenario, &[write(&folder, "data.npy", shape, values)]);
        let recording = recording.unwrap();
        (recording.warnings().len(), first_report(recording).detections)
    };
    let (warnings, report) = open(None, &[2, 2, SAMPLES], &snapshot);
    assert_eq!(warnings, 0);
    assert_eq!(open(None, &[4, SAMPLES], &snapshot), (1, report.clone()));
    assert_eq!(open(Some(false), &[4, SAMPLES], &snapshot), (0, report.clone()));
    assert_eq!(open(Some(true), &[4, SAMPLES], &rows(&snapshot, &paths)), (0, report));
}

#[test]
fn the_order_of_square_axes_is_in_doubt_only_where_the_sites_differ() {
    let (folder, mut spec) = (TempDir::new().unwrap(), spec());
    spec.sampling = spec.sampling.with_window(2e-5, SAMPLES).with_paths(PathMode::Separate);
    spec.waveform = Arc::new(waveform::Sampled::new(vec![Complex64::ONE], 1e-7, 1e7));
    let data = [write(&folder, "data.npy", &[SAMPLES, 2, 2], &[Complex64::I; 4 * SAMPLES])];
    for (receivers, is_in_doubt) in [(RECEIVERS, true), (TRANSMITTERS, false)] {
        spec.geometry = Arc::new(geometry::Bistatic::new(TRANSMITTERS, receivers));
        let recording = Recording::open(&Scenario::new(spec.clone()), &data).unwrap();
        let mut messages = recording.warnings().iter().map(|warning| &warning.message);
        assert_eq!(messages.any(|message| message.contains("swap")), is_in_doubt);
    }
}

#[test]
fn a_gate_is_the_same_as_a_shorter_recording() {
    let (folder, mut spec) = (TempDir::new().unwrap(), spec());
    spec.sampling = spec.sampling.with_window(1e-5, 800);
    let radar = spec.prepare().unwrap();
    let (mut data, empty) = (draw(&radar, &[Target::new(WEAK, 25.0)], 1), draw(&radar, &[], 2));
    data.chunks_mut(800).for_each(|record| record[..200].fill(1e6.into()));
    let text = |start: &str, gate: &str| {
        TABLES
            .replace("period = 5e-8", &format!("period = 5e-8\nstart = {start}"))
            .replace("power = 1", "power = 2")
            + "[recording]\nbackground = 'empty.npy'\n"
            + gate
    };
    let cut = |whole: &[Complex64]| [&whole[200..=700], &whole[1000..=1500]].concat();
    write(&folder, "empty.npy", &[2, 501], &cut(&empty));
    let short =
        search(&folder, &text("2e-5", ""), write(&folder, "cut.npy", &[2, 501], &cut(&data)));
    write(&folder, "empty.npy", &[2, 800], &empty);
    let gated =
        |gate| search(&folder, &text("1e-5", gate), write(&folder, "all.npy", &[2, 800], &data));
    let (short, within) = (&short.unwrap()[0], &gated("gate = [2e-5, 4.5e-5]").unwrap()[0]);
    assert_only(within, WEAK, 3.0);
    assert!((short.detections[0].score - within.detections[0].score).abs() < 1e-6);

    for (gate, words) in [
        ("gate = [20, 45]", "none of the samples: they run from 1.0000e-5"),
        ("gate = [0, 5e-6]", "none of the samples"),
        ("gate = [1e-5, 1.5e-5]", "the region's delays run from"),
        ("gate = [4e-5, 2e-5]", "in that order"),
    ] {
        let error = gated(gate).unwrap_err();
        assert!(
            error.key() == Some("recording.gate") && error.to_string().contains(words),
            "{error}"
        );
    }
}

#[test]
fn hundreds_of_separate_paths_scan_as_the_definition_does() {
    let line = |y: f64| Vec::from_iter((0..17).map(|index| [300.0 * f64::from(index), y]));
    let radar = RadarSpec::new(
        geometry::Bistatic::new(line(0.0), line(900.0)),
        waveform::CodedPulseTrain::random(8e-7, 4, 8, 1),
        Sampling::new(5e-8).with_paths(PathMode::Separate),
        noise::White::new(1.0),
        Grid::new([3980.0, 4020.0], [3630.0, 3670.0], 10.0),
    );
    let radar = radar.prepare().unwrap();
    let mut search = Search::new(&radar);
    search.scanner_mut().load(&draw(&radar, &[Target::new(WEAK, 10.0)], 1)).unwrap();
    for _ in 0..2 {
        let (direct, fast) =
            (search.scanner().scan_directly(), search.scanner_mut().scan().unwrap());
        assert_eq!(fast.rank, direct.rank);
        assert!(fast.energy.iter().zip(&direct.energy).all(|(a, b)| (a - b).abs() < 1e-6 * b));
        let paths = (0..radar.paths().len())
            .map(|path| search.scanner_mut().scan_path(path).unwrap().energy[7]);
        assert!((paths.sum::<f64>() - direct.energy[7]).abs() < 1e-6 * direct.energy[7]);
        search.reject([4093.0, 3751.0].into(), &subspace::OnGrid::default()).unwrap();
    }
}
