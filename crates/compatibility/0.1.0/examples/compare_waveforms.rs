//! Compares six waveforms of one bandwidth, and draws their correlations.
//!
//! `cargo run --release --example compare_waveforms [-- FIGURE.png]`

use std::sync::Arc;

use multistatic::detector::{JdlSic, MsdIsRefined};
use multistatic::geometry::Bistatic;
use multistatic::noise::Filtered;
use multistatic::study::{Setup, Study};
use multistatic::waveform::{Barker, CodedPulseTrain, Gold, LinearFm, Ofdm, ZadoffChu};
use multistatic::{Detector, Grid, RadarSpec, Result, Sampling, Target, Waveform, figures};

fn main() -> Result<()> {
    let waveforms: [(&str, Arc<dyn Waveform>); 6] = [
        ("Four-phase", Arc::new(CodedPulseTrain::random(6.4e-6, 4, 64, 1))),
        ("Gold", Arc::new(Gold::new(6.3e-6, 63))),
        ("Zadoff-Chu", Arc::new(ZadoffChu::new(6.1e-6, 61, vec![1, 60]))),
        ("Barker", Arc::new(Barker::new(1.3e-6, 13))),
        ("Linear FM", Arc::new(LinearFm::new(6.4e-6, 1e7))),
        ("OFDM", Arc::new(Ofdm::new(6.4e-6, 64, 1))),
    ];
    if let Some(path) = std::env::args().nth(1) {
        figures::correlations(&waveforms.each_ref().map(|(name, waveform)| (*name, &**waveform)))?
            .save(path)?;
    }

    let sites = Bistatic::new([[0.0, 2000.0], [6000.0, 0.0]], [[2000.0, 0.0], [8000.0, 5000.0]]);
    let grid = Grid::new([3800.0, 4200.0], [3550.0, 3950.0], 10.0);
    let radar =
        RadarSpec::new(sites, Gold::new(6.3e-6, 63), Sampling::new(5e-8), Filtered::new(1.0), grid);
    let setup = Setup::new(
        radar,
        vec![Target::new([4000.0, 3650.0], 11.0), Target::new([4000.0, 3850.0], 25.0)],
    )
    .with_jitter(5.0)
    .with_detector("subspace", Detector::new(MsdIsRefined::default()).with_penalty(5.85))
    .with_detector("matched filter", Detector::new(JdlSic::default()).with_penalty(5.85));
    let study = Study::new(setup).with_trials(100).sweep(
        "waveform",
        waveforms.each_ref().map(|(name, _)| *name),
        |setup, index| {
            setup.radar.waveform = waveforms[index].1.clone();
            Ok(())
        },
    )?;
    for row in study.run(&())?.rows {
        if let (Some(pd), Some(false_targets)) = (row.pd, row.false_targets) {
            println!(
                "{:<11} {:<15} Pd {:.2}, {:.2} false targets",
                row.values[0], row.detector, pd.value, false_targets.value
            );
        }
    }
    Ok(())
}
