//! What the commands on recordings share: their inputs, their warnings, and the end of a stream.

use std::path::PathBuf;

use multistatic::{ErrorKind, Recording, Result, Scenario};

use crate::args::RecordingFlags;
use crate::console::Console;
use crate::interrupt;
use crate::outputs::Outputs;

pub const FIGURES: [&str; 2] = ["png", "svg"];

/// Outputs that spare the scenario, the data and the files of the flags.
pub fn sparing_inputs(scenario: &Scenario, data: &[PathBuf], flags: &RecordingFlags) -> Outputs {
    Outputs::sparing_scenario(scenario)
        .sparing("the recording itself", data)
        .sparing("the recording of `--noise-only`", &flags.noise_only)
        .sparing("the recording of `--background`", &flags.background)
}

/// Runs `work` on a recording, between the warnings about it.
pub fn with_recording(
    scenario: &Scenario,
    data: &[PathBuf],
    console: &Console,
    work: impl FnOnce(&mut Recording) -> Result<()>,
) -> Result<()> {
    let run = || {
        let mut recording = Recording::open_with(scenario, data, console)?;
        // These come first, as they may explain an error or a long wait.
        console.warn_once(recording.warnings());
        if recording.is_live() {
            interrupt::defer_next();
        }
        let outcome = work(&mut recording);
        console.warn_once(recording.warnings());
        outcome
    };
    run().map_err(|error| scenario.locate(error))
}

/// Lets `finish` write the files after a search. A stream cannot be read again, so its files are
/// written also after an error.
pub fn conclude(
    outcome: Result<()>,
    recording: &Recording,
    finish: impl FnOnce() -> Result<()>,
) -> Result<()> {
    match outcome {
        Err(error) if error.kind() == ErrorKind::Interrupted => finish(),
        Err(error) if !recording.is_live() => Err(error),
        outcome => outcome.and(finish()),
    }
}
