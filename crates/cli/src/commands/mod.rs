//! The commands, and what they share.

pub mod calibrate;
pub mod detect;
pub mod diagnose;
pub mod listing;
pub mod paper;
pub mod scenario;
mod searching;
pub mod simulate;
pub mod study;
pub mod track;

use std::path::Path;

use multistatic::figures::Figure;
use multistatic::study::CoverageMap;
use multistatic::{Position, Radar, Result, Scenario, Target, diagnostics, export, figures};

use crate::console::Console;

/// The SNR of the coverage map in a scenario without targets: that of the paper's weak one.
const COVERAGE_SNR_DB: f64 = 13.0;

/// Runs `work` on a scenario, and adds the file and the line to an error about one of its keys.
fn with_scenario(
    path: &Path,
    console: &Console,
    work: impl FnOnce(&Scenario) -> Result<()>,
) -> Result<()> {
    let scenario = Scenario::load(path)?;
    console.warn(scenario.warnings());
    work(&scenario).map_err(|error| scenario.locate(error))
}

fn checked_radar(scenario: &Scenario, console: &Console) -> Result<Radar> {
    scenario
        .radar
        .prepare_with(console)
        .inspect(|radar| console.warn(diagnostics::check_radar(radar)))
}

fn true_positions(scenario: &Scenario) -> Vec<Position> {
    scenario.targets.iter().filter_map(Target::fixed_position).collect()
}

/// The sites, and the position bound that they give at the first target's SNR.
fn site_figures(
    scenario: &Scenario,
    radar: &Radar,
    console: &Console,
) -> Result<Vec<(&'static str, Figure)>> {
    let snr_db = scenario.targets.first().map_or(COVERAGE_SNR_DB, |target| target.snr_db);
    Ok(vec![
        ("scene", figures::scene(radar, &true_positions(scenario))),
        ("coverage", figures::coverage(radar, &CoverageMap::new(radar, snr_db, console)?)),
    ])
}

/// Writes each figure as PNG and SVG, and says where.
fn save_figures(folder: &Path, figures: &[(&str, Figure)], console: &Console) -> Result<()> {
    export::write_figures(folder, figures).map(|()| list_figures(folder, figures, console))
}

fn list_figures(folder: &Path, figures: &[(&str, Figure)], console: &Console) {
    let path =
        |(name, _): &(&str, Figure)| folder.join(format!("{name}.png")).display().to_string();
    let paths: Vec<_> = figures.iter().map(path).collect();
    console.say(format_args!("Figures, each also as .svg: {}", paths.join(", ")));
}
