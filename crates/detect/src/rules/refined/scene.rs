//! The targets that the refined detector believes in, and how a new one revises them.

use multistatic_engine::{Candidate, Contribution, Detection, Radar, Search};
use multistatic_model::real::position_block;
use multistatic_model::{Position, Result, State};
use multistatic_subspace::OnGrid;

use super::hypothesis::Hypothesis;
use super::{crowd, posterior, residue};
use crate::thresholds;

/// The last fit ends when a step promises less energy than this.
const CONVERGED: f64 = 0.02;
/// With this many targets and more to come, single echoes find the rest sooner than scans do.
const CROWD: usize = 3;
/// So many scatterers are tried before a full search is put down to residues.
const LARGE_CROWD: usize = 30;
/// With more paths than this, no crossing of a few ellipses outweighs a target.
const GHOSTLY_PATHS: usize = 64;

pub(super) struct Scene {
    thresholds: Vec<f64>,
    targets: Hypothesis,
    /// Whether the echoes differ from the model, so that the targets are those that stand out from
    /// the residues, and no more are looked for.
    has_residues: bool,
    has_searched_crowd: bool,
    /// States that replace the first detection.
    start: Vec<State>,
}

impl Scene {
    pub fn new(search: &Search, from_cues: bool) -> Self {
        Self {
            thresholds: thresholds::equal_tail(search.radar(), search.penalty()),
            targets: Hypothesis::empty(search.scanner()),
            has_residues: false,
            has_searched_crowd: from_cues,
            start: if from_cues { search.cues().to_vec() } else { Vec::new() },
        }
    }

    pub fn best_cell(&self, search: &mut Search) -> Result<Option<Candidate>> {
        let best = search.best_passing_cell(&self.thresholds)?;
        match best.filter(|best| self.has_residues && best.score > 0.0) {
            // What is left has been judged a residue, so the threshold rises above it.
            Some(residue) => {
                let raised = self.thresholds.iter().map(|own| own + 1.001 * residue.score);
                search.best_passing_cell(&raised.collect::<Vec<_>>())
            }
            None => Ok(best),
        }
    }

    /// Adds a target, revises the others, and leaves the search ready for the next test.
    pub fn admit(&mut self, search: &mut Search, state: State) -> Result<()> {
        let (count, merit) = (self.targets.len(), self.targets.merit);
        let most = room(search);
        if count == 0 && residue::reverberates(search.scanner_mut(), &self.thresholds, most)? {
            return self.explain_surplus(search, true);
        }
        self.targets = match std::mem::take(&mut self.start)[..] {
            [] => self.targets.with(search.scanner(), &self.thresholds, state),
            ref start => self.targets.restarted(search.scanner(), &self.thresholds, start),
        };
        // The next test would propose the same cell again.
        let mut is_stuck = self.targets.len() <= count && self.targets.merit <= merit + CONVERGED;
        let mut has_more = self.look_ahead(search)? && !is_stuck;
        if (!has_more || self.targets.len() >= CROWD) && self.search_crowd(search)? {
            (has_more, is_stuck) = (self.look_ahead(search)?, false);
        }
        // With few paths, a split target may yet turn out to be a ghost.
        let can_wait = has_more && search.radar().paths().len() <= GHOSTLY_PATHS;
        // Residues are measured in delay alone.
        let is_at_rest = !search.radar().searches_velocity();
        let is_split = is_at_rest && !can_wait && residue::is_split(search.radar(), &self.targets);
        let leaves_residue = is_at_rest
            && !has_more
            && (residue::are_clutter(search, &self.targets)
                || residue::is_shown_by(search.scanner(), &self.targets));
        if is_split && !leaves_residue && !self.finds_another(search)? {
            self.keep_resolved(search)?;
        } else if is_split || leaves_residue {
            self.explain_surplus(search, search.is_full())?;
        } else if is_stuck {
            search.exclude_unresolved_moving(state)?;
        }
        Ok(())
    }

    /// The echoes hold more than the points so far explain: residues, or further targets if they
    /// `lack_room`.
    fn explain_surplus(&mut self, search: &mut Search, lack_room: bool) -> Result<()> {
        if lack_room && self.finds_larger_crowd(search)? {
            return Ok(());
        }
        let positions = residue::targets(search, &self.thresholds, room(search))?;
        self.settle_on(search, &positions)
    }

    /// Targets beyond the room that `max_targets` gives look like residues. Takes a larger crowd if
    /// it leaves no sign of any.
    fn finds_larger_crowd(&mut self, search: &mut Search) -> Result<bool> {
        let (radar, paths) = (search.radar(), search.radar().paths().len());
        // On so few paths, a room's clutter crosses as often as a crowd's echoes do.
        let may_be_clutter =
            residue::hears_clutter(radar) && paths <= 2 * radar.grid().free_axes().len();
        if may_be_clutter || paths > GHOSTLY_PATHS || room(search) >= LARGE_CROWD {
            return Ok(false);
        }
        let Some(crowd) = crowd::enlarge(search, &self.thresholds, &self.targets, LARGE_CROWD)?
        else {
            return Ok(false);
        };
        crowd.reject(search)?;
        if crowd.len() == LARGE_CROWD || residue::is_shown_by(search.scanner(), &crowd) {
            return Ok(false);
        }
        self.targets = crowd;
        self.keep_resolved(search).map(|()| true)
    }

    /// Where points explain everything, a close pair is one target, and no reason to doubt the others.
    fn keep_resolved(&mut self, search: &mut Search) -> Result<()> {
        match residue::is_split(search.radar(), &self.targets) {
            true => self.settle_on(search, &residue::resolved(search.radar(), &self.targets)),
            false => self.report(search),
        }
    }

    /// Takes these for the targets, and all that they leave for residues.
    fn settle_on(&mut self, search: &mut Search, positions: &[Position]) -> Result<()> {
        let states: Vec<_> = positions.iter().copied().map(State::from).collect();
        self.targets = self.targets.restarted(search.scanner(), &self.thresholds, &states);
        self.has_residues = true;
        self.report(search)
    }

    /// Reports and rejects the targets.
    fn report(&self, search: &mut Search) -> Result<()> {
        *search.detections_mut() =
            strongest(self.provisional(search.radar()), search.max_targets());
        self.targets.reject(search)
    }

    /// Reports the targets, and tells whether the next test will find another.
    fn look_ahead(&self, search: &mut Search) -> Result<bool> {
        self.report(search)?;
        Ok(!search.is_full() && self.finds_another(search)?)
    }

    fn finds_another(&self, search: &mut Search) -> Result<bool> {
        Ok(self.best_cell(search)?.is_some_and(|next| next.score > 0.0))
    }

    /// Searches for a better explanation, once, if some target may be a ghost. Tells whether the
    /// search was disturbed.
    fn search_crowd(&mut self, search: &mut Search) -> Result<bool> {
        let is_doubtful = |own| crowd::is_doubtful(search.radar(), own);
        let is_sure = search.radar().paths().len() > GHOSTLY_PATHS
            || !residue::is_split(search.radar(), &self.targets)
                && !self.targets.contributions.iter().any(is_doubtful);
        if self.has_searched_crowd || self.targets.len() < 2 || is_sure {
            return Ok(false);
        }
        if let Some(better) = crowd::improve(search, &self.thresholds, &self.targets, room(search))?
        {
            let mut order: Vec<usize> = (0..better.len()).collect();
            order.sort_by(|&a, &b| {
                better.contributions[b].energy.total_cmp(&better.contributions[a].energy)
            });
            let states = better.states();
            let states: Vec<_> = order.into_iter().map(|index| states[index]).collect();
            self.targets = better.restarted(search.scanner(), &self.thresholds, &states);
        }
        self.has_searched_crowd = true;
        Ok(true)
    }

    /// A detection for each target, without gains or a covariance.
    fn provisional(&self, radar: &Radar) -> Vec<Detection> {
        let detection = |(state, own): (State, &Contribution)| {
            let candidate =
                Candidate::new(state.position, own.energy - self.thresholds[own.rank], own.rank);
            Detection::from(
                candidate.with_velocity(radar.searches_velocity().then_some(state.velocity)),
            )
        };
        self.targets.states().into_iter().zip(&self.targets.contributions).map(detection).collect()
    }

    /// The targets at the peak of the likelihood, with the Fisher information's covariances. Its
    /// moments over velocities too would take hundreds of projections.
    fn at_peak(&self, search: &Search) -> Vec<Detection> {
        let (fit, mut detections) = (&self.targets.fit, self.provisional(search.radar()));
        for ((own, gains), covariance) in
            detections.iter_mut().zip(fit.gains(search.scanner())).zip(fit.state_covariances())
        {
            (own.gains, own.covariance, own.state_covariance) =
                (gains, covariance.map(position_block), covariance);
            posterior::apply(search, own, None);
        }
        detections
    }

    /// The targets at rest, each with the moments of the likelihood around it.
    fn with_moments(&self, search: &mut Search) -> Result<Vec<Detection>> {
        let (fit, mut detections) = (&self.targets.fit, Vec::new());
        for (index, joint) in fit.state_covariances().into_iter().enumerate() {
            let (position, joint) = (fit.positions()[index], joint.map(position_block));
            search.scanner_mut().clear_interference();
            for other in self.targets.except(|other| other == index) {
                search.reject(other.position, &OnGrid::default())?;
            }
            let mut detection = search.assess(position, &self.thresholds);
            if self.has_residues {
                search.reject(position, &OnGrid::default())?;
                let energies = &self.targets.contributions[index].path_energies;
                let factor = residue::covariance_factor(search.scanner(), position, energies);
                detection.covariance =
                    joint.map(|own| own.map(|row| row.map(|entry| factor * entry)));
            }
            let fisher =
                joint.zip(fit.conditional_covariance(index)).filter(|_| !self.has_residues);
            posterior::apply(search, &mut detection, fisher);
            detections.push(detection);
        }
        Ok(detections)
    }

    /// Gives each detection its final position, score, gains and covariance, given all the others.
    pub fn conclude(mut self, search: &mut Search) -> Result<()> {
        self.targets.fit = self.targets.fit.optimised(search.scanner(), CONVERGED);
        self.targets.contributions = self.targets.fit.contributions();
        let detections = match search.radar().searches_velocity() {
            true => self.at_peak(search),
            false => self.with_moments(search)?,
        };
        let weakest = (0..detections.len())
            .min_by(|&a, &b| detections[a].score.total_cmp(&detections[b].score));
        if let Some(explained) = weakest.filter(|&index| detections[index].score <= 0.0) {
            let others = self.targets.except(|index| index == explained);
            self.targets = self.targets.restarted(search.scanner(), &self.thresholds, &others);
            return self.conclude(search);
        }
        *search.detections_mut() = strongest(detections, search.max_targets());
        Ok(())
    }
}

/// The most scatterers to fit. With room for more than are reported, the strongest are true targets
/// and not ghosts.
fn room(search: &Search) -> usize {
    2 * search.max_targets() + 2
}

/// The `most` detections with the highest scores, in their order.
fn strongest(mut detections: Vec<Detection>, most: usize) -> Vec<Detection> {
    while detections.len() > most {
        let scores = detections.iter().map(|detection| detection.score).enumerate();
        detections.remove(scores.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(index, _)| index));
    }
    detections
}
