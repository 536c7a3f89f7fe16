//! An upper bound on the energy of a cell with two paths, for signatures that overlap too much
//! for [a segment's ceiling](super::ceiling).
//!
//! The costly part of the exact energy is the signatures' product after rejection. By the
//! Cauchy-Schwarz inequality it differs from their product before by at most the root of
//! (n₁ - r₁)(n₂ - r₂), with squared norms n before rejection and r after.

use super::ceiling::{FIRM, LOOSEST, SLACK};
use super::kernel::{Input, diagonal};
use super::lanes::{Lanes, Vectorised};
use super::solve::{self, Complex, Diagonal};

/// Overwrites `out` with the ceilings of a run of cells, which are infinite where there is none.
pub(super) struct PairCeilings<'a, const K: usize> {
    pub input: Input<'a>,
    pub first_group: usize,
    pub out: &'a mut [[f64; 4]],
}

impl<const K: usize> Vectorised for PairCeilings<'_, K> {
    #[inline(always)]
    fn run<V: Lanes>(self, zero: V) {
        let (Input { spots, products, tables, .. }, first) = (self.input, self.first_group);
        let (a_table, b_table) = (&tables[0].diagonal[..], &tables[1].diagonal[..]);
        let groups = spots[0].groups(first).zip(spots[1].groups(first)).zip(&products[0][first..]);
        for (out, ((a, b), product)) in self.out.iter_mut().zip(groups) {
            let (a, b) = (diagonal::<V, K>(a_table, a, zero), diagonal::<V, K>(b_table, b, zero));
            *out = ceiling(a, b, Complex::load(product, zero), zero).to_array();
        }
    }
}

#[inline(always)]
fn ceiling<V: Lanes>(a: Diagonal<V>, b: Diagonal<V>, before: Complex<V>, zero: V) -> V {
    // The root would magnify the rounding error of a difference near zero.
    let (generous, two) = (zero.splat(1.0 + 1e-12), zero.splat(2.0));
    let doubt = (a.norm * generous - a.rejected) * (b.norm * generous - b.rejected);
    let (upper, lower) = solve::pair_quotient(a, b, before, zero);
    let upper = two.mul_add((doubt * a.data.norm_sqr() * b.data.norm_sqr()).sqrt(), upper);
    let lower = two.neg_mul_add((doubt * before.norm_sqr()).sqrt(), lower - doubt);
    let worthwhile = a.rejected * b.rejected * zero.splat(1.0 / LOOSEST);
    let least = worthwhile.max(a.norm * b.norm * zero.splat(FIRM));
    lower.if_above(least, upper / lower * zero.splat(SLACK), zero.splat(f64::INFINITY))
}
