//! `detect`.

use std::path::Path;

use multistatic::io::{ArrayWriter, Kind};
use multistatic::{
    Error, ErrorKind, Radar, Recording, RecordingSettings, Report, Result, Scenario, export,
    figures,
};

use super::true_positions;
use crate::args::{Detect, RecordingFlags};
use crate::console::Console;
use crate::table;

/// The most scans in a figure.
const DRAWN_SCANS: usize = 12;

pub fn run(arguments: &Detect, console: &Console) -> Result<()> {
    check_outputs(arguments)?;
    let mut scenario = Scenario::load_for(&arguments.scenario, &arguments.data[0])?;
    override_settings(&mut scenario.recording, &arguments.recording);
    let search = || {
        let mut recording = Recording::open(&scenario, &arguments.data)?;
        // These come first, as they may explain an error or a long wait.
        let early = recording.warnings().len();
        console.warn(recording.warnings());
        let outcome = search(arguments, &scenario, &mut recording, console);
        console.warn(&recording.warnings()[early..]);
        outcome
    };
    search().map_err(|error| scenario.locate(error))
}

fn search(
    arguments: &Detect,
    scenario: &Scenario,
    recording: &mut Recording,
    console: &Console,
) -> Result<()> {
    let (radar, is_batch) = (recording.radar().clone(), recording.snapshots() > 1);
    let snapshots = arguments
        .snapshot
        .map_or(0..recording.snapshots(), |index| index as usize..index as usize + 1);
    let wants_maps = arguments.maps.is_some() || arguments.plot.is_some();
    if wants_maps && snapshots.len() > 1 {
        let message = format!(
            "`--maps` and `--plot` show one snapshot, but there are {}; choose one with `--snapshot`",
            snapshots.len()
        );
        return Err(Error::new(ErrorKind::Data, message));
    }
    let detector = scenario.detector.prepare(&radar, console)?.with_maps(wants_maps);
    let mut detections = Vec::new();
    recording.detect(&detector, snapshots, console, &mut |index, report| {
        match (arguments.json, is_batch) {
            (true, _) => console.say(export::report_json(index, &report)?)?,
            (false, true) => {
                console.say(format_args!("Snapshot {index}: {}", table::report(&radar, &report)))?
            }
            (false, false) => console.say(table::report(&radar, &report))?,
        }
        arguments.maps.iter().try_for_each(|path| write_maps(path, &radar, &report))?;
        if let Some(path) = &arguments.plot {
            let labelled = [(scenario.detector.rule().typetag_name(), &report)];
            figures::scans(&radar, &labelled, &true_positions(scenario), DRAWN_SCANS).save(path)?;
        }
        if arguments.out.is_some() {
            detections.extend(report.detections.into_iter().map(|detection| (index, detection)));
        }
        Ok(())
    })?;
    arguments.out.iter().try_for_each(|path| export::write_detections(path, &detections))
}

/// Refuses, before any work, a file that could not be written or would replace the data.
fn check_outputs(arguments: &Detect) -> Result<()> {
    let outputs = [
        (&arguments.out, &["csv", "mat", "geojson"][..]),
        (&arguments.maps, &["npy", "mat"]),
        (&arguments.plot, &["png", "svg"]),
    ];
    let inputs = arguments
        .data
        .iter()
        .chain(&arguments.recording.noise_only)
        .chain(&arguments.recording.background);
    let inputs: Vec<_> = inputs.filter_map(|path| path.canonicalize().ok()).collect();
    for (path, formats) in
        outputs.into_iter().filter_map(|(path, formats)| Some((path.as_ref()?, formats)))
    {
        let problem = if !formats
            .iter()
            .any(|format| path.extension().is_some_and(|own| own.eq_ignore_ascii_case(format)))
        {
            format!("the name must end in .{}", formats.join(" or ."))
        } else if path.parent().is_some_and(|folder| folder != Path::new("") && !folder.is_dir()) {
            "its folder does not exist; create it first".into()
        } else if path.canonicalize().is_ok_and(|path| inputs.contains(&path)) {
            "this is the recording itself, which would be lost; name another file".into()
        } else {
            continue;
        };
        return Err(Error::file(problem).at(path.display()));
    }
    Ok(())
}

fn override_settings(settings: &mut RecordingSettings, flags: &RecordingFlags) {
    settings.variable = flags.variable.clone().or(settings.variable.take());
    settings.datatype = flags.datatype.clone().or(settings.datatype.take());
    settings.layout = flags.layout.or(settings.layout);
    settings.interval = flags.interval.or(settings.interval);
    settings.offset = flags.offset.or(settings.offset);
    for (paths, given) in [
        (&mut settings.noise_only, &flags.noise_only),
        (&mut settings.background, &flags.background),
    ] {
        if !given.is_empty() {
            paths.clone_from(given);
        }
    }
}

fn write_maps(path: &Path, radar: &Radar, report: &Report) -> Result<()> {
    let shape = [vec![report.maps.len()], radar.grid().shape()].concat();
    let mut writer = ArrayWriter::create(path, &shape, Kind::Real, None)?;
    report.maps.iter().try_for_each(|map| writer.append_real(map))?;
    Ok(writer.finish()?)
}
