//! Pulses that are estimated from the data, and time zero.

use std::f64::consts::TAU;

use multistatic::waveform::Sampled;
use multistatic::*;

use crate::recordings::{assert_only, reports};
use crate::support::*;

const BANDWIDTH: f64 = 1e7;
const START: f64 = 1.4e-5;

/// A pulse that rises fast, rings out slowly and chirps. It is 1 at its peak, at time 0.
fn pulse(time: f64) -> Complex64 {
    let cells = time * BANDWIDTH;
    let rise = (1.0 + cells / 1.5).max(0.0);
    rise.powi(4) * (4.0 * (1.0 - rise)).exp() * Complex64::cis(0.1 * cells * cells)
}

fn scenario(sampling: &str) -> Scenario {
    let (geometry, rest) = TABLES.split_once("[waveform]").unwrap();
    let grid = &rest[rest.find("[grid]").unwrap()..];
    Scenario::parse(&format!(
        "{geometry}[waveform]\ntype = 'estimated'\nbandwidth = {BANDWIDTH}\n[noise]\ntype = 'estimated'\n\
         [sampling]\nstart = {START}\npaths = 'separate'\n{sampling}\n{grid}"
    ))
    .unwrap()
}

/// 24 µs of echoes of `shape` from targets of these amplitudes, in noise of unit power, made from
/// the definitions and not by the simulator.
fn record(spec: &RadarSpec, targets: &[([f64; 2], f64)], shape: fn(f64) -> Complex64) -> Array {
    let (period, mut random) = (spec.sampling.period, Random::new(1, [0; 3]));
    let (samples, mut values) = ((2.4e-5 / period) as usize, Vec::new());
    for path in (0..4).map(|row| Path::new(row % 2, row / 2)) {
        let echo = |&(position, amplitude): &([f64; 2], f64)| {
            (spec.geometry.delay(path, position.into()), amplitude * random.phasor())
        };
        let echoes: Vec<_> = targets.iter().map(echo).collect();
        for time in (0..samples).map(|sample| START + period * sample as f64) {
            let envelope: Complex64 =
                echoes.iter().map(|(delay, gain)| gain * shape(time - delay)).sum();
            values.push(match spec.sampling.carrier {
                None => envelope + random.gaussian(),
                Some(carrier) => {
                    let real = (envelope * Complex64::cis(TAU * carrier * time)).re;
                    (512.0 + real + 2f64.sqrt() * random.gaussian().re).into()
                }
            });
        }
    }
    Array::new(vec![2, 2, samples], values).unwrap()
}

/// The energy of the estimate's error over that of the pulse.
fn relative_error(sampling: &str, targets: &[([f64; 2], f64)]) -> f64 {
    let scenario = scenario(sampling);
    let recording =
        Recording::from_array(&scenario, record(&scenario.radar, targets, pulse)).unwrap();
    let estimate = recording.pulse().unwrap();
    let times = || (-200..400).map(|step| 0.05 * f64::from(step) / BANDWIDTH);
    let error: f64 = times().map(|time| (estimate.value(0, time) - pulse(time)).norm_sqr()).sum();
    error / times().map(|time| pulse(time).norm_sqr()).sum::<f64>()
}

#[test]
fn the_pulse_is_recovered_with_its_peak_at_time_zero() {
    for sampling in
        ["period = 2.5e-8", "period = 1e-8\ncarrier = 2.3e7", "period = 1e-8\ncarrier = 7.7e7"]
    {
        let error = relative_error(sampling, &[(STRONG, 500.0)]);
        assert!(error < 1e-3, "{sampling}: {error}");
    }
}

#[test]
fn another_target_stays_out_of_the_pulse() {
    // A plain mean of the four paths would hold 6% of it. On one of them the two are unresolved.
    let error = relative_error("period = 2.5e-8", &[(WEAK, 100.0), (STRONG, 200.0)]);
    assert!(error < 1e-2, "{error}");
}

#[test]
fn an_estimated_pulse_locates_and_serves_as_a_sampled_one() {
    let mut scenario = scenario("period = 2.5e-8");
    let data = record(&scenario.radar, &[(WEAK, 50.0)], pulse);
    let recording = Recording::from_array(&scenario, data.clone()).unwrap();
    scenario.radar.waveform = std::sync::Arc::new(recording.pulse().unwrap().clone());
    let found = reports(recording, 0..1);
    assert_only(&found[0], WEAK, 2.0);
    assert!(found[0].detections[0].gains.iter().all(|gain| (gain.norm() - 50.0).abs() < 3.0));
    let stated = Scenario::parse(&scenario.to_toml().unwrap()).unwrap();
    assert_eq!(reports(Recording::from_array(&stated, data).unwrap(), 0..1), found);
}

#[test]
fn a_pulse_that_cannot_be_estimated_is_refused_with_the_cure() {
    let scenario = scenario("period = 2.5e-8");
    let refusal = |scenario: &Scenario, amplitude, shape| {
        let data = record(&scenario.radar, &[(WEAK, amplitude)], shape);
        Recording::from_array(scenario, data).unwrap_err().to_string()
    };
    assert!(refusal(&scenario, 0.0, pulse).contains("no short echo from the region"));
    let chirp = |time: f64| match (0.0..4e-6).contains(&time) {
        true => Complex64::cis(TAU * BANDWIDTH * (time - 2e-6).powi(2) / 8e-6),
        false => Complex64::ZERO,
    };
    assert!(refusal(&scenario, 100.0, chirp).contains("state a chirp"));
    let mut other = scenario.clone();
    other.radar.waveform = std::sync::Arc::new(waveform::Estimated::new(10.0));
    assert!(refusal(&other, 100.0, pulse).contains("`waveform.bandwidth` of 10.0 Hz"));
    other.radar.sampling.start = None;
    assert!(refusal(&other, 100.0, pulse).contains("`sampling.start` is missing"));
    assert_eq!(scenario.radar.prepare().unwrap_err().key(), Some("waveform.type"));
}

#[test]
fn time_zero_moves_the_signal_and_the_default_window() {
    let values: Vec<_> = (0..64).map(|index| pulse(f64::from(index - 16) * 1.25e-8)).collect();
    let (plain, mut spec) = (Sampled::new(values, 1.25e-8, BANDWIDTH), spec());
    let centred = plain.clone().with_time_zero(2e-7);
    conformance::waveform(&centred).unwrap();
    assert!((centred.value(0, 3e-8) - pulse(3e-8)).norm() < 1e-3);
    let mut window = |waveform: Sampled| {
        spec.waveform = std::sync::Arc::new(waveform);
        spec.window().unwrap()
    };
    let (before, after) = (window(plain), window(centred));
    assert!((before.start - after.start - 2e-7).abs() < 1e-15 && before.samples == after.samples);
}
