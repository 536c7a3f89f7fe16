//! A scenario's radar together with its data.

mod background;
mod canceller;
mod channels;
mod corrections;
mod input;
mod live;
mod noise;
mod pulse;
mod responses;
mod track;
mod window;

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use canceller::Canceller;
use input::Input;
use multistatic_engine::Survey;
use multistatic_model::{Relay, memory};

use crate::diagnostics::{self, Review, Warning, WarningKind};
use crate::waveform::Sampled;
use crate::{
    Array, Complex64, Error, ErrorKind, PreparedDetector, Progress, Radar, Report, Result, Scenario,
};

/// The most values in a batch of snapshots, together with their maps.
const BATCH_VALUES: usize = 1 << 18;
/// With more targets allowed than this, understated noise makes a search long, so it is looked for first.
const LONG_SEARCH: usize = 20;
/// This many snapshots are checked for faulty receivers, from all over the recording.
const CHECKED_SNAPSHOTS: usize = 64;
/// A stream is checked and reviewed as often as a recording of this many snapshots.
const LIVE_SNAPSHOTS: usize = 1024;

/// Takes a snapshot's index, its report, and the samples that were searched.
type Visitor<'a> = &'a mut dyn FnMut(usize, Report, &[Complex64]) -> Result<()>;

/// Data to search, with the radar that the scenario and the data together define.
///
/// It applies the gate, cancels what does not move, fits an `estimated` pulse and noise, and collects
/// [warnings](Self::warnings). Files are streamed, in memory that does not grow with their length.
#[derive(Debug)]
pub struct Recording {
    input: Input,
    radar: Radar,
    canceller: Canceller,
    pulse: Option<Sampled>,
    /// The time from one snapshot to the next, in seconds.
    interval: Option<f64>,
    warnings: Vec<Warning>,
}

impl Recording {
    /// Opens one file for all receivers, or one for each, as the `recording` table says.
    ///
    /// Named pipes, or `-` for standard input, give a [live](Self::is_live) recording of raw samples.
    pub fn open(scenario: &Scenario, paths: &[PathBuf]) -> Result<Self> {
        Self::open_with(scenario, paths, &())
    }

    /// Like [`open`](Self::open), for a radar so large that preparing it takes a while.
    pub fn open_with(
        scenario: &Scenario,
        paths: &[PathBuf],
        progress: &dyn Progress,
    ) -> Result<Self> {
        let options = scenario.recording.read_options(scenario.radar.sampling.period)?;
        let is_live = paths.iter().any(|path| multistatic_io::is_stream(path));
        let open = if is_live { Input::listen } else { Input::open };
        Self::new(scenario, |samples| open(scenario, paths, samples, &options), progress)
    }

    /// Takes a snapshot in the shape of [`Radar::data_shape`], or a batch with one more leading
    /// axis. Paths that are recorded separately may also be a row for each in `geometry.paths`.
    pub fn from_array(scenario: &Scenario, data: Array) -> Result<Self> {
        Self::from_array_with(scenario, data, &())
    }

    /// Like [`from_array`](Self::from_array), for a radar so large that preparing it takes a while.
    pub fn from_array_with(
        scenario: &Scenario,
        data: Array,
        progress: &dyn Progress,
    ) -> Result<Self> {
        Self::new(scenario, |samples| Input::from_array(scenario, data, samples), progress)
    }

    /// Goes on with further snapshots, as for [`from_array`](Self::from_array). The earlier
    /// ones must all have been searched, and are forgotten.
    #[doc(hidden)]
    pub fn continue_with(&mut self, scenario: &Scenario, data: Array) -> Result<()> {
        let next = Input::from_array(scenario, data, Some(self.input.stored_samples()))?;
        self.input.continue_with(next);
        Ok(())
    }

    /// `open` is given the samples of a snapshot, unless those are left to the recording.
    fn new(
        scenario: &Scenario,
        open: impl FnOnce(Option<usize>) -> Result<Input>,
        progress: &dyn Progress,
    ) -> Result<Self> {
        scenario.recording.validate(scenario.radar.sampling.period)?;
        pulse::require_window(&scenario.radar)?;
        let (mut survey, sampling) =
            (Survey::new(&scenario.radar, progress)?, &scenario.radar.sampling);
        // With `start` alone, the recording's own length is the window's.
        let is_open = sampling.start.is_some() && sampling.samples.is_none();
        let mut input = open(if is_open { None } else { Some(survey.window()?.samples) })?;
        if !sampling.has_responses() {
            window::settle(scenario, &mut survey, &mut input)?;
        }
        require_memory(input.values(), 1)?;
        input.wait_for(1, progress)?;
        let mut warnings: Vec<_> =
            scenario.warnings().iter().cloned().chain(input.warnings()).collect();
        if sampling.has_responses() {
            responses::settle(scenario, &mut survey, &mut input, &mut warnings)?;
        } else if input.is_real() && sampling.carrier.is_none() {
            let message = "the samples are real, but are taken as complex baseband; for passband data set `sampling.carrier`, \
                           and for interleaved I and Q set `recording.datatype`";
            warnings.push(Warning::new(WarningKind::File, message.into()));
        }
        let mut canceller = Canceller::new(scenario, &input, &mut warnings)?;
        let pulse = (scenario.radar.waveform.needs_fit())
            .then(|| pulse::fit(&survey, &mut canceller, &mut input, progress))
            .transpose()?;
        pulse.iter().try_for_each(|pulse| survey.set_waveform(Arc::new(pulse.clone())))?;
        let radar = if !scenario.recording.noise_only.is_empty() {
            noise::fit_to_noise_only(
                scenario,
                &survey,
                &canceller,
                &input,
                &mut warnings,
                progress,
            )?
        } else if scenario.radar.noise.needs_fit() {
            noise::fit_to_data(scenario, &survey, &mut canceller, &mut input, progress)?
        } else {
            survey.prepare(progress)?
        };
        warnings.extend(diagnostics::check_radar(&radar));
        // Over frequency, `recording.interval` counts values.
        let stored = sampling.time_step().and(scenario.recording.interval);
        let interval = sampling.snapshot_interval.or(stored).or(scenario.radar.snapshot_interval());
        let mut recording = Self { input, radar, canceller, pulse, interval, warnings };
        if scenario.detector.max_targets() > LONG_SEARCH
            && scenario.detector.dynamic_range_db().is_none()
        {
            recording.check_noise_first();
        }
        Ok(recording)
    }

    /// A snapshot that cannot be used is left for the search to report.
    fn check_noise_first(&mut self) {
        let first = self.canceller.usable(&self.input).start;
        if let Ok(snapshot) = self.canceller.read(&mut self.input, first) {
            self.warn(
                diagnostics::check_understated_noise(&self.radar, &snapshot).unwrap_or_default(),
            );
        }
    }

    /// The radar, with the recording's window, pulse and noise.
    pub fn radar(&self) -> &Radar {
        &self.radar
    }

    /// The pulse, if it was estimated. It can be the waveform of another scenario.
    pub fn pulse(&self) -> Option<&Sampled> {
        self.pulse.as_ref()
    }

    /// The number of snapshots, or `usize::MAX` if it is [live](Self::is_live).
    pub fn snapshots(&self) -> usize {
        if self.is_live() { usize::MAX } else { self.input.snapshots() }
    }

    /// Whether the samples come through pipes. Each snapshot is then searched once, in order and as
    /// soon as it is whole, and a search ends without an error when a pipe does.
    pub fn is_live(&self) -> bool {
        self.input.is_live()
    }

    /// Whether the data have an axis of snapshots, even one of length 1.
    #[doc(hidden)]
    pub fn is_batch(&self) -> bool {
        self.input.is_batch()
    }

    /// The samples that are searched of the snapshot with this index.
    pub(crate) fn snapshot(&mut self, index: usize) -> Result<Vec<Complex64>> {
        self.canceller.read(&mut self.input, index)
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
        self.search(detector, snapshots, progress, &mut |index, report, _| visit(index, report))
    }

    /// Like [`detect`](Self::detect), and also hands `visit` the samples that were searched.
    pub fn search(
        &mut self,
        detector: &PreparedDetector,
        snapshots: Range<usize>,
        progress: &dyn Progress,
        visit: Visitor<'_>,
    ) -> Result<()> {
        let next = self.input.first();
        if snapshots.start < next || self.is_live() && snapshots.start > next {
            let message = format!(
                "a stream is searched in order, so the next snapshot is {next}, not {}",
                snapshots.start
            );
            return Err(Error::new(ErrorKind::Data, message));
        }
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
        let scanned = cells * self.radar.paths().len() / 32;
        let weight = length + if detector.settings().maps { cells.max(scanned) } else { scanned };
        let size = if self.is_live() { 1 } else { (BATCH_VALUES / weight).max(1) };
        let size = size.next_multiple_of(rayon::current_num_threads());
        // Where memory is short, one snapshot at a time still gets there.
        let size = require_memory(length, size.min(snapshots.len()))
            .map(|()| size)
            .or_else(|_| require_memory(length, 1).map(|()| 1))?;
        let mut batch = Vec::new();
        let count = snapshots.len().min(if self.is_live() { LIVE_SNAPSHOTS } else { usize::MAX });
        let mut review = Review::new(&self.warnings, count);
        let first_reviewed = snapshots.start.max(self.canceller.usable(&self.input).start);
        progress.begin("Detecting", snapshots.len() as u64);
        let mut end = snapshots.start;
        loop {
            let wanted = end..snapshots.end.min(end + size);
            let first = wanted.start;
            end = self.input.ready(wanted, progress)?.end;
            if end <= first {
                break;
            }
            batch.resize((end - first) * length, Complex64::ZERO);
            let (mut scales, mut faults) = (Vec::new(), vec![Vec::new(); batch.len() / length]);
            for (index, snapshot) in (first..).zip(batch.chunks_mut(length)) {
                self.input.read(index, snapshot)?;
                if (index - snapshots.start).is_multiple_of(count.div_ceil(CHECKED_SNAPSHOTS)) {
                    faults[index - first] = diagnostics::check_samples(&self.radar, snapshot);
                }
                let scale = self.canceller.cancel(&mut self.input, index, snapshot)?;
                if scale.is_none() {
                    snapshot.fill(Complex64::ZERO);
                }
                scales.push(scale);
            }
            let search = |relay: &_| {
                let (detector, mut findings) = (detector.watched(relay), Vec::new());
                let reports = detector.detect_batch(&batch)?;
                for ((index, report), snapshot) in (first..).zip(reports).zip(batch.chunks(length))
                {
                    let warnings = match review.is_due(&report, index == first_reviewed) {
                        true => diagnostics::check_report(&detector, snapshot, &report)?,
                        false => Vec::new(),
                    };
                    findings.push((index, report, warnings));
                }
                Ok(findings)
            };
            let (findings, relay) =
                Relay::watch(progress, Some(&format!("Searching snapshot {first}")), search);
            if relay.has_begun_stage() {
                progress.begin("Detecting", snapshots.len() as u64);
                progress.advance((first - snapshots.start) as u64);
            }
            // A fault in the samples may explain why the search failed.
            let findings = findings.inspect_err(|_| self.warn(faults.concat()));
            for (index, mut report, warnings) in
                findings.map_err(|error| self.input.blame(error))?
            {
                review.complete(&mut report, [&faults[index - first][..], &warnings].concat());
                self.warn(report.warnings.clone());
                let samples = &batch[(index - first) * length..][..length];
                visit(index, self.complete(report, index, scales[index - first]), samples)?;
            }
            progress.step((end - first) as u64)?;
        }
        let late: Vec<_> =
            self.input.warnings().filter(|own| !self.warnings.contains(own)).collect();
        self.warnings.extend(late);
        Ok(())
    }

    /// Gives the report of snapshot `index` its time, and undoes the canceller's `scale` in its gains.
    fn complete(&self, mut report: Report, index: usize, scale: Option<f64>) -> Report {
        report.time = self.interval.or((index == 0).then_some(0.0)).map(|own| own * index as f64);
        let Some(scale) = scale else {
            report.detections.clear();
            return report;
        };
        let gains = report.detections.iter_mut().flat_map(|detection| &mut detection.gains);
        gains.for_each(|gain| *gain /= scale);
        report
    }

    fn warn(&mut self, warnings: Vec<Warning>) {
        diagnostics::add_new(&mut self.warnings, warnings);
    }
}

/// Requires room to search so many snapshots of `values` each at once.
fn require_memory(values: usize, snapshots: usize) -> Result<()> {
    // Each is held as read, whitened and as a residual; a search's tables take about one more.
    let bytes = 4.0 * (size_of::<Complex64>() * values * snapshots) as f64;
    let work = format_args!("searching a snapshot of {values} values");
    memory::require(bytes, work, "shorten the window with `sampling.samples`")
}
