//! `inspect` and `components`.

use multistatic::io::{self, ReadOptions};
use multistatic::{Error, Result, components};

use crate::args::{Components, Inspect};
use crate::console::Console;

pub fn inspect(arguments: &Inspect, console: &Console) -> Result<()> {
    let mut options = ReadOptions::default();
    options.datatype.clone_from(&arguments.datatype);
    let contents = io::inspect(&arguments.file, &options)?;
    if arguments.json {
        console.say(serde_json::to_value(contents).map_err(Error::file)?);
    } else {
        console.say(contents);
    }
    Ok(())
}

pub fn components(arguments: &Components, console: &Console) -> Result<()> {
    let all = components::list();
    if arguments.json {
        console.say(serde_json::to_value(all).map_err(Error::file)?);
        return Ok(());
    }
    for table in all.chunk_by(|a, b| a.table == b.table) {
        console.say(format_args!("[{}]", table[0].table.replace("subspace", "detector.subspace")));
        for component in table {
            let keys = if component.parameters.is_empty() {
                "none".into()
            } else {
                component.parameters.join(", ")
            };
            console.say(format_args!(
                "  {}: {}\n      keys: {keys}",
                component.name,
                component.summary.as_deref().unwrap_or("A plug-in.")
            ));
            component
                .example
                .iter()
                .for_each(|example| console.say(format_args!("      such as {example}")));
        }
    }
    Ok(())
}
