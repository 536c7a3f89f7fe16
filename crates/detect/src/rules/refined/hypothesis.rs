//! A set of point scatterers that may explain the snapshot, and the moves that improve one.

use multistatic_engine::{Contribution, JointFit, Scanner, Search};
use multistatic_model::{Position, Result, State};
use multistatic_subspace::OnGrid;

/// While searching, a fit ends when a step promises less energy than this.
const CONVERGED: f64 = 0.5;

/// Scatterers at a peak of the likelihood, each of which passes its threshold given the others.
#[derive(Clone)]
pub(super) struct Hypothesis {
    pub fit: JointFit,
    pub contributions: Vec<Contribution>,
    /// The energy explained, less every scatterer's threshold: the penalised log-likelihood.
    pub merit: f64,
}

impl Hypothesis {
    pub fn empty(scanner: &Scanner) -> Self {
        Self { fit: JointFit::new(scanner, &[]), contributions: Vec::new(), merit: 0.0 }
    }

    pub fn positions(&self) -> &[Position] {
        self.fit.positions()
    }

    pub fn states(&self) -> Vec<State> {
        self.fit.states()
    }

    pub fn len(&self) -> usize {
        self.positions().len()
    }

    /// The hypothesis that a fit from `states` ends in. It reuses what it can of this one.
    pub fn restarted(&self, scanner: &Scanner, thresholds: &[f64], states: &[State]) -> Self {
        let mut best = self.fitted(scanner, thresholds, states);
        while let Some(fewer) = best.without_a_needless_one(scanner, thresholds) {
            best = fewer;
        }
        best
    }

    pub fn with(&self, scanner: &Scanner, thresholds: &[f64], state: State) -> Self {
        self.restarted(scanner, thresholds, &[self.states(), vec![state]].concat())
    }

    /// Its states, but for those that `is_dropped` picks by index.
    pub fn except(&self, is_dropped: impl Fn(usize) -> bool) -> Vec<State> {
        let states = self.states().into_iter().enumerate();
        states.filter(|(index, _)| !is_dropped(*index)).map(|(_, state)| state).collect()
    }

    fn fitted(&self, scanner: &Scanner, thresholds: &[f64], states: &[State]) -> Self {
        let fit = self.fit.refit(scanner, states).optimised(scanner, CONVERGED);
        let merit = fit.energy() - states.len() as f64 * thresholds[thresholds.len() - 1];
        Self { contributions: fit.contributions(), fit, merit }
    }

    /// Drops a scatterer that the others explain, as they stand or once they have moved. Two that
    /// straddle one strong target each seem needed, until the other is fitted again.
    fn without_a_needless_one(&self, scanner: &Scanner, thresholds: &[f64]) -> Option<Self> {
        let score = |index: usize| {
            self.contributions[index].energy - thresholds[self.contributions[index].rank]
        };
        let without = |index| self.fitted(scanner, thresholds, &self.except(|own| own == index));
        let weakest = (0..self.len()).min_by(|&a, &b| score(a).total_cmp(&score(b)))?;
        if score(weakest) <= 0.0 {
            return Some(without(weakest));
        }
        let (radar, states) = (scanner.radar(), self.states());
        let has_stronger_neighbour = |&own: &usize| {
            (0..self.len()).any(|other| {
                score(other) > score(own)
                    && radar.state_distance(states[other], states[own]) < 1.5 * radar.resolution()
            })
        };
        let is_no_loss = |own: usize, fewer: &Self| {
            self.fit.energy() - fewer.fit.energy() <= thresholds[self.contributions[own].rank]
        };
        (0..self.len())
            .filter(has_stronger_neighbour)
            .find_map(|own| Some(without(own)).filter(|fewer| is_no_loss(own, fewer)))
    }

    /// Takes these scatterers, and no others, out of the data, with every cell searched.
    pub fn reject(&self, search: &mut Search) -> Result<()> {
        search.restore_search_set();
        if search.radar().searches_velocity() {
            self.fit.subtract_from(search.scanner_mut());
            return Ok(());
        }
        search.scanner_mut().clear_interference();
        self.positions()
            .iter()
            .try_for_each(|&position| search.reject(position, &OnGrid::default()))
    }

    /// Adds what scans of the residue find, up to `most` scatterers in all.
    pub fn completed(
        mut self,
        search: &mut Search,
        thresholds: &[f64],
        most: usize,
    ) -> Result<Self> {
        while self.len() < most {
            self.reject(search)?;
            let Some(found) =
                search.best_passing_cell(thresholds)?.filter(|found| found.score > 0.0)
            else {
                break;
            };
            let more = self.with(search.scanner(), thresholds, found.state());
            if more.merit <= self.merit + CONVERGED {
                break;
            }
            self = more;
        }
        Ok(self)
    }
}
