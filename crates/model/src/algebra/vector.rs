//! Inner products and updates, with the vector instructions that the processor has.

use pulp::{Arch, Simd, WithSimd};

use crate::Complex64;

/// `aᴴ b`, for slices of equal length.
pub fn dot(a: &[Complex64], b: &[Complex64]) -> Complex64 {
    assert_eq!(a.len(), b.len(), "vectors must have the same length");
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = pulp::x86::V3::try_new() {
        return simd.vectorize(
            #[inline(always)]
            || dot_avx(simd, a, b),
        );
    }
    Arch::new().dispatch(Dot(a, b))
}

/// Sums the products of like and of unlike parts apart, and gives them their signs at the end.
/// That takes one shuffle where a complex product takes three.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn dot_avx(simd: pulp::x86::V3, a: &[Complex64], b: &[Complex64]) -> Complex64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [[simd.avx._mm256_setzero_pd(); 2]; 4];
    for (a, b) in a.iter().zip(b) {
        for (lane, [like, unlike]) in sums.iter_mut().enumerate() {
            let (a, b) = (
                pulp::cast([a[2 * lane], a[2 * lane + 1]]),
                pulp::cast([b[2 * lane], b[2 * lane + 1]]),
            );
            *like = simd.fma._mm256_fmadd_pd(a, b, *like);
            *unlike = simd.fma._mm256_fmadd_pd(a, simd.avx._mm256_permute_pd::<0b0101>(b), *unlike);
        }
    }
    let [mut like, mut unlike] = sums[0];
    for more in &sums[1..] {
        (like, unlike) =
            (simd.avx._mm256_add_pd(like, more[0]), simd.avx._mm256_add_pd(unlike, more[1]));
    }
    let [like, unlike]: [[f64; 4]; 2] = pulp::cast([like, unlike]);
    let rest: Complex64 = a_rest.iter().zip(b_rest).map(|(a, b)| a.conj() * b).sum();
    rest + Complex64::new(
        (like[0] + like[1]) + (like[2] + like[3]),
        (unlike[0] - unlike[1]) + (unlike[2] - unlike[3]),
    )
}

struct Dot<'a>(&'a [Complex64], &'a [Complex64]);

impl WithSimd for Dot<'_> {
    type Output = Complex64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Complex64 {
        let ((a, a_rest), (b, b_rest)) = (S::as_simd_c64s(self.0), S::as_simd_c64s(self.1));
        let ((a, a_odd), (b, b_odd)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
        // Four sums, so that each addition need not wait for the one before.
        let mut sums = [simd.splat_c64s(Complex64::ZERO); 4];
        for (a, b) in a.iter().zip(b) {
            for lane in 0..4 {
                sums[lane] = simd.conj_mul_add_e_c64s(a[lane], b[lane], sums[lane]);
            }
        }
        for (&a, &b) in a_odd.iter().zip(b_odd) {
            sums[0] = simd.conj_mul_add_e_c64s(a, b, sums[0]);
        }
        let sum = simd.add_c64s(simd.add_c64s(sums[0], sums[1]), simd.add_c64s(sums[2], sums[3]));
        let rest: Complex64 = a_rest.iter().zip(b_rest).map(|(a, b)| a.conj() * b).sum();
        simd.reduce_sum_c64s(sum) + rest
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

/// The full convolution of `signal` with at least one tap.
pub fn convolve(taps: &[Complex64], signal: &[Complex64]) -> Vec<Complex64> {
    Arch::new().dispatch(Convolve(taps, signal))
}

struct Convolve<'a>(&'a [Complex64], &'a [Complex64]);

impl WithSimd for Convolve<'_> {
    type Output = Vec<Complex64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<Complex64> {
        // So many vectors of outputs stay in registers while all taps pass.
        const SUMS: usize = 8;
        let Self(taps, signal) = self;
        let (width, block) = (taps.len() - 1, SUMS * S::C64_LANES);
        let length = signal.len() + width;
        let mut values = vec![Complex64::ZERO; width + length.next_multiple_of(block)];
        values[width..length].copy_from_slice(signal);
        for first in (0..length).step_by(block) {
            let mut sums = [simd.splat_c64s(Complex64::ZERO); SUMS];
            for (inputs, &tap) in values[first..].windows(block).zip(taps.iter().rev()) {
                let (tap, inputs) = (simd.splat_c64s(tap), S::as_simd_c64s(inputs).0);
                for lane in 0..SUMS {
                    sums[lane] = simd.mul_add_e_c64s(tap, inputs[lane], sums[lane]);
                }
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
        for (length, arch) in
            (0..40).flat_map(|length| [(length, Arch::Scalar), (length, Arch::new())])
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
            let filtered = arch.dispatch(Convolve(&taps, &a));
            assert_eq!(filtered.len(), a.len() + 2);
            for (k, value) in filtered.iter().enumerate() {
                let terms = (0..3).filter_map(|lag| Some(taps[lag] * a.get(k.checked_sub(lag)?)?));
                assert!((value - terms.sum::<Complex64>()).norm() < 1e-14);
            }
            for k in 0..a.len() {
                assert!((sum[k] - a[k] - factor * b[k]).norm() < 1e-14);
                assert!((product[k] - a[k] * b[k]).norm() < 1e-14);
            }
        }
    }
}
