//! Writes a detector, checks it, and races it against the paper's.
//!
//! `cargo run --release --example write_a_detector`

use multistatic::detector::{MsdIs, thresholds};
use multistatic::geometry::Bistatic;
use multistatic::noise::Filtered;
use multistatic::study::{Setup, Study};
use multistatic::subspace::FineGridSvd;
use multistatic::waveform::CodedPulseTrain;
use multistatic::*;
use serde::{Deserialize, Serialize};

/// MSD-IS with thresholds that noise exceeds equally often at every rank.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct EqualTail {}

#[typetag::serde(name = "equal-tail")]
impl SequentialDetector for EqualTail {
    fn test(&self, search: &mut Search) -> Result<Option<Candidate>> {
        search.best_cell(&thresholds::equal_tail(search.radar(), search.penalty()))
    }

    fn accept(&self, search: &mut Search, candidate: &Candidate) -> Result<()> {
        search.exclude_unresolved_moving(candidate.state())?;
        search.reject_moving(candidate.state(), &FineGridSvd::default())
    }

    // Optional: it may be used with `grid.max_speed`, as `accept` passes each velocity on.
    fn handles_velocity(&self) -> bool {
        true
    }

    // Optional: it lets calibration use importance sampling.
    fn thresholds(&self, radar: &Radar, penalty: f64) -> Option<Vec<f64>> {
        Some(thresholds::equal_tail(radar, penalty))
    }
}

fn main() -> Result<()> {
    conformance::sequential_detector(&EqualTail {})?;

    let sites = Bistatic::new([[0.0, 2000.0], [6000.0, 0.0]], [[2000.0, 0.0], [8000.0, 5000.0]]);
    let grid = Grid::new([3800.0, 4200.0], [3550.0, 3950.0], 10.0);
    let radar = RadarSpec::new(
        sites,
        CodedPulseTrain::random(6.4e-6, 4, 64, 1),
        Sampling::new(5e-8),
        Filtered::new(1.0),
        grid,
    );
    let setup = Setup::new(
        radar,
        vec![Target::new([4000.0, 3650.0], 30.0), Target::new([4000.0, 3850.0], 36.0)],
    )
    .with_jitter(5.0)
    .with_detector("published", Detector::new(MsdIs::default()))
    .with_detector("equal tail", Detector::new(EqualTail {}));
    for row in Study::new(setup).with_trials(300).run(&())?.rows {
        println!(
            "{:<10} {:.3} false targets a scan",
            row.detector,
            row.false_targets.map_or(0.0, |mean| mean.value)
        );
    }
    Ok(())
}
