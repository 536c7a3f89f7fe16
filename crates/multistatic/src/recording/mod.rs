//! A scenario's radar together with its data.

mod input;

use std::ops::Range;
use std::path::PathBuf;

use input::Input;

use crate::diagnostics::{self, Warning, WarningKind};
use crate::{
    Array, Complex64, Error, ErrorKind, PreparedDetector, Progress, Radar, RadarSpec, Report,
    Result, Scenario, StopReason, prepare_from_data,
};

/// The most values in a batch of snapshots, together with their maps.
const BATCH_VALUES: usize = 1 << 18;
/// The noise is fitted to about this many samples of each channel, at most.
const FITTED_SAMPLES: usize = 1 << 17;
/// This many snapshots are checked for faulty receivers, from all over the recording.
const CHECKED_SNAPSHOTS: usize = 64;

/// Data to search, with the radar that the scenario and the data together define.
///
/// It fits `estimated` noise, subtracts the background, and collects [warnings](Self::warnings).
/// Files are streamed, in memory that does not grow with their length.
#[derive(Debug)]
pub struct Recording {
    input: Input,
    radar: Radar,
    background: Option<Vec<Complex64>>,
    warnings: Vec<Warning>,
}

impl Recording {
    /// Opens one file for all receivers, or one for each, as the `recording` table says.
    pub fn open(scenario: &Scenario, paths: &[PathBuf]) -> Result<Self> {
        let options = scenario.recording.read_options(scenario.radar.sampling.period)?;
        Self::new(
            scenario,
            Input::open(&scenario.radar, paths, expected_samples(&scenario.radar)?, &options)?,
        )
    }

    /// Takes a snapshot in the shape of [`Radar::data_shape`], or a batch with one more leading
    /// axis.
    pub fn from_array(scenario: &Scenario, data: Array) -> Result<Self> {
        Self::new(
            scenario,
            Input::from_array(&scenario.radar, data, expected_samples(&scenario.radar)?)?,
        )
    }

    fn new(scenario: &Scenario, mut input: Input) -> Result<Self> {
        let mut spec = scenario.radar.clone();
        spec.sampling.samples = Some(input.samples());
        let length = spec.window()?.samples * input.channels();
        let mut warnings: Vec<_> = input.warnings().collect();
        if input.is_real() && spec.sampling.carrier.is_none() {
            let message = "the samples are real, but are taken as complex baseband; for passband data set `sampling.carrier`, \
                           and for interleaved I and Q set `recording.datatype`";
            warnings.push(Warning::new(WarningKind::File, message.into()));
        }
        let background = background(scenario, &spec, &mut warnings)?;
        let radar = if !scenario.recording.noise_only.is_empty() {
            fit_to_noise(scenario, &spec, &mut warnings)?
        } else if spec.noise.needs_fit() {
            let count = input.snapshots().min(FITTED_SAMPLES.div_ceil(input.samples()));
            let mut snapshots = vec![Complex64::ZERO; count * length];
            for (index, snapshot) in snapshots.chunks_mut(length).enumerate() {
                input.read(index, snapshot)?;
                subtract(snapshot, background.as_deref());
            }
            prepare_from_data(&spec, &snapshots)?
        } else {
            spec.prepare()?
        };
        warnings.extend(diagnostics::check_radar(&radar));
        Ok(Self { input, radar, background, warnings })
    }

    /// The radar, with the recording's window and noise.
    pub fn radar(&self) -> &Radar {
        &self.radar
    }

    /// The number of snapshots.
    pub fn snapshots(&self) -> usize {
        self.input.snapshots()
    }

    /// What looks wrong so far, each once. Searching adds to it.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Searches `snapshots` in parallel, and hands `visit` each index and report in order.
    /// `detector` must have been prepared for [`radar`](Self::radar).
    pub fn detect(
        &mut self,
        detector: &PreparedDetector,
        snapshots: Range<usize>,
        progress: &dyn Progress,
        visit: &mut dyn FnMut(usize, Report) -> Result<()>,
    ) -> Result<()> {
        if snapshots.end > self.snapshots() {
            let message = format!(
                "there is no snapshot {}: the recording has {}, counted from 0",
                snapshots.end - 1,
                self.snapshots()
            );
            return Err(Error::new(ErrorKind::Data, message));
        }
        let (length, cells) = (self.radar.data_len(), self.radar.grid().cells());
        // Counting cells even without maps keeps a batch short enough to show progress.
        let weight = length + if detector.settings().maps { cells } else { cells / 8 };
        let size = (BATCH_VALUES / weight).max(1).next_multiple_of(rayon::current_num_threads());
        let mut batch = Vec::new();
        // The first snapshot is reviewed, and so are the first few whose search did not end.
        let mut reviews_left = 3;
        progress.begin("Detecting", snapshots.len() as u64);
        for first in snapshots.clone().step_by(size) {
            batch.resize(size.min(snapshots.end - first) * length, Complex64::ZERO);
            for (index, snapshot) in (first..).zip(batch.chunks_mut(length)) {
                self.input.read(index, snapshot)?;
                if (index - snapshots.start)
                    .is_multiple_of(snapshots.len().div_ceil(CHECKED_SNAPSHOTS))
                {
                    self.warn(diagnostics::check_samples(&self.radar, snapshot));
                }
                subtract(snapshot, self.background.as_deref());
            }
            let reports = detector.detect_batch(&batch).map_err(|error| self.input.blame(error))?;
            for ((index, report), snapshot) in (first..).zip(reports).zip(batch.chunks(length)) {
                if reviews_left > 0
                    && (index == snapshots.start
                        || report.stop_reason != StopReason::BelowThreshold)
                {
                    reviews_left -= 1;
                    self.warn(diagnostics::check_report(detector, snapshot, &report)?);
                }
                visit(index, report)?;
            }
            progress.step((batch.len() / length) as u64)?;
        }
        Ok(())
    }

    fn warn(&mut self, warnings: Vec<Warning>) {
        for warning in warnings {
            if !self
                .warnings
                .iter()
                .any(|known| (known.kind, known.receiver) == (warning.kind, warning.receiver))
            {
                self.warnings.push(warning);
            }
        }
    }
}

/// With `start` alone, the recording's own length is the window's.
fn expected_samples(spec: &RadarSpec) -> Result<Option<usize>> {
    spec.validate()?;
    let is_open = spec.sampling.start.is_some() && spec.sampling.samples.is_none();
    Ok(if is_open { None } else { Some(spec.window()?.samples) })
}

fn subtract(snapshot: &mut [Complex64], background: Option<&[Complex64]>) {
    snapshot
        .iter_mut()
        .zip(background.unwrap_or_default())
        .for_each(|(sample, background)| *sample -= background);
}

fn background(
    scenario: &Scenario,
    spec: &RadarSpec,
    warnings: &mut Vec<Warning>,
) -> Result<Option<Vec<Complex64>>> {
    let settings = &scenario.recording;
    if settings.background.is_empty() {
        return Ok(None);
    }
    let mut options = settings.read_options(spec.sampling.period)?;
    options.variable = settings.background_variable.clone().or(options.variable);
    let mut input = Input::open(spec, &settings.background, spec.sampling.samples, &options)?;
    let (count, mut snapshot) =
        (input.snapshots(), vec![Complex64::ZERO; input.channels() * input.samples()]);
    let mut mean = snapshot.clone();
    for index in 0..count {
        input.read(index, &mut snapshot)?;
        mean.iter_mut().zip(&snapshot).for_each(|(mean, sample)| *mean += sample / count as f64);
    }
    warnings.extend(input.warnings());
    let is_fitted_after = spec.noise.needs_fit() && settings.noise_only.is_empty();
    if count < 10 && !is_fitted_after {
        let message = format!(
            "a background of {count} snapshot(s) brings its own noise, {}% more than is stated, and so more false alarms; \
             record more of it, or allow for that in `noise.power`",
            100 / count
        );
        warnings.push(Warning::new(WarningKind::File, message));
    }
    Ok(Some(mean))
}

fn fit_to_noise(
    scenario: &Scenario,
    spec: &RadarSpec,
    warnings: &mut Vec<Warning>,
) -> Result<Radar> {
    let settings = &scenario.recording;
    if !spec.noise.needs_fit() {
        return Err(Error::parameter(
            "recording.noise_only",
            "has no use with stated noise; set `noise.type = \"estimated\"`",
        ));
    }
    let mut options = settings.read_options(spec.sampling.period)?;
    (options.variable, options.interval, options.offset) =
        (settings.noise_only_variable.clone().or(options.variable), None, 0);
    let mut input = Input::open(spec, &settings.noise_only, None, &options)?;
    if input.samples() > FITTED_SAMPLES && input.snapshots() == 1 {
        options.interval = Some(FITTED_SAMPLES);
        input = Input::open(spec, &settings.noise_only, None, &options)?;
    } else {
        warnings.extend(input.warnings());
    }
    let mut records = vec![
        vec![Complex64::ZERO; input.channels() * input.samples()];
        input.snapshots().min(FITTED_SAMPLES.div_ceil(input.samples()))
    ];
    records.iter_mut().enumerate().try_for_each(|(index, record)| input.read(index, record))?;
    spec.prepare_fitted(&records.iter().map(Vec::as_slice).collect::<Vec<_>>(), true)
        .map_err(|error| input.blame(error))
}
