//! Simulating, detecting and calibrating.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use multistatic::diagnosis::Diagnoser;
use multistatic::diagnostics::Warning;
use multistatic::{
    Array, Complex64, Detection, Error, Position, PreparedDetector, Progress, Recording, Report,
    Result, Scenario, Simulator, Waveform, limits,
};
use multistatic_model::memory;
use numpy::{IntoPyArray, PyArray1, PyArrayDyn, PyArrayMethods, PyReadonlyArrayDyn};
use pyo3::prelude::*;
use rayon::prelude::*;

use crate::array::{SharedArray, from_numpy};
use crate::diagnosis::NativeDiagnosis;
use crate::doppler::{MapParts, PathMap, map_parts, path_maps};
use crate::work::{self, Options, to_python};

/// Position, score, rank, gains, covariance, the place on Earth, confirmed, the paths seen, the velocity
/// and the state's covariance.
pub type DetectionParts = (
    [f64; 3],
    f64,
    usize,
    Vec<Complex64>,
    Option<[[f64; 3]; 3]>,
    Option<[f64; 3]>,
    bool,
    usize,
    Option<[f64; 3]>,
    Option<[[f64; 6]; 6]>,
);
/// Message, code, and receiver.
pub type WarningParts = (String, String, Option<usize>);
/// Detections, stop reason, penalty, noise scale, all maps in a row, their peaks, time and warnings.
pub type ReportParts<'py> = (
    Vec<DetectionParts>,
    String,
    f64,
    f64,
    Option<Bound<'py, PyArray1<f64>>>,
    Vec<Option<[f64; 3]>>,
    Option<f64>,
    Vec<WarningParts>,
);
/// Samples, period, bandwidth and time zero.
type PulseParts = (Vec<Complex64>, f64, f64, f64);
/// Reports, warnings, and whether the data were a batch.
type Findings<'py> = (Vec<ReportParts<'py>>, Vec<WarningParts>, bool);

#[derive(FromPyObject)]
pub enum Data<'py> {
    Samples(PyReadonlyArrayDyn<'py, Complex64>),
    Files(Vec<PathBuf>),
}

/// [`Data`] that no longer need the GIL.
pub enum Source {
    Samples(Array),
    Files(Vec<PathBuf>),
}

impl Source {
    pub fn new(data: Data<'_>) -> PyResult<Self> {
        Ok(match data {
            Data::Samples(array) => Self::Samples(from_numpy(&array)?),
            Data::Files(paths) => Self::Files(paths),
        })
    }

    pub fn open(self, scenario: &Scenario, progress: &dyn Progress) -> Result<Recording> {
        match self {
            Self::Samples(array) => Recording::from_array_with(scenario, array, progress),
            Self::Files(paths) => Recording::open_with(scenario, &paths, progress),
        }
    }
}

#[derive(Debug)]
#[pyclass(frozen, module = "multistatic._native")]
pub struct NativeScenario {
    pub scenario: Scenario,
    /// The last detector, so that snapshots given one by one are not calibrated for again.
    detector: Mutex<Option<PreparedDetector>>,
}

impl From<Scenario> for NativeScenario {
    fn from(scenario: Scenario) -> Self {
        Self { scenario, detector: Mutex::default() }
    }
}

#[pymethods]
impl NativeScenario {
    #[staticmethod]
    fn load(path: PathBuf, recording: Option<PathBuf>) -> PyResult<Self> {
        let scenario = match recording {
            Some(recording) => Scenario::load_for(path, recording),
            None => Scenario::load(path),
        };
        scenario.map(Self::from).map_err(to_python)
    }

    #[staticmethod]
    fn parse(text: &str, arrays: Vec<SharedArray>) -> PyResult<Self> {
        let scenario = Scenario::from_parts(text, arrays.into_iter().map(|own| own.0).collect());
        scenario.map(Self::from).map_err(to_python)
    }

    fn warnings(&self) -> Vec<WarningParts> {
        warning_parts(self.scenario.warnings())
    }

    /// Its own file, and those that it names.
    fn files(&self) -> Vec<PathBuf> {
        self.scenario.files().map(PathBuf::from).collect()
    }

    /// What `parse` takes.
    fn to_parts(&self) -> PyResult<(String, Vec<SharedArray>)> {
        let (text, arrays) = self.scenario.to_parts().map_err(to_python)?;
        Ok((text, arrays.into_iter().map(SharedArray).collect()))
    }

    fn to_json(&self) -> PyResult<String> {
        self.scenario.to_json().map_err(to_python)
    }

    fn to_toml(&self) -> PyResult<String> {
        self.scenario.to_toml().map_err(to_python)
    }

    /// The window's start, period and samples.
    fn window(&self) -> PyResult<(f64, f64, usize)> {
        self.scenario
            .radar
            .window()
            .map(|window| (window.start, window.period, window.samples))
            .map_err(to_python)
    }

    /// The frequencies of a response's values, in hertz, if the scenario gives them.
    fn frequencies(&self) -> Option<Vec<f64>> {
        self.scenario.radar.sampling.frequencies.as_ref().map(multistatic::Frequencies::values)
    }

    /// The shape of a map, the first cell, the spacing, and the targets' fixed positions.
    fn scene(&self) -> (Vec<usize>, [f64; 3], f64, Vec<[f64; 3]>) {
        let (grid, targets) = (&self.scenario.radar.grid, self.scenario.targets.iter());
        (
            grid.shape(),
            grid.position(0).into(),
            grid.spacing(),
            targets.filter_map(|target| target.fixed_position().map(Into::into)).collect(),
        )
    }

    fn simulate<'py>(
        &self,
        py: Python<'py>,
        seed: u64,
        count: usize,
        options: Options,
    ) -> PyResult<Bound<'py, PyArrayDyn<Complex64>>> {
        let (shape, data) = self.run(py, options, |progress| {
            let radar = self.scenario.radar.prepare_with(progress)?;
            let (simulator, mut data) =
                (Simulator::new(&radar, &self.scenario.targets)?, Vec::new());
            multistatic::check::count(
                "snapshots",
                count,
                1..=16 * limits::VALUES / radar.data_len(),
            )?;
            // Each thread holds one more snapshot while it draws.
            let held = (count + count.min(rayon::current_num_threads())) * radar.data_len();
            memory::require(
                (held * size_of::<Complex64>()) as f64,
                format_args!("simulating {count} snapshot(s) of {} values", radar.data_len()),
                "draw fewer at a time, write them to a file with the command",
            )?;
            data.resize(count * radar.data_len(), Complex64::ZERO);
            progress.begin("Simulating", count as u64);
            data.par_chunks_mut(radar.data_len()).enumerate().try_for_each(|(index, out)| {
                out.copy_from_slice(&simulator.samples(seed, index as u64)?);
                progress.step(1)
            })?;
            Ok(([vec![count], radar.data_shape()].concat(), data))
        })?;
        data.into_pyarray(py).reshape(shape)
    }

    fn detect<'py>(
        &self,
        py: Python<'py>,
        data: Data<'py>,
        maps: Option<bool>,
        options: Options,
    ) -> PyResult<Findings<'py>> {
        let source = Source::new(data)?;
        let is_array = matches!(source, Source::Samples(_));
        let (reports, warnings, is_batch, maps) = self.run(py, options, |progress| {
            let mut recording = source.open(&self.scenario, progress)?;
            let maps = maps.unwrap_or(is_array && !recording.is_batch());
            let (detector, mut reports) =
                (self.detector_for(&recording, progress)?.with_maps(maps), Vec::new());
            recording.detect(&detector, 0..recording.snapshots(), progress, &mut |_, report| {
                reports.push(report);
                Ok(())
            })?;
            Ok((reports, warning_parts(recording.warnings()), recording.is_batch(), maps))
        })?;
        Ok((
            reports.into_iter().map(|report| parts(py, report, maps)).collect(),
            warnings,
            is_batch,
        ))
    }

    /// Each path's map of one snapshot, and the warnings.
    fn range_doppler<'py>(
        &self,
        py: Python<'py>,
        data: Data<'py>,
        snapshot: u32,
        options: Options,
    ) -> PyResult<(Vec<PathMap<MapParts<'py>>>, Vec<WarningParts>)> {
        let source = Source::new(data)?;
        let (maps, warnings) = self.run(py, options, |progress| {
            let mut recording = source.open(&self.scenario, progress)?;
            let detector = self.detector_for(&recording, progress)?.with_maps(false);
            let maps =
                path_maps(&mut recording, &detector, snapshot, &self.scenario.targets, progress)?;
            Ok((maps, warning_parts(recording.warnings())))
        })?;
        let maps = maps
            .into_iter()
            .map(|(path, map, found, truth)| Ok((path, map_parts(py, map)?, found, truth)));
        Ok((maps.collect::<PyResult<_>>()?, warnings))
    }

    /// The calibration as JSON, and the warnings about any data.
    fn calibrate(
        &self,
        py: Python<'_>,
        pfa: Option<f64>,
        data: Option<Data<'_>>,
        options: Options,
    ) -> PyResult<(String, Vec<WarningParts>)> {
        let (detector, source) = (&self.scenario.detector, data.map(Source::new).transpose()?);
        let (calibration, warnings) = self.run(py, options, |progress| {
            let (radar, warnings) = match source
                .map(|own| own.open(&self.scenario, progress))
                .transpose()?
            {
                Some(recording) => (recording.radar().clone(), warning_parts(recording.warnings())),
                None => (self.scenario.radar.prepare_with(progress)?, Vec::new()),
            };
            let pfa = pfa.or(detector.pfa()).unwrap_or(1e-3);
            Ok((detector.calibrate(&radar, pfa, progress)?, warnings))
        })?;
        Ok((serde_json::to_string(&calibration).map_err(to_python)?, warnings))
    }

    /// The estimated pulse, and the warnings.
    fn pulse(
        &self,
        py: Python<'_>,
        data: Data<'_>,
        options: Options,
    ) -> PyResult<(PulseParts, Vec<WarningParts>)> {
        let source = Source::new(data)?;
        self.run(py, options, |progress| {
            let recording = source.open(&self.scenario, progress)?;
            let message = "must be `estimated` for a pulse to be taken from the data";
            let pulse =
                recording.pulse().ok_or_else(|| Error::parameter("waveform.type", message))?;
            let values = pulse.values().values().to_vec();
            let parts = (values, pulse.period(), pulse.bandwidth(), pulse.time_zero());
            Ok((parts, warning_parts(recording.warnings())))
        })
    }

    fn diagnose(
        &self,
        py: Python<'_>,
        data: Data<'_>,
        reference: Option<Vec<f64>>,
        options: Options,
    ) -> PyResult<NativeDiagnosis> {
        let reference = reference.map(Position::try_from).transpose();
        let reference =
            reference.map_err(|reason| to_python(format_args!("`reference` {reason}")))?;
        let diagnoser =
            reference.into_iter().fold(Diagnoser::new(&self.scenario), Diagnoser::with_reference);
        let source = Source::new(data)?;
        let diagnosis = self.run(py, options, |progress| match &source {
            Source::Samples(array) => diagnoser.diagnose_array(array, progress),
            Source::Files(paths) => diagnoser.diagnose_files(paths, progress),
        });
        diagnosis.map(NativeDiagnosis)
    }

    /// Runs what `tally` lacks of the trials from `first` to `end`. Tallies are JSON.
    fn complement(
        &self,
        py: Python<'_>,
        tally: &str,
        first: u64,
        end: u64,
        options: Options,
    ) -> PyResult<String> {
        let tally = serde_json::from_str(tally).map_err(to_python)?;
        let part = self.run(py, options, |progress| {
            self.scenario.to_study()?.complement(&tally, first..end, progress)
        })?;
        serde_json::to_string(&part).map_err(to_python)
    }
}

impl NativeScenario {
    fn run<T: Send>(
        &self,
        py: Python<'_>,
        options: Options,
        work: impl FnOnce(&dyn Progress) -> Result<T> + Send,
    ) -> PyResult<T> {
        work::run(py, options, |progress| {
            work(progress).map_err(|error| self.scenario.locate(error))
        })
    }

    fn detector_for(
        &self,
        recording: &Recording,
        progress: &dyn Progress,
    ) -> Result<PreparedDetector> {
        let (radar, last) =
            (recording.radar(), || self.detector.lock().unwrap_or_else(PoisonError::into_inner));
        let fits = |known: &PreparedDetector| {
            // The data settle the window, and which frequencies are unused.
            known.radar().spec().sampling == radar.spec().sampling
                && !radar.spec().noise.needs_fit()
                && recording.pulse().is_none()
        };
        let known = last().clone().filter(fits);
        let detector = known.map_or_else(|| self.scenario.detector.prepare(radar, progress), Ok)?;
        Ok(last().insert(detector).clone())
    }
}

/// The name that JSON has for a variant.
fn code(variant: impl serde::Serialize) -> String {
    let name = serde_json::to_value(variant).ok();
    name.and_then(|name| name.as_str().map(String::from)).unwrap_or_default()
}

pub fn warning_parts(warnings: &[Warning]) -> Vec<WarningParts> {
    warnings.iter().map(|own| (own.message.clone(), code(own.kind), own.receiver)).collect()
}

pub fn detection_parts(own: Detection) -> DetectionParts {
    (
        own.position.into(),
        own.score,
        own.rank,
        own.gains,
        own.covariance,
        own.geodetic.map(Into::into),
        own.confirmed,
        own.paths_seen,
        own.velocity.map(Into::into),
        own.state_covariance,
    )
}

pub fn parts(py: Python<'_>, report: Report, maps: bool) -> ReportParts<'_> {
    let detections = report.detections.into_iter().map(detection_parts);
    (
        detections.collect(),
        code(report.stop_reason),
        report.penalty,
        report.noise_scale,
        maps.then(|| report.maps.concat().into_pyarray(py)),
        report.peaks.iter().map(|peak| peak.map(Into::into)).collect(),
        report.time,
        warning_parts(&report.warnings),
    )
}
