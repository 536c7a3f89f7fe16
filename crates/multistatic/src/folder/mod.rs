//! A study on disk, which survives being killed.

mod checkpoint;
mod merge;
mod scenario;
mod written;

use std::fs::{self, File, TryLockError};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use checkpoint::CHECKPOINT;
use multistatic_io::write_atomic;
use scenario::StoredScenario;
use written::{RESOLVED, RESULTS, Traces, Written};

use crate::study::{Study, StudyResults, Tally};
use crate::{Error, ErrorKind, Progress, Radar, Result, Scenario, export};

const LOCK: &str = ".lock";
const SAVE_EVERY: Duration = Duration::from_millis(400);
const EARLIER: &str = "come from another revision of the detector or of the metrics";

/// The folder of one scenario's study, locked against other runs while this value lives.
///
/// It holds `checkpoint.json`, from which a run resumes; `resolved.toml`, the scenario with its
/// defaults; and `results.csv` and `results.mat`. Every file is replaced atomically, and only if
/// the study itself wrote it.
#[derive(Debug)]
pub struct StudyFolder {
    path: PathBuf,
    scenario: StoredScenario,
    study: Study,
    tally: Tally,
    traces: Traces,
    written: Mutex<Written>,
    remarks: Mutex<Vec<String>>,
    _lock: File,
}

impl StudyFolder {
    /// Creates the folder, or opens it to resume. It fails if the folder holds another study, or
    /// a file of someone else's that the study would replace.
    pub fn open(path: impl AsRef<Path>, scenario: &Scenario) -> Result<Self> {
        let (path, study) = (path.as_ref(), scenario.to_study()?);
        study.validate()?;
        let has = |name| path.join(name).exists();
        let (stored, has_lock) = (StoredScenario::new(scenario)?, has(LOCK));
        let mut folder = Self {
            _lock: lock(path)?,
            path: path.to_owned(),
            scenario: stored,
            tally: study.tally(),
            study,
            traces: Traces { has_lock, has_checkpoint: has(CHECKPOINT) },
            written: Mutex::default(),
            remarks: Mutex::default(),
        };
        let outcome = folder.take_over(scenario);
        if outcome.is_err() && !has_lock {
            let _ = fs::remove_file(path.join(LOCK));
        }
        outcome.map(|()| folder)
    }

    /// Reads the checkpoint, checks every file that may be replaced, and writes the scenario.
    fn take_over(&mut self, scenario: &Scenario) -> Result<()> {
        if self.traces.has_checkpoint {
            let stored = self.read(&self.path)?;
            (self.tally, self.written) = (stored.tally, stored.written.into());
        }
        let mut written = locked(&self.written);
        RESULTS.iter().try_for_each(|name| written.check(&self.path, name, self.traces))?;
        // The scenario cannot change, so a `resolved.toml` that is listed never needs replacing.
        let resolved = self.path.join(RESOLVED);
        let is_kept = resolved.exists() && written.lists(RESOLVED)
            || scenario.files().any(|file| is_same_place(file, &resolved));
        if is_kept {
            return self.scenario.write_arrays(&self.path);
        }
        written.check(&self.path, RESOLVED, self.traces)?;
        self.scenario.write_arrays(&self.path)?;
        let text = self.scenario.to_toml()?;
        written.note(&self.path, RESOLVED, text.as_bytes());
        Ok(write_atomic(resolved, &text)?)
    }

    /// The checkpoint in `folder`, which must be of this study.
    fn read(&self, folder: &Path) -> Result<checkpoint::Checkpoint> {
        let stored = checkpoint::read(folder)?;
        self.scenario.check_same(&stored.scenario, folder)?;
        self.study.outdated(&stored.tally).map_err(|error| error.at(folder.display()))?;
        Ok(stored)
    }

    /// The scenario whose study a folder holds.
    pub fn scenario_in(path: impl AsRef<Path>) -> Result<Scenario> {
        checkpoint::read(path.as_ref()).map(|stored| stored.scenario)
    }

    /// The study.
    pub fn study(&self) -> &Study {
        &self.study
    }

    /// The trials so far.
    pub fn tally(&self) -> &Tally {
        &self.tally
    }

    /// See [`Study::reuse`].
    #[doc(hidden)]
    pub fn reuse(&mut self, radar: &Radar) {
        self.study.reuse(radar);
    }

    /// What the user should be told about the folder's trials, since the last call.
    pub fn take_remarks(&self) -> Vec<String> {
        std::mem::take(&mut locked(&self.remarks))
    }

    /// If any trials are [outdated](Study::outdated), moves the results so far into a folder
    /// `superseded-N`, drops those trials, and [says so](Self::take_remarks). [`run`](Self::run)
    /// starts with this.
    pub fn set_aside_outdated(&mut self) -> Result<()> {
        let Some(labels) = self.outdated(&self.tally)? else { return Ok(()) };
        let aside = self.set_aside()?;
        self.study.drop_outdated(&mut self.tally)?;
        self.remark(format!(
            "The trials of {labels} {EARLIER}, and have to be run again; any others are kept. The \
             earlier results are now in {}.",
            aside.display()
        ));
        self.save()
    }

    /// Makes a study folder of the present checkpoint and results.
    fn set_aside(&self) -> Result<PathBuf> {
        let mut places = (1..).map(|number| self.path.join(format!("superseded-{number}")));
        let aside = places.find(|place| place.symlink_metadata().is_err()).unwrap_or_default();
        let failed = |error| Error::file(error).at(aside.display());
        fs::create_dir(&aside).map_err(failed)?;
        self.scenario.write_arrays(&aside)?;
        write_atomic(aside.join(RESOLVED), &self.scenario.to_toml()?)?;
        checkpoint::save(&aside, &self.scenario.value, &self.tally, &locked(&self.written))?;
        for name in RESULTS.iter().filter(|name| self.path.join(name).exists()) {
            fs::rename(self.path.join(name), aside.join(name)).map_err(failed)?;
        }
        Ok(aside)
    }

    /// Calibrates and runs those of `trials` that are missing, saving about twice a second.
    pub fn run(&mut self, trials: Range<u64>, progress: &dyn Progress) -> Result<()> {
        self.set_aside_outdated()?;
        let (mut saved, mut pause) = (Instant::now(), SAVE_EVERY);
        let outcome = self.study.advance(&mut self.tally, trials, progress, &mut |tally| {
            if saved.elapsed() >= pause {
                let started = Instant::now();
                checkpoint::save(&self.path, &self.scenario.value, tally, &locked(&self.written))?;
                // A huge checkpoint or a slow disk must not take over the run.
                (saved, pause) = (Instant::now(), SAVE_EVERY.max(10 * started.elapsed()));
            }
            Ok(())
        });
        // A scenario that fails before any trial leaves nothing that would refuse its correction.
        let has_failed =
            outcome.as_ref().is_err_and(|error| error.kind() != ErrorKind::Interrupted);
        if has_failed && self.study.tally().includes(&self.tally) {
            let _ = fs::remove_file(self.path.join(CHECKPOINT));
            return outcome;
        }
        outcome.and(self.save())
    }

    /// Adds trials that were run elsewhere, and saves.
    pub fn add(&mut self, tally: &Tally) -> Result<()> {
        if self.tally.conflicts_with(tally) && self.outdated(tally)?.is_none() {
            self.set_aside_outdated()?;
        }
        self.tally.merge(tally)?;
        self.save()
    }

    /// Adds the trials of other folders of the same study, and saves. Those that an earlier merge
    /// has added are not counted again. If a folder does not fit, the checkpoint stays as it was.
    ///
    /// Trials that are all of one revision merge, outdated or not. Of mixed ones, the outdated
    /// are left out.
    pub fn merge(&mut self, folders: &[PathBuf]) -> Result<()> {
        let others = folders.iter().filter(|folder| !is_same_place(folder, &self.path));
        let mut parts: Vec<_> = others
            .map(|folder| Ok((&**folder, self.read(folder)?.tally)))
            .collect::<Result<_>>()?;
        let (mut own, mut remarks) = (self.tally.clone(), Vec::new());
        let is_mixed = merge::mixes_revisions(&self.study, &own, &parts);
        if is_mixed {
            self.study.drop_outdated(&mut own)?;
            for (folder, part) in &mut parts {
                let Some(labels) = self.outdated(part)? else { continue };
                self.study.drop_outdated(part)?;
                let folder = folder.display();
                remarks.push(format!(
                    "In {folder}, the trials of {labels} {EARLIER}, and are left out."
                ));
            }
        }
        let joined = merge::join(&self.study, own, &parts)?;
        if is_mixed {
            self.set_aside_outdated()?;
        }
        locked(&self.remarks).extend(remarks);
        self.tally = joined;
        self.save()
    }

    /// Writes `results.csv` and `results.mat` for the trials so far, and `gospa.csv` if they have
    /// sequences.
    pub fn write_results(&self) -> Result<StudyResults> {
        let results = self.study.results(&self.tally)?;
        let file = |name: &str| Ok((name.into(), export::results_file(name.as_ref(), &results)?));
        self.write(&RESULTS[..2].iter().copied().map(file).collect::<Result<Vec<_>>>()?)?;
        if let Some(bytes) = export::over_time_file(&results)? {
            self.write(&[("gospa.csv".into(), bytes)])?;
        }
        if let Some(labels) = self.outdated(&self.tally)? {
            self.remark(format!(
                "The trials of {labels} {EARLIER}. Resume the study in this folder to run them again."
            ));
        } else if results.rows.iter().any(|row| row.trials > 0 && row.all_right.is_none()) {
            self.remark(
                "`all_right` is empty where trials were kept from a release that did not count it; \
                 run the study in another folder to get it."
                    .into(),
            );
        }
        Ok(results)
    }

    /// Writes each figure as `NAME.png` and `NAME.svg`.
    #[cfg(feature = "plot")]
    pub fn write_figures(&self, figures: &[(&str, crate::figures::Figure)]) -> Result<()> {
        self.write(&export::figure_files(figures)?)
    }

    fn write(&self, files: &[(String, Vec<u8>)]) -> Result<()> {
        for (name, bytes) in files {
            let mut written = locked(&self.written);
            written.check(&self.path, name, self.traces)?;
            written.note(&self.path, name, bytes);
        }
        self.save()?;
        files.iter().try_for_each(|(name, bytes)| Ok(write_atomic(self.path.join(name), bytes)?))
    }

    fn save(&self) -> Result<()> {
        checkpoint::save(&self.path, &self.scenario.value, &self.tally, &locked(&self.written))
    }

    /// The labels of the detectors with outdated trials, if there are any.
    fn outdated(&self, tally: &Tally) -> Result<Option<String>> {
        let labels = self.study.outdated(tally)?;
        Ok((!labels.is_empty()).then(|| format!("`{}`", labels.join("`, `"))))
    }

    fn remark(&self, remark: String) {
        locked(&self.remarks).push(remark);
    }
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn is_same_place(a: &Path, b: &Path) -> bool {
    a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
}

fn lock(path: &Path) -> Result<File> {
    let failed =
        |error| Error::file(format_args!("cannot use this folder: {error}")).at(path.display());
    fs::create_dir_all(path).map_err(failed)?;
    let mut options = File::options();
    let lock =
        options.write(true).create(true).truncate(false).open(path.join(LOCK)).map_err(failed)?;
    match lock.try_lock() {
        Err(TryLockError::WouldBlock) => {
            Err(Error::file("another run is using this folder; give each run its own")
                .at(path.display()))
        }
        // Some cluster file systems have no locks at all.
        Ok(()) | Err(TryLockError::Error(_)) => Ok(lock),
    }
}
