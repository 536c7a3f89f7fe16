//! Trains of pulses in recordings, warnings and studies.

use std::f64::consts::TAU;

use multistatic::diagnosis::Diagnoser;
use multistatic::diagnostics::{WarningKind, check_radar, check_samples};
use multistatic::study::state_bound;
use multistatic::*;

use crate::recordings::reports;
use crate::support::*;

const PULSES: usize = 8;
const INTERVAL: f64 = 1e-3;
const STATIC: &str = "[interference]\nstatic = true\n";
const VELOCITY: [f64; 2] = [12.0, -17.0];

/// The tables of a radar with a short train, and `more`.
fn text(more: &str) -> String {
    let tables = TABLES.replace("period = 5e-8", "period = 5e-8\ncentre_frequency = 3e9");
    format!("{tables}max_speed = 24\n[pulses]\ncount = {PULSES}\ninterval = {INTERVAL}\n{more}")
}

fn parse(text: &str) -> Scenario {
    Scenario::parse(text).unwrap()
}

fn mover(snr_db: f64) -> Target {
    Target::new(WEAK, snr_db).with_velocity(VELOCITY)
}

fn batch(radar: &Radar, targets: &[Target], count: usize) -> Array {
    let simulator = Simulator::new(radar, targets).unwrap();
    let values = (0..count as u64).flat_map(|index| simulator.samples(1, index).unwrap());
    Array::new([vec![count], radar.data_shape()].concat(), values.collect()).unwrap()
}

#[track_caller]
fn assert_mover(report: &Report) {
    let [found] = &report.detections[..] else { panic!("{report:?}") };
    let error = found.velocity.unwrap().distance(VELOCITY.into());
    assert!(error < 1.0 && found.position.distance(WEAK.into()) < 4.0, "{found:?}");
    assert_eq!(report.warnings, []);
}

#[test]
fn each_train_of_a_gated_recording_loses_its_own_clutter_and_has_its_time() {
    let radar = parse(&text("")).radar.prepare().unwrap();
    let data = batch(&radar, &[mover(25.0), Target::new(STRONG, 50.0)], 2);
    let window = radar.recorded_window();
    let gate = format!("[recording]\ngate = [{:e}, 1]\n", window.time(10));
    let recording = Recording::from_array(&parse(&text(&(gate + STATIC))), data).unwrap();
    assert_eq!(recording.radar().data_shape(), [2, PULSES, window.samples - 10]);
    let reports = reports(recording, 0..2);
    reports.iter().for_each(assert_mover);
    assert_eq!(reports[1].time, Some(PULSES as f64 * INTERVAL));
}

#[test]
fn listed_paths_each_have_their_pulses() {
    let text = text("")
        .replace("[waveform]", "paths = [[1, 1], [0, 0], [1, 0]]\n[waveform]")
        .replace("period =", "paths = 'separate'\nperiod =");
    let scenario = parse(&text);
    let radar = scenario.radar.prepare().unwrap();
    let full = draw(&radar, &[mover(30.0)], 1);
    let rows: Vec<_> = full.chunks(full.len() / 4).collect();
    let shape = vec![3, PULSES, radar.recorded_window().samples];
    let listed = Array::new(shape, [rows[3], rows[0], rows[1]].concat()).unwrap();
    assert_mover(&reports(Recording::from_array(&scenario, listed).unwrap(), 0..1)[0]);
}

#[test]
fn noise_is_estimated_beside_clutter_and_a_strong_mover() {
    let white = text(STATIC).replace("\"filtered\"", "'white'");
    let radar = parse(&white).radar.prepare().unwrap();
    let data = batch(&radar, &[mover(45.0), Target::new(STRONG, 60.0)], 1);
    let estimated = parse(&white.replace("'white'\npower = 1", "'estimated'"));
    let fitted = prepare_from_data(&estimated.radar, data.values()).unwrap();
    let recording = Recording::from_array(&estimated, data).unwrap();
    let error = ((PULSES - 1) as f64 * radar.window().samples as f64).sqrt().recip();
    for radar in [&fitted, recording.radar()] {
        let power = radar.covariance(0).column(0)[0].re;
        assert!((power - 1.0).abs() < 4.0 * error, "{power}");
    }
}

#[test]
fn a_pulse_is_estimated_from_a_train_less_its_clutter() {
    let (first, rest) =
        (text(STATIC), "bandwidth = 1e7\n[sampling]\nstart = 2.4e-5\nsamples = 220");
    let with_waveform = |keys: &str| {
        let (head, tail) =
            (first.split("[waveform]").next().unwrap(), first.split("[sampling]").last().unwrap());
        let tail = tail.replace("\"filtered\"", "'white'");
        parse(&format!("{head}[waveform]\n{keys}\n{rest}\npaths = 'separate'{tail}"))
    };
    let pulse =
        "type = 'sampled'\nvalues = [0.1, 0.6, 1, 0.6, 0.1]\nperiod = 5e-8\ntime_zero = 1e-7";
    let radar = with_waveform(pulse).radar.prepare().unwrap();
    let data = batch(&radar, &[mover(35.0), Target::new(STRONG, 50.0)], 1);
    let recording = Recording::from_array(&with_waveform("type = 'estimated'"), data).unwrap();
    assert_mover(&reports(recording, 0..1)[0]);
}

#[test]
fn an_oscillators_offset_is_undone_across_the_pulses() {
    let scenario = parse(&text("[recording]\nfrequency_offset = 310"));
    let radar = scenario.radar.prepare().unwrap();
    let (mut data, window) = (draw(&radar, &[mover(25.0)], 1), radar.recorded_window());
    for (index, sample) in data.iter_mut().enumerate() {
        let (pulse, place) = (index / window.samples % PULSES, index % window.samples);
        *sample *= Complex64::cis(TAU * 310.0 * (pulse as f64 * INTERVAL + window.time(place)));
    }
    let data = Array::new(radar.data_shape(), data).unwrap();
    assert_mover(&reports(Recording::from_array(&scenario, data).unwrap(), 0..1)[0]);
}

#[test]
fn faults_are_found_in_any_pulse_and_at_the_right_receiver() {
    let radar = parse(&text("")).radar.prepare().unwrap();
    let (sound, samples) = (draw(&radar, &[mover(15.0)], 1), radar.recorded_window().samples);
    let found = |spoil: &dyn Fn(&mut [Complex64])| {
        let mut data = sound.clone();
        spoil(&mut data[PULSES * samples..]);
        Vec::from_iter(check_samples(&radar, &data).into_iter().map(|own| (own.kind, own.receiver)))
    };
    assert_eq!(found(&|_| {}), []);
    assert_eq!(found(&|own| own[5 * samples + 9] += 50.0), [(WarningKind::Spike, Some(1))]);
    let drop_a_pulse = |own: &mut [Complex64]| own[samples..2 * samples].fill(Complex64::ZERO);
    assert_eq!(found(&drop_a_pulse), [(WarningKind::Gap, Some(1))]);
    let offset = |own: &mut [Complex64]| own.iter_mut().for_each(|sample| *sample += 0.5);
    assert_eq!(found(&offset), [(WarningKind::ConstantOffset, Some(1))]);
}

#[test]
fn speeds_that_the_train_does_not_suit_get_warnings_with_limits_that_cure_them() {
    use WarningKind::{AliasedSpeed, BlindVelocity, RangeMigration};
    // With all sites together, a delay changes by 2 / c for each metre.
    let warnings = |max_speed: f64, frequency: f64, is_static: bool| {
        let mut spec = spec().with_pulses(PULSES, INTERVAL);
        spec.geometry = std::sync::Arc::new(geometry::Bistatic::new([[0.0, 0.0]], [[0.0, 0.0]]));
        (spec.sampling.centre_frequency, spec.interference.is_static) =
            (Some(frequency), is_static);
        spec.grid = spec.grid.with_max_speed(max_speed);
        let mut all = check_radar(&spec.prepare().unwrap());
        all.retain(|own| matches!(own.kind, AliasedSpeed | BlindVelocity | RangeMigration));
        all
    };
    let kinds = |a, b, c| Vec::from_iter(warnings(a, b, c).into_iter().map(|own| own.kind));
    // A quarter of a wavelength in each interval is 24.98 m/s.
    assert_eq!(kinds(24.9, 3e9, true), []);
    assert_eq!(kinds(49.0, 3e9, true), [AliasedSpeed]);
    assert!(warnings(25.1, 3e9, false)[0].message.contains("lower it to 24.9 m/s"));
    assert_eq!(kinds(51.0, 3e9, false), [AliasedSpeed]);
    assert_eq!(kinds(51.0, 3e9, true), [AliasedSpeed, BlindVelocity]);
    // Two cells of 15 m in 7 ms are 4,283 m/s.
    assert_eq!(kinds(4200.0, 1.5e7, false), []);
    assert_eq!(kinds(4400.0, 1.5e7, false), [RangeMigration]);
}

#[test]
fn a_train_is_not_diagnosed() {
    let scenario = parse(&text(""));
    let data = batch(&scenario.radar.prepare().unwrap(), &[], 1);
    let error = Diagnoser::new(&scenario).diagnose_array(&data, &()).unwrap_err();
    assert!(error.to_string().contains("cannot be diagnosed"), "{error}");
}

#[test]
fn a_study_sweeps_the_train_and_the_speed_and_reaches_the_velocitys_bound() {
    const TRIALS: f64 = 24.0;
    let study = format!(
        "{STATIC}[detector]\ntype = 'msd-is-refined'\npenalty = 7\n\
         [[targets]]\nposition = [4003, 3646]\nvelocity = [0, -1]\nsnr_db = 22\n[study]\ntrials = {TRIALS}\n\
         [[study.sweep]]\nkey = 'pulses.count'\nvalues = [8, 16]\n\
         [[study.sweep]]\nkey = 'targets[0].speed'\nvalues = [0, 20]"
    );
    let results = parse(&text(&study)).to_study().unwrap().run(&()).unwrap();
    let pd: Vec<_> = results.rows.iter().map(|row| row.pd.unwrap().value).collect();
    assert_eq!(pd, [0.0, 1.0, 0.0, 1.0]);
    let [short, long] = [1, 3].map(|index| {
        let row = &results.rows[index];
        let bound = row.velocity_crlb_m_s.unwrap();
        for ratio in [
            row.velocity_rmse_m_s.unwrap().value / bound,
            row.rmse_m.unwrap().value / row.crlb_m.unwrap(),
        ] {
            assert!((ratio - 1.0).abs() < 4.0 / (2.0 * TRIALS).sqrt(), "{row:?}");
        }
        bound
    });
    assert!((1.8..2.6).contains(&(short / long)), "{short} and {long}");
    assert!(results.columns().iter().any(|(name, _)| name == "velocity_rmse_m_s_high"));
}

#[test]
fn the_velocitys_bound_is_that_of_a_tone_on_each_path() {
    let radar = parse(&text("").replace("period =", "paths = 'separate'\nperiod ="))
        .radar
        .prepare()
        .unwrap();
    let snapshot = Simulator::new(&radar, &[mover(20.0)]).unwrap().simulate(1, 0).unwrap();
    let [_, bound] = state_bound(&radar, &snapshot.states(), &snapshot.gains).unwrap();
    let spread = INTERVAL.powi(2) * (PULSES * PULSES - 1) as f64 / 12.0;
    let entry = |a, b| {
        let product = |&path| {
            [a, b].map(|axis| radar.delay_slope(path, WEAK.into(), axis)).iter().product::<f64>()
        };
        2.0 * 100.0 * (TAU * 3e9).powi(2) * spread * radar.paths().iter().map(product).sum::<f64>()
    };
    let expected =
        ((entry(0, 0) + entry(1, 1)) / (entry(0, 0) * entry(1, 1) - entry(0, 1).powi(2))).sqrt();
    assert!((bound / expected - 1.0).abs() < 0.01, "{bound} against {expected}");
}
