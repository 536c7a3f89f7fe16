//! The commands, and what they share.

pub mod detect;
pub mod listing;
pub mod paper;
pub mod scenario;
pub mod simulate;
pub mod study;

use std::path::Path;

use multistatic::figures::Figure;
use multistatic::{Error, Position, Radar, Result, Scenario, Target, diagnostics};

use crate::console::Console;

/// Runs `work` on a scenario, and adds the file and the line to an error about one of its keys.
fn with_scenario(path: &Path, work: impl FnOnce(&Scenario) -> Result<()>) -> Result<()> {
    let scenario = Scenario::load(path)?;
    work(&scenario).map_err(|error| scenario.locate(error))
}

fn checked_radar(scenario: &Scenario, console: &Console) -> Result<Radar> {
    scenario.radar.prepare().inspect(|radar| console.warn(diagnostics::check_radar(radar)))
}

fn true_positions(scenario: &Scenario) -> Vec<Position> {
    scenario.targets.iter().filter_map(Target::fixed_position).collect()
}

/// Writes each figure as PNG and SVG, and returns a line that says where.
fn save_figures(folder: &Path, figures: &[(&str, Figure)]) -> Result<String> {
    use rayon::prelude::*;
    std::fs::create_dir_all(folder).map_err(|error| {
        Error::file(format_args!("cannot use this folder: {error}")).at(folder.display())
    })?;
    let files: Vec<_> = figures
        .iter()
        .flat_map(|(name, figure)| {
            ["png", "svg"].map(|format| (folder.join(format!("{name}.{format}")), figure))
        })
        .collect();
    files.par_iter().try_for_each(|(path, figure)| figure.save(path))?;
    let names: Vec<_> =
        files.iter().step_by(2).map(|(path, _)| path.display().to_string()).collect();
    Ok(format!("Figures, each also as .svg: {}", names.join(", ")))
}
