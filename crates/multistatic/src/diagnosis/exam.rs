//! What a scenario makes of a few snapshots of the recording.

use std::cell::OnceCell;
use std::path::PathBuf;

use multistatic_diagnose::echoes::{self, Arrivals};

use super::{PathOutput, subset};
use crate::diagnostics::{self, Warning, WarningKind};
use crate::{
    Array, Complex64, ErrorKind, Position, Progress, Radar, Recording, Report, Result, Scenario,
};

/// So many snapshots are examined, from all over the recording.
const SNAPSHOTS: usize = 7;

#[derive(Clone, Copy)]
pub(super) enum Data<'a> {
    Files(&'a [PathBuf]),
    Array(&'a Array),
}

/// What stays the same from one scenario to the next.
pub(super) struct Patient<'a> {
    data: Data<'a>,
    pub reference: Option<Position>,
    pub progress: &'a dyn Progress,
    /// The first scenario's, as no cure changes it by much, and calibrating takes long.
    penalty: OnceCell<f64>,
}

pub(super) struct Exam {
    pub scenario: Scenario,
    pub radar: Radar,
    pub snapshots: Vec<Snapshot>,
    /// Those about echoes are left out unless most snapshots have one.
    pub warnings: Vec<Warning>,
    arrivals: OnceCell<Vec<Arrivals>>,
}

pub(super) struct Snapshot {
    pub index: usize,
    pub samples: Vec<Complex64>,
    pub report: Report,
}

/// `None` for an error that says that a scenario does not suit the recording.
pub(super) fn unless_unusable<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(error) if error.kind() == ErrorKind::Interrupted => Err(error),
        outcome => Ok(outcome.ok()),
    }
}

fn is_about_search(warning: &Warning) -> bool {
    diagnostics::is_about_echoes(warning.kind) || warning.kind == WarningKind::EnergyLeft
}

impl<'a> Patient<'a> {
    pub fn new(data: Data<'a>, reference: Option<Position>, progress: &'a dyn Progress) -> Self {
        Self { data, reference, progress, penalty: OnceCell::new() }
    }

    pub fn files(&self) -> &[PathBuf] {
        if let Data::Files(paths) = self.data { paths } else { &[] }
    }

    /// The recording, on a subset of the paths if they are many.
    pub fn open(&self, scenario: &Scenario) -> Result<Recording> {
        let thinned = subset::thinned(scenario);
        let scenario = thinned.as_ref().unwrap_or(scenario);
        match self.data {
            Data::Files(paths) => Recording::open_with(scenario, paths, self.progress),
            Data::Array(data) => Recording::from_array_with(scenario, data.clone(), self.progress),
        }
    }

    fn penalty(&self, scenario: &Scenario, radar: &Radar) -> Result<f64> {
        if let Some(&known) = self.penalty.get() {
            return Ok(known);
        }
        let mut penalty = scenario.detector.penalty(radar, self.progress)?;
        if scenario.detector.pfa().is_none() {
            // A stated one is for all paths. The mean of noise over fewer strays further from 1.
            let fewer = subset::paths(scenario).len() as f64 / radar.paths().len() as f64;
            penalty += (penalty - 1.0).max(0.0) * (fewer.sqrt() - 1.0);
        }
        Ok(*self.penalty.get_or_init(|| penalty))
    }

    pub fn examine(&self, scenario: &Scenario) -> Result<Exam> {
        let mut recording = self.open(scenario)?;
        let (radar, mut snapshots) = (recording.radar().clone(), Vec::new());
        let detector = scenario.detector.clone().with_penalty(self.penalty(scenario, &radar)?);
        let detector = detector.prepare(&radar, self.progress)?;
        let (all, count) = (recording.snapshots(), recording.snapshots().min(SNAPSHOTS));
        for index in (0..count).map(|part| (2 * part + 1) * all / (2 * count)) {
            let samples = recording.snapshot(index)?;
            recording.detect(&detector, index..index + 1, self.progress, &mut |_, report| {
                snapshots.push(Snapshot { index, samples: samples.clone(), report });
                Ok(())
            })?;
        }
        let is_troubled = |own: &&Snapshot| own.report.warnings.iter().any(is_about_search);
        let lasts = 3 * snapshots.iter().filter(is_troubled).count() >= 2 * count;
        let mut warnings = recording.warnings().to_vec();
        warnings.retain(|own| lasts || !is_about_search(own));
        Ok(Exam {
            scenario: scenario.clone(),
            radar,
            snapshots,
            warnings,
            arrivals: OnceCell::new(),
        })
    }
}

impl Exam {
    pub fn has(&self, kind: WarningKind) -> bool {
        self.warnings.iter().any(|own| own.kind == kind)
    }

    fn count(&self, confirmed: bool) -> usize {
        let detections = self.snapshots.iter().flat_map(|own| &own.report.detections);
        detections.filter(|own| own.confirmed == confirmed).count()
    }

    /// Whether the echoes do not add up to targets, or no target is confirmed.
    pub fn is_troubled(&self) -> bool {
        self.warnings.iter().any(is_about_search) || self.count(true) == 0
    }

    pub fn has_unconfirmed(&self) -> bool {
        self.count(false) > 0
    }

    pub fn is_better_than(&self, other: &Self) -> bool {
        let is_quiet = |own: &Self| own.warnings.is_empty() && !own.has_unconfirmed();
        self.count(true) > other.count(true)
            || other.is_troubled() && !self.is_troubled()
            || is_quiet(self) && !is_quiet(other)
    }

    /// The place among `snapshots` of the one that shows the most: the one with the highest score.
    pub fn main_place(&self) -> usize {
        let score = |place: &usize| {
            self.snapshots[*place].report.detections.iter().map(|own| own.score).fold(0.0, f64::max)
        };
        (0..self.snapshots.len()).max_by(|a, b| score(a).total_cmp(&score(b))).unwrap_or(0)
    }

    pub fn main(&self) -> &Snapshot {
        &self.snapshots[self.main_place()]
    }

    /// The single echoes of each snapshot.
    pub fn arrivals(&self) -> Result<&[Arrivals]> {
        if let Some(known) = self.arrivals.get() {
            return Ok(known);
        }
        let all = self.snapshots.iter().map(|own| echoes::arrivals(&self.radar, &own.samples));
        let all = all.collect::<Result<_>>()?;
        Ok(self.arrivals.get_or_init(|| all))
    }

    pub fn path_outputs(&self) -> Result<Vec<PathOutput>> {
        let (radar, geometry, main) = (&self.radar, self.radar.geometry(), self.main());
        let (mut scanner, mut outputs) = (echoes::loaded(radar, &main.samples)?, Vec::new());
        for channel in 0..radar.channels().len() {
            outputs.extend(echoes::matched_filters(&mut scanner, channel)?);
        }
        let describe = |((&path, &region), output): ((&crate::Path, _), _)| PathOutput {
            path,
            output,
            region,
            direct: geometry.delay(path, geometry.transmitters()[path.transmitter]),
            detected: main
                .report
                .detections
                .iter()
                .map(|own| geometry.delay(path, own.position))
                .collect(),
            explained: Vec::new(),
        };
        Ok(radar.paths().iter().zip(radar.delay_ranges()).zip(outputs).map(describe).collect())
    }
}
