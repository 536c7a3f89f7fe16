//! A study under way, in memory or in a folder.

use std::ops::Range;
use std::path::PathBuf;

use multistatic::study::{Study, StudyFolder, StudyResults, SweepValue, Tally};
use multistatic::{Result, Scenario, figures};
use pyo3::prelude::*;

use crate::scenario::NativeScenario;
use crate::work::{self, Options, to_python};

type Columns = Vec<(String, Vec<Option<Cell>>)>;

#[derive(IntoPyObject)]
enum Cell {
    Number(f64),
    Name(String),
}

#[derive(Debug)]
enum Store {
    Memory(Tally),
    Folder(Box<StudyFolder>),
}

#[derive(Debug)]
#[pyclass(module = "multistatic._native")]
pub struct Run {
    scenario: Scenario,
    study: Study,
    store: Store,
}

#[pymethods]
impl Run {
    #[new]
    fn new(native: &NativeScenario, out: Option<PathBuf>) -> PyResult<Self> {
        let scenario = native.scenario.clone();
        let open = || -> Result<_> {
            let study = scenario.to_study()?;
            let Some(path) = out else { return Ok((Store::Memory(study.tally()), study)) };
            let mut folder = StudyFolder::open(path, &scenario)?;
            folder.set_aside_outdated()?;
            Ok((Store::Folder(folder.into()), study))
        };
        let (store, study) = open().map_err(|error| to_python(scenario.locate(error)))?;
        Ok(Self { scenario, study, store })
    }

    #[getter]
    fn trials(&self) -> u64 {
        self.study.trials()
    }

    /// Calibrates, and runs the trials below `end` that are missing.
    fn advance(&mut self, py: Python<'_>, end: u64, options: Options) -> PyResult<()> {
        work::run(py, options, |progress| {
            let outcome = match &mut self.store {
                Store::Memory(tally) => {
                    self.study.advance(tally, 0..end, progress, &mut |_| Ok(()))
                }
                Store::Folder(folder) => folder.run(0..end, progress),
            };
            outcome.map_err(|error| self.scenario.locate(error))
        })
    }

    /// What the user should be told about the folder's trials, since the last call.
    fn take_remarks(&self) -> Vec<String> {
        match &self.store {
            Store::Memory(_) => Vec::new(),
            Store::Folder(folder) => folder.take_remarks(),
        }
    }

    fn missing(&self) -> Vec<(u64, u64)> {
        self.tally()
            .missing(0..self.trials())
            .into_iter()
            .map(|Range { start, end }| (start, end))
            .collect()
    }

    fn to_json(&self) -> PyResult<String> {
        serde_json::to_string(self.tally()).map_err(to_python)
    }

    fn add(&mut self, tally: &str) -> PyResult<()> {
        let part = serde_json::from_str(tally).map_err(to_python)?;
        match &mut self.store {
            Store::Memory(tally) => tally.merge(&part).map_err(to_python),
            Store::Folder(folder) => folder.add(&part).map_err(to_python),
        }
    }

    /// The columns of the results, those over time, and the names of the sweeps. A folder gets its
    /// files.
    fn finish(&self, py: Python<'_>) -> PyResult<(Columns, Columns, Vec<String>)> {
        let results = py.detach(|| self.results()).map_err(to_python)?;
        let cell = |value| match value {
            SweepValue::Number(number) => Cell::Number(number),
            SweepValue::Name(name) => Cell::Name(name),
        };
        let column = |(name, cells): (_, Vec<Option<_>>)| {
            (name, cells.into_iter().map(|value| value.map(cell)).collect())
        };
        let [columns, over_time] =
            [results.columns(), results.columns_over_time().unwrap_or_default()]
                .map(|table| table.into_iter().map(column).collect());
        Ok((columns, over_time, results.sweeps))
    }

    /// Lets go of the folder now, rather than when Python collects this object.
    fn close(&mut self) {
        self.store = Store::Memory(self.tally().clone());
    }
}

impl Run {
    fn tally(&self) -> &Tally {
        match &self.store {
            Store::Memory(tally) => tally,
            Store::Folder(folder) => folder.tally(),
        }
    }

    fn results(&self) -> Result<StudyResults> {
        let Store::Folder(folder) = &self.store else {
            return self.study.results(self.tally());
        };
        let results = folder.write_results()?;
        folder.write_figures(&[
            ("curves", figures::detection_curves(&results)),
            ("counts", figures::counting_curves(&results)),
        ])?;
        folder.write_figures(
            figures::gospa_over_time(&results).map(|own| ("gospa", own)).as_slice(),
        )?;
        Ok(results)
    }
}
