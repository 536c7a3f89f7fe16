//! Looking for a better explanation than the one that scans built up, a target at a time.
//!
//! Where the ellipses of two targets cross, a ghost can be stronger than either, and scans then
//! heap further ghosts on the echoes that it leaves. No small move undoes that, so the search
//! starts afresh from the positions at which single echoes agree, and then tries to do without the
//! scatterers on which they agree least.

use multistatic_engine::{Contribution, DelayRange, PathEcho, Radar, Search};
use multistatic_model::{Result, State};

use super::hypothesis::Hypothesis;
use super::residue;
use crate::association::{self, Crossing, Member};

/// The least energy of a single echo, and of one that counts as seen: 7 dB.
const ECHO_ENERGY: f64 = 5.0;
/// Another hypothesis must gain this much; less may be the same peak, reached twice.
const CLEAR_GAIN: f64 = 1.0;
/// A further scatterer must gain this much more. Thresholds are calibrated for cells, and noise
/// peaks higher between them.
const OFF_GRID_GAIN: f64 = 3.0;
/// So many of the best selections of crossings are fitted.
const STARTS: usize = 8;
/// A crossing is fitted if it has this share of the threshold. The rest may be in echoes that are
/// too weak to be found alone.
const SHARE_IN_ECHOES: f64 = 0.7;
/// States within this share of c / W lead to the same peak.
const SAME_PEAK: f64 = 0.2;
/// A scatterer whose echoes agree less than this is suspect: the odds are below 20 to 1.
const SURE_AGREEMENT: f64 = 3.0;
const MAX_SUSPECTS: usize = 4;
const MAX_ROUNDS: usize = 12;
/// Rivals are the unused crossings that agree best, and the highest peaks of the residue. Those
/// that add the most are tried.
const RIVAL_CROSSINGS: usize = 20;
const RIVAL_PEAKS: usize = 3;
const TRIED_RIVALS: usize = 6;
/// A rival displaces the scatterers that lose this share of their energy to it, at most three.
const DISPLACED: f64 = 0.2;

/// Whether a scatterer may be a ghost: one seen on few paths beyond those that any crossing has.
pub(super) fn is_doubtful(radar: &Radar, contribution: &Contribution) -> bool {
    let paths = radar.paths().len();
    paths_seen(contribution) < (radar.grid().free_axes().len() + 2).max(3 * paths / 4).min(paths)
}

pub(super) fn paths_seen(contribution: &Contribution) -> usize {
    contribution.path_energies.iter().filter(|&&energy| energy > ECHO_ENERGY).count()
}

/// The most echoes on a path for which so many scatterers are searched. Data that no number of them
/// explains would reward any amount of searching.
pub(super) fn most_echoes(scatterers: usize) -> usize {
    2 * scatterers / 3
}

/// The best hypothesis of up to `most` scatterers that can be found, if it is not `start`.
pub(super) fn improve(
    search: &mut Search,
    thresholds: &[f64],
    start: &Hypothesis,
    most: usize,
) -> Result<Option<Hypothesis>> {
    let echoes = search.scanner_mut().echoes(ECHO_ENERGY, most)?;
    if echoes.len() > most_echoes(most) * search.radar().paths().len() {
        return Ok(None);
    }
    let crossings = by_agreement(search.radar(), &echoes);
    let selections =
        association::selections(&echoes, &crossings, search.radar().grid().free_axes().len());
    let mut crowd = Crowd::new(search, thresholds, &crossings, start, most);
    crowd.search_from(&selections[..selections.len().min(STARTS)])?;
    Ok(crowd.if_better_than(start))
}

/// The same for far more scatterers than are reported. That takes long, and a fault's sidelobes would
/// reward it. So there is one start, and only if the echoes make that many targets, seen on most paths.
pub(super) fn enlarge(
    search: &mut Search,
    thresholds: &[f64],
    start: &Hypothesis,
    most: usize,
) -> Result<Option<Hypothesis>> {
    let (radar, allowed, mut echoes) = (search.radar(), most_echoes(most), Vec::new());
    for (index, channel) in radar.channels().iter().enumerate() {
        let own =
            search.scanner().channel_echoes(index, DelayRange::Region, ECHO_ENERGY, allowed + 1)?;
        if own.len() > allowed * channel.paths().len() {
            return Ok(None);
        }
        echoes.extend(own);
    }
    let crossings = by_agreement(radar, &echoes);
    let selections = association::selections(&echoes, &crossings, radar.grid().free_axes().len());
    let count = selections.first().map_or(0, Vec::len);
    if count <= search.max_targets() || 4 * echoes.len() < 3 * count * radar.paths().len() {
        return Ok(None);
    }
    let mut crowd = Crowd::new(search, thresholds, &crossings, start, most);
    crowd.search_from(&selections[..1])?;
    Ok(crowd.if_better_than(start))
}

/// The crossings of `echoes`, the best first.
fn by_agreement(radar: &Radar, echoes: &[PathEcho]) -> Vec<Crossing> {
    let mut crossings = association::crossings(radar, echoes);
    crossings.sort_by(|a, b| b.agreement.total_cmp(&a.agreement));
    crossings
}

struct Crowd<'a> {
    search: &'a mut Search,
    thresholds: &'a [f64],
    /// By agreement, the best first.
    crossings: &'a [Crossing],
    most: usize,
    best: Hypothesis,
    /// The starts that have been fitted from.
    tried: Vec<Vec<State>>,
}

impl<'a> Crowd<'a> {
    fn new(
        search: &'a mut Search,
        thresholds: &'a [f64],
        crossings: &'a [Crossing],
        start: &Hypothesis,
        most: usize,
    ) -> Self {
        Self { search, thresholds, crossings, most, best: start.clone(), tried: Vec::new() }
    }

    fn search_from(&mut self, selections: &[Vec<Member<'_>>]) -> Result<()> {
        let mut starts = selections.iter();
        starts.next().map(|first| self.try_selection(first)).transpose()?;
        self.complete()?;
        if self.best.len() < self.most && !residue::are_clutter(self.search, &self.best) {
            starts.try_for_each(|selection| self.try_selection(selection))?;
            self.replace_suspects()?;
        }
        Ok(())
    }

    fn if_better_than(self, start: &Hypothesis) -> Option<Hypothesis> {
        (self.best.merit > start.merit + CLEAR_GAIN).then_some(self.best)
    }

    fn is_same(&self, first: State, second: State) -> bool {
        self.search.radar().state_distance(first, second)
            < SAME_PEAK * self.search.radar().resolution()
    }

    /// The scatterer of the best hypothesis that is in `state` already, if one is.
    fn nearby(&self, state: State) -> Option<State> {
        self.best.states().into_iter().find(|&own| self.is_same(own, state))
    }

    fn complete(&mut self) -> Result<()> {
        self.best = self.best.clone().completed(self.search, self.thresholds, self.most)?;
        Ok(())
    }

    fn try_selection(&mut self, selection: &[Member<'_>]) -> Result<()> {
        let least = SHARE_IN_ECHOES * self.thresholds[self.thresholds.len() - 1];
        let strong = selection.iter().filter(|member| member.energy > least).take(self.most);
        let states = strong.map(|member| member.crossing.state);
        self.try_start(states.map(|own| self.nearby(own).unwrap_or(own)).collect()).map(drop)
    }

    /// Fits from `start`, scans for what it lacks, and keeps the result if it is better.
    fn try_start(&mut self, start: Vec<State>) -> Result<bool> {
        let is_start = |other: &[State]| {
            other.len() == start.len()
                && start.iter().all(|&a| other.iter().any(|&b| self.is_same(a, b)))
        };
        if is_start(&self.best.states()) || self.tried.iter().any(|other| is_start(other)) {
            return Ok(false);
        }
        let trial = self.best.restarted(self.search.scanner(), self.thresholds, &start);
        let trial = trial.completed(self.search, self.thresholds, self.best.len())?;
        self.tried.push(start);
        let further = trial.len().saturating_sub(self.best.len()) as f64;
        let is_better = trial.merit > self.best.merit + CLEAR_GAIN + OFF_GRID_GAIN * further;
        if is_better {
            self.best = trial;
            self.complete()?;
        }
        Ok(is_better)
    }

    /// The few scatterers on which single echoes agree least, unless they agree well.
    fn suspects(&self) -> Vec<usize> {
        let agreement = |&own: &State| {
            let crossing = self.crossings.iter().find(|crossing| self.is_same(crossing.state, own));
            crossing.map_or(0.0, |crossing| crossing.agreement)
        };
        let mut suspects: Vec<_> = self.best.states().iter().map(agreement).zip(0..).collect();
        suspects.retain(|(agreement, _)| *agreement < SURE_AGREEMENT);
        suspects.sort_by(|a, b| a.0.total_cmp(&b.0));
        suspects.into_iter().take(MAX_SUSPECTS).map(|(_, index)| index).collect()
    }

    /// Starts again without one or two suspects, or with a rival in their place, while that helps.
    fn replace_suspects(&mut self) -> Result<()> {
        for _ in 0..MAX_ROUNDS {
            let suspects = self.suspects();
            // Among far more than are reported, it goes on for long and changes little.
            if suspects.is_empty() || self.best.len() > self.search.max_targets() + 1 {
                break;
            }
            let pairs = suspects
                .iter()
                .enumerate()
                .flat_map(|(at, &a)| suspects[at..].iter().map(move |&b| [a, b]));
            let mut starts: Vec<_> =
                pairs.map(|pair| self.best.except(|own| pair.contains(&own))).collect();
            let agreed =
                self.crossings.iter().filter(|crossing| crossing.agreement > SURE_AGREEMENT / 2.0);
            let agreed =
                agreed.map(|crossing| crossing.state).filter(|&own| self.nearby(own).is_none());
            let agreed: Vec<_> = agreed.take(RIVAL_CROSSINGS).collect();
            let rivals = self.residual_peaks()?.into_iter().chain(agreed);
            let mut swaps: Vec<_> =
                rivals.filter_map(|rival| self.swap(rival, &suspects)).collect();
            swaps.sort_by(|a, b| b.0.total_cmp(&a.0));
            starts.extend(swaps.into_iter().take(TRIED_RIVALS).map(|(_, start)| start));
            let mut outcomes = starts.into_iter().map(|start| self.try_start(start));
            if outcomes.find(|outcome| *outcome != Ok(false)).transpose()?.is_none() {
                break;
            }
        }
        Ok(())
    }

    /// The highest peaks that the best hypothesis leaves. Ghosts leave theirs on the true targets.
    fn residual_peaks(&mut self) -> Result<Vec<State>> {
        self.best.reject(self.search)?;
        let mut peaks = Vec::new();
        // Over velocities, making sure of the highest peak of mere noise takes long.
        let best = if self.search.radar().searches_velocity() {
            Search::best_passing_cell
        } else {
            Search::best_cell
        };
        while peaks.len() < RIVAL_PEAKS
            && let Some(peak) = best(self.search, self.thresholds)?
        {
            peaks.push(peak.state());
            exclude_peak(self.search, peak.state())?;
        }
        Ok(peaks)
    }

    /// What `rival` adds to the best hypothesis, and the states with it in place of those that
    /// it takes the most from. `None` if it takes nothing.
    fn swap(&self, rival: State, suspects: &[usize]) -> Option<(f64, Vec<State>)> {
        let both =
            self.best.fit.refit(self.search.scanner(), &[self.best.states(), vec![rival]].concat());
        let (before, after) = (&self.best.contributions, both.contributions());
        let loss =
            |index: usize| (before[index].energy - after[index].energy) / before[index].energy;
        let mut losers: Vec<usize> =
            (0..before.len()).filter(|&index| loss(index) > DISPLACED).collect();
        losers.sort_by(|&a, &b| loss(b).total_cmp(&loss(a)));
        losers.truncate(3);
        let states = [self.best.except(|index| losers.contains(&index)), vec![rival]].concat();
        losers
            .iter()
            .any(|own| suspects.contains(own))
            .then_some((after[before.len()].energy, states))
    }
}

/// Drops the cells that most paths do not resolve from `state`: a peak and its slopes.
fn exclude_peak(search: &mut Search, state: State) -> Result<()> {
    let (paths, reach) =
        (search.radar().paths().len(), search.radar().waveform().bandwidth().recip());
    let mut shared = vec![0u32; search.radar().grid().cells()];
    for path in 0..paths {
        let near = search.scanner().cells_near(path, state.position, reach)?;
        near.into_iter().for_each(|cell| shared[cell] += 1);
    }
    search.exclude((0..shared.len()).filter(|&cell| 2 * shared[cell] as usize > paths));
    Ok(())
}
