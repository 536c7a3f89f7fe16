//! `study` and `merge`.

use std::ops::Range;
use std::path::Path;

use multistatic::study::StudyFolder;
use multistatic::{Radar, Result, Scenario, figures};

use super::{checked_radar, list_figures, site_figures, with_scenario};
use crate::args::{Merge, Study};
use crate::console::Console;
use crate::table;

pub fn run(arguments: &Study, console: &Console) -> Result<()> {
    with_scenario(&arguments.scenario, console, |scenario| {
        scenario.to_study()?;
        let radar = checked_radar(scenario, console)?;
        run_in(&arguments.out, scenario, &radar, arguments.range.clone(), console)
    })
}

pub(super) fn run_in(
    path: &Path,
    scenario: &Scenario,
    radar: &Radar,
    range: Option<Range<u64>>,
    console: &Console,
) -> Result<()> {
    let mut folder = StudyFolder::open(path, scenario)?;
    if *folder.tally() != folder.study().tally() {
        console.note(format_args!("Resuming from {}.", path.display()));
    }
    folder.set_aside_outdated()?;
    pass_on_remarks(&folder, console);
    folder.reuse(radar);
    folder.run(range.unwrap_or(0..folder.study().trials()), console)?;
    conclude(path, &folder, scenario, || Ok(radar.clone()), console)
}

pub fn merge(Merge { folders, out }: &Merge, console: &Console) -> Result<()> {
    let scenario = StudyFolder::scenario_in(&folders[0])?;
    let mut folder = StudyFolder::open(out, &scenario)?;
    folder.merge(folders)?;
    conclude(out, &folder, &scenario, || scenario.radar.prepare_with(console), console)
}

/// Writes and prints the results. Only a whole study needs its `radar`, to draw the sites.
fn conclude(
    path: &Path,
    folder: &StudyFolder,
    scenario: &Scenario,
    radar: impl FnOnce() -> Result<Radar>,
    console: &Console,
) -> Result<()> {
    let results = folder.write_results()?;
    pass_on_remarks(folder, console);
    let mut figures = vec![
        ("curves", figures::detection_curves(&results)),
        ("counts", figures::counting_curves(&results)),
    ];
    figures.extend(figures::gospa_over_time(&results).map(|own| ("gospa", own)));
    let missing = folder.tally().missing(0..folder.study().trials());
    if missing.is_empty() {
        figures.extend(site_figures(scenario, &radar()?, console)?);
    } else {
        let ranges: Vec<_> = missing.iter().map(|range| format!("{range:?}")).collect();
        console.note(format_args!(
            "The results lack trials {}; run or `merge` those for the whole study.",
            ranges.join(", ")
        ));
    }
    folder.write_figures(&figures)?;
    console.say(table::results(&results));
    table::track_results(&results).into_iter().for_each(|table| console.say(table));
    console.say(format_args!("Results: {}", path.join("results.csv").display()));
    list_figures(path, &figures, console);
    Ok(())
}

fn pass_on_remarks(folder: &StudyFolder, console: &Console) {
    folder.take_remarks().iter().for_each(|remark| console.note(remark));
}
