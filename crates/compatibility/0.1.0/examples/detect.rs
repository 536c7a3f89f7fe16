//! Finds two targets in a simulated snapshot, without any file.
//!
//! `cargo run --release --example detect`

use multistatic::detector::MsdIsRefined;
use multistatic::geometry::Bistatic;
use multistatic::noise::White;
use multistatic::waveform::LinearFm;
use multistatic::{Detector, Grid, RadarSpec, Result, Sampling, Simulator, Target};

fn main() -> Result<()> {
    // A harbour sonar: two projectors, three hydrophones, chirps of 2 kHz.
    let sites =
        Bistatic::new([[0.0, 0.0], [60.0, 0.0]], [[30.0, 0.0], [-10.0, 40.0], [70.0, 45.0]])
            .with_speed(1500.0);
    let grid = Grid::new([20.0, 45.0], [25.0, 50.0], 0.25);
    let radar = RadarSpec::new(
        sites,
        LinearFm::new(0.02, 2e3),
        Sampling::new(2.5e-4),
        White::new(1.0),
        grid,
    )
    .prepare()?;

    let truth = [Target::new([31.3, 40.2], 14.0), Target::new([36.9, 33.6], 30.0)];
    let snapshot = Simulator::new(&radar, &truth)?.simulate(1, 0)?;

    let detector = Detector::new(MsdIsRefined::default()).with_pfa(1e-4).prepare(&radar, &())?;
    for detection in detector.detect(&snapshot.data)?.detections {
        println!(
            "({:.2}, {:.2}) m, score {:.0}",
            detection.position.x, detection.position.y, detection.score
        );
    }
    Ok(())
}
