//! A study on disk, which survives being killed.

use std::fs::{self, File, TryLockError};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use multistatic_io::write_atomic;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::study::{Study, StudyResults, Tally};
use crate::{Error, ErrorKind, Progress, Result, Scenario, VERSION, export};

const CHECKPOINT: &str = "checkpoint.json";
const FORMAT: u32 = 1;
const SAVE_EVERY: Duration = Duration::from_millis(400);

#[derive(Debug, Serialize, Deserialize)]
struct Checkpoint<S = Value, T = Tally> {
    version: u32,
    written_by: String,
    scenario: S,
    tally: T,
}

/// The folder of one scenario's study, locked against other runs while this value lives.
///
/// It holds `checkpoint.json`, from which a run resumes; `resolved.toml`, the scenario with its
/// defaults; and `results.csv` and `results.mat`. Every file is replaced atomically.
#[derive(Debug)]
pub struct StudyFolder {
    path: PathBuf,
    scenario: Value,
    study: Study,
    tally: Tally,
    _lock: File,
}

impl StudyFolder {
    /// Creates the folder, or opens it to resume. It fails if the folder holds another study.
    pub fn open(path: impl AsRef<Path>, scenario: &Scenario) -> Result<Self> {
        let (path, study) = (path.as_ref().to_owned(), scenario.to_study()?);
        study.validate()?;
        let (lock, tally) = (lock(&path)?, study.tally());
        let mut folder = Self { path, scenario: scenario.tree(None)?, study, tally, _lock: lock };
        if folder.path.join(CHECKPOINT).exists() {
            folder.add_folder(folder.path.clone())?;
        } else if folder.path.join("results.csv").exists() {
            return Err(Error::file("it holds a results.csv without a checkpoint; choose another folder, or delete that file").at(folder.path.display()));
        }
        write_atomic(folder.path.join("resolved.toml"), scenario.to_toml()?.as_bytes())?;
        Ok(folder)
    }

    /// The scenario whose study a folder holds.
    pub fn scenario_in(path: impl AsRef<Path>) -> Result<Scenario> {
        read_checkpoint(path.as_ref()).map(|(scenario, _)| scenario)
    }

    /// The study.
    pub fn study(&self) -> &Study {
        &self.study
    }

    /// The trials so far.
    pub fn tally(&self) -> &Tally {
        &self.tally
    }

    /// Calibrates and runs those of `trials` that are missing, saving about twice a second.
    pub fn run(&mut self, trials: Range<u64>, progress: &dyn Progress) -> Result<()> {
        let (mut saved, mut pause) = (Instant::now(), SAVE_EVERY);
        let outcome = self.study.advance(&mut self.tally, trials, progress, &mut |tally| {
            if saved.elapsed() >= pause {
                let started = Instant::now();
                save(&self.path, &self.scenario, tally)?;
                // A huge checkpoint or a slow disk must not take over the run.
                (saved, pause) = (Instant::now(), SAVE_EVERY.max(10 * started.elapsed()));
            }
            Ok(())
        });
        // A scenario that fails before any trial leaves nothing that would refuse its correction.
        let is_empty = self.study.results(&self.tally)?.rows.iter().all(|row| row.trials == 0);
        if outcome.as_ref().is_err_and(|error| error.kind() != ErrorKind::Interrupted) && is_empty {
            let _ = fs::remove_file(self.path.join(CHECKPOINT));
            return outcome;
        }
        outcome.and(save(&self.path, &self.scenario, &self.tally))
    }

    /// Adds trials that were run elsewhere, and saves.
    pub fn add(&mut self, tally: &Tally) -> Result<()> {
        self.tally.merge(tally)?;
        save(&self.path, &self.scenario, &self.tally)
    }

    /// Adds the trials of other folders of the same study, and saves. If one of them does not
    /// fit, the checkpoint stays as it was.
    pub fn merge(&mut self, folders: &[PathBuf]) -> Result<()> {
        let before = self.tally.clone();
        let outcome = folders.iter().try_for_each(|folder| self.add_folder(folder.clone()));
        outcome.inspect_err(|_| self.tally = before)?;
        save(&self.path, &self.scenario, &self.tally)
    }

    fn add_folder(&mut self, path: PathBuf) -> Result<()> {
        let (scenario, tally) = read_checkpoint(&path)?;
        if let Some(key) = difference("", &scenario.tree(None)?, &self.scenario) {
            let message = format!(
                "it holds the study of another scenario: `{key}` has changed; choose another folder, or delete this one to start again"
            );
            return Err(Error::file(message).at(path.display()));
        }
        self.tally.merge(&tally).map_err(|error| error.at(path.display()))
    }

    /// Writes `results.csv` and `results.mat` for the trials so far.
    pub fn write_results(&self) -> Result<StudyResults> {
        let results = self.study.results(&self.tally)?;
        ["results.csv", "results.mat"]
            .iter()
            .try_for_each(|name| export::write_results(self.path.join(name), &results))?;
        Ok(results)
    }
}

fn lock(path: &Path) -> Result<File> {
    let failed =
        |error| Error::file(format_args!("cannot use this folder: {error}")).at(path.display());
    fs::create_dir_all(path).map_err(failed)?;
    let lock = File::create(path.join(".lock")).map_err(failed)?;
    match lock.try_lock() {
        Err(TryLockError::WouldBlock) => {
            Err(Error::file("another run is using this folder; give each run its own")
                .at(path.display()))
        }
        // Some cluster file systems have no locks at all.
        Ok(()) | Err(TryLockError::Error(_)) => Ok(lock),
    }
}

fn save(path: &Path, scenario: &Value, tally: &Tally) -> Result<()> {
    let checkpoint = Checkpoint {
        version: FORMAT,
        written_by: format!("multistatic {VERSION}"),
        scenario,
        tally,
    };
    Ok(write_atomic(path.join(CHECKPOINT), &serde_json::to_vec(&checkpoint).map_err(Error::file)?)?)
}

fn read_checkpoint(folder: &Path) -> Result<(Scenario, Tally)> {
    #[derive(Deserialize)]
    struct Header {
        version: u32,
    }
    let path = folder.join(CHECKPOINT);
    let read = || -> Result<_, Error> {
        let bytes = fs::read(&path).map_err(|error| {
            Error::file(format_args!("{error}; name a folder that `study` has written"))
        })?;
        let damaged = |error| {
            Error::file(format_args!(
                "the checkpoint is damaged ({error}); delete the folder to start again"
            ))
        };
        let Header { version } = serde_json::from_slice(&bytes).map_err(damaged)?;
        if version != FORMAT {
            return Err(Error::file(format_args!(
                "it has format {version}, but multistatic {VERSION} reads format {FORMAT}; upgrade it"
            )));
        }
        let checkpoint: Checkpoint = serde_json::from_slice(&bytes).map_err(damaged)?;
        Ok((Scenario::from_stored(checkpoint.scenario).map_err(Error::file)?, checkpoint.tally))
    };
    read().map_err(|error| error.at(path.display()))
}

/// The first key at which two trees differ. The order of detectors counts.
fn difference(key: &str, a: &Value, b: &Value) -> Option<String> {
    match (a, b) {
        (Value::Object(first), Value::Object(second)) => {
            let child = |name: &String| format!("{key}.{name}").trim_start_matches('.').to_owned();
            let inner = first
                .keys()
                .chain(second.keys())
                .find_map(|name| difference(&child(name), &a[name], &b[name]));
            inner.or((key == "study.detectors" && !first.keys().eq(second.keys()))
                .then(|| key.to_owned()))
        }
        (Value::Array(a), Value::Array(b)) if a.len() == b.len() => a
            .iter()
            .zip(b)
            .enumerate()
            .find_map(|(index, (a, b))| difference(&format!("{key}[{index}]"), a, b)),
        _ => (a != b).then(|| key.to_owned()),
    }
}
