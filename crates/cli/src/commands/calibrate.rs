//! `calibrate`.

use multistatic::{CalibrationMethod, Error, Recording, Result, Scenario};

use super::{checked_radar, with_scenario};
use crate::args::Calibrate;
use crate::console::Console;

pub fn run(arguments: &Calibrate, console: &Console) -> Result<()> {
    if arguments.data.is_empty() {
        return with_scenario(&arguments.scenario, console, |own| {
            calibrate(arguments, own, console)
        });
    }
    let mut scenario = Scenario::load_for(&arguments.scenario, &arguments.data[0])?;
    arguments.recording.apply(&mut scenario.recording);
    calibrate(arguments, &scenario, console).map_err(|error| scenario.locate(error))
}

fn calibrate(arguments: &Calibrate, scenario: &Scenario, console: &Console) -> Result<()> {
    let radar = if arguments.data.is_empty() {
        checked_radar(scenario, console)?
    } else {
        let recording = Recording::open_with(scenario, &arguments.data, console)?;
        console.warn(recording.warnings());
        recording.radar().clone()
    };
    let pfa = arguments.pfa.or(scenario.detector.pfa()).unwrap_or(1e-3);
    let calibration = scenario.detector.calibrate(&radar, pfa, console)?;
    if arguments.json {
        console.say(serde_json::to_value(calibration).map_err(Error::file)?);
        return Ok(());
    }
    console.say(format_args!(
        "penalty = {:.4} gives a Pfa of {pfa:e} with a standard error of {:.1}% ({} trials of {})",
        calibration.penalty,
        100.0 * calibration.relative_error,
        calibration.trials,
        if calibration.method == CalibrationMethod::MonteCarlo {
            "plain noise"
        } else {
            "importance sampling"
        }
    ));
    Ok(())
}
