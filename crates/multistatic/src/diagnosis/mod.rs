//! Trying the usual causes of false targets on a recording.
//!
//! ```no_run
//! use multistatic::Scenario;
//! use multistatic::diagnosis::Diagnoser;
//!
//! let scenario = Scenario::load("scenario.toml")?;
//! let diagnosis = Diagnoser::new(&scenario).diagnose_files(&["data.npy".into()], &())?;
//! println!("{diagnosis}");
//! diagnosis.save_scenario("fixed.toml")?;
//! # Ok::<(), multistatic::Error>(())
//! ```
//!
//! Faults are looked for in the order in which they spoil a recording: in its bytes, its samples,
//! its spectrum, and last in its echoes' delays. Each cure is tried by detecting again, and the next
//! stage works on the cured scenario.

mod beacon;
mod cure;
mod delays;
mod exam;
mod reading;
mod spectrum;
mod subset;
mod text;
mod timing;

use std::path::{Path, PathBuf};

use exam::{Data, Exam, Patient};
use serde::Serialize;

use crate::diagnostics::Warning;
use crate::{Array, Detection, Error, Position, Progress, RadarSpec, Result, Scenario};

/// Of causes that fit equally well, so many cures are tried.
const TRIED_CURES: usize = 3;

/// What a [`Cause`] is, and the unit of its value. In JSON it is a code, such as `common-delay`,
/// which later releases keep.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum CauseKind {
    /// The file's bytes are of another type.
    Datatype,
    /// Single samples are far too large.
    Spike,
    /// The samples have a mean.
    ConstantOffset,
    /// The noise is not the stated one.
    NoiseLevel,
    /// The transmitters repeat their signals without a pause, every so many seconds.
    ContinuousSignal,
    /// The spectrum is mirrored, as when I and Q are exchanged.
    Conjugate,
    /// The received frequencies are too high, by so many hertz.
    FrequencyOffset,
    /// Targets move, the fastest at so many metres a second.
    Motion,
    /// The direct path is heard, but not declared.
    DirectPath,
    /// Every path is late by so many seconds.
    CommonDelay,
    /// Some sites are late; if it is one, by so many seconds.
    SiteDelay,
    /// Receivers get later with each snapshot, the worst by so many seconds.
    Drift,
    /// The propagation speed is so many metres a second.
    Speed,
    /// Targets are off the grid's plane; if at one height, at so many metres.
    Height,
    /// Targets are outside the region.
    Outside,
    /// The receivers' channels are in another order.
    ReceiverOrder,
    /// The transmitters are in another order.
    TransmitterOrder,
    /// Latitude and longitude are exchanged.
    LatitudeLongitude,
}

/// One explanation of a fault.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Cause {
    /// What it is.
    #[serde(rename = "code")]
    pub kind: CauseKind,
    /// The text for people.
    pub message: String,
    /// Its size, in the unit that [`CauseKind`] gives.
    pub value: Option<f64>,
    /// The standard error of that value.
    pub uncertainty: Option<f64>,
    /// The scenario's keys that cure it, each as a line of TOML. There are none if no key does.
    pub cure: Vec<String>,
}

/// Something that is wrong.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Fault {
    /// The causes that fit about equally well, the likeliest first.
    pub causes: Vec<Cause>,
    /// If there are several, what would tell them apart.
    pub to_tell_apart: Option<String>,
}

/// What is likely wrong with a scenario or its recording. It displays as plain words.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Diagnosis {
    /// The faults, each found once those before it were cured.
    pub faults: Vec<Fault>,
    /// The scenario with the likeliest cure of each.
    #[serde(skip)]
    pub scenario: Scenario,
    /// The snapshot that the detections and the figure are of.
    pub snapshot: usize,
    /// What the cured scenario detects there.
    pub detections: Vec<Detection>,
    /// The warnings that it still gets.
    pub warnings: Vec<Warning>,
    /// The matched filter of each path that was examined, once the samples are cured but the delays
    /// are not. Of several hundred paths that are recorded separately, only some are examined.
    #[serde(skip)]
    pub paths: Vec<PathOutput>,
    #[serde(skip)]
    stated: Scenario,
    #[serde(skip)]
    files: Vec<PathBuf>,
}

/// One path's matched filter, and the delays that are predicted on it. All are in seconds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PathOutput {
    /// The path.
    pub path: crate::Path,
    /// Delays, each with the filter's energy there, in units of the noise variance.
    pub output: Vec<[f64; 2]>,
    /// The least and the greatest delay of the region.
    pub region: [f64; 2],
    /// The direct path's delay.
    pub direct: f64,
    /// The delays of the detections.
    pub detected: Vec<f64>,
    /// Where the likeliest cause puts the targets' echoes, if it is a fault in the delays.
    pub explained: Vec<f64>,
}

impl Diagnosis {
    /// Writes the cured scenario as TOML. If it was loaded from a TOML file, that file's comments
    /// and layout are kept. The scenario's own files and the recording are never replaced.
    pub fn save_scenario(&self, path: impl AsRef<Path>) -> Result<()> {
        let (path, existing) = (path.as_ref(), path.as_ref().canonicalize().ok());
        let mut inputs = self.stated.files().chain(self.files.iter().map(PathBuf::as_path));
        if existing.is_some() && inputs.any(|own| own.canonicalize().ok() == existing) {
            let message =
                "this is the scenario or its data, which would be lost; name another file";
            return Err(Error::file(message).at(path.display()));
        }
        let text = self.scenario.to_toml_like(&self.stated, path)?;
        Ok(multistatic_io::write_atomic(path, &text.into_bytes())?)
    }
}

/// Diagnoses recordings of a scenario.
#[derive(Clone, Debug)]
pub struct Diagnoser {
    scenario: Scenario,
    reference: Option<Position>,
}

/// A cause before it is tried.
struct Suspect {
    cause: Cause,
    /// The scenario that cures it, if one does.
    cured: Option<Scenario>,
    /// Whether it stands even if detection is no better for its cure.
    is_certain: bool,
    /// For each path, where it puts the targets' echoes, in seconds.
    delays: Vec<Vec<f64>>,
}

impl Diagnoser {
    /// A diagnoser that knows nothing of the targets.
    pub fn new(scenario: &Scenario) -> Self {
        Self { scenario: scenario.clone(), reference: None }
    }

    /// Says that the strongest echo is that of a target at `position`, which gives every site's
    /// delay at once.
    #[must_use]
    pub fn with_reference(self, position: impl Into<Position>) -> Self {
        Self { reference: Some(position.into()), ..self }
    }

    /// Diagnoses the files that [`Recording::open`](crate::Recording::open) takes.
    pub fn diagnose_files(&self, paths: &[PathBuf], progress: &dyn Progress) -> Result<Diagnosis> {
        if let Some(pipe) = paths.iter().find(|path| multistatic_io::is_stream(path)) {
            let message = "a diagnosis reads the samples many times; save some to a file first";
            return Err(crate::Error::file(message).at(pipe.display()));
        }
        self.diagnose(Data::Files(paths), progress)
    }

    /// Diagnoses the array that [`Recording::from_array`](crate::Recording::from_array) takes.
    pub fn diagnose_array(&self, data: &Array, progress: &dyn Progress) -> Result<Diagnosis> {
        self.diagnose(Data::Array(data), progress)
    }

    fn diagnose(&self, data: Data<'_>, progress: &dyn Progress) -> Result<Diagnosis> {
        self.reference.map_or(Ok(()), |position| position.validate("reference"))?;
        require_rest(&self.scenario.radar)?;
        let (patient, mut faults) = (Patient::new(data, self.reference, progress), Vec::new());
        // Misread bytes may be no numbers at all, or make a very long search.
        let mut exam = match reading::other_datatype(&patient, &self.scenario, false)? {
            Some(Suspect { cause, cured: Some(cured), .. }) => {
                let cure = cured.changes_from(&self.scenario)?;
                faults.push(text::fault(vec![Cause { cure, ..cause }]));
                patient.examine(&cured)?
            }
            _ => patient.examine(&self.scenario)?,
        };
        let stages = [
            reading::datatype,
            reading::spikes,
            reading::constant_offset,
            reading::continuous_transmission,
            beacon::direct_path,
            spectrum::conjugate,
            spectrum::frequency_offset,
            beacon::direct_path_once_sharp,
            reading::noise_level,
        ];
        for stage in stages {
            treat(&patient, stage(&patient, &exam)?, &mut exam, &mut faults)?;
        }
        let mut paths = exam.path_outputs()?;
        for stage in [beacon::reference, delays::causes, reading::noise_colour] {
            // Motion has no cure, and would be taken for other faults.
            let moves = faults.iter().any(|own| own.causes[0].kind == CauseKind::Motion);
            let suspects = if moves { Vec::new() } else { stage(&patient, &exam)? };
            let delays = treat(&patient, suspects, &mut exam, &mut faults)?;
            paths.iter_mut().zip(delays).for_each(|(path, own)| path.explained = own);
        }
        let (snapshot, detections) = (exam.main().index, exam.main().report.detections.clone());
        Ok(Diagnosis {
            faults,
            snapshot,
            detections,
            warnings: exam.warnings,
            scenario: exam.scenario,
            paths,
            stated: self.scenario.clone(),
            files: patient.files().to_vec(),
        })
    }
}

/// Faults are measured on single pulses, and as if nothing moved.
fn require_rest(spec: &RadarSpec) -> Result<()> {
    if spec.pulses.is_some_and(|pulses| pulses.count > 1) {
        let message = "makes trains, which cannot be diagnosed; diagnose single pulses, or each train's sum, \
                       with a scenario that has no `[pulses]` and no `grid.max_speed`";
        return Err(Error::parameter("pulses.count", message));
    }
    let message =
        "asks for a velocity search, which cannot be diagnosed; leave it out for the diagnosis";
    spec.grid.max_speed().map_or(Ok(()), |_| Err(Error::parameter("grid.max_speed", message)))
}

/// Tries the cures of `suspects` that fit equally well. If one holds, they become a fault, `exam`
/// becomes that of the cured scenario, and the result is that suspect's delays.
fn treat(
    patient: &Patient<'_>,
    mut suspects: Vec<Suspect>,
    exam: &mut Exam,
    faults: &mut Vec<Fault>,
) -> Result<Vec<Vec<f64>>> {
    let mut chosen = None;
    for (index, suspect) in suspects.iter().enumerate().take(TRIED_CURES) {
        let after = suspect.cured.as_ref().map(|cured| patient.examine(cured)).transpose();
        let Some(after) = exam::unless_unusable(after)? else { continue };
        let is_healed = after.as_ref().map_or(index == 0, |after| !after.is_troubled());
        let helps = after.as_ref().is_none_or(|after| after.is_better_than(exam));
        if (helps || suspect.is_certain) && (is_healed || chosen.is_none()) {
            chosen = Some((index, after));
            if is_healed {
                break;
            }
        }
    }
    let Some((index, after)) = chosen else { return Ok(Vec::new()) };
    suspects[..=index].rotate_right(1);
    let delays = std::mem::take(&mut suspects[0].delays);
    let described = |Suspect { cause, cured, .. }| {
        let cure = cured.map_or(Ok(Vec::new()), |own| own.changes_from(&exam.scenario))?;
        Ok(Cause { cure, ..cause })
    };
    faults.push(text::fault(suspects.into_iter().map(described).collect::<Result<_>>()?));
    after.into_iter().for_each(|after| *exam = after);
    Ok(delays)
}

impl Suspect {
    fn new(kind: CauseKind, message: impl Into<String>, cured: Option<Scenario>) -> Self {
        let (message, cure) = (message.into(), Vec::new());
        let cause = Cause { kind, message, value: None, uncertainty: None, cure };
        Self { cause, cured, is_certain: true, delays: Vec::new() }
    }

    fn of_size(mut self, size: multistatic_diagnose::Estimate) -> Self {
        (self.cause.value, self.cause.uncertainty) = (Some(size.value), Some(size.error));
        self
    }
}
