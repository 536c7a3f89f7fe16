//! `checkpoint.json`: a study's scenario and trials, and which files it wrote.

use std::fs;
use std::path::Path;

use multistatic_io::write_atomic;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::written::Written;
use crate::study::Tally;
use crate::{Error, Result, Scenario, VERSION};

pub(super) const CHECKPOINT: &str = "checkpoint.json";
/// Format 2 added `written` and arrays in files, and holds a tally of format 2.
const FORMAT: u32 = 2;
const WRITER: &str = "multistatic ";

#[derive(Serialize, Deserialize)]
struct Stored<S, T, W> {
    version: u32,
    written_by: String,
    scenario: S,
    tally: T,
    #[serde(default)]
    written: W,
}

pub(super) struct Checkpoint {
    pub scenario: Scenario,
    pub tally: Tally,
    pub written: Written,
}

pub(super) fn save(
    folder: &Path,
    scenario: &Value,
    tally: &Tally,
    written: &Written,
) -> Result<()> {
    let stored = Stored {
        version: FORMAT,
        written_by: format!("{WRITER}{VERSION}"),
        scenario,
        tally,
        written,
    };
    Ok(write_atomic(folder.join(CHECKPOINT), &serde_json::to_vec(&stored).map_err(Error::file)?)?)
}

pub(super) fn read(folder: &Path) -> Result<Checkpoint> {
    let path = folder.join(CHECKPOINT);
    let Stored { scenario, tally, written, .. } =
        parse(&path).map_err(|message| Error::file(message).at(path.display()))?;
    Ok(Checkpoint {
        scenario: Scenario::from_stored(scenario, &path).map_err(Error::file)?,
        tally,
        written,
    })
}

fn parse(path: &Path) -> Result<Stored<Value, Tally, Written>, String> {
    #[derive(Deserialize)]
    struct Header {
        version: u32,
        written_by: String,
    }
    let bytes = fs::read(path)
        .map_err(|error| format!("{error}; name a folder that `study` has written"))?;
    let damaged = |error| format!("the checkpoint is damaged ({error}); choose another folder");
    match serde_json::from_slice(&bytes) {
        Ok(Header { version, written_by }) if written_by.starts_with(WRITER) => match version {
            1..=FORMAT => serde_json::from_slice(&bytes).map_err(damaged),
            _ => Err(format!(
                "it has format {version}, but multistatic {VERSION} reads up to {FORMAT}; upgrade it"
            )),
        },
        Err(error) if String::from_utf8_lossy(&bytes[..bytes.len().min(64)]).contains(WRITER) => {
            Err(damaged(error))
        }
        _ => Err("this is not the checkpoint of a study; choose another folder".into()),
    }
}
