//! Inner products and updates, with the vector instructions that the processor has.

use std::ops::Range;

use pulp::bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Arch, Simd, WithSimd};

use crate::Complex64;

/// `aᴴ b`, for slices of equal length.
pub fn dot(a: &[Complex64], b: &[Complex64]) -> Complex64 {
    assert_eq!(a.len(), b.len(), "vectors must have the same length");
    Arch::new().dispatch(Dot(a, b))
}

struct Dot<'a>(&'a [Complex64], &'a [Complex64]);

impl WithSimd for Dot<'_> {
    type Output = Complex64;

    /// Sums the products of like and of unlike parts apart, and gives them their signs at the end.
    /// That takes one shuffle where a complex product takes three.
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Complex64 {
        let ((a, a_rest), (b, b_rest)) = (S::as_simd_c64s(self.0), S::as_simd_c64s(self.1));
        let ((a, a_odd), (b, b_odd)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
        // Four sums, so that each addition need not wait for the one before.
        let mut sums = [[simd.splat_c64s(Complex64::ZERO); 2]; 4];
        for (a, b) in a.iter().zip(b) {
            for lane in 0..4 {
                add_products(simd, &mut sums[lane], a[lane], b[lane]);
            }
        }
        for (&a, &b) in a_odd.iter().zip(b_odd) {
            add_products(simd, &mut sums[0], a, b);
        }
        let mut parts = sums[0];
        for (part, sum) in parts.iter_mut().enumerate() {
            let first = simd.add_c64s(sums[0][part], sums[1][part]);
            *sum = simd.add_c64s(first, simd.add_c64s(sums[2][part], sums[3][part]));
        }
        let rest: Complex64 = a_rest.iter().zip(b_rest).map(|(a, b)| a.conj() * b).sum();
        rest + total(simd, parts)
    }
}

/// The [`dot`] of each of `a` with each of `b`, for little more than the loads of two.
pub fn dots(a: [&[Complex64]; 2], b: [&[Complex64]; 2]) -> [[Complex64; 2]; 2] {
    let is_alike = |own: &&[Complex64]| own.len() == a[0].len();
    assert!(a.iter().chain(&b).all(is_alike), "vectors must have the same length");
    Arch::new().dispatch(Dots(a, b))
}

struct Dots<'a>([&'a [Complex64]; 2], [&'a [Complex64]; 2]);

impl WithSimd for Dots<'_> {
    type Output = [[Complex64; 2]; 2];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self([a0, a1], [b0, b1]) = self;
        let (a0, a1) = (S::as_simd_c64s(a0), S::as_simd_c64s(a1));
        let (b0, b1) = (S::as_simd_c64s(b0), S::as_simd_c64s(b1));
        let mut sums = [[simd.splat_c64s(Complex64::ZERO); 2]; 4];

        for ((&a0, &a1), (&b0, &b1)) in a0.0.iter().zip(a1.0).zip(b0.0.iter().zip(b1.0)) {
            add_pairs(simd, &mut sums, [a0, a1], [b0, b1]);
        }
        add_pairs(
            simd,
            &mut sums,
            [simd.partial_load_c64s(a0.1), simd.partial_load_c64s(a1.1)],
            [simd.partial_load_c64s(b0.1), simd.partial_load_c64s(b1.1)],
        );
        let mut products = [[Complex64::ZERO; 2]; 2];
        for (product, sums) in products.as_flattened_mut().iter_mut().zip(sums) {
            *product = total(simd, sums);
        }
        products
    }
}

#[inline(always)]
fn add_pairs<S: Simd>(simd: S, sums: &mut [[S::c64s; 2]; 4], a: [S::c64s; 2], b: [S::c64s; 2]) {
    for (pair, sums) in sums.iter_mut().enumerate() {
        add_products(simd, sums, a[pair / 2], b[pair % 2]);
    }
}

/// The inner product that [`add_products`] has gathered.
#[inline(always)]
fn total<S: Simd>(simd: S, [like, unlike]: [S::c64s; 2]) -> Complex64 {
    let (like, unlike) = (simd.reduce_sum_c64s(like), simd.reduce_sum_c64s(unlike));
    Complex64::new(like.re + like.im, unlike.re - unlike.im)
}

#[inline(always)]
fn add_products<S: Simd>(simd: S, [like, unlike]: &mut [S::c64s; 2], a: S::c64s, b: S::c64s) {
    add_by_parts(simd, like, a, b);
    add_by_parts(simd, unlike, a, simd.swap_re_im_c64s(b));
}

/// Adds the products of the real parts to the real parts of `sum`, and likewise the imaginary ones.
#[inline(always)]
fn add_by_parts<S: Simd>(simd: S, sum: &mut S::c64s, a: S::c64s, b: S::c64s) {
    let (a, b, sum) = ([a], [b], cast_slice_mut::<_, S::f64s>(std::slice::from_mut(sum)));
    for (part, sum) in sum.iter_mut().enumerate() {
        *sum = simd.mul_add_e_f64s(cast_slice(&a)[part], cast_slice(&b)[part], *sum);
    }
}

/// The squared norm.
pub fn energy(a: &[Complex64]) -> f64 {
    dot(a, a).re
}

/// `target += factor * source`, for slices of equal length.
pub fn add_scaled(target: &mut [Complex64], factor: Complex64, source: &[Complex64]) {
    assert_eq!(target.len(), source.len(), "vectors must have the same length");
    Arch::new().dispatch(Add(target, factor, source));
}

struct Add<'a>(&'a mut [Complex64], Complex64, &'a [Complex64]);

impl WithSimd for Add<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (target, target_rest) = S::as_mut_simd_c64s(self.0);
        let (source, source_rest) = S::as_simd_c64s(self.2);
        let factor = simd.splat_c64s(self.1);
        for (target, &source) in target.iter_mut().zip(source) {
            *target = simd.mul_add_e_c64s(factor, source, *target);
        }
        for (target, source) in target_rest.iter_mut().zip(source_rest) {
            *target += self.1 * source;
        }
    }
}

/// `out = a * b`, element by element.
pub fn multiply(out: &mut [Complex64], a: &[Complex64], b: &[Complex64]) {
    Arch::new().dispatch(Multiply(out, a, b));
}

struct Multiply<'a>(&'a mut [Complex64], &'a [Complex64], &'a [Complex64]);

impl WithSimd for Multiply<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (out, out_rest) = S::as_mut_simd_c64s(self.0);
        let ((a, a_rest), (b, b_rest)) = (S::as_simd_c64s(self.1), S::as_simd_c64s(self.2));
        for ((out, &a), &b) in out.iter_mut().zip(a).zip(b) {
            *out = simd.mul_e_c64s(a, b);
        }
        for ((out, a), b) in out_rest.iter_mut().zip(a_rest).zip(b_rest) {
            *out = a * b;
        }
    }
}

/// Overwrites `out` with the weighted sum of the columns that start every `stride` values of `table`.
/// With a stride of 1, that is a correlation.
pub fn weighted_sum(
    (table, stride): (&[Complex64], usize),
    weights: &[Complex64],
    out: &mut [Complex64],
) {
    Arch::new().dispatch(WeightedSum { table, stride, weights, out });
}

struct WeightedSum<'a> {
    table: &'a [Complex64],
    stride: usize,
    weights: &'a [Complex64],
    out: &'a mut [Complex64],
}

impl WithSimd for WeightedSum<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        // So many vectors of outputs stay in registers while all columns pass.
        const SUMS: usize = 4;
        let (Self { table, stride, weights, out }, block) = (self, SUMS * S::C64_LANES);
        let Some(last) = out.len().checked_sub(block) else {
            out.fill(Complex64::ZERO);
            for (column, &weight) in weights.iter().enumerate() {
                Add(out, weight, &table[column * stride..][..out.len()]).with_simd(simd);
            }
            return;
        };
        // The last block overlaps the one before.
        for first in (0..out.len()).step_by(block).map(|first| first.min(last)) {
            // The weights' real and imaginary parts are summed apart, which takes no shuffle.
            let mut parts = [[simd.splat_c64s(Complex64::ZERO); 2]; SUMS];
            for (column, weight) in weights.iter().enumerate() {
                let inputs = S::as_simd_c64s(&table[column * stride + first..][..block]).0;
                let (re, im) = (
                    simd.splat_c64s(Complex64::new(weight.re, weight.re)),
                    simd.splat_c64s(Complex64::new(weight.im, weight.im)),
                );
                for ([real, imaginary], &input) in parts.iter_mut().zip(&inputs[..SUMS]) {
                    add_by_parts(simd, real, re, input);
                    add_by_parts(simd, imaginary, im, input);
                }
            }
            let mut sums = [simd.splat_c64s(Complex64::I); SUMS];
            for (sum, [real, imaginary]) in sums.iter_mut().zip(parts) {
                *sum = simd.mul_add_e_c64s(*sum, imaginary, real);
            }
            S::as_mut_simd_c64s(&mut out[first..][..block]).0.copy_from_slice(&sums);
        }
    }
}

/// The values without the zeros at either end: an echo fills little of a window.
#[inline]
pub fn support(values: &[Complex64]) -> Range<usize> {
    let is_zero = |value: &&Complex64| (value.re.to_bits() | value.im.to_bits()) << 1 == 0;
    let start = values.iter().take_while(is_zero).count();
    start..values.len() - values[start..].iter().rev().take_while(is_zero).count()
}

/// `target *= factor`.
pub fn scale(target: &mut [Complex64], factor: f64) {
    target.iter_mut().for_each(|value| *value *= factor);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_of_every_routine_matches_the_plain_one_at_any_length() {
        let mut forms = vec![Arch::Scalar, Arch::new()];
        #[cfg(target_arch = "x86_64")]
        forms.extend(pulp::x86::V3::try_new().map(Arch::V3));
        for (length, &arch) in (0..40).flat_map(|length| forms.iter().map(move |own| (length, own)))
        {
            let [a, b] = [1.0, 2.7].map(|rate| {
                (0..length).map(|k| Complex64::cis(rate * f64::from(k * k))).collect::<Vec<_>>()
            });
            let plain: Complex64 = a.iter().zip(&b).map(|(a, b)| a.conj() * b).sum();
            assert!((dot(&a, &b) - plain).norm() < 1e-13);
            assert!((arch.dispatch(Dot(&a, &b)) - plain).norm() < 1e-13);
            let (mut sum, mut product, factor) = (a.clone(), a.clone(), Complex64::new(0.3, -2.0));
            arch.dispatch(Add(&mut sum, factor, &b));
            arch.dispatch(Multiply(&mut product, &a, &b));
            let [[aa, ab], [ba, bb]] = arch.dispatch(Dots([&a, &b], [&a, &b]));
            assert!((ab - plain).norm() < 1e-13 && (ba - plain.conj()).norm() < 1e-13);
            assert!([aa, bb].iter().all(|own| (own - f64::from(length)).norm() < 1e-13));
            let weights = &[factor, Complex64::I, 0.5.into()];
            let table = &Vec::from_iter((0..150).map(|k| Complex64::cis(f64::from(k * k))));
            for stride in [1, 48] {
                let mut out = a.clone();
                arch.dispatch(WeightedSum { table, stride, weights, out: &mut out });
                for (k, value) in out.iter().enumerate() {
                    let terms = (0..3).map(|own| weights[own] * table[own * stride + k]);
                    assert!((value - terms.sum::<Complex64>()).norm() < 1e-14);
                }
            }
            let padded =
                [&[Complex64::ZERO; 7][..a.len() % 7], &a, &[Complex64::ZERO; 6][..a.len() % 6]]
                    .concat();
            assert_eq!(support(&padded), a.len() % 7..a.len() % 7 + a.len());
            for k in 0..a.len() {
                assert!((sum[k] - a[k] - factor * b[k]).norm() < 1e-14);
                assert!((product[k] - a[k] * b[k]).norm() < 1e-14);
            }
        }
    }
}
