//! The radar that most tests use, and small helpers.

use std::sync::Arc;

use multistatic::geometry::Bistatic;
use multistatic::noise::Filtered;
use multistatic::waveform::CodedPulseTrain;
use multistatic::*;

pub const TRANSMITTERS: [[f64; 2]; 2] = [[0.0, 2000.0], [6000.0, 0.0]];
pub const RECEIVERS: [[f64; 2]; 2] = [[2000.0, 0.0], [8000.0, 5000.0]];
pub const WEAK: [f64; 2] = [4000.0, 3650.0];
pub const STRONG: [f64; 2] = [4000.0, 3850.0];

/// The tables of [`spec`], without a last line break so that a test can add keys to the grid.
pub const TABLES: &str = r#"[geometry]
type = "bistatic"
transmitters = [[0, 2000], [6000, 0]]
receivers = [[2000, 0], [8000, 5000]]
[waveform]
type = "coded-pulse-train"
duration = 6.4e-6
phases = 4
chips = 64
seed = 1
[sampling]
period = 5e-8
[noise]
type = "filtered"
power = 1
[grid]
x = [3850, 4150]
y = [3600, 3900]
spacing = 10
"#;

/// The paper's radar over a smaller region.
pub fn spec() -> RadarSpec {
    let grid = Grid::new([3850.0, 4150.0], [3600.0, 3900.0], 10.0);
    RadarSpec::new(
        Bistatic::new(TRANSMITTERS, RECEIVERS),
        CodedPulseTrain::random(6.4e-6, 4, 64, 1),
        Sampling::new(5e-8),
        Filtered::new(1.0),
        grid,
    )
}

/// So many sites on a ring, with short pulses and a channel for each path.
pub fn separate_paths(transmitters: u32, receivers: u32) -> RadarSpec {
    let ring = |count: u32, turn: f64| {
        let site = |index| Complex64::from_polar(3e3, turn + f64::from(index) * 2.4);
        (0..count).map(site).map(|own| [WEAK[0] + own.re, WEAK[1] + own.im]).collect::<Vec<_>>()
    };
    let mut spec = spec();
    spec.geometry = Arc::new(Bistatic::new(ring(transmitters, 0.0), ring(receivers, 1.0)));
    spec.waveform = Arc::new(waveform::Barker::new(5e-7, 5));
    spec.noise = Arc::new(noise::White::new(1.0));
    spec.sampling.paths = PathMode::Separate;
    spec.grid = Grid::new([3985.0, 4015.0], [3635.0, 3665.0], 5.0);
    spec
}

pub fn pair(snr_db: f64) -> Vec<Target> {
    vec![Target::new(WEAK, snr_db), Target::new(STRONG, snr_db + 6.0)]
}

pub fn draw(radar: &Radar, targets: &[Target], seed: u64) -> Vec<Complex64> {
    Simulator::new(radar, targets).unwrap().simulate(seed, 0).unwrap().data
}

pub fn detect(
    rule: impl SequentialDetector + 'static,
    radar: &Radar,
    data: &[Complex64],
) -> Report {
    Detector::new(rule).with_penalty(6.5).prepare(radar, &()).unwrap().detect(data).unwrap()
}

/// Requires `count` events in `trials` to be within four standard errors of `probability`,
/// which is itself known to the share `uncertainty`.
#[track_caller]
pub fn assert_rate(count: usize, trials: usize, probability: f64, uncertainty: f64) {
    let sigma = (probability * (1.0 - probability) / trials as f64
        + (uncertainty * probability).powi(2))
    .sqrt();
    assert!(
        (count as f64 / trials as f64 - probability).abs() <= 4.0 * sigma,
        "{count} of {trials}, expected {probability}"
    );
}

/// How many of `trials` snapshots that `simulator` draws give `detector` any detection.
pub fn alarms(detector: &PreparedDetector, simulator: &Simulator, trials: usize) -> usize {
    let fires = |&index: &usize| {
        !detector
            .detect(&simulator.simulate(9, index as u64).unwrap().data)
            .unwrap()
            .detections
            .is_empty()
    };
    (0..trials).filter(fires).count()
}

/// A network with four spare paths, and a comment.
pub const SIX_PATHS: &str = r#"[geometry]
type = "bistatic"
transmitters = [[0, 0], [3000, -500]]
receivers = [[1000, -800], [-500, 1500], [3800, 1200]]  # surveyed
[waveform]
type = "coded-pulse-train"
duration = 6.4e-6
phases = 4
chips = 64
seed = 1
[sampling]
period = 5e-8
start = 0
samples = 520
[noise]
type = "white"
power = 1
[grid]
x = [1400, 1800]
y = [2000, 2400]
spacing = 10
[detector]
type = "msd-is-refined"
penalty = 5
"#;

pub fn six_paths() -> Scenario {
    Scenario::parse(SIX_PATHS).unwrap()
}

/// Noise, and echoes of 22 dB from `positions`. For each path, `change` gives the seconds by which
/// they are late and a factor on their amplitude.
pub fn echoes(
    radar: &Radar,
    positions: &[Position],
    change: impl Fn(Path) -> (f64, f64),
) -> Vec<Complex64> {
    let mut random = Random::new(1, [0; 3]);
    let mut data = radar.draw_noise(&mut random).unwrap();
    for (&path, &position) in
        radar.paths().iter().flat_map(|a| positions.iter().map(move |b| (a, b)))
    {
        let (late, factor) = change(path);
        let delay = radar.geometry().delay(path, position) + late;
        radar.add_echoes(&[radar.echo(path, delay, 12.6 * factor * random.phasor())], &mut data);
    }
    data
}
