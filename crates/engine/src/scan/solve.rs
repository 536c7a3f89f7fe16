//! The energy and the rank of four cells at a time, from their small normal equations.

use multistatic_model::{Columns, Complex64, RANK_FLOOR, hermitian_eigen, vector};

use super::lanes::{Complex, Lanes};

/// A signature with less than this of its squared norm left is rounding noise.
const VANISHED: f64 = 1e-12;

/// What concerns one signature alone.
#[derive(Clone, Copy)]
pub(super) struct Diagonal<V> {
    /// Its product with the data after rejection.
    pub data: Complex<V>,
    /// Its squared norm after rejection.
    pub rejected: V,
    /// Its squared norm before.
    pub norm: V,
}

/// The energy and rank for one signature.
#[inline(always)]
pub(super) fn single<V: Lanes>(own: Diagonal<V>, zero: V) -> (V, V) {
    let floor = own.norm * zero.splat(RANK_FLOOR);
    let energy = own.data.norm_sqr() / own.rejected;
    (
        own.rejected.if_above(floor, energy, zero),
        own.rejected.if_above(floor, zero.splat(1.0), zero),
    )
}

/// The energy and rank for two signatures whose product after rejection is `cross`.
#[inline(always)]
pub(super) fn pair<V: Lanes>(a: Diagonal<V>, b: Diagonal<V>, cross: Complex<V>, zero: V) -> (V, V) {
    let (floor, two) = (zero.splat(RANK_FLOOR), zero.splat(2.0));
    let (cross_power, a_power, b_power) = (cross.norm_sqr(), a.data.norm_sqr(), b.data.norm_sqr());
    let turned = Complex { re: zero, im: zero }.less_conj_product(cross, a.data);
    let mixed = two * turned.re.mul_add(b.data.re, turned.im * b.data.im);
    let full = b.rejected.mul_add(a_power, a.rejected.mul_add(b_power, mixed))
        / (a.rejected * b.rejected - cross_power);

    // Both eigenvalues exceed the floor if the matrix less the floor is positive definite.
    let (a_spare, b_spare) =
        (floor.neg_mul_add(a.norm, a.rejected), floor.neg_mul_add(b.norm, b.rejected));
    let spare = a_spare.if_above(zero, a_spare * b_spare, zero);
    if spare.all_above(cross_power) {
        return (full, two);
    }
    let (one, half) = (zero.splat(1.0), zero.splat(0.5));
    let both = one / (a.norm * b.norm);
    let (a_scale, b_scale) = (b.norm * both, a.norm * both);
    let (a_left, b_left) = (a.rejected * a_scale, b.rejected * b_scale);
    let (a_power, b_power) = (a_power * a_scale, b_power * b_scale);
    let (mean, difference) = (half * (a_left + b_left), half * (a_left - b_left));
    let radius = difference.mul_add(difference, cross_power * both).sqrt();
    let (larger, smaller) = (mean + radius, mean - radius);
    let along = (a_left - smaller) * a_power + (b_left - smaller) * b_power - mixed * both;
    let partial = larger.if_above(floor, along / (two * radius * larger), zero);
    (
        spare.if_above(cross_power, full, partial),
        spare.if_above(cross_power, two, larger.if_above(floor, one, zero)),
    )
}

/// The normal equations of any number of signatures.
pub(super) struct System<V> {
    pub diagonal: Vec<Diagonal<V>>,
    /// The products after rejection of each signature with the later ones, row by row.
    pub upper: Vec<Complex<V>>,
    pivots: Vec<V>,
    data: Vec<Complex<V>>,
    factor: Vec<Complex<V>>,
}

impl<V: Lanes> System<V> {
    #[inline(always)]
    pub fn new(size: usize, zero: V) -> Self {
        let nothing = Complex { re: zero, im: zero };
        let upper = vec![nothing; size * (size - 1) / 2];
        let diagonal = vec![Diagonal { data: nothing, rejected: zero, norm: zero }; size];
        Self {
            diagonal,
            factor: upper.clone(),
            upper,
            pivots: vec![zero; size],
            data: vec![nothing; size],
        }
    }

    /// The energy and the rank. It is large, so it is compiled once and not into every kernel.
    #[inline(never)]
    pub fn solve(&mut self, zero: V) -> (V, V) {
        zero.enable(
            #[inline(always)]
            || self.solve_inlined(zero),
        )
    }

    /// Signatures that have vanished drop out at once. If the matrix of the others, less the floor,
    /// is positive definite, they all count; if not, an eigendecomposition decides.
    #[inline(always)]
    fn solve_inlined(&mut self, zero: V) -> (V, V) {
        let (energy, rank, definite) = self.eliminate(zero, zero);
        if (definite * self.least_eigenvalue(zero)).all_above(zero.splat(RANK_FLOOR)) {
            return (energy, rank);
        }
        let (_, _, definite) = self.eliminate(zero.splat(RANK_FLOOR), zero);
        if definite.all_above(zero) {
            return (energy, rank);
        }
        let (mut energy, mut rank) = (energy.to_array(), rank.to_array());
        for (lane, _) in
            definite.to_array().into_iter().enumerate().filter(|(_, definite)| *definite == 0.0)
        {
            (energy[lane], rank[lane]) = self.decompose(lane);
        }
        (zero.load(&energy), zero.load(&rank))
    }

    /// A lower bound, from the pivots in hand. No eigenvalue of a correlation matrix is below
    /// its determinant over e, and the weakest signature scales that.
    #[inline(always)]
    fn least_eigenvalue(&self, zero: V) -> V {
        let (mut determinant, mut weakest) =
            (zero.splat(1.0 / std::f64::consts::E), zero.splat(1.0));
        for (own, &pivot) in self.diagonal.iter().zip(&self.pivots) {
            let (left, vanished) = (own.rejected / own.norm, zero.splat(VANISHED) * own.norm);
            determinant =
                own.rejected.if_above(vanished, determinant * (pivot / own.rejected), determinant);
            weakest =
                own.rejected.if_above(vanished, weakest.if_above(left, left, weakest), weakest);
        }
        determinant * weakest
    }

    /// An LDLᴴ factorisation of the matrix less `shift` times the norms. Returns the energy,
    /// the signatures used, and 1 where all their pivots were positive.
    #[inline(always)]
    fn eliminate(&mut self, shift: V, zero: V) -> (V, V, V) {
        let (size, one, vanished) = (self.diagonal.len(), zero.splat(1.0), zero.splat(VANISHED));
        for ((own, pivot), data) in self.diagonal.iter().zip(&mut self.pivots).zip(&mut self.data) {
            (*pivot, *data) = (shift.neg_mul_add(own.norm, own.rejected), own.data);
        }
        self.factor.copy_from_slice(&self.upper);
        let (mut energy, mut rank, mut definite) = (zero, zero, one);
        let mut rows = &mut self.factor[..];
        for (index, own) in self.diagonal.iter().enumerate() {
            let (row, rest) = rows.split_at_mut(size - 1 - index);
            let (pivot, data, limit) = (self.pivots[index], self.data[index], vanished * own.norm);
            let inverse = own.rejected.if_above(limit, one / pivot, zero);
            definite = own.rejected.if_above(limit, pivot.if_above(zero, definite, zero), definite);
            rank = own.rejected.if_above(limit, rank + one, rank);
            energy = data.norm_sqr().mul_add(inverse, energy);
            let mut below = &mut rest[..];
            for (later, &entry) in row.iter().enumerate() {
                let (scaled, at) = (entry.scale(inverse), index + 1 + later);
                self.pivots[at] = entry.norm_sqr().neg_mul_add(inverse, self.pivots[at]);
                self.data[at] = self.data[at].less_conj_product(scaled, data);
                let (targets, remaining) = below.split_at_mut(size - 1 - at);
                for (target, &source) in targets.iter_mut().zip(&row[later + 1..]) {
                    *target = target.less_conj_product(scaled, source);
                }
                below = remaining;
            }
            rows = rest;
        }
        (energy, rank, definite)
    }

    #[inline(always)]
    fn decompose(&self, lane: usize) -> (f64, f64) {
        let complex = |value: Complex<V>| {
            Complex64::new(value.re.to_array()[lane], value.im.to_array()[lane])
        };
        let scales: Vec<f64> =
            self.diagonal.iter().map(|own| own.norm.to_array()[lane].sqrt().recip()).collect();
        let mut gram = Columns::zeros(scales.len(), scales.len());
        let (mut data, mut upper) = (Vec::new(), self.upper.iter());
        for (index, (own, scale)) in self.diagonal.iter().zip(&scales).enumerate() {
            gram[index][index] = (own.rejected.to_array()[lane] * scale * scale).into();
            data.push(complex(own.data) * scale);
            for (later, &entry) in (index + 1..scales.len()).zip(&mut upper) {
                gram[index][later] = complex(entry).conj() * scale * scales[later];
            }
        }
        truncated_energy(&gram, &data)
    }
}

/// The energy and the rank, from the normal equations of unit-norm signatures.
#[inline(never)]
pub(super) fn truncated_energy(gram: &Columns, data: &[Complex64]) -> (f64, f64) {
    let (values, vectors) = hermitian_eigen(gram);
    let kept = values.iter().zip(vectors.iter()).filter(|(value, _)| **value > RANK_FLOOR);
    kept.fold((0.0, 0.0), |(energy, rank), (value, vector)| {
        (energy + vector::dot(vector, data).norm_sqr() / value, rank + 1.0)
    })
}
