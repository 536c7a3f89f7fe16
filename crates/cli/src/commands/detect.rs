//! `detect`.

use std::fs::File;
use std::path::Path;

use multistatic::export::DetectionWriter;
use multistatic::io::{ArrayWriter, Kind};
use multistatic::waveform::Sampled;
use multistatic::{
    Error, ErrorKind, Radar, Recording, Report, Result, Scenario, Waveform, export, figures,
};

use super::searching::{FIGURES, conclude, sparing_inputs, with_recording};
use crate::args::Detect;
use crate::console::Console;
use crate::table;

/// The most scans in a figure.
const DRAWN_SCANS: usize = 12;
const ARRAYS: [&str; 2] = ["npy", "mat"];

pub fn run(arguments: &Detect, console: &Console) -> Result<()> {
    let mut scenario = Scenario::load_for(&arguments.scenario, &arguments.data[0])?;
    let writer = claim_outputs(arguments, &scenario)?;
    arguments.recording.apply(&mut scenario.recording);
    with_recording(&scenario, &arguments.data, console, |recording| {
        search(arguments, &scenario, recording, writer, console)
    })
}

fn search(
    arguments: &Detect,
    scenario: &Scenario,
    recording: &mut Recording,
    mut writer: Option<DetectionWriter<File>>,
    console: &Console,
) -> Result<()> {
    let (radar, is_batch) = (recording.radar().clone(), recording.snapshots() > 1);
    let snapshots = arguments
        .snapshot
        .map_or(0..recording.snapshots(), |index| index as usize..index as usize + 1);
    let wants_maps = arguments.maps.is_some() || arguments.plot.is_some();
    if (wants_maps || arguments.range_doppler.is_some()) && snapshots.len() > 1 {
        let count =
            if snapshots.end == usize::MAX { "many".into() } else { snapshots.len().to_string() };
        let message = format!(
            "`--maps`, `--plot` and `--range-doppler` show one snapshot, but there are {count}; choose one with `--snapshot`"
        );
        return Err(Error::new(ErrorKind::Data, message));
    }
    if let Some(pulse) = recording.pulse() {
        arguments.pulse.iter().try_for_each(|path| write_pulse(path, pulse, console))?;
    }
    let detector = scenario.detector.prepare(&radar, console)?.with_maps(wants_maps);
    let is_live = recording.is_live();
    let outcome = recording.search(&detector, snapshots, console, &mut |index, report, samples| {
        console.warn_once(if is_live { &report.warnings } else { &[] });
        match (arguments.json, is_batch) {
            (true, _) => console.say(export::report_json(index, &report)?),
            (false, true) => {
                console.say(format_args!("Snapshot {index}: {}", table::report(&radar, &report)))
            }
            (false, false) => console.say(table::report(&radar, &report)),
        }
        arguments.maps.iter().try_for_each(|path| write_maps(path, &radar, &report))?;
        let truth =
            || scenario.targets.iter().filter_map(|own| own.state_at(report.time.unwrap_or(0.0)));
        if let Some(path) = &arguments.range_doppler {
            figures::range_doppler(&radar, samples, &report, &truth().collect::<Vec<_>>())?
                .save(path)?;
        }
        if let Some(path) = &arguments.plot {
            let positions: Vec<_> = truth().map(|state| state.position).collect();
            let labelled = [(scenario.detector.rule().typetag_name(), &report)];
            figures::scans(&radar, &labelled, &positions, DRAWN_SCANS).save(path)?;
        }
        match &mut writer {
            Some(writer) => report.detections.iter().try_for_each(|own| writer.append(index, own)),
            None if console.has_reader() => Ok(()),
            None => Err(Error::new(ErrorKind::Interrupted, "nobody reads the results")),
        }
    });
    conclude(outcome, recording, || writer.map_or(Ok(()), DetectionWriter::finish))
}

/// Claims every output, and starts that of the detections.
fn claim_outputs(arguments: &Detect, scenario: &Scenario) -> Result<Option<DetectionWriter<File>>> {
    let mut outputs = sparing_inputs(scenario, &arguments.data, &arguments.recording);
    arguments.maps.iter().try_for_each(|path| outputs.claim("--maps", path, &ARRAYS))?;
    arguments.plot.iter().try_for_each(|path| outputs.claim("--plot", path, &FIGURES))?;
    if let Some(path) = &arguments.range_doppler {
        if scenario.radar.grid.max_speed().is_none() {
            let message = "`--range-doppler` draws a velocity search; set `grid.max_speed`";
            return Err(Error::new(ErrorKind::Parameter, message));
        }
        outputs.claim("--range-doppler", path, &FIGURES)?;
    }
    for path in &arguments.pulse {
        if !scenario.radar.waveform.needs_fit() {
            let message =
                "`--pulse` writes an estimated pulse; set `waveform.type = \"estimated\"`";
            return Err(Error::new(ErrorKind::Parameter, message));
        }
        outputs.claim("--pulse", path, [ARRAYS, FIGURES].as_flattened())?;
    }
    let Some(path) = &arguments.out else { return Ok(None) };
    DetectionWriter::create(path, outputs.table("--out", path)?).map(Some)
}

/// Draws or saves the estimated pulse, and says how to use it again.
fn write_pulse(path: &Path, pulse: &Sampled, console: &Console) -> Result<()> {
    let extension = path.extension().unwrap_or_default();
    if FIGURES.iter().any(|format| extension.eq_ignore_ascii_case(format)) {
        return figures::pulse(pulse).save(path);
    }
    let mut writer = ArrayWriter::create(path, pulse.values().shape(), Kind::Complex, None)?;
    writer.append(pulse.values().values())?;
    writer.finish()?;
    console.note(format_args!(
        "Wrote the pulse. To use it in a scenario:\n[waveform]\ntype = \"sampled\"\nfile = {:?}\n\
         period = {:e}\nbandwidth = {:e}\ntime_zero = {:e}",
        path.display().to_string(),
        pulse.period(),
        pulse.bandwidth(),
        pulse.time_zero()
    ));
    Ok(())
}

fn write_maps(path: &Path, radar: &Radar, report: &Report) -> Result<()> {
    let shape = [vec![report.maps.len()], radar.grid().shape()].concat();
    let mut writer = ArrayWriter::create(path, &shape, Kind::Real, None)?;
    report.maps.iter().try_for_each(|map| writer.append_real(map))?;
    Ok(writer.finish()?)
}
