//! The checks of subspace estimators and detectors, on a small radar of built-in parts.

use super::{require, round_trip};
use crate::geometry::Bistatic;
use crate::noise::Filtered;
use crate::waveform::CodedPulseTrain;
use crate::{
    Grid, Position, RadarSpec, Result, Sampling, Search, SearchSettings, SequentialDetector,
    Simulator, SubspaceEstimator, Target,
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

fn load(search: &mut Search, targets: &[Target], seed: u64) -> Result<()> {
    let snapshot = Simulator::new(search.radar(), targets)?.simulate(seed, 0)?;
    search.scanner_mut().load(&snapshot.data)
}

/// Checks that an estimator's directions remove a strong target, and spare a distant one.
pub fn subspace_estimator(estimator: &(dyn SubspaceEstimator + 'static)) -> Result<()> {
    estimator.validate()?;
    let mut search = Search::new(&spec().prepare()?);
    load(&mut search, &[Target::new(TARGET, 30.0), Target::new(ELSEWHERE, 20.0)], 1)?;
    let energies = |search: &Search| {
        [TARGET, ELSEWHERE]
            .map(|at| search.scanner().project(at).iter().map(|own| own.energy).sum::<f64>())
    };
    let (data_energy, before) = (residual_energy(&search), energies(&search));
    search.reject(TARGET, estimator)?;
    let removed = (data_energy - residual_energy(&search)) / before[0];
    require(removed > 0.9, || {
        format!(
            "its directions must hold the target's whitened echoes, but hold {:.0}%",
            100.0 * removed
        )
    })?;
    require(energies(&search)[1] > before[1] / 4.0, || {
        "its directions must spare a target eight resolution cells away".into()
    })?;
    round_trip(estimator)
}

fn residual_energy(search: &Search) -> f64 {
    (0..search.radar().channels().len())
        .flat_map(|channel| search.scanner().residual(channel))
        .map(|sample| sample.norm_sqr())
        .sum()
}

/// Checks that a detector finds a strong target once, keeps nothing between snapshots, grows
/// stricter with its penalty, and follows the thresholds that it states.
pub fn sequential_detector(detector: &(dyn SequentialDetector + 'static)) -> Result<()> {
    detector.validate()?;
    let radar = spec().prepare()?;
    let mut search = Search::new(&radar);
    for seed in 0..8 {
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
            if let Some(thresholds) = detector.thresholds(&radar, penalty) {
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
    let mut run = || {
        load(&mut search, &[Target::new(TARGET, 22.0)], 1)?;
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
    round_trip(detector)
}
