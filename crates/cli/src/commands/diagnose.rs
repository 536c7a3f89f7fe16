//! `diagnose`.

use multistatic::diagnosis::Diagnoser;
use multistatic::{Result, Scenario, export, figures};

use crate::args::Diagnose;
use crate::console::Console;
use crate::outputs::Outputs;

pub fn run(arguments: &Diagnose, console: &Console) -> Result<()> {
    let mut scenario = Scenario::load_for(&arguments.scenario, &arguments.data[0])?;
    arguments.recording.apply(&mut scenario.recording);
    let mut outputs =
        Outputs::sparing_scenario(&scenario).sparing("the recording itself", &arguments.data);
    arguments.out.iter().try_for_each(|path| outputs.claim("--out", path, &["toml"]))?;
    arguments.plot.iter().try_for_each(|path| outputs.claim("--plot", path, &["png", "svg"]))?;

    let diagnoser =
        arguments.reference.into_iter().fold(Diagnoser::new(&scenario), Diagnoser::with_reference);
    let diagnosis = diagnoser
        .diagnose_files(&arguments.data, console)
        .map_err(|error| scenario.locate(error))?;
    match arguments.json {
        true => console.say(export::diagnosis_json(&diagnosis)?),
        false => console.say(&diagnosis),
    }
    arguments
        .plot
        .iter()
        .try_for_each(|path| figures::matched_filters(&diagnosis.paths).save(path))?;
    let has_cure = diagnosis.faults.iter().any(|fault| !fault.causes[0].cure.is_empty());
    match &arguments.out {
        Some(path) => {
            diagnosis.save_scenario(path)?;
            let what = if has_cure { "with the likeliest cure" } else { "unchanged" };
            console.note(format_args!("Wrote the scenario, {what}, to {}.", path.display()));
        }
        None if has_cure => {
            console.note("`--out FIXED.toml` writes the cured scenario, and `--plot FILE.png` draws each path's echoes.")
        }
        None => {}
    }
    Ok(())
}
