//! Frequency responses, against their closed form. The data are not the simulator's.

use std::f64::consts::{E, PI, TAU};

use multistatic::detector::{Glrt, MsdIs, MsdIsRefined};
use multistatic::diagnostics::{WarningKind, check_radar};
use multistatic::study::position_bound;
use multistatic::*;

use crate::support::assert_rate;

const TRANSMITTERS: [[f64; 2]; 2] = [[0.0, 0.0], [9.0, -1.0]];
const RECEIVERS: [[f64; 2]; 2] = [[-1.0, 8.0], [4.0, -2.0]];
const STRONG: [f64; 2] = [4.13, 4.71];
const WEAK: [f64; 2] = [5.52, 3.36];
const POWER: f64 = 3.0;

fn scenario(sampling: &str, noise: &str, more: &str) -> Result<Scenario> {
    Scenario::parse(&format!(
        "[geometry]\ntype = 'bistatic'\ntransmitters = {TRANSMITTERS:?}\nreceivers = {RECEIVERS:?}\n\
         [grid]\nx = [3, 6]\ny = [3, 6]\nspacing = 0.2\n\
         [sampling]\npaths = 'separate'\n{sampling}\n[noise]\n{noise}\n{more}"
    ))
}

fn white(frequencies: &[f64]) -> Scenario {
    let noise = format!("type = 'white'\npower = {POWER}");
    scenario(&format!("frequencies = {frequencies:?}"), &noise, "").unwrap()
}

/// An analyser's even sweep, OFDM subcarriers in the order of an FFT and without the middle and the
/// edges, and a logarithmic sweep.
fn lists() -> [Vec<f64>; 3] {
    [
        (0..48).map(|k| 2e9 + 1e7 * f64::from(k)).collect(),
        (3..27).chain(-26..-2).map(|k| 1e7 * f64::from(k)).collect(),
        (0..48).map(|k| 3e8 * 1.02f64.powi(k)).collect(),
    ]
}

/// On each path, by receiver and then by transmitter.
fn delays([x, y]: [f64; 2]) -> impl Iterator<Item = f64> {
    let range = move |site: [f64; 2]| (x - site[0]).hypot(y - site[1]);
    let sums = RECEIVERS.map(|receiver| TRANSMITTERS.map(|own| range(own) + range(receiver)));
    sums.into_iter().flatten().map(|metres| metres / SPEED_OF_LIGHT)
}

/// Targets with their SNRs in dB, and noise of [`POWER`].
fn responses(frequencies: &[f64], targets: &[([f64; 2], f64)], seed: u64) -> Vec<Complex64> {
    let (mut random, count) = (Random::new(seed, [0; 3]), frequencies.len());
    let mut data: Vec<_> = (0..4 * count).map(|_| POWER.sqrt() * random.gaussian()).collect();
    for &(position, snr_db) in targets {
        for (record, delay) in data.chunks_mut(count).zip(delays(position)) {
            let gain = (10f64.powf(snr_db / 10.0) * POWER / count as f64).sqrt() * random.phasor();
            for (value, frequency) in record.iter_mut().zip(frequencies) {
                *value += gain * Complex64::cis(-TAU * frequency * delay);
            }
        }
    }
    data
}

fn snapshot(data: Vec<Complex64>) -> Array {
    Array::new(vec![2, 2, data.len() / 4], data).unwrap()
}

/// The first snapshot's detections, and all warnings.
fn detect(scenario: &Scenario, data: Vec<Complex64>) -> (Vec<Detection>, Vec<WarningKind>) {
    let mut recording = Recording::from_array(scenario, snapshot(data)).unwrap();
    let detector = Detector::new(MsdIsRefined::default()).with_penalty(6.5);
    let (detector, mut found) = (detector.prepare(recording.radar(), &()).unwrap(), Vec::new());
    let mut keep = |_, report: Report| {
        found = report.detections;
        Ok(())
    };
    recording.detect(&detector, 0..1, &(), &mut keep).unwrap();
    (found, recording.warnings().iter().map(|warning| warning.kind).collect())
}

#[track_caller]
fn assert_finds(scenario: &Scenario, data: Vec<Complex64>, truth: &[[f64; 2]]) {
    let (found, warnings) = detect(scenario, data);
    assert_eq!((found.len(), warnings), (truth.len(), vec![]), "{found:?}");
    for &position in truth {
        assert!(found.iter().any(|own| own.position.distance(position.into()) < 0.1), "{found:?}");
    }
}

#[test]
fn every_cell_has_the_energy_of_the_matched_filter_over_frequency() {
    for (frequencies, is_white) in lists().iter().flat_map(|own| [(own, true), (own, false)]) {
        let variance = |index: usize| if is_white { POWER } else { 1.0 + index as f64 };
        let row = |k| (0..48).map(|l| if k == l { variance(k) } else { 0.0 }).collect::<Vec<_>>();
        let noise = format!("type = 'covariance'\nvalues = {:?}", Vec::from_iter((0..48).map(row)));
        let scenario = scenario(&format!("frequencies = {frequencies:?}"), &noise, "").unwrap();
        let radar = scenario.radar.prepare().unwrap();
        let data = responses(frequencies, &[(STRONG, 20.0)], 1);
        let mut scanner = Scanner::new(&radar);
        scanner.load(&data).unwrap();
        let direct = scanner.scan_directly().energy;
        for (cell, fast) in scanner.scan().unwrap().energy.iter().enumerate() {
            let on_path = |(record, delay): (&[Complex64], f64)| {
                let term = |k: usize| record[k] * Complex64::cis(TAU * frequencies[k] * delay);
                let matched: Complex64 = (0..48).map(|k| term(k) / variance(k)).sum();
                matched.norm_sqr() / (0..48).map(|k| variance(k).recip()).sum::<f64>()
            };
            let Position { x, y, .. } = radar.grid().position(cell);
            let expected: f64 = data.chunks(48).zip(delays([x, y])).map(on_path).sum();
            approx::assert_relative_eq!(direct[cell], expected, max_relative = 1e-4);
            approx::assert_relative_eq!(*fast, expected, max_relative = 2e-3);
        }
    }
}

#[test]
fn a_weak_target_is_found_beside_one_that_is_40_db_stronger() {
    for frequencies in lists() {
        let data = responses(&frequencies, &[(STRONG, 58.0), (WEAK, 18.0)], 2);
        assert_finds(&white(&frequencies), data.clone(), &[STRONG, WEAK]);
        let estimated =
            scenario(&format!("frequencies = {frequencies:?}"), "type = 'estimated'", "");
        assert_finds(&estimated.unwrap(), data, &[STRONG, WEAK]);
    }
}

#[test]
fn false_alarms_come_at_the_stated_rate_with_stated_and_estimated_noise() {
    const TRIALS: u64 = 1000;
    for frequencies in lists() {
        let mut spec = RadarSpec::for_responses(
            geometry::Bistatic::new(TRANSMITTERS, RECEIVERS),
            Sampling::at_frequencies(frequencies.clone()).with_paths(PathMode::Separate),
            noise::White::new(POWER),
            Grid::new([3.0, 6.0], [3.0, 6.0], 0.2),
        );
        let stated = spec.prepare().unwrap();
        let quiet: Vec<_> = (0..200).map(|seed| responses(&frequencies, &[], !seed)).collect();
        spec.noise = std::sync::Arc::new(noise::Estimated::default());
        let fitted = spec.prepare_fitted(&Vec::from_iter(quiet.iter().map(Vec::as_slice)), true);
        let detector = Detector::new(Glrt::default());
        let penalty = detector.calibrate(&stated, 0.04, &()).unwrap().penalty;
        // The power from 19,200 values is off by 0.7%, and the rate by ten times that.
        for (radar, uncertainty) in [(stated, 0.03), (fitted.unwrap(), 0.08)] {
            let detector = detector.clone().with_penalty(penalty).prepare(&radar, &()).unwrap();
            let fires = |&seed: &u64| {
                !detector.detect(&responses(&frequencies, &[], seed)).unwrap().detections.is_empty()
            };
            assert_rate((0..TRIALS).filter(fires).count(), TRIALS as usize, 0.04, uncertainty);
        }
    }
}

#[test]
fn the_simulator_and_the_bound_follow_the_closed_form() {
    for frequencies in lists() {
        let radar = white(&frequencies).radar.prepare().unwrap();
        let draw = |targets: &[Target]| Simulator::new(&radar, targets).unwrap().simulate(3, 0);
        let (noise, scene) = (draw(&[]).unwrap(), draw(&[Target::new(STRONG, 20.0)]).unwrap());
        for (path, delay) in delays(STRONG).enumerate() {
            let echo = |k: usize| scene.data[48 * path + k] - noise.data[48 * path + k];
            approx::assert_relative_eq!(48.0 * echo(0).norm_sqr() / POWER, 100.0, epsilon = 1e-6);
            for (k, frequency) in frequencies.iter().enumerate() {
                let turn = Complex64::cis(-TAU * (frequency - frequencies[0]) * delay);
                assert!((echo(k) - echo(0) * turn).norm() < 1e-9);
            }
        }
        let simulator = Simulator::new(&radar, &[]).unwrap();
        let values = (0..50).flat_map(|index| simulator.samples(4, index).unwrap());
        assert_rate(values.filter(|own| own.norm_sqr() > POWER).count(), 9600, 1.0 / E, 0.0);

        // A delay's information is 8 π² x SNR x the variance of the frequencies.
        let mean = frequencies.iter().sum::<f64>() / 48.0;
        let spread = frequencies.iter().map(|own| (own - mean).powi(2)).sum::<f64>() / 48.0;
        let slopes = |dx: f64, dy: f64| {
            let moved = delays([STRONG[0] + dx, STRONG[1] + dy]).zip(delays(STRONG));
            Vec::from_iter(moved.map(|(moved, own)| (moved - own) / (dx + dy)))
        };
        let (x, y) = (slopes(1e-6, 0.0), slopes(0.0, 1e-6));
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let trace = (dot(&x, &x) + dot(&y, &y)) / (dot(&x, &x) * dot(&y, &y) - dot(&x, &y).powi(2));
        approx::assert_relative_eq!(
            position_bound(&radar, &scene.positions, &scene.gains).unwrap(),
            (trace / (8.0 * PI * PI * 100.0 * spread)).sqrt(),
            max_relative = 2e-3
        );
    }
}

#[test]
fn unused_subcarriers_are_ignored_whether_declared_or_empty() {
    let frequencies = Vec::from_iter((-32..32).map(|k| 1e7 * f64::from(k)));
    let unused = Vec::from_iter((0..6).chain(28..37).chain(59..64));
    let declared = format!("unused = {unused:?}");
    for (key, filling) in [(&declared[..], 1e4), (&declared, f64::NAN), ("", 0.0)] {
        let mut data = responses(&frequencies, &[(STRONG, 58.0), (WEAK, 20.0)], 4);
        for record in data.chunks_mut(64) {
            unused.iter().for_each(|&index| record[index] = filling.into());
        }
        let sampling = format!("frequencies = {{ first = -32e7, step = 1e7, count = 64 }}\n{key}");
        let scenario = scenario(&sampling, "type = 'estimated'", "").unwrap();
        assert_finds(&scenario, data, &[STRONG, WEAK]);
    }
}

#[test]
fn dechirped_sweeps_are_responses() {
    for slope in [8e12, -8e12] {
        let chirp = |time: f64| Complex64::cis(TAU * 24e9 * time + PI * slope * time * time);
        let mut data = responses(&[0.0; 64], &[], 5);
        for (position, amplitude) in [(STRONG, 100.0), (WEAK, 2.0)] {
            for (record, delay) in data.chunks_mut(64).zip(delays(position)) {
                for (index, sample) in record.iter_mut().enumerate() {
                    let time = 2e-6 + 1e-6 * index as f64;
                    *sample += amplitude * chirp(time - delay) * chirp(time).conj();
                }
            }
        }
        let sampling = format!("slope = {slope:?}\nperiod = 1e-6\nsamples = 64");
        let scenario = scenario(&sampling, "type = 'white'\npower = 3", "").unwrap();
        let built = Sampling::dechirped(slope, 1e-6, 64).with_paths(PathMode::Separate);
        assert_eq!(scenario.radar.sampling, built);
        assert_finds(&scenario, data, &[STRONG, WEAK]);
    }
}

#[test]
fn direct_paths_are_rejected_and_a_gate_keeps_its_delays() {
    for frequencies in lists() {
        let mut data = responses(&frequencies, &[(STRONG, 20.0)], 6);
        let mut scenario = white(&frequencies);
        scenario.recording.gate = Some([2e-8, 7e-8]);
        assert_finds(&scenario, data.clone(), &[STRONG]);
        scenario.recording.gate = Some([8e-8, 11e-8]);
        let gated = Recording::from_array(&scenario, snapshot(data.clone())).unwrap();
        let window = gated.radar().window();
        assert_eq!(window.start, 8e-8);
        assert!((window.time(window.samples - 1) - 11e-8).abs() <= window.period / 2.0);
        assert_eq!(gated.warnings()[0].kind, WarningKind::WindowMissesRegion);

        let sites = RECEIVERS.map(|a| TRANSMITTERS.map(|b| (a[0] - b[0]).hypot(a[1] - b[1])));
        for (record, metres) in data.chunks_mut(48).zip(sites.as_flattened()) {
            for (value, frequency) in record.iter_mut().zip(&frequencies) {
                *value += 300.0 * Complex64::cis(-TAU * frequency * metres / SPEED_OF_LIGHT);
            }
        }
        scenario.recording.gate = None;
        scenario.radar.interference.direct_path = Some(DirectPath::default());
        assert_finds(&scenario, data, &[STRONG]);
    }
}

#[test]
fn a_region_beyond_the_unambiguous_delay_is_warned_of() {
    // The region spans 28 ns on its longest path.
    let warnings =
        |frequencies: Vec<f64>| check_radar(&white(&frequencies).radar.prepare().unwrap());
    let even = |step: f64| Vec::from_iter((0..12).map(|k| 1e9 + step * f64::from(k)));
    assert_eq!(warnings(even(3e7)), []);
    let [warning] = &warnings(even(5e7))[..] else { panic!("one warning is due") };
    assert!(
        warning.kind == WarningKind::AmbiguousDelay && warning.message.contains("is 2.00e-8 s")
    );
    let jittered = |hertz: f64| {
        let moved =
            even(5e7).into_iter().zip(0..).map(|(own, k)| own + hertz * f64::from(k * k).sin());
        warnings(moved.collect()).len()
    };
    assert_eq!((jittered(1e5), jittered(2e7)), (1, 0));
}

#[test]
fn a_scenario_is_written_without_period_or_waveform_and_can_be_swept() {
    let study = "[[targets]]\nposition = [4.13, 4.71]\nsnr_db = 20\n[study]\ntrials = 4\n\
                 [[study.sweep]]\nkey = 'sampling.frequencies.count'\nvalues = [24, 48]";
    let sampling = "frequencies = { first = 2e9, step = 1e7, count = 8 }";
    let mut scenario = scenario(sampling, "type = 'white'\npower = 1", study).unwrap();
    scenario.detector = Detector::new(MsdIs::default()).with_penalty(7.0);
    let text = scenario.to_toml().unwrap();
    assert!(!text.contains("period") && !text.contains("waveform"), "{text}");
    let rows = Scenario::parse(&text).unwrap().to_study().unwrap().run(&()).unwrap().rows;
    assert!(rows.iter().all(|row| row.pd.unwrap().value == 1.0));
    let ratio = rows[0].crlb_m.unwrap() / rows[1].crlb_m.unwrap();
    approx::assert_relative_eq!(ratio, (2303.0f64 / 575.0).sqrt(), max_relative = 2e-3);
}

#[test]
fn bad_sampling_is_refused_by_name() {
    for (sampling, words) in [
        ("", "`sampling.period` is missing"),
        ("period = 1e-9", "`waveform` is missing"),
        ("frequencies = [1, 2]\nperiod = 1", "`period` or `frequencies`, not both"),
        ("frequencies = 1e9", "a list in hertz, or a table"),
        ("frequencies = [1e9]", "`sampling.frequencies` must give 2 to"),
        ("frequencies = [1, 2, 1]", "gives 1.0 Hz twice"),
        ("frequencies = { first = 1, step = 0, count = 9 }", "twice"),
        ("frequencies = { first = 1, step = 1, count = 1e12 }", "must give 2 to"),
        ("frequencies = { first = 1, stop = 2, count = 9 }", "did you mean `step`"),
        ("frequencies = [1, 2]\ncarrier = 1", "`sampling.carrier` cannot be given"),
        ("frequencies = [1, 2]\nunused = [2]", "`sampling.unused` must be between 0 and 1"),
        ("frequencies = [1, 2]\nunused = [1]", "at least 2"),
        ("slope = 1e12\nperiod = 1e-6", "`sampling.samples` is missing"),
        ("slope = 0\nperiod = 1e-6\nsamples = 9", "`sampling.slope`"),
        ("frequencies = [1e15, 2e15]", "check that they are in hertz"),
    ] {
        let prepared = scenario(sampling, "type = 'white'\npower = 1", "")
            .and_then(|scenario| scenario.radar.prepare());
        let error = prepared.unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}
