//! `demo` and `paper`, from the embedded scenarios.

use std::path::Path;

use multistatic::{Result, Scenario, Simulator, figures};

use super::{save_figures, study};
use crate::args::{Demo, Paper};
use crate::console::Console;
use crate::table;

const PAPER: &str = include_str!("../../scenarios/paper.toml");
const FIVE_TARGETS: &str = include_str!("../../scenarios/five-targets.toml");

pub fn demo(arguments: &Demo, console: &Console) -> Result<()> {
    console
        .say("The example of arXiv 2205.08911: two transmitters, two receivers and two targets.")?;
    one_snapshot(&Scenario::parse(PAPER)?, arguments.seed, 3, &arguments.out, console)
}

pub fn reproduce(arguments: &Paper, console: &Console) -> Result<()> {
    for (name, text, scans) in [("two-targets", PAPER, 3), ("five-targets", FIVE_TARGETS, 5)] {
        let (mut scenario, folder) = (Scenario::parse(text)?, arguments.out.join(name));
        scenario.study.iter_mut().for_each(|study| study.trials = arguments.trials);
        one_snapshot(&scenario, 1, scans, &folder, console)?;
        study::run_in(&folder, &scenario, None, console)?;
    }
    Ok(())
}

/// Shows what each of the study's detectors makes of the same snapshot.
fn one_snapshot(
    scenario: &Scenario,
    seed: u64,
    scans: usize,
    folder: &Path,
    console: &Console,
) -> Result<()> {
    let radar = scenario.radar.prepare()?;
    let snapshot = Simulator::new(&radar, &scenario.targets)?.simulate(seed, 0)?;
    for (target, position) in scenario.targets.iter().zip(&snapshot.positions) {
        console.say(format_args!(
            "  true target at ({:.0}, {:.0}) m, {:.0} dB",
            position.x, position.y, target.snr_db
        ))?;
    }
    let mut reports = Vec::new();
    for (label, detector) in scenario.study.iter().flat_map(|study| &study.detectors) {
        let is_cleaned = detector.rule().wants_cleaned_data();
        let report = detector
            .prepare(&radar, console)?
            .with_maps(true)
            .detect_cleaned(if is_cleaned { &snapshot.cleaned } else { &snapshot.data })?;
        console.say(format_args!(
            "\n{label}{}: {}",
            if is_cleaned { ", shown only the first target" } else { "" },
            table::report(&radar, &report)
        ))?;
        reports.push((label.as_str(), report));
    }
    let rows = |labels: &[&str]| {
        let chosen: Vec<_> = reports
            .iter()
            .filter(|(label, _)| labels.contains(label))
            .map(|(label, report)| (*label, report))
            .collect();
        figures::scans(&radar, &chosen, &snapshot.positions, scans)
    };
    let figures = [
        ("scene", figures::scene(&radar, &snapshot.positions)),
        ("scans", rows(&["msd-is", "jdl-sic"])),
        ("refined", rows(&["msd-is-refined"])),
    ];
    console.say(format_args!("\n{}", save_figures(folder, &figures)?))
}
