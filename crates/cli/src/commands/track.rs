//! `track`.

use std::fs::File;

use multistatic::export::{self, TrackWriter};
use multistatic::{Error, ErrorKind, Radar, Result, Scenario, TrackReport, figures};

use super::searching::{FIGURES, conclude, sparing_inputs, with_recording};
use crate::args::Track;
use crate::console::Console;
use crate::table;

/// The most snapshots in a figure. Of more, every second is kept, then every fourth, and so on.
const DRAWN_SNAPSHOTS: usize = 2048;

pub fn run(arguments: &Track, console: &Console) -> Result<()> {
    let mut scenario = Scenario::load_for(&arguments.scenario, &arguments.data[0])?;
    let mut writer = claim_outputs(arguments, &scenario)?;
    arguments.recording.apply(&mut scenario.recording);
    with_recording(&scenario, &arguments.data, console, |recording| {
        let (radar, is_live) = (recording.radar().clone(), recording.is_live());
        let (mut tracking, mut drawn) =
            (recording.tracking(&scenario, console)?, Thinned::default());
        let outcome = recording.track(&mut tracking, console, &mut |report| {
            console.warn_once(if is_live { &report.search.warnings } else { &[] });
            console.say(if arguments.json {
                export::tracks_json(&report)
            } else {
                text(&radar, &report)
            });
            writer.iter_mut().try_for_each(|writer| writer.append(&report))?;
            if arguments.plot.is_some() {
                drawn.push(report);
            } else if writer.is_none() && !console.has_reader() {
                return Err(Error::new(ErrorKind::Interrupted, "nobody reads the results"));
            }
            Ok(())
        });
        conclude(outcome, recording, || {
            writer.map_or(Ok(()), TrackWriter::finish)?;
            let draw = |path| figures::tracks(&radar, &drawn.reports, &scenario.targets).save(path);
            arguments.plot.iter().try_for_each(draw)
        })
    })
}

fn claim_outputs(arguments: &Track, scenario: &Scenario) -> Result<Option<TrackWriter<File>>> {
    let mut outputs = sparing_inputs(scenario, &arguments.data, &arguments.recording);
    arguments.plot.iter().try_for_each(|path| outputs.claim("--plot", path, &FIGURES))?;
    let Some(path) = &arguments.out else { return Ok(None) };
    TrackWriter::create(path, &*scenario.radar.geometry, outputs.table("--out", path)?).map(Some)
}

fn text(radar: &Radar, report: &TrackReport) -> String {
    // Twelve digits drop the noise of binary fractions.
    let time: f64 = format!("{:.11e}", report.time).parse().unwrap_or(report.time);
    format!("Snapshot {}, at {time} s: {}", report.snapshot, table::tracks(radar, &report.tracks))
}

/// Evenly spaced reports from all so far, in memory that does not grow.
#[derive(Default)]
struct Thinned {
    reports: Vec<TrackReport>,
    halvings: u32,
}

impl Thinned {
    fn push(&mut self, mut report: TrackReport) {
        let is_kept = |own: &TrackReport, halvings| own.snapshot.trailing_zeros() >= halvings;
        if self.reports.len() == DRAWN_SNAPSHOTS {
            self.halvings += 1;
            self.reports.retain(|own| is_kept(own, self.halvings));
        }
        if is_kept(&report, self.halvings) {
            (report.search.detections, report.search.warnings) = Default::default();
            self.reports.push(report);
        }
    }
}
