//! The checks of subspace estimators and detectors, on a small radar of built-in parts.

use super::{require, round_trip};
use crate::geometry::Bistatic;
use crate::noise::Filtered;
use crate::waveform::CodedPulseTrain;
use crate::{
    Error, Grid, Position, Radar, RadarSpec, Result, Sampling, Search, SearchSettings,
    SequentialDetector, Simulator, State, SubspaceEstimator, Target, Velocity,
};

const TARGET: Position = Position::new(3950.0, 3700.0, 0.0);
const ELSEWHERE: Position = Position::new(4100.0, 3900.0, 0.0);

pub(super) fn spec() -> RadarSpec {
    let geometry = Bistatic::new([[0.0, 2000.0], [6000.0, 0.0]], [[2000.0, 0.0], [8000.0, 5000.0]]);
    let grid = Grid::new([3800.0, 4200.0], [3550.0, 3950.0], 10.0);
    RadarSpec::new(
        geometry,
        CodedPulseTrain::random(6.4e-6, 4, 64, 1),
        Sampling::new(5e-8),
        Filtered::new(1.0),
        grid,
    )
}

/// Runs `check` on a radar for targets at rest and, if the component `moves`, on one for moving
/// targets. It gets the velocity that targets are to have.
fn in_each_scene(moves: bool, check: impl Fn(&Radar, Velocity) -> Result<()>) -> Result<()> {
    check(&spec().prepare()?, Velocity::ZERO)?;
    if !moves {
        return Ok(());
    }
    let mut spec = spec().with_pulses(8, 1e-3);
    spec.sampling.centre_frequency = Some(3e9);
    spec.grid = Grid::new([3900.0, 4120.0], [3680.0, 3920.0], 10.0).with_max_speed(24.0);
    check(&spec.prepare()?, Velocity::new(12.0, -17.0, 0.0)).map_err(|error| {
        Error::new(error.kind(), format!("as it says that it `handles_velocity`: {error}"))
    })
}

fn load(search: &mut Search, targets: &[Target], seed: u64) -> Result<()> {
    let snapshot = Simulator::new(search.radar(), targets)?.simulate(seed, 0)?;
    search.scanner_mut().load(&snapshot.data)
}

/// Checks that an estimator's directions remove a strong target, and spare a distant one. If it
/// handles velocity, the targets then also move.
pub fn subspace_estimator(estimator: &(dyn SubspaceEstimator + 'static)) -> Result<()> {
    estimator.validate()?;
    in_each_scene(estimator.handles_velocity(), |radar, velocity| {
        rejects(estimator, radar, velocity)
    })?;
    round_trip(estimator)
}

fn rejects(estimator: &dyn SubspaceEstimator, radar: &Radar, velocity: Velocity) -> Result<()> {
    let mut search = Search::new(radar);
    let targets = [Target::new(TARGET, 30.0), Target::new(ELSEWHERE, 20.0)];
    load(&mut search, &targets.map(|own| own.with_velocity(velocity)), 1)?;
    let states = [TARGET, ELSEWHERE].map(|at| State::new(at, velocity));
    let energies = |search: &Search| {
        states
            .map(|at| search.scanner().project_moving(at).iter().map(|own| own.energy).sum::<f64>())
    };
    let (data_energy, before) = (residual_energy(&search), energies(&search));
    search.reject_moving(states[0], estimator)?;
    let removed = (data_energy - residual_energy(&search)) / before[0];
    require(removed > 0.9, || {
        format!(
            "its directions must hold the target's whitened echoes, but hold {:.0}%",
            100.0 * removed
        )
    })?;
    require(energies(&search)[1] > before[1] / 4.0, || {
        "its directions must spare a target eight resolution cells away".into()
    })
}

fn residual_energy(search: &Search) -> f64 {
    (0..search.radar().channels().len())
        .flat_map(|channel| search.scanner().residual(channel))
        .map(|sample| sample.norm_sqr())
        .sum()
}

/// Checks that a detector finds a strong target once, keeps nothing between snapshots, grows
/// stricter with its penalty, and follows the thresholds that it states. If it handles velocity, it
/// must do so for a moving target too, and report its velocity.
pub fn sequential_detector(detector: &(dyn SequentialDetector + 'static)) -> Result<()> {
    detector.validate()?;
    in_each_scene(detector.handles_velocity(), |radar, velocity| {
        follows_penalty(detector, radar).and_then(|()| finds_once(detector, radar, velocity))
    })?;
    round_trip(detector)
}

fn follows_penalty(detector: &dyn SequentialDetector, radar: &Radar) -> Result<()> {
    let mut search = Search::new(radar);
    for seed in 0..if radar.searches_velocity() { 1 } else { 8 } {
        load(&mut search, &[], seed)?;
        let mut passed = true;
        for penalty in (0..60).map(|step| 0.5 * 1.1f64.powi(step)) {
            let passes = search.first_test_passes(detector, penalty)?;
            require(passed || !passes, || {
                format!(
                    "its first test must not get easier as the penalty grows, but does at {penalty:.2}"
                )
            })?;
            passed = passes;
            if let Some(thresholds) = detector.thresholds(radar, penalty) {
                search.scanner_mut().clear_interference();
                let exceeds = search.best_cell(&thresholds)?.is_some_and(|best| best.score > 0.0);
                require(passes == exceeds, || {
                    format!(
                        "its first test must follow its `thresholds`, but differs at a penalty of {penalty:.2}"
                    )
                })?;
            }
        }
        require(!passed, || "its first test must fail on noise at a high penalty".into())?;
    }
    Ok(())
}

fn finds_once(detector: &dyn SequentialDetector, radar: &Radar, velocity: Velocity) -> Result<()> {
    let mut search = Search::new(radar);
    let mut run = || {
        load(&mut search, &[Target::new(TARGET, 22.0).with_velocity(velocity)], 1)?;
        search.run(detector, SearchSettings::new(25.0))
    };
    let (report, again) = (run()?, run()?);
    require(report == again, || {
        "it must give the same report for the same snapshot; keep state with `Search::put_state`"
            .into()
    })?;
    let hits = report
        .detections
        .iter()
        .filter(|detection| detection.position.distance(TARGET) < radar.resolution() / 2.0)
        .count();
    require(hits > 0, || {
        format!(
            "it must find a 22 dB target at {TARGET:?}, but reports {:?}",
            report.detections.first()
        )
    })?;
    require(hits == 1, || {
        format!("`accept` must keep a target from being found again, but it was found {hits} times")
    })?;
    let found = report.detections[0].velocity;
    let is_near = |reach: f64| found.is_some_and(|own| own.distance(velocity) < reach / 2.0);
    require(radar.velocity_resolution().is_none_or(is_near), || {
        format!("it must keep its candidate's velocity, about {velocity:?}, but reports {found:?}")
    })
}
