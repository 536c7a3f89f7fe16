//! From files to detections: passband, backgrounds, long recordings and fitted noise.

use std::path::PathBuf;

use multistatic::io::{ArrayWriter, Kind};
use multistatic::*;
use tempfile::TempDir;

use crate::support::*;

pub fn write(folder: &TempDir, name: &str, shape: &[usize], values: &[Complex64]) -> PathBuf {
    let path = folder.path().join(name);
    let kind = if values.iter().all(|value| value.im == 0.0) { Kind::Real } else { Kind::Complex };
    let mut writer = ArrayWriter::create(&path, shape, kind, Some(2e7)).unwrap();
    writer.append(values).and_then(|()| writer.finish()).unwrap();
    path
}

pub fn search(folder: &TempDir, text: &str, data: PathBuf) -> Result<Vec<Report>> {
    let path = folder.path().join("scenario.toml");
    std::fs::write(&path, format!("{text}\n[detector]\ntype = 'msd-is-refined'\npenalty = 7"))
        .unwrap();
    let scenario = Scenario::load_for(path, &data)?;
    let (mut recording, mut reports) = (Recording::open(&scenario, &[data])?, Vec::new());
    let detector = scenario.detector.prepare(recording.radar(), &())?;
    recording.detect(&detector, 0..recording.snapshots(), &(), &mut |_, report| {
        reports.push(report);
        Ok(())
    })?;
    Ok(reports)
}

pub fn reports(mut recording: Recording, snapshots: std::ops::Range<usize>) -> Vec<Report> {
    let detector = Detector::new(detector::MsdIsRefined::default()).with_penalty(7.0);
    let (detector, mut reports) = (detector.prepare(recording.radar(), &()).unwrap(), Vec::new());
    let mut keep = |_, report| {
        reports.push(report);
        Ok(())
    };
    recording.detect(&detector, snapshots, &(), &mut keep).unwrap();
    reports
}

#[track_caller]
pub fn assert_only(report: &Report, truth: [f64; 2], metres: f64) {
    assert!(
        report.detections.len() == 1
            && report.detections[0].position.distance(truth.into()) < metres,
        "{report:?}"
    );
}

#[test]
fn passband_counts_with_an_offset_keep_their_delays_and_gains() {
    let (folder, truth) = (TempDir::new().unwrap(), [4003.0, 3654.0]);
    let text = TABLES
        .replace("period = 5e-8", "period = 1e-8\ncarrier = 2.3e7")
        .replace("\"filtered\"\npower = 1", "'white'\npower = 400");
    let spec = Scenario::parse(&text).unwrap().radar;
    let (window, mut random) = (spec.window().unwrap(), Random::new(1, [0; 3]));
    // Made from the definition of a passband signal, not by the simulator.
    let mut data = Vec::new();
    for (receiver, time) in (0..2)
        .flat_map(|receiver| (0..window.samples).map(move |sample| (receiver, window.time(sample))))
    {
        let echo = |n| {
            spec.waveform.value(n, time - spec.geometry.delay(Path::new(n, receiver), truth.into()))
        };
        let carrier = Complex64::cis(std::f64::consts::TAU * 2.3e7 * time);
        data.push(
            (2048.0
                + 100.0 * ((echo(0) + echo(1)) * carrier).re
                + 20.0 * 2f64.sqrt() * random.gaussian().re)
                .round()
                .into(),
        );
    }
    for text in [text.clone(), text.replace("'white'\npower = 400", "'estimated'")] {
        let report = &search(&folder, &text, write(&folder, "rf.npy", &[2, window.samples], &data))
            .unwrap()[0];
        assert_only(report, truth, 1.0);
        assert!(
            report.detections[0].gains.iter().all(|gain| (gain - 100.0).norm() < 10.0),
            "{report:?}"
        );
    }
}

#[test]
fn a_background_is_subtracted_and_noise_is_fitted_to_its_own_recording() {
    let (folder, radar, wall) =
        (TempDir::new().unwrap(), spec().prepare().unwrap(), Position::from(STRONG));
    let echoes: Vec<_> = radar
        .paths()
        .iter()
        .map(|&path| radar.echo(path, radar.geometry().delay(path, wall), 300.0.into()))
        .collect();
    let with_wall = |mut data: Vec<Complex64>| {
        radar.add_echoes(&echoes, &mut data);
        data
    };
    let batch = [vec![20], radar.data_shape()].concat();
    write(
        &folder,
        "empty.npy",
        &batch,
        &(0..20).flat_map(|seed| with_wall(draw(&radar, &[], seed))).collect::<Vec<_>>(),
    );
    write(
        &folder,
        "noise.npy",
        &batch,
        &(20..40).flat_map(|seed| draw(&radar, &[], seed)).collect::<Vec<_>>(),
    );
    let data = write(
        &folder,
        "data.npy",
        &radar.data_shape(),
        &with_wall(draw(&radar, &[Target::new(WEAK, 20.0)], 99)),
    );
    let text = TABLES.replace("\"filtered\"\npower = 1", "'estimated'")
        + "[recording]\nbackground = 'empty.npy'\nnoise_only = 'noise.npy'";
    assert_only(&search(&folder, &text, data).unwrap()[0], WEAK, 3.0);
}

#[test]
fn a_long_recording_is_cut_at_its_interval_and_gives_its_sample_rate() {
    let (folder, radar) = (TempDir::new().unwrap(), spec().prepare().unwrap());
    let (samples, mut long) = (radar.window().samples, vec![Complex64::ONE; 2 * 1020]);
    for (pulse, truth) in [WEAK, STRONG].into_iter().enumerate() {
        for (receiver, record) in
            draw(&radar, &[Target::new(truth, 25.0)], 1).chunks(samples).enumerate()
        {
            long[receiver * 1020 + 20 + pulse * 500..][..samples].copy_from_slice(record);
        }
    }
    let (data, table) = (
        write(&folder, "long.sigmf-meta", &[2, 1020], &long),
        "[recording]\ninterval = 2.5e-5\noffset = 1e-6",
    );
    let reports =
        search(&folder, &(TABLES.replace("period = 5e-8", "") + table), data.clone()).unwrap();
    assert_eq!(reports.len(), 2);
    reports.iter().zip([WEAK, STRONG]).for_each(|(report, truth)| assert_only(report, truth, 3.0));
    let error = search(&folder, &(TABLES.replace("5e-8", "1e-7") + table), data).unwrap_err();
    assert!(error.to_string().contains("long.sigmf"), "{error}");
}

#[test]
fn with_start_alone_the_window_is_the_recording() {
    let (folder, mut spec) = (TempDir::new().unwrap(), spec());
    spec.sampling = spec.sampling.with_window(2e-5, 500);
    let data = write(
        &folder,
        "data.npy",
        &[2, 500],
        &draw(&spec.prepare().unwrap(), &[Target::new(WEAK, 25.0)], 1),
    );
    assert_only(
        &search(
            &folder,
            &TABLES.replace("period = 5e-8", "period = 5e-8\nstart = 2e-5"),
            data.clone(),
        )
        .unwrap()[0],
        WEAK,
        3.0,
    );
    assert!(search(&folder, TABLES, data).unwrap_err().to_string().contains("500"));
}

#[test]
fn arrays_come_from_files_and_bad_ones_are_named() {
    let (folder, radar) = (TempDir::new().unwrap(), spec().prepare().unwrap());
    let (samples, data) = (
        radar.window().samples,
        write(
            &folder,
            "data.npy",
            &radar.data_shape(),
            &draw(&radar, &[Target::new(WEAK, 25.0)], 1),
        ),
    );
    let text = TABLES.replace("\"filtered\"\npower = 1", "'covariance'\nfile = 'c.npy'");
    write(
        &folder,
        "c.npy",
        &[samples; 2],
        &(0..samples).flat_map(|index| radar.covariance(0).column(index)).collect::<Vec<_>>(),
    );
    assert_only(&search(&folder, &text, data.clone()).unwrap()[0], WEAK, 3.0);
    for (entry, words) in [(1.0, "singular"), (f64::NAN, "must be finite")] {
        write(&folder, "c.npy", &[samples; 2], &vec![entry.into(); samples * samples]);
        let error = search(&folder, &text, data.clone()).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}
