//! An upper bound on a cell's energy that costs one look-up for each path.
//!
//! Take a channel's N signatures, with squared norms n before rejection and r after, and let ρ be
//! the sum of one's absolute correlations with the others. Their Gram matrix after rejection
//! is at least the diagonal matrix of g = n (1 - ρ) - N (n - r). Where every g is positive,
//! the rank is therefore full, and the energy is at most the sum of |sᴴ data|² / g. Each term
//! depends on one delay only, so it has a ceiling over each segment.

use rayon::prelude::*;

use super::GROUPS_PER_TASK;
use super::couplings::pairs;
use super::directions::squared;
use super::lanes::{Four, Lanes, Vectorised};
use super::layout::ChannelLayout;
use super::panel::Panel;
use super::solve::Complex;
use super::tables::PathTable;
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
        .with_min_len(GROUPS_PER_TASK)
        .with_max_len(2 * GROUPS_PER_TASK)
        .fold(none, task)
        .reduce(none, merge)
}

/// With more paths in a channel, their correlations add up to more than the bound can bear.
pub(super) const MOST_PATHS: usize = 4;

/// Gives each segment of a table its ceiling, which is infinite where there is none.
///
/// A ratio of two polynomials stays below the greatest ratio of their Bernstein coefficients,
/// if the lower one's are all positive.
pub(super) struct Ceilings<'a, const K: usize> {
    pub table: &'a mut PathTable,
    pub overlaps: &'a [f64],
    /// How many the channel has.
    pub paths: usize,
}

impl<const K: usize> Vectorised for Ceilings<'_, K> {
    #[inline(always)]
    fn run<V: Lanes>(self, zero: V) {
        let PathTable { diagonal, ceilings, .. } = self.table;
        let (terms, last) = (2 * K - 1, self.overlaps.len() - 1);
        ceilings.clear();
        for first in (0..=last).step_by(4) {
            let (mut entries, mut overlaps) = ([&diagonal[..terms]; 4], [0.0; 4]);
            for lane in 0..4 {
                let segment = last.min(first + lane);
                entries[lane] = &diagonal[segment * terms..][..terms];
                overlaps[lane] = self.overlaps[segment];
            }
            let four = of_four::<V, K>(entries, zero.load(&overlaps), self.paths, zero);
            ceilings.extend_from_slice(&four.to_array());
        }
    }
}

#[inline(always)]
fn of_four<V: Lanes, const K: usize>(
    entries: [&[Four]; 4],
    overlap: V,
    paths: usize,
    zero: V,
) -> V {
    let (paths, clear) = (zero.splat(paths as f64), zero.splat(1.0) - overlap);
    let mut data = [Complex { re: zero, im: zero }; K];
    let (mut below, mut greatest_norm, mut worthwhile) = ([zero; 2 * MAX_ORDER], zero, zero);
    for term in 0..2 * K - 1 {
        let mut rows = [zero; 4];
        for lane in 0..4 {
            rows[lane] = zero.load(&entries[lane][term].0);
        }
        let [re, im, rejected, norm] = V::transpose(rows);
        if let Some(data) = data.get_mut(term) {
            *data = Complex { re, im };
        }
        if term == 0 {
            worthwhile = rejected * zero.splat(1.0 / LOOSEST);
        }
        below[term] = paths.neg_mul_add(norm - rejected, norm * clear);
        greatest_norm = greatest_norm + norm.max(zero - norm);
    }
    let least = worthwhile.max(zero.splat(FIRM) * greatest_norm);
    let (above, mut ceiling) = (squared(&data, zero), zero);
    for row in &(const { &bernstein(2 * K) })[..=2 * K] {
        let (mut upper, mut lower) = (zero, zero);
        for term in 0..2 * K - 1 {
            upper = above[term].mul_add(zero.splat(row[term]), upper);
            lower = below[term].mul_add(zero.splat(row[term]), lower);
        }
        let (floor, none) = (least * zero.splat(row[0]), zero.splat(f64::INFINITY));
        ceiling = ceiling.max(lower.if_above(floor, upper / lower, none));
    }
    ceiling * zero.splat(SLACK)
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

/// The share of the cells that have no ceiling, judged from a sample.
pub(super) fn open_share(tables: &[PathTable], panel: &Panel) -> f64 {
    const SAMPLE: u32 = 128;
    let cells = 4.0 * panel.spots[0].x.len() as f64;
    let is_open = |&index: &u32| {
        // Steps of the golden ratio do not line up with the grid's rows.
        let cell = (f64::from(index.wrapping_mul(0x9E37_79B9)) / 2f64.powi(32) * cells) as usize;
        let mut paths = tables.iter().zip(&panel.spots);
        paths.any(|(table, spots)| table.ceilings[spots.cell(cell).0].is_infinite())
    };
    (0..SAMPLE).filter(is_open).count() as f64 / f64::from(SAMPLE)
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
