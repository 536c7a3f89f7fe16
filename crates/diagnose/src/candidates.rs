//! Which hypotheses are worth trying on a radar.

use multistatic_engine::Radar;

use crate::explanation::Explanation;
use crate::hypothesis::{Hypothesis, Role};

/// Of more sites of a kind than this, only those that fit worst are suspected.
const SUSPECTS: usize = 6;
/// Up to so many sites of a kind are tried in every order, and more only in pairs or reversed.
const ALL_ORDERS: usize = 4;

/// The usual faults, given how well each path fits the scenario `as_stated`.
pub fn hypotheses(radar: &Radar, as_stated: &Explanation) -> Vec<Hypothesis> {
    use Hypothesis::*;
    let mut all = vec![CommonDelay, Speed, Height, Heights, Outside, FrequencyOffset, Motion];
    for role in [Role::Receiver, Role::Transmitter] {
        let count = role.sites(radar.geometry()).len();
        let suspects = suspects(radar, role, &as_stated.earnings);
        if suspects.len() > 1 {
            all.extend(suspects.iter().map(|&site| SiteDelay(role, site)));
            all.extend(orders(count, &suspects).into_iter().map(|order| Order(role, order)));
        }
    }
    all
}

fn suspects(radar: &Radar, role: Role, earnings: &[f64]) -> Vec<usize> {
    let mut sums = vec![(0.0, 0.0); role.sites(radar.geometry()).len()];
    for (&path, earning) in radar.paths().iter().zip(earnings) {
        let (sum, paths) = &mut sums[role.of(path)];
        (*sum, *paths) = (*sum + earning, *paths + 1.0);
    }
    let mut sites: Vec<usize> = (0..sums.len()).filter(|&site| sums[site].1 > 0.0).collect();
    sites.sort_by(|&a, &b| (sums[a].0 / sums[a].1).total_cmp(&(sums[b].0 / sums[b].1)));
    sites.truncate(SUSPECTS);
    sites
}

/// Other orders of `count` sites.
fn orders(count: usize, suspects: &[usize]) -> Vec<Vec<usize>> {
    let mut orders = vec![Vec::from_iter(0..count)];
    for _ in 0..if count <= ALL_ORDERS { count - 1 } else { 1 } {
        for order in orders.clone() {
            for (&first, &second) in
                suspects.iter().flat_map(|a| suspects.iter().map(move |b| (a, b)))
            {
                let mut exchanged = order.clone();
                exchanged.swap(first, second);
                if !orders.contains(&exchanged) {
                    orders.push(exchanged);
                }
            }
        }
    }
    orders.extend((count > ALL_ORDERS).then(|| (0..count).rev().collect()));
    orders.split_off(1)
}
