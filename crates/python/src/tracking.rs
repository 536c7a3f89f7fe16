//! Following targets.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use multistatic::export::write_tracks;
use multistatic::{Error, ErrorKind, Progress, Recording, Result, Scenario, Track, Tracking};
use pyo3::prelude::*;

use crate::scenario::{
    Data, NativeScenario, ReportParts, Source, WarningParts, parts, warning_parts,
};
use crate::work::{self, Options};

/// Id, state, its covariance, whether it coasts, and the place on Earth.
type TrackParts = (u64, [f64; 6], [[f64; 6]; 6], bool, Option<[f64; 3]>);
/// Snapshot, time, tracks, the search, and the true positions.
type TrackReportParts<'py> = (usize, f64, Vec<TrackParts>, ReportParts<'py>, Vec<Option<[f64; 3]>>);

#[derive(Debug)]
enum Stage {
    New,
    Running(Box<(Recording, Tracking)>),
    /// Some snapshot was searched in part, so the tracks cannot go on.
    Broken,
}

#[derive(Debug)]
#[pyclass(frozen, module = "multistatic._native")]
pub struct NativeTracking {
    scenario: Scenario,
    stage: Mutex<Stage>,
}

#[pymethods]
impl NativeTracking {
    #[new]
    fn new(native: &NativeScenario) -> Self {
        Self { scenario: native.scenario.clone(), stage: Stage::New.into() }
    }

    /// The reports of the next snapshots, all warnings so far, and whether the data were a batch.
    fn update<'py>(
        &self,
        py: Python<'py>,
        data: Data<'py>,
        out: Option<PathBuf>,
        options: Options,
    ) -> PyResult<(Vec<TrackReportParts<'py>>, Vec<WarningParts>, bool)> {
        let (source, mut reports) = (Source::new(data)?, Vec::new());
        let (warnings, is_batch) = work::run(py, options, |progress| {
            let mut stage = self.stage.lock().unwrap_or_else(PoisonError::into_inner);
            let run = || {
                let mut running = self.feed(&mut stage, source, progress)?;
                let (recording, tracking) = &mut *running;
                recording.track(tracking, progress, &mut |report| {
                    reports.push(report);
                    Ok(())
                })?;
                let said = (warning_parts(recording.warnings()), recording.is_batch());
                *stage = Stage::Running(running);
                let geometry = &*self.scenario.radar.geometry;
                out.iter()
                    .try_for_each(|path| write_tracks(path, geometry, &reports))
                    .map(|()| said)
            };
            run().map_err(|error| self.scenario.locate(error))
        })?;
        let reports = reports.into_iter().map(|report| {
            let truth = self.scenario.targets.iter().map(|own| own.state_at(report.time));
            let truth = truth.map(|state| Some(state?.position.into())).collect();
            let tracks = report.tracks.into_iter().map(track_parts).collect();
            (report.snapshot, report.time, tracks, parts(py, report.search, false), truth)
        });
        Ok((reports.collect(), warnings, is_batch))
    }
}

impl NativeTracking {
    /// Takes the recording out of `stage`, with `source` as its next snapshots. Data that do not
    /// fit leave `stage` as it was.
    fn feed(
        &self,
        stage: &mut Stage,
        source: Source,
        progress: &dyn Progress,
    ) -> Result<Box<(Recording, Tracking)>> {
        let refuse = |message: &str| Err(Error::new(ErrorKind::Data, message));
        match (&mut *stage, source) {
            (Stage::New, source) => {
                let recording = source.open(&self.scenario, progress)?;
                let tracking = recording.tracking(&self.scenario, progress)?;
                *stage = Stage::Running(Box::new((recording, tracking)));
            }
            (Stage::Running(running), Source::Samples(data)) => {
                running.0.continue_with(&self.scenario, data)?;
            }
            (Stage::Running(_), Source::Files(_)) => {
                return refuse("only the first `update` can take files; give an array");
            }
            (Stage::Broken, _) => {}
        }
        match std::mem::replace(stage, Stage::Broken) {
            Stage::Running(running) => Ok(running),
            _ => {
                refuse("an earlier `update` failed part of the way; start again with `tracking()`")
            }
        }
    }
}

fn track_parts(own: Track) -> TrackParts {
    (
        own.id,
        own.state().to_array(),
        own.state_covariance,
        own.coasting,
        own.geodetic.map(Into::into),
    )
}
