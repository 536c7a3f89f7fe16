//! Choosing the crossings that together explain the echoes.
//!
//! An echo earns for the first crossing that claims it, and every crossing costs the same. That
//! favours few targets with many echoes each over the ghosts that pair their echoes wrongly.

use multistatic_engine::PathEcho;

use super::Crossing;

/// The most that one echo earns, in units of the noise variance. Beyond this it is surely real.
const SURE_ECHO: f64 = 12.0;
/// The greedy choice is made again with each of this many best crossings chosen first.
const RESTARTS: usize = 24;

/// A crossing of a selection.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Member<'a> {
    pub crossing: &'a Crossing,
    /// The energy of the echoes that it claims, less their misfit.
    pub energy: f64,
}

/// Distinct explanations of `echoes`, the best first. A position takes `coordinates` echoes.
pub(crate) fn selections<'a>(
    echoes: &[PathEcho],
    crossings: &'a [Crossing],
    coordinates: usize,
) -> Vec<Vec<Member<'a>>> {
    let cost = SURE_ECHO * (coordinates as f64 - 0.5).max(0.0);
    let profit = |index: usize, claimed: &[bool]| {
        let Crossing { echoes: own, agreement, .. } = &crossings[index];
        let free = own.iter().filter(|(echo, _)| !claimed[*echo]);
        let earned = |(echo, _): &(usize, f64)| {
            echoes[*echo].energy.min(SURE_ECHO) + agreement / own.len() as f64
        };
        free.map(earned).sum::<f64>() - cost
    };
    let nothing = vec![false; echoes.len()];
    let mut ranked: Vec<usize> =
        (0..crossings.len()).filter(|&index| profit(index, &nothing) > 0.0).collect();
    ranked.sort_by(|&a, &b| profit(b, &nothing).total_cmp(&profit(a, &nothing)));

    let greedy = |&first: &usize| {
        let (mut claimed, mut open) = (nothing.clone(), ranked.clone());
        let (mut total, mut chosen, mut members, mut next) =
            (0.0, Vec::new(), Vec::new(), Some(first));
        while let Some(index) = next {
            total += profit(index, &claimed);
            let (crossing, mut energy) = (&crossings[index], 0.0);
            for &(echo, misfit) in &crossing.echoes {
                if !std::mem::replace(&mut claimed[echo], true) {
                    energy += echoes[echo].energy - misfit;
                }
            }
            members.push(Member { crossing, energy });
            chosen.push(index);
            let mut best = (0.0, None);
            open.retain(|&index| {
                let own = profit(index, &claimed);
                best = if own > best.0 { (own, Some(index)) } else { best };
                own > 0.0
            });
            next = best.1;
        }
        chosen.sort_unstable();
        (total, chosen, members)
    };
    let mut all: Vec<_> = ranked.iter().take(RESTARTS).map(greedy).collect();
    all.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut known = std::collections::HashSet::new();
    all.retain(|(_, chosen, _)| known.insert(chosen.clone()));
    all.into_iter().map(|(_, _, members)| members).collect()
}
