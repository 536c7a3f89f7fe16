//! The state of a sequential search, as a detector sees it.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use multistatic_model::{Error, Position, Projection, Relay, Result, State};
use rayon::prelude::*;

use super::estimator::{DetectedTarget, SubspaceEstimator};
use super::report::{Candidate, Detection};
use super::settings::SearchSettings;
use crate::radar::{Arrival, CELLS_PER_TASK, Radar};
use crate::scan::Scanner;

/// One thread's search of one snapshot: the scan engine, the cells still searched and the
/// targets found so far. It is reused from one snapshot to the next.
pub struct Search {
    pub(super) scanner: Scanner,
    pub(super) settings: SearchSettings,
    pub(super) searched: Vec<bool>,
    pub(super) remaining: usize,
    pub(super) detections: Vec<Detection>,
    /// The scores of the test in hand, if maps are wanted and it has given them.
    pub(super) map: Option<Vec<f64>>,
    pub(super) state: Option<Box<dyn Any + Send>>,
    cues: Vec<State>,
    /// Where velocities are searched, each path's echo of the states that have left the search set.
    excluded: Vec<Vec<Arrival>>,
    /// The newest detection's projections, which rejecting it needs again, and the scanner's
    /// version that they are for.
    newest: Option<(u64, State, Vec<Projection>)>,
    /// The last best cell, which a detector that looks ahead asks for twice.
    last_best: Option<(Question, Option<Candidate>)>,
}

/// The scanner's version, the floor and the thresholds.
type Question = (u64, f64, Vec<f64>);

impl Search {
    /// A search of every cell, which waits for its first snapshot.
    pub fn new(radar: &Radar) -> Self {
        Self {
            scanner: Scanner::new(radar),
            settings: SearchSettings::new(0.0),
            searched: vec![true; radar.grid().cells()],
            remaining: radar.grid().cells(),
            detections: Vec::new(),
            map: None,
            state: None,
            cues: Vec::new(),
            excluded: Vec::new(),
            newest: None,
            last_best: None,
        }
    }

    /// Lets `relay` watch and interrupt the scans.
    #[doc(hidden)]
    pub fn set_relay(&mut self, relay: Arc<Relay>) {
        self.scanner.observer().relay = relay;
    }

    /// The radar.
    pub fn radar(&self) -> &Radar {
        self.scanner.radar()
    }

    /// The scan engine.
    pub fn scanner(&self) -> &Scanner {
        &self.scanner
    }

    /// The scan engine, to scan or to reject interference.
    pub fn scanner_mut(&mut self) -> &mut Scanner {
        &mut self.scanner
    }

    /// The threshold for each fitted gain, in units of the noise variance.
    pub fn penalty(&self) -> f64 {
        self.settings.penalty
    }

    /// The most targets to report.
    pub fn max_targets(&self) -> usize {
        self.settings.max_targets
    }

    /// Whether as many targets have been found as allowed, so that no test will follow.
    pub fn is_full(&self) -> bool {
        self.detections.len() >= self.settings.max_targets
    }

    /// Where targets are expected, for a detector that takes hints. By default, nowhere.
    pub fn cues(&self) -> &[State] {
        &self.cues
    }

    /// Sets the [cues](Self::cues), for every snapshot until they are set again.
    pub fn set_cues(&mut self, cues: &[State]) {
        cues.clone_into(&mut self.cues);
    }

    /// The targets found so far.
    pub fn detections(&self) -> &[Detection] {
        &self.detections
    }

    /// The targets found so far, to revise or to take back.
    pub fn detections_mut(&mut self) -> &mut Vec<Detection> {
        &mut self.detections
    }

    /// For each cell, whether it is in the search set. [`run`](Self::run) starts from all cells;
    /// loading a snapshot leaves the set as it is.
    pub fn search_set(&self) -> &[bool] {
        &self.searched
    }

    /// The searched cell whose energy most exceeds `thresholds[rank]`; the first, if several tie.
    ///
    /// Where velocities are searched, it is the best cell and velocity, and every rank has the
    /// threshold of the full one.
    pub fn best_cell(&mut self, thresholds: &[f64]) -> Result<Option<Candidate>> {
        self.best_from(f64::NEG_INFINITY, thresholds)
    }

    /// Like [`best_cell`](Self::best_cell), and faster on noise: if no score is positive, the
    /// candidate may be another than the best. That is all that a test needs.
    pub fn best_passing_cell(&mut self, thresholds: &[f64]) -> Result<Option<Candidate>> {
        self.best_from(0.0, thresholds)
    }

    /// The best cell, if its score reaches `floor`.
    fn best_from(&mut self, floor: f64, thresholds: &[f64]) -> Result<Option<Candidate>> {
        let ranks = self.radar().paths().len() + 1;
        if thresholds.len() < ranks {
            let message =
                format!("must cover ranks 0 to {}, but has {} values", ranks - 1, thresholds.len());
            return Err(Error::parameter("thresholds", message));
        }
        if self.settings.maps {
            let scan = self.scanner.scan()?;
            self.map = Some(masked(&self.searched, |cell| {
                scan.energy[cell] - thresholds[scan.rank[cell] as usize]
            }));
        }
        let question = (self.scanner.version(), floor, thresholds.to_vec());
        if let Some((_, answer)) = self.last_best.as_ref().filter(|(asked, _)| *asked == question) {
            return Ok(*answer);
        }
        let answer = self.find_best(floor, thresholds)?;
        self.last_best = Some((question, answer));
        Ok(answer)
    }

    fn find_best(&mut self, floor: f64, thresholds: &[f64]) -> Result<Option<Candidate>> {
        let (grid, full) = (self.radar().grid().clone(), self.radar().paths().len());
        if self.radar().searches_velocity() {
            let best = self.scanner.best_state(
                thresholds[full] + floor,
                &self.searched,
                &self.excluded,
            )?;
            return Ok(best.map(|(own, energy)| {
                Candidate::new(own.position, energy - thresholds[full], full)
                    .with_velocity(own.velocity)
            }));
        } else if let Some(best) = self.scanner.best_screened(thresholds, floor, &self.searched)? {
            return Ok(Some(Candidate::new(grid.position(best.cell), best.score, best.rank)));
        }
        let scan = self.scanner.scan()?;
        let score = |cell: usize| scan.energy[cell] - thresholds[scan.rank[cell] as usize];
        let best = highest(&self.searched, score);
        Ok(best
            .map(|cell| Candidate::new(grid.position(cell), score(cell), scan.rank[cell] as usize)))
    }

    /// The searched cell with the highest `score`, for a statistic of the detector's own. Ties
    /// go to the first cell, and NaN never wins. The scores become the test's map.
    pub fn best_by(&mut self, score: impl Fn(usize) -> f64 + Sync) -> Option<usize> {
        self.set_map(&score);
        highest(&self.searched, score)
    }

    /// Makes `score` the test's map. It is evaluated only if maps are wanted.
    pub fn set_map(&mut self, score: impl Fn(usize) -> f64) {
        if self.settings.maps {
            self.map = Some(masked(&self.searched, score));
        }
    }

    /// Drops cells from the search set. Indices beyond the grid are ignored.
    pub fn exclude(&mut self, cells: impl IntoIterator<Item = usize>) {
        self.last_best = None;
        for cell in cells {
            if let Some(searched) = self.searched.get_mut(cell) {
                self.remaining -= usize::from(std::mem::take(searched));
            }
        }
    }

    /// Drops the cells that no path resolves from `position`: those within 1 / W of it in
    /// delay on all paths.
    pub fn exclude_unresolved(&mut self, position: Position) -> Result<()> {
        let (paths, reach) =
            (self.radar().paths().len(), self.radar().waveform().bandwidth().recip());
        self.exclude(self.scanner.cells_near_on(0..paths, position, reach)?);
        Ok(())
    }

    /// Like [`exclude_unresolved`](Self::exclude_unresolved). Where velocities are searched, those
    /// cells stay, at the velocities that some path resolves from the target's in Doppler.
    pub fn exclude_unresolved_moving(&mut self, state: State) -> Result<()> {
        let radar = self.scanner.radar();
        if !radar.searches_velocity() {
            return self.exclude_unresolved(state.position);
        }
        self.last_best = None;
        self.excluded.push(radar.paths().iter().map(|&path| radar.arrival(path, state)).collect());
        Ok(())
    }

    /// Puts every cell back into the search set.
    pub fn restore_search_set(&mut self) {
        self.last_best = None;
        self.excluded.clear();
        self.remaining = self.radar().grid().cells();
        self.searched.clear();
        self.searched.resize(self.remaining, true);
    }

    /// Adds a target at `position` to the interference, with the directions that `estimator`
    /// chooses.
    pub fn reject(&mut self, position: Position, estimator: &dyn SubspaceEstimator) -> Result<()> {
        self.reject_moving(position.into(), estimator)
    }

    /// Like [`reject`](Self::reject), for a target that may move.
    pub fn reject_moving(&mut self, state: State, estimator: &dyn SubspaceEstimator) -> Result<()> {
        if self.radar().searches_velocity() && !estimator.handles_velocity() {
            return Err(at_rest_only(
                "detector.subspace.type",
                estimator.typetag_name(),
                "fine-grid-svd",
            ));
        }
        let known =
            self.newest.take().filter(|own| (own.0, own.1) == (self.scanner.version(), state));
        let projections = known.map_or_else(|| self.scanner.project_moving(state), |own| own.2);
        let directions =
            estimator.directions(&DetectedTarget::projected(&self.scanner, state, projections))?;
        let channels = self.radar().channels().len();
        if directions.len() != channels {
            let message = format!(
                "must give directions for {channels} channels, but gave them for {}",
                directions.len()
            );
            return Err(Error::parameter("detector.subspace", message));
        }
        self.scanner.reject_in(0, directions)
    }

    /// The detection that `candidate` makes, with its gains fitted beyond the present
    /// interference.
    pub fn describe(&self, candidate: &Candidate) -> Detection {
        self.detection(*candidate, &self.scanner.project_moving(candidate.state()))
    }

    /// The detection that a target at `position` makes beyond the present interference. Its score
    /// is its energy less `thresholds[rank]`.
    ///
    /// # Panics
    /// Unless `thresholds` covers every rank.
    pub fn assess(&self, position: Position, thresholds: &[f64]) -> Detection {
        self.assess_moving(position.into(), thresholds)
    }

    /// Like [`assess`](Self::assess), for a target that may move.
    pub fn assess_moving(&self, state: State, thresholds: &[f64]) -> Detection {
        let projections = self.scanner.project_moving(state);
        let rank: usize = projections.iter().map(|projection| projection.subspace.rank()).sum();
        let energy: f64 = projections.iter().map(|projection| projection.energy).sum();
        let velocity = self.radar().searches_velocity().then_some(state.velocity);
        let candidate = Candidate::new(state.position, energy - thresholds[rank], rank);
        self.detection(candidate.with_velocity(velocity), &projections)
    }

    /// Makes `candidate` the last of the detections.
    pub(super) fn record(&mut self, candidate: Candidate) {
        let projections = self.scanner.project_moving(candidate.state());
        self.detections.push(self.detection(candidate, &projections));
        self.newest = Some((self.scanner.version(), candidate.state(), projections));
    }

    fn detection(&self, candidate: Candidate, projections: &[Projection]) -> Detection {
        let scale = self.scanner.noise_scale().sqrt() / self.radar().integration_gain();
        let gains = projections.iter().flat_map(|projection| &projection.gains);
        Detection {
            gains: gains.map(|gain| gain * scale).collect(),
            geodetic: self.radar().geometry().to_geodetic(candidate.position),
            ..candidate.into()
        }
    }

    /// Keeps a value of the detector's own until the snapshot is done.
    pub fn put_state<T: Any + Send>(&mut self, state: T) {
        self.state = Some(Box::new(state));
    }

    /// Takes out what [`put_state`](Self::put_state) kept, if it has this type.
    pub fn take_state<T: Any + Send>(&mut self) -> Option<T> {
        self.state.take_if(|state| state.is::<T>())?.downcast().ok().map(|state| *state)
    }
}

/// Refuses a component, under the `key` that names it, where velocities are searched.
pub(super) fn at_rest_only(key: &str, name: &str, instead: &str) -> Error {
    let message = format!(
        "is `{name}`, which takes all targets to be at rest; use `{instead}`, or leave out `grid.max_speed`"
    );
    Error::parameter(key, message)
}

fn masked(searched: &[bool], score: impl Fn(usize) -> f64) -> Vec<f64> {
    searched
        .iter()
        .enumerate()
        .map(|(cell, &searched)| if searched { score(cell) } else { f64::NAN })
        .collect()
}

fn highest(searched: &[bool], score: impl Fn(usize) -> f64 + Sync) -> Option<usize> {
    const NONE: (f64, Option<usize>) = (f64::NEG_INFINITY, None);
    let task = |(index, searched): (usize, &[bool])| {
        let mut best = NONE;
        for (cell, &searched) in (index * CELLS_PER_TASK..).zip(searched) {
            let score = score(cell);
            if score > best.0 && searched {
                best = (score, Some(cell));
            }
        }
        best
    };
    let better =
        |first: (f64, _), second: (f64, _)| if second.0 > first.0 { second } else { first };
    searched.par_chunks(CELLS_PER_TASK).enumerate().map(task).reduce(|| NONE, better).1
}

impl fmt::Debug for Search {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Search").field("detections", &self.detections).finish_non_exhaustive()
    }
}
