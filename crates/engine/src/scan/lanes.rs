//! Four numbers at a time, in vector registers where the processor has them.

use std::ops::{Add, Div, Mul, Sub};

/// Four numbers in memory, aligned so that a load never straddles cache lines.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(32))]
pub(super) struct Four(pub [f64; 4]);

/// Four numbers in a register. Methods that make a value take `self` as proof that the
/// processor has the instructions.
pub(super) trait Lanes:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    fn load(self, values: &[f64; 4]) -> Self;
    fn splat(self, value: f64) -> Self;
    fn to_array(self) -> [f64; 4];
    fn to_counts(self) -> [u32; 4];
    /// `self * factor + term`.
    fn mul_add(self, factor: Self, term: Self) -> Self;
    /// `term - self * factor`.
    fn neg_mul_add(self, factor: Self, term: Self) -> Self;
    fn sqrt(self) -> Self;
    /// `yes` where `self > limit`, and `no` elsewhere.
    fn if_above(self, limit: Self, yes: Self, no: Self) -> Self;
    fn all_above(self, limit: Self) -> bool;
    fn transpose(rows: [Self; 4]) -> [Self; 4];
    /// Runs `work` with these instructions, in a function that was compiled without them.
    fn enable<R>(self, work: impl FnOnce() -> R) -> R;

    /// The greater in each lane, or `other` where either is NaN.
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        self.if_above(other, self, other)
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        self.if_above(other, other, self)
    }

    /// The sum of each row.
    #[inline(always)]
    fn sums(rows: [Self; 4]) -> Self {
        let [a, b, c, d] = Self::transpose(rows);
        (a + b) + (c + d)
    }
}

/// Four complex numbers in memory: their real parts, then their imaginary parts.
pub(super) type FourComplex = [Four; 2];

/// Four complex numbers in registers.
#[derive(Clone, Copy)]
pub(super) struct Complex<V> {
    pub re: V,
    pub im: V,
}

impl<V: Lanes> Complex<V> {
    #[inline(always)]
    pub fn load([re, im]: &FourComplex, zero: V) -> Self {
        Self { re: zero.load(&re.0), im: zero.load(&im.0) }
    }

    /// `self + value * factor`.
    #[inline(always)]
    pub fn plus_scaled(self, value: Self, factor: V) -> Self {
        Self { re: value.re.mul_add(factor, self.re), im: value.im.mul_add(factor, self.im) }
    }
    #[inline(always)]
    pub fn norm_sqr(self) -> V {
        self.re.mul_add(self.re, self.im * self.im)
    }

    #[inline(always)]
    pub fn scale(self, factor: V) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }

    /// `self - conj(a) * b`.
    #[inline(always)]
    pub fn less_conj_product(self, a: Self, b: Self) -> Self {
        Self {
            re: a.re.neg_mul_add(b.re, a.im.neg_mul_add(b.im, self.re)),
            im: a.re.neg_mul_add(b.im, a.im.mul_add(b.re, self.im)),
        }
    }

    /// `self + a * conj(b)`.
    #[inline(always)]
    pub fn plus_product_conj(self, a: Self, b: Self) -> Self {
        Self {
            re: a.re.mul_add(b.re, a.im.mul_add(b.im, self.re)),
            im: a.re.neg_mul_add(b.im, a.im.mul_add(b.re, self.im)),
        }
    }
}

/// The indices of the few `values` for which `holds`. Most runs have none, which vectors tell.
pub(super) fn places_of<T: Copy>(values: &[T], holds: impl Fn(T) -> bool) -> Vec<usize> {
    const RUN: usize = 16;
    let mut places = Vec::new();
    for (run, first) in values.chunks(RUN).zip((0..).step_by(RUN)) {
        if run.iter().fold(false, |any, &own| any | holds(own)) {
            places.extend((first..).zip(run).filter(|&(_, &own)| holds(own)).map(|own| own.0));
        }
    }
    places
}

/// Work that is compiled once for each instruction set. `run` must be `#[inline(always)]`, as
/// must all that it calls, or it is compiled without them.
pub(super) trait Vectorised {
    fn run<V: Lanes>(self, zero: V);
}

#[cfg(test)]
thread_local! {
    /// Makes this thread run the form that processors without AVX2 get.
    pub static IS_PORTABLE: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

/// Runs `work` with the best instructions that this processor has.
pub(super) fn dispatch(work: impl Vectorised) {
    #[cfg(test)]
    if IS_PORTABLE.get() {
        return work.run(Portable::default());
    }
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = pulp::x86::V3::try_new() {
        return avx::run(simd, work);
    }
    work.run(Portable::default());
}

/// The plain version, which the compiler vectorises as far as the target always allows.
#[derive(Clone, Copy, Default)]
pub(super) struct Portable([f64; 4]);

macro_rules! portable_operator {
    ($($name:ident $method:ident),*) => {$(
        impl $name for Portable {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(std::array::from_fn(|lane| self.0[lane].$method(other.0[lane])))
            }
        }
    )*};
}
portable_operator!(Add add, Sub sub, Mul mul, Div div);

impl Lanes for Portable {
    #[inline(always)]
    fn enable<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }
    #[inline(always)]
    fn load(self, values: &[f64; 4]) -> Self {
        Self(*values)
    }
    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        Self([value; 4])
    }
    #[inline(always)]
    fn to_array(self) -> [f64; 4] {
        self.0
    }
    #[inline(always)]
    fn to_counts(self) -> [u32; 4] {
        self.0.map(|value| value as u32)
    }
    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }
    #[inline(always)]
    fn neg_mul_add(self, factor: Self, term: Self) -> Self {
        term - self * factor
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0.map(f64::sqrt))
    }
    #[inline(always)]
    fn if_above(self, limit: Self, yes: Self, no: Self) -> Self {
        Self(std::array::from_fn(|lane| {
            if self.0[lane] > limit.0[lane] { yes.0[lane] } else { no.0[lane] }
        }))
    }
    #[inline(always)]
    fn all_above(self, limit: Self) -> bool {
        (0..4).all(|lane| self.0[lane] > limit.0[lane])
    }
    #[inline(always)]
    fn transpose(rows: [Self; 4]) -> [Self; 4] {
        std::array::from_fn(|lane| Self(rows.map(|row| row.0[lane])))
    }
}

#[cfg(target_arch = "x86_64")]
mod avx {
    use std::arch::x86_64::{__m256d, _CMP_GT_OQ};

    use pulp::cast;
    use pulp::x86::V3;

    use super::{Add, Div, Lanes, Mul, Sub, Vectorised};

    pub fn run(simd: V3, work: impl Vectorised) {
        struct Call<W>(V3, W);
        impl<W: Vectorised> pulp::NullaryFnOnce for Call<W> {
            type Output = ();

            #[inline(always)]
            fn call(self) {
                self.1.run(Avx(self.0, self.0.avx._mm256_setzero_pd()));
            }
        }
        simd.vectorize(Call(simd, work));
    }

    #[derive(Clone, Copy)]
    struct Avx(V3, __m256d);

    macro_rules! avx_operator {
        ($($name:ident $method:ident $intrinsic:ident),*) => {$(
            impl $name for Avx {
                type Output = Self;

                #[inline(always)]
                fn $method(self, other: Self) -> Self {
                    Self(self.0, self.0.avx.$intrinsic(self.1, other.1))
                }
            }
        )*};
    }
    avx_operator!(Add add _mm256_add_pd, Sub sub _mm256_sub_pd, Mul mul _mm256_mul_pd, Div div _mm256_div_pd);

    impl Lanes for Avx {
        #[inline(always)]
        fn enable<R>(self, work: impl FnOnce() -> R) -> R {
            self.0.vectorize(work)
        }
        #[inline(always)]
        fn load(self, values: &[f64; 4]) -> Self {
            Self(self.0, cast(*values))
        }
        #[inline(always)]
        fn splat(self, value: f64) -> Self {
            Self(self.0, self.0.avx._mm256_set1_pd(value))
        }
        #[inline(always)]
        fn to_array(self) -> [f64; 4] {
            cast(self.1)
        }
        #[inline(always)]
        fn to_counts(self) -> [u32; 4] {
            cast(self.0.avx._mm256_cvttpd_epi32(self.1))
        }
        #[inline(always)]
        fn mul_add(self, factor: Self, term: Self) -> Self {
            Self(self.0, self.0.fma._mm256_fmadd_pd(self.1, factor.1, term.1))
        }
        #[inline(always)]
        fn neg_mul_add(self, factor: Self, term: Self) -> Self {
            Self(self.0, self.0.fma._mm256_fnmadd_pd(self.1, factor.1, term.1))
        }
        #[inline(always)]
        fn sqrt(self) -> Self {
            Self(self.0, self.0.avx._mm256_sqrt_pd(self.1))
        }
        #[inline(always)]
        fn if_above(self, limit: Self, yes: Self, no: Self) -> Self {
            let above = self.0.avx._mm256_cmp_pd::<_CMP_GT_OQ>(self.1, limit.1);
            Self(self.0, self.0.avx._mm256_blendv_pd(no.1, yes.1, above))
        }
        #[inline(always)]
        fn all_above(self, limit: Self) -> bool {
            let above = self.0.avx._mm256_cmp_pd::<_CMP_GT_OQ>(self.1, limit.1);
            self.0.avx._mm256_movemask_pd(above) == 0b1111
        }
        #[inline(always)]
        fn transpose([a, b, c, d]: [Self; 4]) -> [Self; 4] {
            let (simd, avx) = (a.0, a.0.avx);
            let (even_ab, odd_ab) =
                (avx._mm256_unpacklo_pd(a.1, b.1), avx._mm256_unpackhi_pd(a.1, b.1));
            let (even_cd, odd_cd) =
                (avx._mm256_unpacklo_pd(c.1, d.1), avx._mm256_unpackhi_pd(c.1, d.1));
            [
                Self(simd, avx._mm256_permute2f128_pd::<0x20>(even_ab, even_cd)),
                Self(simd, avx._mm256_permute2f128_pd::<0x20>(odd_ab, odd_cd)),
                Self(simd, avx._mm256_permute2f128_pd::<0x31>(even_ab, even_cd)),
                Self(simd, avx._mm256_permute2f128_pd::<0x31>(odd_ab, odd_cd)),
            ]
        }
        #[inline(always)]
        fn sums([a, b, c, d]: [Self; 4]) -> Self {
            let (simd, avx) = (a.0, a.0.avx);
            let ab = avx
                ._mm256_add_pd(avx._mm256_unpacklo_pd(a.1, b.1), avx._mm256_unpackhi_pd(a.1, b.1));
            let cd = avx
                ._mm256_add_pd(avx._mm256_unpacklo_pd(c.1, d.1), avx._mm256_unpackhi_pd(c.1, d.1));
            let (kept, swapped) =
                (avx._mm256_blend_pd::<0b1100>(ab, cd), avx._mm256_permute2f128_pd::<0x21>(ab, cd));
            Self(simd, avx._mm256_add_pd(kept, swapped))
        }
    }
}
