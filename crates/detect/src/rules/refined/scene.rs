//! The targets that the refined detector believes in, and how a new one revises them.

use multistatic_engine::{Candidate, Contribution, Detection, Scanner, Search};
use multistatic_model::{Position, Result, vector};
use multistatic_subspace::{FineGridSvd, OnGrid};

use super::hypothesis::Hypothesis;
use super::{crowd, posterior};
use crate::thresholds;

/// The last fit ends when a step promises less energy than this.
const CONVERGED: f64 = 0.02;
/// With this many targets and more to come, single echoes find the rest sooner than scans do.
const CROWD: usize = 3;
/// Within this many 1 / W on every path, a scatterer may be the residue of a stronger one.
const NEIGHBOURS: f64 = 2.5;
/// A residue has at least this many times the energy for each dimension that the rest has.
const RESIDUE_DENSITY: f64 = 3.0;

pub(super) struct Scene {
    thresholds: Vec<f64>,
    targets: Hypothesis,
    /// Where a residue was found. A target that is not resolved from one is *extended*: its
    /// signatures do not hold all of its echoes, so the whole ball around it is rejected.
    residues: Vec<Position>,
    has_searched_crowd: bool,
    /// Positions that replace the first detection.
    start: Vec<Position>,
}

impl Scene {
    pub fn new(search: &Search, from_cues: bool) -> Self {
        Self {
            thresholds: thresholds::equal_tail(search.radar(), search.penalty()),
            targets: Hypothesis::empty(search.scanner()),
            residues: Vec::new(),
            has_searched_crowd: from_cues,
            start: if from_cues { search.cues().to_vec() } else { Vec::new() },
        }
    }

    pub fn best_cell(&self, search: &mut Search) -> Result<Option<Candidate>> {
        search.best_cell(&self.thresholds)
    }

    /// Adds a target, revises the others, and leaves the search ready for the next test.
    pub fn admit(&mut self, search: &mut Search, position: Position) -> Result<()> {
        self.targets = match std::mem::take(&mut self.start)[..] {
            [] => self.targets.with(search.scanner(), &self.thresholds, position),
            ref start => self.targets.restarted(search.scanner(), &self.thresholds, start),
        };
        loop {
            self.merge_neighbours(search)?;
            let has_more = self.look_ahead(search)?;
            if has_more && self.targets.len() < CROWD || !self.search_crowd(search)? {
                return Ok(());
            }
        }
    }

    /// Makes one extended target of two scatterers that no path resolves, or that are neighbours
    /// and still leave a residue: the weaker is then only a part of the other's.
    fn merge_neighbours(&mut self, search: &mut Search) -> Result<()> {
        while let Some([weaker, stronger]) = self.split_target(search)? {
            let others = self.targets.except(|index| index == weaker);
            let near = self.targets.positions()[stronger];
            self.targets = self.targets.restarted(search.scanner(), &self.thresholds, &others);
            let moved = self
                .targets
                .positions()
                .iter()
                .min_by(|a, b| a.distance(near).total_cmp(&b.distance(near)));
            self.residues.extend(moved);
        }
        Ok(())
    }

    fn split_target(&self, search: &mut Search) -> Result<Option<[usize; 2]>> {
        let (positions, own) = (self.targets.positions(), &self.targets.contributions);
        for pair in (0..own.len()).flat_map(|a| (0..a).map(move |b| [a, b])) {
            let [weaker, stronger] =
                if own[pair[0]].energy < own[pair[1]].energy { pair } else { [pair[1], pair[0]] };
            let separation = search.radar().separation(positions[weaker], positions[stronger]);
            if separation <= 1.0
                || separation <= NEIGHBOURS && self.leaves_residue(search, positions[stronger])?
            {
                return Ok(Some([weaker, stronger]));
            }
        }
        Ok(None)
    }

    /// Whether what all targets leave is much denser in the ball around `position` than elsewhere.
    fn leaves_residue(&self, search: &mut Search, position: Position) -> Result<bool> {
        // The residual's energy, and the dimensions that it lies in.
        let left = |scanner: &Scanner| {
            let own = |channel| {
                let residual = scanner.residual(channel);
                (
                    vector::energy(residual),
                    (residual.len() - scanner.interference(channel).rank()) as f64,
                )
            };
            (0..scanner.radar().channels().len())
                .map(own)
                .fold((0.0, 0.0), |a, b| (a.0 + b.0, a.1 + b.1))
        };
        // The ball is sized by the target's gains, so the target must not be rejected yet.
        search.scanner_mut().clear_interference();
        search.reject(position, &FineGridSvd::continuous())?;
        self.targets
            .positions()
            .iter()
            .try_for_each(|&own| search.reject(own, &OnGrid::default()))?;
        let outside = left(search.scanner());
        self.targets.reject(search)?;
        let all = left(search.scanner());
        let (energy, dimensions) = (all.0 - outside.0, all.1 - outside.1);
        Ok(energy * outside.1 > RESIDUE_DENSITY * (dimensions + 3.0) * outside.0)
    }

    fn is_extended(&self, search: &Search, position: Position) -> bool {
        self.residues.iter().any(|&residue| search.radar().separation(position, residue) <= 1.0)
    }

    /// Reports and rejects the targets, and tells whether the next test will find another. A
    /// target that is the source of the best cell becomes extended instead.
    fn look_ahead(&mut self, search: &mut Search) -> Result<bool> {
        loop {
            let detections = match self.residues.is_empty() {
                true => self.provisional(),
                false => self.assess(search, |_, _, _| {})?,
            };
            *search.detections_mut() = strongest(detections, search.max_targets());
            self.reject(search, None)?;
            if search.is_full() {
                return Ok(false);
            }
            let Some(next) = self.best_cell(search)?.filter(|next| next.score > 0.0) else {
                return Ok(false);
            };
            let mut sources = self
                .targets
                .positions()
                .iter()
                .filter(|&&own| search.radar().separation(own, next.position) <= 1.0);
            if sources.all(|&own| self.is_extended(search, own)) {
                return Ok(true);
            }
            self.residues.push(next.position);
        }
    }

    /// Searches for a better explanation, once, if some target may be a ghost. Tells whether the
    /// search was disturbed.
    fn search_crowd(&mut self, search: &mut Search) -> Result<bool> {
        let is_doubtful = |own| crowd::is_doubtful(search.radar(), own);
        let is_sure =
            self.residues.is_empty() && !self.targets.contributions.iter().any(is_doubtful);
        if self.has_searched_crowd || self.targets.len() < 2 || is_sure {
            return Ok(false);
        }
        // With room for more than are reported, the strongest are true targets and not ghosts.
        let most = 2 * search.max_targets() + 2;
        if let Some(better) = crowd::improve(search, &self.thresholds, &self.targets, most)? {
            let mut order: Vec<usize> = (0..better.len()).collect();
            order.sort_by(|&a, &b| {
                better.contributions[b].energy.total_cmp(&better.contributions[a].energy)
            });
            let positions: Vec<_> =
                order.into_iter().map(|index| better.positions()[index]).collect();
            self.targets = better.restarted(search.scanner(), &self.thresholds, &positions);
            self.residues.clear();
        }
        self.has_searched_crowd = true;
        Ok(true)
    }

    /// A detection for each target, good enough to count them by. Gains follow at the end.
    fn provisional(&self) -> Vec<Detection> {
        let targets = self.targets.positions().iter().zip(&self.targets.contributions);
        let detection = |(&position, own): (&Position, &Contribution)| {
            Detection::from(Candidate::new(
                position,
                own.energy - self.thresholds[own.rank],
                own.rank,
            ))
        };

        targets.map(detection).collect()
    }

    /// Each target given all the others, after those that the others explain are dropped. `amend`
    /// sees each detection while only the others are rejected.
    fn assess(
        &mut self,
        search: &mut Search,
        amend: impl Fn(&Search, usize, &mut Detection),
    ) -> Result<Vec<Detection>> {
        loop {
            let mut detections = Vec::new();
            for (index, &position) in self.targets.positions().iter().enumerate() {
                self.reject(search, Some(index))?;
                detections.push(search.assess(position, &self.thresholds));
                amend(search, index, &mut detections[index]);
            }
            let weakest = (0..detections.len())
                .min_by(|&a, &b| detections[a].score.total_cmp(&detections[b].score));
            let Some(explained) = weakest.filter(|&index| detections[index].score <= 0.0) else {
                return Ok(detections);
            };
            let others = self.targets.except(|index| index == explained);
            self.targets = self.targets.restarted(search.scanner(), &self.thresholds, &others);
        }
    }

    /// Makes the targets, but for one that is `spared`, the whole of the interference.
    fn reject(&self, search: &mut Search, spared: Option<usize>) -> Result<()> {
        search.scanner_mut().clear_interference();
        search.restore_search_set();
        for position in self.targets.except(|index| Some(index) == spared) {
            if !self.is_extended(search, position) {
                search.reject(position, &OnGrid::default())?;
                continue;
            }
            search.reject(position, &FineGridSvd::continuous())?;
            if spared.is_none() {
                search.exclude_unresolved(position)?;
            }
        }
        Ok(())
    }

    /// Gives each detection its final position, score, gains and covariance.
    pub fn conclude(mut self, search: &mut Search) -> Result<()> {
        self.targets.fit = self.targets.fit.optimised(search.scanner(), CONVERGED);
        let (fit, count) = (self.targets.fit.clone(), self.targets.len());
        let covariances = fit.covariances();
        let detections = self.assess(search, |search, index, detection| {
            let covariances = covariances[index].zip(fit.conditional_covariance(index));
            posterior::apply(search, detection, covariances);
        })?;
        if self.targets.len() < count {
            return self.conclude(search);
        }
        *search.detections_mut() = strongest(detections, search.max_targets());
        Ok(())
    }
}

/// The `most` detections with the highest scores, in their order.
fn strongest(mut detections: Vec<Detection>, most: usize) -> Vec<Detection> {
    while detections.len() > most {
        let scores = detections.iter().map(|detection| detection.score).enumerate();
        detections.remove(scores.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(index, _)| index));
    }
    detections
}
