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
        let mut totals = [Complex64::ZERO; 2];
        for (part, total) in totals.iter_mut().enumerate() {
            let first = simd.add_c64s(sums[0][part], sums[1][part]);
            let second = simd.add_c64s(sums[2][part], sums[3][part]);
            *total = simd.reduce_sum_c64s(simd.add_c64s(first, second));
        }
        let [like, unlike] = totals;
        let rest: Complex64 = a_rest.iter().zip(b_rest).map(|(a, b)| a.conj() * b).sum();
        rest + Complex64::new(like.re + like.im, unlike.re - unlike.im)
    }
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

/// Some `outputs` of the full convolution of `signal` with at least one tap.
pub(crate) fn convolve(
    taps: &[Complex64],
    signal: &[Complex64],
    outputs: Range<usize>,
) -> Vec<Complex64> {
    Arch::new().dispatch(Convolve(taps, signal, outputs))
}

struct Convolve<'a>(&'a [Complex64], &'a [Complex64], Range<usize>);

impl WithSimd for Convolve<'_> {
    type Output = Vec<Complex64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<Complex64> {
        // So many vectors of outputs stay in registers while all taps pass.
        const SUMS: usize = 4;
        let Self(taps, signal, outputs) = self;
        let (width, block, length) = (taps.len() - 1, SUMS * S::C64_LANES, outputs.len());
        let mut values = Vec::with_capacity(width + length + block + signal.len());
        values.resize(width.saturating_sub(outputs.start), Complex64::ZERO);
        values.extend_from_slice(&signal[outputs.start.saturating_sub(width).min(signal.len())..]);
        values.resize(width + length.next_multiple_of(block), Complex64::ZERO);
        for first in (0..length).step_by(block) {
            // The taps' real and imaginary parts are summed apart, which takes no shuffle.
            let mut parts = [[simd.splat_c64s(Complex64::ZERO); 2]; SUMS];
            for (inputs, tap) in values[first..].windows(block).zip(taps.iter().rev()) {
                let (re, im) = (
                    simd.splat_c64s(Complex64::new(tap.re, tap.re)),
                    simd.splat_c64s(Complex64::new(tap.im, tap.im)),
                );
                for ([real, imaginary], &input) in
                    parts.iter_mut().zip(&S::as_simd_c64s(inputs).0[..SUMS])
                {
                    add_by_parts(simd, real, re, input);
                    add_by_parts(simd, imaginary, im, input);
                }
            }
            let mut sums = [simd.splat_c64s(Complex64::I); SUMS];
            for (sum, [real, imaginary]) in sums.iter_mut().zip(parts) {
                *sum = simd.mul_add_e_c64s(*sum, imaginary, real);
            }
            // Later outputs need only later inputs.
            S::as_mut_simd_c64s(&mut values[first..][..block]).0.copy_from_slice(&sums);
        }
        values.truncate(length);
        values
    }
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
            let taps = [factor, Complex64::I, 0.5.into()];
            for outputs in [0..a.len() + 2, a.len() / 8..a.len() + a.len() % 3] {
                let filtered = arch.dispatch(Convolve(&taps, &a, outputs.clone()));
                assert_eq!(filtered.len(), outputs.len());
                for (k, value) in outputs.zip(&filtered) {
                    let terms =
                        (0..3).filter_map(|lag| Some(taps[lag] * a.get(k.checked_sub(lag)?)?));
                    assert!((value - terms.sum::<Complex64>()).norm() < 1e-14);
                }
            }
            for k in 0..a.len() {
                assert!((sum[k] - a[k] - factor * b[k]).norm() < 1e-14);
                assert!((product[k] - a[k] * b[k]).norm() < 1e-14);
            }
        }
    }
}
