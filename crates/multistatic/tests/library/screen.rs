//! The screen's best cell, counts and ranks, against the scan of every cell.

use std::sync::Arc;

use multistatic::detector::thresholds;
use multistatic::geometry::Bistatic;
use multistatic::subspace::{FineGridSvd, OnGrid};
use multistatic::waveform::LinearFm;
use multistatic::*;

use crate::support::{RECEIVERS, draw, spec};

/// Radars that have a screen: with blocks of one cell and of many, and with one to three paths a channel.
fn radars() -> Vec<Radar> {
    let with_grid = |metres: f64, spacing| {
        let mut own = spec();
        own.grid = Grid::new([3850.0, 3850.0 + metres], [3600.0, 3600.0 + metres], spacing);
        own
    };
    let (mut separate, mut three, mut chirps) =
        (with_grid(100.0, 1.5), with_grid(200.0, 4.0), with_grid(300.0, 6.0));
    separate.sampling.paths = PathMode::Separate;
    // The window cuts some echoes.
    separate.sampling = separate.sampling.with_window(3.4e-5, 60);
    three.geometry =
        Arc::new(Bistatic::new([[0.0, 2000.0], [6000.0, 0.0], [3000.0, 8000.0]], RECEIVERS));
    chirps.waveform = Arc::new(LinearFm::new(6.4e-6, 1e7));
    // Of those with summed paths, only the widest is counted by its screen.
    [with_grid(500.0, 10.0), with_grid(1500.0, 30.0), separate, three, chirps]
        .map(|own| own.prepare().unwrap())
        .into()
}

#[test]
fn the_screen_finds_what_the_scan_of_every_cell_does() {
    for (radar, seed) in radars().iter().flat_map(|radar| (0..6).map(move |seed| (radar, seed))) {
        let targets = [12.0, 20.0, 35.0]
            .map(|snr_db| Target::random(snr_db).with_fluctuation(Fluctuation::Rayleigh));
        let mut search = Search::new(radar);
        search.scanner_mut().load(&draw(radar, &targets[..seed as usize % 4], seed)).unwrap();
        let (thresholds, estimator): (_, &dyn SubspaceEstimator) = match seed % 2 {
            0 => (thresholds::linear(radar, 3.5), &FineGridSvd::default()),
            _ => (thresholds::equal_tail(radar, 3.5), &OnGrid::default()),
        };
        for _ in 0..4 {
            let best = search.best_cell(&thresholds).unwrap().unwrap();
            let passing = search.best_passing_cell(&thresholds).unwrap().unwrap();
            let (count, ranks) = (
                search.scanner_mut().count_passing(&thresholds).unwrap(),
                search.scanner_mut().ranks().unwrap(),
            );
            let scan = search.scanner_mut().scan().unwrap();
            let scores: Vec<_> = scan
                .energy
                .iter()
                .zip(scan.rank)
                .map(|(energy, &rank)| energy - thresholds[rank as usize])
                .collect();
            let top =
                (0..scores.len()).rev().max_by(|&a, &b| scores[a].total_cmp(&scores[b])).unwrap();
            assert_eq!(
                (best.position, best.rank),
                (radar.grid().position(top), scan.rank[top] as usize)
            );
            approx::assert_relative_eq!(
                best.score,
                scores[top],
                epsilon = 1e-6,
                max_relative = 1e-8
            );
            assert!(passing.position == best.position || passing.score.max(best.score) <= 0.0);
            assert_eq!(count, scores.iter().filter(|&&score| score > 0.0).count());
            assert_eq!(ranks, scan.rank);
            search.reject(best.position, estimator).unwrap();
        }
    }
}
