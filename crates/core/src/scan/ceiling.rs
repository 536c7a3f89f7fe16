//! An upper bound on a cell's energy that costs one look-up for each path.
//!
//! Take a channel's N signatures, with squared norms n before rejection and r after, and let ρ be
//! the sum of one's absolute correlations with the others. Their Gram matrix after rejection
//! is at least the diagonal matrix of g = n (1 - ρ) - N (n - r). Where every g is positive,
//! the rank is therefore full, and the energy is at most the sum of |sᴴ data|² / g. Each term
//! depends on one delay only, so it has a ceiling over each segment.

use rayon::prelude::*;

use super::CELLS_PER_TASK;
use super::couplings::pairs;
use super::layout::ChannelLayout;
use super::panel::Panel;
use super::tables::{DATA_IM, DATA_RE, NORM, PathTable, REJECTED_NORM};
use crate::lattice::{MAX_ORDER, horner};

/// A bound looser than this factor spares too few cells to be worth having.
const LOOSEST: f64 = 5.0;
/// The least g / n, which keeps well clear of the floor on rank.
const FIRM: f64 = 1e-3;
/// Room for the rounding errors of the exact energy.
const SLACK: f64 = 1.0 + 1e-6;

/// For each path and each of its segments, the greatest ρ of any cell in it.
pub(super) fn overlaps(channel: &ChannelLayout, panel: &Panel, order: usize) -> Vec<Vec<f64>> {
    let (paths, terms, groups) = (&channel.paths, 2 * order - 1, panel.spots[0].x.len());
    let none = || paths.iter().map(|path| vec![0.0; path.segments + 1]).collect::<Vec<_>>();
    let pairs: Vec<_> = pairs(paths.len()).collect();
    let task = |mut greatest: Vec<Vec<f64>>, group: usize| {
        let (mut norms, mut sums) = ([[1.0; 4]; MOST_PATHS], [[0.0; 4]; MOST_PATHS]);
        for ((norms, spots), path) in norms.iter_mut().zip(&panel.spots).zip(paths) {
            let (segments, x) = spots.group(group);
            for lane in 0..4 {
                let first = segments[lane] as usize * terms;
                if let Some(polynomial) = path.norms.get(first..first + terms) {
                    norms[lane] = horner(polynomial, x[lane]);
                }
            }
        }
        for &(a, b) in &pairs {
            let [re, im] = &panel.products[a][group * (paths.len() - 1 - a) + b - a - 1];
            for lane in 0..4 {
                let power = re.0[lane].powi(2) + im.0[lane].powi(2);
                let correlation = (power / (norms[a][lane] * norms[b][lane])).sqrt();
                sums[a][lane] += correlation;
                sums[b][lane] += correlation;
            }
        }
        for ((greatest, spots), sums) in greatest.iter_mut().zip(&panel.spots).zip(sums) {
            for (&segment, sum) in spots.segments[group].iter().zip(sums) {
                greatest[segment as usize] = sum.max(greatest[segment as usize]);
            }
        }
        greatest
    };
    let merge = |mut all: Vec<Vec<f64>>, more: Vec<Vec<f64>>| {
        let both = all.iter_mut().flatten().zip(more.into_iter().flatten());
        both.for_each(|(greatest, other)| *greatest = greatest.max(other));
        all
    };
    let groups = if pairs.is_empty() { 0 } else { groups };
    (0..groups)
        .into_par_iter()
        .with_min_len(CELLS_PER_TASK / 4)
        .fold(none, task)
        .reduce(none, merge)
}

/// With more paths in a channel, their correlations add up to more than the bound can bear.
pub(super) const MOST_PATHS: usize = 4;

/// Overwrites `out` with each segment's ceiling, which is infinite where there is none.
///
/// A ratio of two polynomials stays below the greatest ratio of their Bernstein coefficients,
/// if the lower one's are all positive.
#[inline(always)]
pub(super) fn of_segments<const K: usize>(
    table: &PathTable,
    overlaps: &[f64],
    paths: usize,
    out: &mut Vec<f64>,
) {
    let (bernstein, paths) = (const { bernstein(2 * K) }, paths as f64);
    out.resize(overlaps.len(), 0.0);
    for ((out, entries), overlap) in
        out.iter_mut().zip(table.diagonal.chunks_exact(2 * K - 1)).zip(overlaps)
    {
        let mut power = [0.0; 2 * MAX_ORDER - 1];
        for i in 0..K {
            for j in 0..K {
                let (a, b) = (&entries[i].0, &entries[j].0);
                power[i + j] += a[DATA_RE] * b[DATA_RE] + a[DATA_IM] * b[DATA_IM];
            }
        }
        let (mut ceiling, mut holds) = (0.0, true);
        for row in &bernstein[..=2 * K] {
            let (mut above, mut rejected, mut norm) = (0.0, 0.0, 0.0);
            for term in 0..2 * K - 1 {
                above += row[term] * power[term];
                rejected += row[term] * entries[term].0[REJECTED_NORM];
                norm += row[term] * entries[term].0[NORM];
            }
            let below = norm * (1.0 - overlap) - paths * (norm - rejected);
            holds &= (below > FIRM * norm.abs()) & (below * LOOSEST > rejected);
            let ratio = above / below;
            ceiling = if ratio > ceiling { ratio } else { ceiling };
        }
        *out = if holds { ceiling * SLACK } else { f64::INFINITY };
    }
}

/// Row j turns the coefficients of powers of x into Bernstein coefficient j on [-1, 1], times a
/// positive factor. A `degree` above the polynomial's own tightens the bound.
const fn bernstein(degree: usize) -> [[f64; 2 * MAX_ORDER + 1]; 2 * MAX_ORDER + 1] {
    let mut matrix = [[0.0; 2 * MAX_ORDER + 1]; 2 * MAX_ORDER + 1];
    let mut power = 0;
    while power <= degree {
        // With t + s = 1 and x = t - s, expand (t - s)^power (t + s)^(degree - power).
        matrix[0][power] = 1.0;
        let mut factors = 0;
        while factors < degree {
            let sign = if factors < power { -1.0 } else { 1.0 };
            factors += 1;
            let mut j = factors;
            while j > 0 {
                matrix[j][power] = matrix[j - 1][power] + sign * matrix[j][power];
                j -= 1;
            }
            matrix[0][power] *= sign;
        }
        power += 1;
    }
    matrix
}

/// Adds a channel's ceilings to the `energy` of the cells from `first` on, and lists in `open`
/// those that have none.
pub(super) fn add(
    tables: &[PathTable],
    panel: &Panel,
    first: usize,
    energy: &mut [f64],
    open: &mut Vec<u32>,
) {
    match tables.len() {
        1 => add_paths::<1>(tables, panel, first, energy, open),
        2 => add_paths::<2>(tables, panel, first, energy, open),
        3 => add_paths::<3>(tables, panel, first, energy, open),
        _ => add_paths::<MOST_PATHS>(tables, panel, first, energy, open),
    }
}

fn add_paths<const N: usize>(
    tables: &[PathTable],
    panel: &Panel,
    first: usize,
    energy: &mut [f64],
    open: &mut Vec<u32>,
) {
    let cells = energy.len();
    let paths: [_; N] = std::array::from_fn(|path| {
        (&tables[path].ceilings[..], &panel.spots[path].segments.as_flattened()[first..][..cells])
    });
    open.resize(cells, 0);
    let mut count = 0;
    for (cell, energy) in energy.iter_mut().enumerate() {
        let ceilings = paths.map(|(ceilings, segments)| ceilings[segments[cell] as usize]);
        let sum = ceilings[1..].iter().fold(ceilings[0], |sum, ceiling| sum + ceiling);
        if sum < f64::INFINITY {
            *energy += sum;
        } else {
            open[count] = (first + cell) as u32;
            count += 1;
        }
    }
    open.truncate(count);
}
