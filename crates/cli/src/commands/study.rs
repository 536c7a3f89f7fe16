//! `study` and `merge`.

use std::ops::Range;
use std::path::Path;

use multistatic::study::{CoverageMap, StudyFolder};
use multistatic::{Result, Scenario, figures};

use super::{checked_radar, save_figures, true_positions, with_scenario};
use crate::args::{Merge, Study};
use crate::console::Console;
use crate::table;

pub fn run(arguments: &Study, console: &Console) -> Result<()> {
    with_scenario(&arguments.scenario, |scenario| {
        run_in(&arguments.out, scenario, arguments.range.clone(), console)
    })
}

pub(super) fn run_in(
    path: &Path,
    scenario: &Scenario,
    range: Option<Range<u64>>,
    console: &Console,
) -> Result<()> {
    scenario.to_study()?;
    checked_radar(scenario, console)?;
    let mut folder = StudyFolder::open(path, scenario)?;
    if *folder.tally() != folder.study().tally() {
        console.note(format_args!("Resuming from {}.", path.display()));
    }
    folder.run(range.unwrap_or(0..folder.study().trials()), console)?;
    conclude(path, &folder, scenario, console)
}

pub fn merge(Merge { folders, out }: &Merge, console: &Console) -> Result<()> {
    let scenario = StudyFolder::scenario_in(&folders[0])?;
    let mut folder = StudyFolder::open(out, &scenario)?;
    folder.merge(folders)?;
    conclude(out, &folder, &scenario, console)
}

fn conclude(
    path: &Path,
    folder: &StudyFolder,
    scenario: &Scenario,
    console: &Console,
) -> Result<()> {
    let results = folder.write_results()?;
    let mut figures = vec![
        ("curves", figures::detection_curves(&results)),
        ("counts", figures::counting_curves(&results)),
    ];
    let missing = folder.tally().missing(0..folder.study().trials());
    if missing.is_empty() {
        let radar = scenario.radar.prepare()?;
        let coverage = CoverageMap::new(
            &radar,
            scenario.targets.first().map_or(13.0, |target| target.snr_db),
            console,
        )?;
        figures.extend([
            ("scene", figures::scene(&radar, &true_positions(scenario))),
            ("coverage", figures::coverage(&radar, &coverage)),
        ]);
    } else {
        let ranges: Vec<_> = missing.iter().map(|range| format!("{range:?}")).collect();
        console.note(format_args!(
            "The results lack trials {}; run or `merge` those for the whole study.",
            ranges.join(", ")
        ));
    }
    let saved = save_figures(path, &figures)?;
    console.say(format_args!(
        "{}\nResults: {}\n{saved}",
        table::results(&results),
        path.join("results.csv").display()
    ))
}
