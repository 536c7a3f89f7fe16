//! The state of a sequential search, as a detector sees it.

mod detector;
mod estimator;
mod joint;
mod report;
mod run;

use std::any::Any;
use std::fmt;

pub use detector::{Candidate, SequentialDetector};
pub use estimator::{DetectedTarget, SubspaceEstimator};
pub use joint::JointFit;
use multistatic_model::{Error, Position, Result};
use rayon::prelude::*;
pub use report::{Detection, Report, StopReason};
pub use run::SearchSettings;

use crate::radar::CELLS_PER_TASK;
use crate::radar::Radar;
use crate::scan::Scanner;
use crate::scan::Scored;

/// One thread's search of one snapshot: the scan engine, the cells still searched and the
/// targets found so far. It is reused from one snapshot to the next.
pub struct Search {
    scanner: Scanner,
    settings: SearchSettings,
    searched: Vec<bool>,
    remaining: usize,
    detections: Vec<Detection>,
    /// The scores of the test in hand, if maps are wanted and it has given them.
    map: Option<Vec<f64>>,
    state: Option<Box<dyn Any + Send>>,
}

impl Search {
    /// A search that waits for its first snapshot.
    pub fn new(radar: &Radar) -> Self {
        let (scanner, settings) = (Scanner::new(radar), SearchSettings::new(0.0));
        Self {
            scanner,
            settings,
            searched: Vec::new(),
            remaining: 0,
            detections: Vec::new(),
            map: None,
            state: None,
        }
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

    /// Whether as many targets have been found as allowed, so that no test will follow.
    pub fn is_full(&self) -> bool {
        self.detections.len() >= self.settings.max_targets
    }

    /// The targets found so far.
    pub fn detections(&self) -> &[Detection] {
        &self.detections
    }

    /// The targets found so far, to revise or to take back.
    pub fn detections_mut(&mut self) -> &mut Vec<Detection> {
        &mut self.detections
    }

    /// For each cell, whether it is in the search set.
    pub fn search_set(&self) -> &[bool] {
        &self.searched
    }

    /// The searched cell whose energy most exceeds `thresholds[rank]`; the first, if several tie.
    ///
    /// Unless maps are wanted, it skips cells that provably cannot win where that pays. The result
    /// is that of a full [scan](Scanner::scan).
    pub fn best_cell(&mut self, thresholds: &[f64]) -> Result<Option<Candidate>> {
        let ranks = self.radar().paths().len() + 1;
        if thresholds.len() < ranks {
            let message =
                format!("must cover ranks 0 to {}, but has {} values", ranks - 1, thresholds.len());
            return Err(Error::parameter("thresholds", message));
        }
        if self.settings.maps {
            let scan = self.scanner.scan()?;
            let score = |cell: usize| scan.energy[cell] - thresholds[scan.rank[cell] as usize];
            self.map = Some(masked(&self.searched, score));
        }
        Ok(self.scanner.best(&self.searched, thresholds)?.map(|Scored { cell, score, rank }| {
            Candidate::new(self.radar().grid().position(cell), score, rank)
        }))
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
        for cell in cells {
            if let Some(searched) = self.searched.get_mut(cell) {
                self.remaining -= usize::from(std::mem::take(searched));
            }
        }
    }

    /// Drops the cells that no path resolves from `position`: those within 1 / W of it in
    /// delay on all paths.
    pub fn exclude_unresolved(&mut self, position: Position) -> Result<()> {
        let radar = self.radar();
        let (geometry, reach) = (radar.geometry(), radar.waveform().bandwidth().recip());
        // The path with the widest range of delays leaves the fewest cells to look at.
        let width = |&path: &usize| radar.delay_ranges()[path][1] - radar.delay_ranges()[path][0];
        let widest =
            (0..radar.paths().len()).max_by(|a, b| width(a).total_cmp(&width(b))).unwrap_or(0);
        let near = self.scanner.cells_near(widest, position, reach)?;
        let task = |near: &[usize]| {
            let mut places: Vec<_> = near.iter().copied().map(radar.grid().positions()).collect();
            let (mut cells, mut delays) = (near.to_vec(), vec![0.0; near.len()]);
            for &path in radar.paths().iter().filter(|&&path| path != radar.paths()[widest]) {
                let (centre, mut kept) = (geometry.delay(path, position), 0);
                geometry.delays(path, &places, &mut delays[..places.len()]);
                for index in 0..cells.len() {
                    (cells[kept], places[kept]) = (cells[index], places[index]);
                    kept += usize::from((delays[index] - centre).abs() <= reach);
                }
                cells.truncate(kept);
                places.truncate(kept);
            }
            cells
        };
        let unresolved: Vec<_> = near.par_chunks(CELLS_PER_TASK / 8).map(task).collect();
        self.exclude(unresolved.into_iter().flatten());
        Ok(())
    }

    /// Puts every cell back into the search set.
    pub fn restore_search_set(&mut self) {
        self.remaining = self.radar().grid().cells();
        self.searched.clear();
        self.searched.resize(self.remaining, true);
    }

    /// Adds a target at `position` to the interference, with the directions that `estimator`
    /// chooses.
    pub fn reject(&mut self, position: Position, estimator: &dyn SubspaceEstimator) -> Result<()> {
        let directions = estimator.directions(&DetectedTarget::new(&self.scanner, position))?;
        let channels = self.radar().channels().len();
        if directions.len() != channels {
            let message = format!(
                "must give directions for {channels} channels, but gave them for {}",
                directions.len()
            );
            return Err(Error::parameter("detector.subspace", message));
        }
        directions
            .iter()
            .enumerate()
            .try_for_each(|(channel, own)| self.scanner.reject(channel, own))
    }

    /// The detection that `candidate` makes, with its gains fitted beyond the present
    /// interference.
    pub fn describe(&self, candidate: &Candidate) -> Detection {
        let Candidate { position, score, rank } = *candidate;
        let scale = self.scanner.noise_scale().sqrt();
        let projections = self.scanner.project(position);
        let gains = projections
            .iter()
            .flat_map(|projection| &projection.gains)
            .map(|gain| gain * scale)
            .collect();
        let geodetic = self.radar().geometry().to_geodetic(position);
        Detection { position, score, rank, gains, covariance: None, geodetic }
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
