//! The most that one path adds to a block's score, for each row of delay in which a block can start.

use multistatic_model::RANK_FLOOR;

use super::bounds::{MAY_VANISH_JOINTLY, Weights};
use crate::lattice::{MAX_ORDER, with_order};
use crate::scan::lanes::{self, Lanes, Vectorised};
use crate::scan::path_table::PathTable;
use crate::scan::span::PathSpan;

/// Between three points of a row, a curved signature's energy may be higher by this share.
const BETWEEN_POINTS: f64 = 0.04;
/// A stretch of a row is halved until its ends have a correlation this close to 1. Signatures turn
/// faster near a rejected echo, and at the window's ends.
const SLOW_TURN: f64 = 0.3;
/// A signature that still turns fast after so many halvings of its segment, from -1 to 1, has vanished.
const HALVINGS: usize = 13;
const FINEST: f64 = 2.5 / (1 << HALVINGS) as f64;
/// A signature with less than this share left at a point may vanish before the next.
const MAY_VANISH: f64 = 4.0 * MAY_VANISH_JOINTLY;

/// Overwrites `out` with the value of each row, of which a segment has `each`. A block reaches so
/// many rows beyond its first.
pub(super) fn tabulate(
    (span, table): (&PathSpan, &PathTable),
    order: usize,
    [each, reach]: [usize; 2],
    weights: Weights,
    out: &mut Vec<f32>,
) {
    out.clear();
    out.resize(span.segments * each + 2, weights.lost_rank as f32);
    let inside = &mut out[1..=span.segments * each];
    with_order!(order, K => lanes::dispatch(Rows::<K> { span, table, each, weights, out: inside }));
    // The greatest over the rows that a block reaches, by doubling.
    let mut covered = 0;
    while covered < reach.min(out.len() - 1) {
        let step = (covered + 1).min(reach - covered);
        let later = out[step..].to_vec();
        out.iter_mut()
            .zip(later)
            .for_each(|(own, later)| *own = if later > *own { later } else { *own });
        covered += step;
    }
    out.resize(out.len().next_power_of_two(), 0.0);
}

/// Adds to the `sums` of the blocks from `first` on. Each path comes as its rows and its blocks' first rows.
pub(super) fn add<const N: usize>(paths: [(&[f32], &[u32]); N], first: usize, sums: &mut [f32]) {
    // Rows are padded to a power of two, so that a mask spares each lookup its check.
    assert!(paths.iter().all(|(rows, _)| !rows.is_empty()));
    let paths = paths.map(|(rows, firsts)| (rows, &firsts[first..][..sums.len()]));
    for (block, sum) in sums.iter_mut().enumerate() {
        *sum = paths.iter().fold(*sum, |sum, (rows, firsts)| {
            sum + rows[firsts[block] as usize & (rows.len() - 1)]
        });
    }
}

/// Takes four segments at a time. `K` is the lattice's order.
struct Rows<'a, const K: usize> {
    span: &'a PathSpan,
    table: &'a PathTable,
    each: usize,
    weights: Weights,
    out: &'a mut [f32],
}

/// Four signatures, at the same coordinate `x` of their segments.
#[derive(Clone, Copy)]
struct Point<V> {
    x: f64,
    /// The residual's energy along each, or 0 if it is lost.
    energy: V,
    /// Their squared norms after rejection, and before.
    left: V,
    norm: V,
}

impl<V: Lanes> Point<V> {
    /// Positive where more than this `share` of the signature is left.
    #[inline(always)]
    fn beyond(self, share: f64) -> V {
        self.norm.neg_mul_add(self.norm.splat(share), self.left)
    }
}

impl<const K: usize> Vectorised for Rows<'_, K> {
    #[inline(always)]
    fn run<V: Lanes>(self, zero: V) {
        let Self { span, table, each, weights, out } = self;
        let mut ahead = [Point { x: 0.0, energy: zero, left: zero, norm: zero }; HALVINGS + 1];
        let mut polynomials = [[zero; 4]; 2 * MAX_ORDER];
        for (group, out) in out.chunks_mut(4 * each).enumerate() {
            for (power, coefficients) in polynomials[..2 * K - 1].iter_mut().enumerate() {
                for (lane, own) in coefficients.iter_mut().enumerate() {
                    let segment = span.segments.min(4 * group + lane);
                    *own = zero.load(&table.diagonal[segment * (2 * K - 1) + power].0);
                }
                *coefficients = V::transpose(*coefficients);
            }
            let mut first = Self::at(&polynomials, -1.0);
            let segments = 4 * group..span.segments.min(4 * group + 4);
            let mut may_miss = [false; 4];
            may_miss
                .iter_mut()
                .zip(segments.clone())
                .for_each(|(own, segment)| *own = span.may_miss(segment));
            for row in 0..each {
                ahead[0] = Self::at(&polynomials, 2.0 * (row + 1) as f64 / each as f64 - 1.0);
                let (highest, spare) = Self::across(&polynomials, first, &mut ahead);
                let (highest, spare) = (highest.to_array(), spare.to_array());
                for lane in 0..segments.len() {
                    let lost = if spare[lane] <= 0.0 { weights.lost_rank } else { 0.0 };
                    // An echo that misses the window has no energy.
                    let missed = if may_miss[lane] { weights.lost_rank } else { 0.0 };
                    out[lane * each + row] =
                        (weights.energy * highest[lane] + lost).max(missed) as f32;
                }
                first = ahead[0];
            }
        }
    }
}

impl<const K: usize> Rows<'_, K> {
    #[inline(always)]
    fn at<V: Lanes>(polynomials: &[[V; 4]; 2 * MAX_ORDER], x: f64) -> Point<V> {
        let ([mut re, mut im, ..], [.., mut left, mut norm]) =
            (polynomials[K - 1], polynomials[2 * K - 2]);
        let (zero, along) = (re.splat(0.0), re.splat(x));
        for terms in polynomials[..K - 1].iter().rev() {
            (re, im) = (re.mul_add(along, terms[0]), im.mul_add(along, terms[1]));
        }
        for terms in polynomials[..2 * K - 2].iter().rev() {
            (left, norm) = (left.mul_add(along, terms[2]), norm.mul_add(along, terms[3]));
        }
        let energy = re.mul_add(re, im * im) / left;
        Point { x, energy: left.if_above(norm * zero.splat(RANK_FLOOR), energy, zero), left, norm }
    }

    /// The most energy from `first` to `ahead[0]`, and a value that is positive where no signature
    /// on the way can vanish. The rest of `ahead` is room for the points between.
    ///
    /// A signature that moves straight between two with the correlation c has at most 2 / (1 + c)
    /// times their energy, and its norm half way tells c.
    #[inline(always)]
    fn across<V: Lanes>(
        polynomials: &[[V; 4]; 2 * MAX_ORDER],
        mut first: Point<V>,
        ahead: &mut [Point<V>; HALVINGS + 1],
    ) -> (V, V) {
        let (zero, one) = (first.left.splat(0.0), first.left.splat(1.0));
        let (mut highest, mut spare, mut depth) = (zero, first.beyond(MAY_VANISH), 0);
        loop {
            let last = ahead[depth];
            let middle = Self::at(polynomials, (first.x + last.x) / 2.0);
            let ends = zero.splat(2.0) * (first.left * last.left).sqrt();
            let off = one - (zero.splat(4.0) * middle.left - first.left - last.left) / ends;
            let off = one.if_above(off.max(zero - off), off.max(zero - off), one);
            let kept = first
                .beyond(RANK_FLOOR)
                .max(middle.beyond(RANK_FLOOR))
                .max(last.beyond(RANK_FLOOR));
            let turn = kept.if_above(zero, off, zero);
            if last.x - first.x > FINEST && !zero.splat(SLOW_TURN).all_above(turn) {
                depth += 1;
                ahead[depth] = middle;
                continue;
            }
            // The middle splits the angle, which takes at least half off the excess.
            let factor =
                turn.mul_add(zero.splat(0.5 / (2.0 - SLOW_TURN)), zero.splat(1.0 + BETWEEN_POINTS));
            highest = highest.max(factor * first.energy.max(middle.energy).max(last.energy));
            spare = spare.min(middle.beyond(MAY_VANISH)).min(last.beyond(MAY_VANISH));
            if depth == 0 {
                return (highest, spare);
            }
            (first, depth) = (last, depth - 1);
        }
    }
}
