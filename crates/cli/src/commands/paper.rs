//! `demo` and `paper`, from the embedded scenarios.

use multistatic::figures::Figure;
use multistatic::{Radar, Result, Scenario, Simulator, State, figures};

use super::scenario::MOVING;
use super::{checked_radar, save_figures, study, true_positions};
use crate::args::{Demo, Paper};
use crate::console::Console;
use crate::table;

const PAPER: &str = include_str!("../../scenarios/paper.toml");
const FIVE_TARGETS: &str = include_str!("../../scenarios/five-targets.toml");
/// What `calibrate` gives for the moving scene. That would take longer than all the rest of the demo.
const MOVING_PENALTY: f64 = 7.33;

pub fn demo(arguments: &Demo, console: &Console) -> Result<()> {
    console
        .say("The example of arXiv 2205.08911: two transmitters, two receivers and two targets.");
    let scenario = Scenario::parse(PAPER)?;
    let radar = scenario.radar.prepare()?;
    let mut figures = vec![("scene", figures::scene(&radar, &true_positions(&scenario)))];
    figures.extend(one_snapshot(&scenario, &radar, arguments.seed, 3, console)?);
    figures.extend(moving_scene(arguments.seed, console)?);
    save_figures(&arguments.out, &figures, console)
}

/// Prints and draws one train of the scenario that `init --moving` writes.
fn moving_scene(seed: u64, console: &Console) -> Result<[(&'static str, Figure); 2]> {
    let scenario = Scenario::parse(MOVING)?;
    let radar = scenario.radar.prepare()?;
    let snapshot = Simulator::new(&radar, &scenario.targets)?.simulate(seed, 0)?;
    console.say(format_args!(
        "The same sites, moving targets, and a train of {} pulses.",
        radar.pulses()
    ));
    for (target, State { position, velocity, .. }) in scenario.targets.iter().zip(snapshot.states())
    {
        console.say(format_args!(
            "  true target at ({:.0}, {:.0}) m, moving at ({:.0}, {:.0}) m/s, {:.0} dB",
            position.x, position.y, velocity.x, velocity.y, target.snr_db
        ));
    }
    let detector = scenario.detector.clone().with_penalty(MOVING_PENALTY);
    let report = detector.prepare(&radar, console)?.with_maps(true).detect(&snapshot.data)?;
    let label = scenario.detector.rule().typetag_name();
    console.say(format_args!("\n{label}: {}\n", table::report(&radar, &report)));
    Ok([
        ("moving", figures::scans(&radar, &[(label, &report)], &snapshot.positions, 3)),
        (
            "range-doppler",
            figures::range_doppler(&radar, &snapshot.data, &report, &snapshot.states())?,
        ),
    ])
}

pub fn reproduce(arguments: &Paper, console: &Console) -> Result<()> {
    for (name, text, scans) in [("two-targets", PAPER, 3), ("five-targets", FIVE_TARGETS, 5)] {
        let (mut scenario, folder) = (Scenario::parse(text)?, arguments.out.join(name));
        scenario.study.iter_mut().for_each(|study| study.trials = arguments.trials);
        let radar = checked_radar(&scenario, console)?;
        save_figures(&folder, &one_snapshot(&scenario, &radar, 1, scans, console)?, console)?;
        study::run_in(&folder, &scenario, &radar, None, console)?;
    }
    Ok(())
}

/// Prints and draws what each of the study's detectors makes of the same snapshot.
fn one_snapshot(
    scenario: &Scenario,
    radar: &Radar,
    seed: u64,
    scans: usize,
    console: &Console,
) -> Result<[(&'static str, Figure); 2]> {
    let snapshot = Simulator::new(radar, &scenario.targets)?.simulate(seed, 0)?;
    for (target, position) in scenario.targets.iter().zip(&snapshot.positions) {
        console.say(format_args!(
            "  true target at ({:.0}, {:.0}) m, {:.0} dB",
            position.x, position.y, target.snr_db
        ));
    }
    let mut reports = Vec::new();
    for (label, detector) in scenario.study.iter().flat_map(|study| &study.detectors) {
        let is_cleaned = detector.rule().wants_cleaned_data();
        let cues = if detector.rule().wants_truth() { snapshot.states() } else { Vec::new() };
        let report = detector
            .prepare(radar, console)?
            .with_maps(true)
            .detect_cued(if is_cleaned { &snapshot.cleaned } else { &snapshot.data }, &cues)?;
        console.say(format_args!(
            "\n{label}{}: {}",
            if is_cleaned { ", shown only the first target" } else { "" },
            table::report(radar, &report)
        ));
        reports.push((label.as_str(), report));
    }
    let rows = |labels: &[&str]| {
        let chosen: Vec<_> = reports
            .iter()
            .filter(|(label, _)| labels.contains(label))
            .map(|(label, report)| (*label, report))
            .collect();
        figures::scans(radar, &chosen, &snapshot.positions, scans)
    };
    console.say("");
    Ok([("scans", rows(&["msd-is", "jdl-sic"])), ("refined", rows(&["msd-is-refined"]))])
}
