//! Scoring the tracks of one sequence against the truth.

use std::collections::BTreeMap;

use multistatic_model::Position;

use crate::metrics::{gospa, pair_within};

/// How a tracker has fared so far.
#[derive(Debug)]
pub(crate) struct TrackOutcome {
    gate: f64,
    /// In each snapshot.
    pub gospa: Vec<f64>,
    /// How often a target's track was another than its last.
    pub switches: usize,
    targets: Vec<Life>,
    /// By id, the snapshots in which it had a target, less those in which it had none.
    balances: BTreeMap<u64, i64>,
}

#[derive(Clone, Debug, Default)]
struct Life {
    snapshots: usize,
    last_id: Option<u64>,
    /// By id, the snapshots in which that track held it.
    held: BTreeMap<u64, usize>,
}

impl TrackOutcome {
    pub fn new(targets: usize, gate: f64) -> Self {
        let targets = vec![Life::default(); targets];
        Self { gate, gospa: Vec::new(), switches: 0, targets, balances: BTreeMap::new() }
    }

    /// Adds a snapshot: where each target is, if it is there, and each track's id and position.
    pub fn add(&mut self, truth: &[Option<Position>], tracks: &[(u64, Position)]) {
        let there = truth.iter().enumerate().filter_map(|(index, own)| Some((index, (*own)?)));
        let (mut targets, mut free): (Vec<_>, _) = (there.collect(), tracks.to_vec());
        self.gospa.push(gospa(&positions(&targets), &positions(tracks), self.gate));
        targets.iter().for_each(|&(index, _)| self.targets[index].snapshots += 1);
        tracks.iter().for_each(|(id, _)| *self.balances.entry(*id).or_default() -= 1);

        // A target keeps its track while that stays in the gate, or every crossing would be a switch.
        let mut pairs = Vec::new();
        targets.retain(|&(index, position)| {
            let is_kept = |&(id, own): &(u64, Position)| {
                Some(id) == self.targets[index].last_id && own.distance(position) <= self.gate
            };
            let kept = free.iter().position(is_kept).map(|place| (index, free.remove(place).0));
            pairs.extend(kept);
            kept.is_none()
        });
        let new = pair_within(&positions(&targets), &positions(&free), self.gate);
        pairs.extend(new.into_iter().map(|(target, track)| (targets[target].0, free[track].0)));
        for (index, id) in pairs {
            let life = &mut self.targets[index];
            self.switches += usize::from(life.last_id.replace(id).is_some_and(|last| last != id));
            *life.held.entry(id).or_default() += 1;
            *self.balances.entry(id).or_default() += 2;
        }
    }

    /// For each target that was ever there, the greatest share of its life that one track held.
    pub fn held(&self) -> impl Iterator<Item = Option<f64>> {
        self.targets.iter().map(|life| {
            let longest = life.held.values().copied().max().unwrap_or(0);
            (life.snapshots > 0).then(|| longest as f64 / life.snapshots as f64)
        })
    }

    /// The tracks that had no target for most of their life.
    pub fn false_tracks(&self) -> usize {
        self.balances.values().filter(|&&balance| balance < 0).count()
    }
}

fn positions<T>(named: &[(T, Position)]) -> Vec<Position> {
    named.iter().map(|own| own.1).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two targets that pass each other along x, and the tracks at each of five snapshots.
    fn outcome(tracks: [&[(u64, f64)]; 5]) -> TrackOutcome {
        let (mut outcome, at) = (TrackOutcome::new(3, 3.0), |x| Position::new(x, 0.0, 0.0));
        for (x, tracks) in [-10.0, -5.0, 0.5, 5.0, 10.0].into_iter().zip(tracks) {
            let tracks: Vec<_> = tracks.iter().map(|&(id, x)| (id, at(x))).collect();
            outcome.add(&[Some(at(x)), Some(at(-x)), None], &tracks);
        }
        outcome
    }

    #[test]
    fn tracks_that_cross_do_not_switch_and_tracks_that_bounce_do() {
        let pair = |x: f64| [(7, x), (8, -x)];
        let crossing = outcome([&[(7, -10.0)], &pair(-5.0), &pair(-0.5), &pair(5.0), &pair(10.0)]);
        assert_eq!(Vec::from_iter(crossing.held()), [Some(1.0), Some(0.8), None]);
        assert_eq!((crossing.switches, crossing.false_tracks()), (0, 0));
        let bouncing = outcome([&pair(-10.0), &pair(-5.0), &pair(0.5), &pair(-5.0), &pair(-10.0)]);
        assert_eq!((bouncing.switches, bouncing.held().next()), (2, Some(Some(0.6))));
    }

    #[test]
    fn a_track_is_false_if_it_mostly_has_no_target() {
        let (astray, late) = ((1, 50.0), (2, 50.0));
        let tracks =
            outcome([&[(1, -10.0), (2, 10.0)], &[astray, (2, 5.0)], &[astray, late], &[], &[]]);
        assert_eq!((tracks.false_tracks(), tracks.gospa[0], tracks.gospa[4]), (1, 0.0, 3.0));
    }
}
