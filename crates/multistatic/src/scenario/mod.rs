//! Scenario files.

mod amend;
mod arrays;
mod explain;
mod lists;
mod normalise;
mod parse;
mod reader;
mod settings;
mod sweep;
mod tree;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use multistatic_io::{ReadOptions, inspect};
use multistatic_model::memory;
use serde::{Deserialize, Serialize};
use serde_json::Value;
pub use settings::{RecordingSettings, StudySettings};
pub(crate) use tree::Tree;

use crate::detector::MsdIsRefined;
use crate::diagnostics::{Warning, WarningKind};
use crate::study::{Setup, Study};
use crate::tracker::Kalman;
use crate::{
    Array, Detector, Error, Geometry, Grid, KnownInterference, NoiseModel, Pulses, RadarSpec,
    Result, Sampling, Target, Tracker, VERSION, Waveform,
};
use parse::Source;

/// The version of the scenario format.
const FORMAT: u32 = 1;

/// A radar, a detector, a scene and a study, as one TOML or JSON file describes them.
///
/// Loading checks everything that takes no heavy work, and reads the arrays that components
/// name. An unknown key is an error.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scenario {
    /// The tables `geometry`, `waveform`, `sampling`, `pulses`, `noise`, `grid` and `interference`.
    pub radar: RadarSpec,
    /// The `detector` table; by default `msd-is-refined`.
    pub detector: Detector,
    /// The `tracker` table; by default `kalman`.
    pub tracker: Arc<dyn Tracker>,
    /// The truth, for simulating and for marking figures.
    pub targets: Vec<Target>,
    /// How to read data files.
    pub recording: RecordingSettings,
    /// The `study` table.
    pub study: Option<StudySettings>,
    source: Arc<Source>,
}

/// The tables as a file has them.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Tables {
    version: Option<u32>,
    written_by: Option<String>,
    geometry: Arc<dyn Geometry>,
    waveform: Option<Arc<dyn Waveform>>,
    sampling: Sampling,
    noise: Arc<dyn NoiseModel>,
    grid: Grid,
    interference: Option<KnownInterference>,
    pulses: Option<Pulses>,
    detector: Option<Detector>,
    tracker: Option<Arc<dyn Tracker>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    targets: Vec<Target>,
    recording: Option<RecordingSettings>,
    study: Option<StudySettings>,
}

impl Scenario {
    /// A radar with the default detector, and no targets or study.
    pub fn new(radar: RadarSpec) -> Self {
        let detector = Detector::new(MsdIsRefined::default());
        Self {
            radar,
            detector,
            tracker: Arc::new(Kalman::default()),
            targets: Vec::new(),
            recording: RecordingSettings::default(),
            study: None,
            source: Arc::default(),
        }
    }

    /// Reads a TOML or JSON file. Paths inside it are relative to it.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::load_file(path.as_ref(), None)
    }

    /// Like [`load`](Self::load), but a missing `sampling.period` is taken from the sample rate
    /// that the file `recording` states, and sites and paths may be variables of that file.
    pub fn load_for(path: impl AsRef<Path>, recording: impl AsRef<Path>) -> Result<Self> {
        Self::load_file(path.as_ref(), Some(recording.as_ref()))
    }

    /// Reads TOML or JSON text. Paths inside it are relative to the working directory.
    pub fn parse(text: &str) -> Result<Self> {
        Self::from_parts(text, Vec::new())
    }

    /// Like [`parse`](Self::parse), for text in which `{ shared = INDEX }` stands for one of
    /// `arrays`.
    #[doc(hidden)]
    pub fn from_parts(text: &str, arrays: Vec<Array>) -> Result<Self> {
        let (value, source) = parse::parse(text, None)?;
        Self::from_tree(Tree { value, arrays }, source)
    }

    /// The JSON and the arrays for [`from_parts`](Self::from_parts).
    #[doc(hidden)]
    pub fn to_parts(&self) -> Result<(String, Vec<Array>)> {
        self.stamped().map(|Tree { value, arrays }| (value.to_string(), arrays))
    }

    fn load_file(path: &Path, recording: Option<&Path>) -> Result<Self> {
        let (mut tree, mut source) = parse::parse(&parse::read(path)?, Some(path))?;
        source.recording = recording.map(Path::to_owned);
        let lacks_period = tree.pointer("/sampling/period").is_none()
            && tree.pointer("/sampling/frequencies").is_none()
            && tree.get("sampling").is_none_or(Value::is_object);
        let contents = recording
            .filter(|_| lacks_period)
            .and_then(|path| inspect(path, &ReadOptions::default()).ok());
        if let Some(rate) =
            contents.and_then(|contents| contents.items.iter().find_map(|item| item.sample_rate))
        {
            tree["sampling"]["period"] = rate.recip().into();
        }
        Self::from_tree(Tree { value: tree, arrays: Vec::new() }, source)
    }

    /// The scenario that is part of the file at `path`.
    pub(crate) fn from_stored(value: Value, path: &Path) -> Result<Self> {
        Self::from_tree(Tree { value, arrays: Vec::new() }, Source::new(Some(path)))
    }

    fn from_tree(Tree { value: mut tree, mut arrays }: Tree, mut source: Source) -> Result<Self> {
        if let Some(version) = tree
            .get("version")
            .filter(|&version| version.as_f64().is_some_and(|own| own != f64::from(FORMAT)))
        {
            let message = format!(
                "is {version}, but multistatic {VERSION} reads format {FORMAT}; upgrade it"
            );
            return Err(source.locate(Error::parameter("version", message)));
        }
        let tables = Array::sharing(&mut arrays, || {
            normalise::normalise(&mut tree, &mut source)?;
            explain::deserialize::<Tables>(&tree, "")
        });
        let tables = tables.map_err(|error| source.locate(error))?;
        let waveform = match tables.waveform {
            stated if tables.sampling.has_responses() => {
                if stated.is_some_and(|waveform| waveform.needs_fit()) {
                    let message = "no pulse is estimated from frequency responses, whose echoes are taken \
                                   as flat; leave `[waveform]` out";
                    source.warnings.push(Warning::new(WarningKind::File, message.into()));
                }
                Arc::new(tables.sampling.spectrum().unwrap_or_default())
            }
            Some(waveform) => waveform,
            None => return Err(source.locate(Error::parameter("waveform", "is missing; add it"))),
        };
        let mut scenario = Self::new(RadarSpec::from_shared(
            tables.geometry,
            waveform,
            tables.sampling,
            tables.noise,
            tables.grid,
        ));
        scenario.radar.interference = tables.interference.unwrap_or_default();
        scenario.radar.pulses = tables.pulses;
        scenario.detector = tables.detector.unwrap_or(scenario.detector);
        scenario.tracker = tables.tracker.unwrap_or(scenario.tracker);
        scenario.recording = tables.recording.unwrap_or_default();
        for path in
            scenario.recording.noise_only.iter_mut().chain(&mut scenario.recording.background)
        {
            *path = source.resolve(path);
        }
        source.settings = scenario.recording.clone();
        (scenario.targets, scenario.study, scenario.source) =
            (tables.targets, tables.study, Arc::new(source));
        scenario.validate().map_err(|error| scenario.locate(error))?;
        Ok(scenario)
    }

    /// Checks every table, without heavy work.
    pub fn validate(&self) -> Result<()> {
        self.radar.validate()?;
        self.detector.validate().map_err(|error| error.within("detector"))?;
        self.tracker.validate().map_err(|error| error.within("tracker"))?;
        Target::validate_all(&self.targets)?;
        self.recording.validate(self.radar.sampling.period)?;
        self.study.as_ref().map_or(Ok(()), |_| self.to_study()?.validate())
    }

    /// What was assumed or left out in reading the files that it names. A
    /// [`Recording`](crate::Recording) repeats them.
    pub fn warnings(&self) -> &[Warning] {
        &self.source.warnings
    }

    /// Adds the file and the line to an error about one of the scenario's keys, such as one
    /// from preparing its radar. Other errors are left as they are.
    pub fn locate(&self, error: Error) -> Error {
        if error.key().is_some() { self.source.locate(error) } else { error }
    }

    /// The file that it was loaded from, and those that it names, for a program that must not
    /// write over them.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        let recordings = self.recording.noise_only.iter().chain(&self.recording.background);
        self.source.files().chain(recordings).map(PathBuf::as_path)
    }

    /// The study that the `study` table describes. Without `study.detectors` it has the
    /// scenario's detector.
    pub fn to_study(&self) -> Result<Study> {
        let missing = || {
            Error::parameter(
                "study",
                "is missing; add a `[study]` table with `trials` and `snr_db`, as `multistatic init` writes",
            )
        };
        let settings = self.study.as_ref().ok_or_else(missing)?;
        let mut setup = Setup::new(self.radar.clone(), self.targets.clone());
        setup.velocity_gate = settings.velocity_gate;
        (setup.jitter, setup.gate, setup.detectors) =
            (settings.jitter, settings.gate, settings.detectors.clone());
        (setup.snapshots, setup.tracker) = (settings.snapshots, self.tracker.clone());
        if setup.detectors.is_empty() {
            setup = setup.with_detector(self.detector.rule().typetag_name(), self.detector.clone());
        }
        let study = Study::new(setup)
            .with_trials(settings.trials)
            .with_seed(settings.seed)
            .with_snr_db(settings.snr_db.iter().copied());
        settings.sweep.iter().enumerate().try_fold(study, |study, (index, sweep)| {
            sweep.add_to(study).map_err(|error| error.within(&format!("study.sweep[{index}]")))
        })
    }

    /// The scenario as TOML that loads again, with its defaults and its arrays written out.
    pub fn to_toml(&self) -> Result<String> {
        toml::to_string(&self.ready_for_text()?).map_err(Error::file)
    }

    /// Like [`to_toml`](Self::to_toml), as JSON.
    pub fn to_json(&self) -> Result<String> {
        serde_json::to_string(&self.ready_for_text()?).map_err(Error::file)
    }

    fn ready_for_text(&self) -> Result<Tree> {
        const DIGITS_OF_A_VALUE: f64 = 32.0;
        let tree = self.stamped()?;
        let bytes = parse::COPIES_OF_TEXT * DIGITS_OF_A_VALUE * tree.array_values() as f64;
        memory::require(bytes, "writing the scenario's arrays as text", "use smaller arrays")?;
        Ok(tree)
    }

    fn stamped(&self) -> Result<Tree> {
        self.tree(Some(format!("multistatic {VERSION}")), Vec::new())
    }

    /// See [`Tree::of`] for `known`.
    pub(crate) fn tree(&self, written_by: Option<String>, known: Vec<Array>) -> Result<Tree> {
        let RadarSpec { geometry, waveform, sampling, noise, grid, interference, pulses, .. } =
            self.radar.clone();
        let mut recording = self.recording.clone();
        for path in recording.noise_only.iter_mut().chain(&mut recording.background) {
            *path = std::path::absolute(&path).unwrap_or_else(|_| PathBuf::from(&path));
        }
        let as_json = |tracker: &dyn Tracker| serde_json::to_value(tracker).ok();
        let has_tracker = as_json(&*self.tracker) != as_json(&Kalman::default());
        let tables = Tables {
            version: Some(FORMAT),
            written_by,
            geometry,
            waveform: Some(waveform).filter(|_| !sampling.has_responses()),
            sampling,
            noise,
            grid,
            pulses,
            interference: Some(interference).filter(|own| *own != KnownInterference::default()),
            detector: Some(self.detector.clone()),
            tracker: has_tracker.then(|| self.tracker.clone()),
            targets: self.targets.clone(),
            recording: Some(recording).filter(|own| *own != RecordingSettings::default()),
            study: self.study.clone(),
        };
        Tree::of(&tables, known)
    }
}
