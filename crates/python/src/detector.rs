//! Detectors written in Python, and the scan engine as they see it.

use std::sync::{Mutex, PoisonError};

use multistatic::subspace::FineGridSvd;
use multistatic::{
    PathEcho, Position, Radar, Result, Scan, SequentialDetector, State, SubspaceEstimator,
    Velocity, detector::thresholds,
};
use numpy::{AllowTypeChange, PyArray1, PyArrayDyn, PyArrayLikeDyn, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use serde::{Deserialize, Serialize};

use crate::doppler::{MapParts, map_parts};
use crate::work::{from_python, to_python};

/// A scenario holds only a detector's name, so that no file can bring code with it.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct PythonDetector {
    name: String,
}

impl PythonDetector {
    fn find<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        py.import("multistatic._detector")?.call_method1("find", (&self.name,))
    }

    /// Lends the search to Python for one call.
    fn lend<T>(
        &self,
        search: &mut multistatic::Search,
        call: impl FnOnce(Bound<'_, PyAny>, &Bound<'_, Search>) -> PyResult<T>,
    ) -> Result<T> {
        let (state, spare) =
            (search.take_state::<Py<PyDict>>(), multistatic::Search::new(search.radar()));
        let outcome = Python::attach(|py| {
            let state = state.unwrap_or_else(|| PyDict::new(py).unbind());
            let lent = Bound::new(
                py,
                Search {
                    engine: Some(std::mem::replace(search, spare).into()),
                    state: state.clone_ref(py),
                },
            )?;
            let outcome = self.find(py).and_then(|detector| call(detector, &lent));
            if let Some(engine) = lent.try_borrow_mut()?.engine.take() {
                *search = engine.into_inner().unwrap_or_else(PoisonError::into_inner);
            }
            search.put_state(state);
            outcome
        });
        outcome.map_err(from_python)
    }
}

#[typetag::serde(name = "python")]
impl SequentialDetector for PythonDetector {
    fn test(&self, search: &mut multistatic::Search) -> Result<Option<multistatic::Candidate>> {
        let moves = search.radar().searches_velocity();
        let found = self.lend(search, |detector, search| {
            if moves {
                detector
                    .py()
                    .import("multistatic._detector")?
                    .call_method1("require_velocity", (&detector,))?;
            }
            let found: Option<Candidate> = detector.call_method1("test", (search,))?.extract()?;
            match found.is_some_and(|own| moves && own.0.velocity.is_none()) {
                true => Err(to_python(
                    "velocities are searched, so give the `Candidate` its `velocity`",
                )),
                false => Ok(found),
            }
        })?;
        Ok(found.map(|found| found.0))
    }

    fn accept(
        &self,
        search: &mut multistatic::Search,
        candidate: &multistatic::Candidate,
    ) -> Result<()> {
        self.lend(search, |detector, search| {
            detector.call_method1("accept", (search, Candidate(*candidate))).map(drop)
        })
    }

    /// [`test`](Self::test) refuses one that does not, as it can do so by the name of its class.
    fn handles_velocity(&self) -> bool {
        true
    }

    fn thresholds(&self, radar: &Radar, penalty: f64) -> Option<Vec<f64>> {
        let ask = |py: Python<'_>| match self.find(py)?.getattr_opt("thresholds")? {
            Some(method) => method.call1((radar.paths().len(), penalty))?.extract(),
            None => Ok(None),
        };
        Python::attach(ask).map_err(from_python).ok().flatten()
    }
}

/// The best place for one more target. It is accepted if its score is strictly positive.
#[derive(Clone, Copy, Debug)]
#[pyclass(frozen, from_py_object, module = "multistatic")]
pub struct Candidate(multistatic::Candidate);

fn position(coordinates: Vec<f64>) -> PyResult<Position> {
    let position = Position::try_from(coordinates)
        .map_err(|reason| to_python(format_args!("`position` {reason}")))?;
    position.validate("position").map(|()| position).map_err(to_python)
}

fn velocity(components: Vec<f64>) -> PyResult<Velocity> {
    let velocity = Velocity::try_from(components)
        .map_err(|reason| to_python(format_args!("`velocity` {reason}")))?;
    velocity.validate("velocity").map(|()| velocity).map_err(to_python)
}

#[pymethods]
impl Candidate {
    #[new]
    #[pyo3(signature = (position, score, rank, velocity=None))]
    fn new(
        position: Vec<f64>,
        score: f64,
        rank: usize,
        velocity: Option<Vec<f64>>,
    ) -> PyResult<Self> {
        let candidate = multistatic::Candidate::new(self::position(position)?, score, rank);
        Ok(Self(candidate.with_velocity(velocity.map(self::velocity).transpose()?)))
    }

    /// [vx, vy, vz], in metres per second, if velocities are searched.
    #[getter]
    fn velocity(&self) -> Option<[f64; 3]> {
        self.0.velocity.map(Into::into)
    }

    /// [x, y, z], in metres.
    #[getter]
    fn position(&self) -> [f64; 3] {
        self.0.position.into()
    }

    /// The test statistic less its threshold.
    #[getter]
    fn score(&self) -> f64 {
        self.0.score
    }

    /// The number of gains that were fitted.
    #[getter]
    fn rank(&self) -> usize {
        self.0.rank
    }
}

/// The scan engine on one snapshot. It is valid during one call of `test` or `accept`.
#[derive(Debug)]
#[pyclass(module = "multistatic")]
pub struct Search {
    /// Never locked: the mutex only lets Python hold this on any thread.
    engine: Option<Mutex<multistatic::Search>>,
    /// A dict that lasts until the snapshot is done.
    #[pyo3(get)]
    state: Py<PyDict>,
}

type Maps<'py> = (Bound<'py, PyArrayDyn<f64>>, Bound<'py, PyArrayDyn<u32>>);

impl Search {
    fn engine(&mut self) -> PyResult<&mut multistatic::Search> {
        self.engine
            .as_mut()
            .and_then(|engine| engine.get_mut().ok())
            .ok_or_else(|| to_python("a search is valid only during the call that it was given to"))
    }

    /// A target's state. Its velocity is needed where velocities are searched.
    fn target(&mut self, position: Vec<f64>, velocity: Option<Vec<f64>>) -> PyResult<State> {
        if velocity.is_none() && self.engine()?.radar().searches_velocity() {
            return Err(to_python("velocities are searched, so give the target's `velocity` too"));
        }
        let velocity = velocity.map(self::velocity).transpose()?.unwrap_or_default();
        Ok(State::new(self::position(position)?, velocity))
    }

    fn path(&mut self, index: usize) -> PyResult<usize> {
        let last = self.engine()?.radar().paths().len() - 1;
        multistatic::check::count("path", index, 0..=last).map(|()| index).map_err(to_python)
    }

    fn maps<'py>(
        &mut self,
        py: Python<'py>,
        scan: impl FnOnce(&mut multistatic::Scanner) -> Result<Scan<'_>> + Send,
    ) -> PyResult<Maps<'py>> {
        let engine = self.engine()?;
        let (shape, scanner) = (engine.radar().grid().shape(), engine.scanner_mut());
        let scan = py.detach(|| scan(scanner)).map_err(to_python)?;
        Ok((
            PyArray1::from_slice(py, scan.energy).reshape(&shape[..])?,
            PyArray1::from_slice(py, scan.rank).reshape(shape)?,
        ))
    }

    fn per_cell(
        &mut self,
        name: &str,
        values: &PyArrayLikeDyn<'_, f64, AllowTypeChange>,
    ) -> PyResult<Vec<f64>> {
        let (shape, values) = (self.engine()?.radar().grid().shape(), values.as_array());
        if values.shape() != shape {
            return Err(to_python(format_args!(
                "`{name}` must have the grid's shape {shape:?}, but has {:?}",
                values.shape()
            )));
        }
        Ok(values.iter().copied().collect())
    }
}

#[pymethods]
impl Search {
    /// The threshold for each fitted gain, in units of the noise variance.
    #[getter]
    fn penalty(&mut self) -> PyResult<f64> {
        Ok(self.engine()?.penalty())
    }

    /// The (transmitter, receiver) of each path. Their number is a cell's full rank.
    #[getter]
    fn paths(&mut self) -> PyResult<Vec<(usize, usize)>> {
        Ok(self
            .engine()?
            .radar()
            .paths()
            .iter()
            .map(|path| (path.transmitter, path.receiver))
            .collect())
    }

    /// Whether velocities are searched too, as `grid.max_speed` asks.
    #[getter]
    fn searches_velocity(&mut self) -> PyResult<bool> {
        Ok(self.engine()?.radar().searches_velocity())
    }

    /// The velocity at which each cell has the energy that `scan` gives, along a last axis of 3.
    /// It is zero unless velocities are searched.
    fn velocities<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyArrayDyn<f64>>> {
        let engine = self.engine()?;
        let (grid, scanner) = (engine.radar().grid().clone(), engine.scanner_mut());
        let scan = py.detach(|| scanner.scan()).map_err(to_python)?;
        let of_cell = |cell| scan.velocity.get(cell).copied().unwrap_or(Velocity::ZERO).to_array();
        let values: Vec<f64> = (0..grid.cells()).flat_map(of_cell).collect();
        PyArray1::from_vec(py, values).reshape([grid.shape(), vec![3]].concat())
    }

    /// One of `paths`' delays in seconds, its Doppler shifts in hertz, and the energy that is left
    /// at each pair of them, as delays x shifts.
    fn range_doppler<'py>(&mut self, py: Python<'py>, path: usize) -> PyResult<MapParts<'py>> {
        let (path, scanner) = (self.path(path)?, self.engine()?.scanner_mut());
        map_parts(py, py.detach(|| scanner.range_doppler(path)).map_err(to_python)?)
    }

    /// Every cell's energy outside the interference, at its best velocity, and its rank.
    fn scan<'py>(&mut self, py: Python<'py>) -> PyResult<Maps<'py>> {
        self.maps(py, multistatic::Scanner::scan)
    }

    /// Like `scan`, for one of `paths` alone: its normalised matched filter.
    fn scan_path<'py>(&mut self, py: Python<'py>, path: usize) -> PyResult<Maps<'py>> {
        let path = self.path(path)?;
        self.maps(py, |scanner| scanner.scan_path(path))
    }

    /// The single echoes of at least `least_energy` noise variances, at most `most` a path: a dict
    /// of arrays `path` (an index into `paths`), `delay` and `standard_error` in seconds, `doppler`
    /// and `doppler_error` in hertz, `energy` and `gain`. Sidelobes are removed, and what was rejected is ignored.
    #[pyo3(signature = (least_energy, most=20))]
    fn echoes<'py>(
        &mut self,
        py: Python<'py>,
        least_energy: f64,
        most: usize,
    ) -> PyResult<Bound<'py, PyDict>> {
        let scanner = self.engine()?.scanner_mut();
        let echoes = py.detach(|| scanner.echoes(least_energy, most)).map_err(to_python)?;
        let columns = PyDict::new(py);
        let column =
            |value: fn(&PathEcho) -> f64| PyArray1::from_iter(py, echoes.iter().map(value));
        columns.set_item("path", PyArray1::from_iter(py, echoes.iter().map(|echo| echo.path)))?;
        columns.set_item("delay", column(|echo| echo.delay))?;
        columns.set_item("standard_error", column(|echo| echo.standard_error))?;
        columns.set_item("doppler", column(|echo| echo.doppler))?;
        columns.set_item("doppler_error", column(|echo| echo.doppler_error))?;
        columns.set_item("energy", column(|echo| echo.energy))?;
        columns.set_item("gain", PyArray1::from_iter(py, echoes.iter().map(|echo| echo.gain)))?;
        Ok(columns)
    }

    /// The searched cell whose energy most exceeds `thresholds[rank]`; by default penalty x rank.
    #[pyo3(signature = (thresholds=None))]
    fn best_cell(
        &mut self,
        py: Python<'_>,
        thresholds: Option<Vec<f64>>,
    ) -> PyResult<Option<Candidate>> {
        let engine = self.engine()?;
        let thresholds =
            thresholds.unwrap_or_else(|| thresholds::linear(engine.radar(), engine.penalty()));
        Ok(py.detach(|| engine.best_cell(&thresholds)).map_err(to_python)?.map(Candidate))
    }

    /// The searched cell with the highest of `scores`, which become the test's map. Where velocities
    /// are searched, it has that of `velocities`.
    #[pyo3(signature = (scores, rank=None))]
    fn best_by(
        &mut self,
        scores: PyArrayLikeDyn<'_, f64, AllowTypeChange>,
        rank: Option<usize>,
    ) -> PyResult<Option<Candidate>> {
        let (scores, engine) = (self.per_cell("scores", &scores)?, self.engine()?);
        let Some(cell) = engine.best_by(|cell| scores[cell]) else { return Ok(None) };
        let (radar, mut velocity) = (engine.radar().clone(), None);
        let mut position = radar.grid().position(cell);
        if radar.searches_velocity() {
            let best = engine.scanner_mut().scan().map_err(to_python)?.velocity[cell];
            (position, velocity) =
                (radar.state_at_start(State::new(position, best)).position, Some(best));
        }
        let rank = rank.unwrap_or(radar.paths().len());
        Ok(Some(Candidate(
            multistatic::Candidate::new(position, scores[cell], rank).with_velocity(velocity),
        )))
    }

    /// Drops the cells where `mask` is true from the search set.
    fn exclude(&mut self, mask: PyArrayLikeDyn<'_, f64, AllowTypeChange>) -> PyResult<()> {
        let mask = self.per_cell("mask", &mask)?;
        self.engine()
            .map(|engine| engine.exclude((0..mask.len()).filter(|&cell| mask[cell] != 0.0)))
    }

    /// Drops the cells that no path resolves from `position`, at the velocities that none resolves
    /// from `velocity`.
    #[pyo3(signature = (position, velocity=None))]
    fn exclude_unresolved(
        &mut self,
        position: Vec<f64>,
        velocity: Option<Vec<f64>>,
    ) -> PyResult<()> {
        let state = self.target(position, velocity)?;
        self.engine()?.exclude_unresolved_moving(state).map_err(to_python)
    }

    /// Adds a target to the interference. `subspace` is a table like `detector.subspace`.
    #[pyo3(signature = (position, subspace=None, *, velocity=None))]
    fn reject(
        &mut self,
        py: Python<'_>,
        position: Vec<f64>,
        subspace: Option<Bound<'_, PyDict>>,
        velocity: Option<Vec<f64>>,
    ) -> PyResult<()> {
        let estimator: Box<dyn SubspaceEstimator> = match subspace {
            None => Box::new(FineGridSvd::default()),
            Some(table) => serde_json::from_str(
                &py.import("json")?.call_method1("dumps", (table,))?.extract::<String>()?,
            )
            .map_err(to_python)?,
        };
        let (state, engine) = (self.target(position, velocity)?, self.engine()?);
        py.detach(|| estimator.validate().and_then(|()| engine.reject_moving(state, &*estimator)))
            .map_err(to_python)
    }
}
