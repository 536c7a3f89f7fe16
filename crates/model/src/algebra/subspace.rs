//! The projectors of the method, never formed as matrices.

use super::{Columns, hermitian_eigen, vector};
use crate::Complex64;

/// The squared singular value, of unit-norm signatures after interference is rejected, up to
/// which a direction counts as lost.
///
/// The floor is absolute: one relative to the projected matrix would count rounding errors as
/// rank when nothing else is left.
pub const RANK_FLOOR: f64 = 1e-6;

/// A vector that keeps less than this of its squared norm outside a subspace lies in it.
const DEPENDENT: f64 = 1e-16;

/// With this many directions and as many windows, two matrix products are quicker than a loop.
const MATRIX_PRODUCT: usize = 10;

/// A subspace of whitened windows, held as an orthonormal basis Q. Its projector is Q Qᴴ.
#[derive(Clone, Debug)]
pub struct Subspace {
    basis: Columns,
}

/// What a target's signatures explain of the data, beyond the interference.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Projection {
    /// The part of the signatures' span outside the interference, down to [`RANK_FLOOR`].
    pub subspace: Subspace,
    /// The energy of the data in that subspace, in units of the noise variance.
    pub energy: f64,
    /// The least-squares gain of each signature. Where rank is lost they are the gains of
    /// least norm, taken over unit-norm signatures.
    pub gains: Vec<Complex64>,
    /// Each signature's squared norm before the interference is rejected.
    pub signature_energies: Vec<f64>,
}

impl Subspace {
    /// The subspace that holds only zero, among windows of `samples` values.
    pub fn new(samples: usize) -> Self {
        Self { basis: Columns::new(samples) }
    }

    /// The dimension.
    pub fn rank(&self) -> usize {
        self.basis.len()
    }

    /// An orthonormal basis, in the order in which directions were added.
    pub fn basis(&self) -> &Columns {
        &self.basis
    }

    /// Removes from `window` its part in the subspace.
    pub fn reject(&self, window: &mut [Complex64]) {
        self.reject_from(0, window);
    }

    /// Removes from each of `windows` its part in the subspace.
    pub fn reject_all(&self, windows: &mut Columns) {
        let (basis, rank) = (&self.basis, self.rank());
        if rank.min(windows.len()) >= MATRIX_PRODUCT {
            return multistatic_backend::reject(basis.values(), basis.rows(), windows.values_mut());
        } else if rank.min(windows.len()) < 2 {
            return windows.iter_mut().for_each(|window| self.reject(window));
        }
        let (along, mut inside) = (basis.products(windows), vec![Complex64::ZERO; basis.rows()]);
        for (window, along) in windows.iter_mut().zip(along.chunks_exact(rank)) {
            vector::weighted_sum((basis.values(), basis.rows()), along, &mut inside);
            vector::add_scaled(window, -Complex64::ONE, &inside);
        }
    }

    /// Removes from `window` its part along the basis vectors from `first` on.
    #[doc(hidden)]
    pub fn reject_from(&self, first: usize, window: &mut [Complex64]) {
        for direction in self.basis.iter().skip(first) {
            vector::add_scaled(window, -vector::dot(direction, window), direction);
        }
    }

    /// Widens the subspace to hold `directions`, which need be neither orthogonal nor
    /// independent.
    pub fn extend(&mut self, directions: &Columns) {
        self.absorb(directions.clone());
    }

    /// The same without a copy.
    #[doc(hidden)]
    pub fn absorb(&mut self, mut rests: Columns) {
        let (earlier, wholes) = (self.rank(), rests.energies());
        self.reject_all(&mut rests);
        for (rest, whole) in rests.iter_mut().zip(wholes) {
            self.reject_from(earlier, rest);
            let mut left = vector::energy(rest);
            // Cancellation leaves rounding errors along the basis; a second pass removes them.
            if left < 0.25 * whole {
                self.reject(rest);
                left = vector::energy(rest);
            }
            if left > DEPENDENT * whole && self.rank() < rest.len() {
                vector::scale(rest, left.sqrt().recip());
                self.basis.push(rest);
            }
        }
    }

    #[doc(hidden)]
    pub fn truncate(&mut self, rank: usize) {
        self.basis.truncate(rank);
    }

    /// Projects whitened `data` on the part of the span of whitened `signatures` that lies
    /// outside this subspace.
    pub fn project(&self, signatures: &Columns, data: &[Complex64]) -> Projection {
        let mut residual = data.to_vec();
        self.reject(&mut residual);
        self.project_residual(signatures, &residual)
    }

    /// The same for data that have no part in this subspace any more.
    #[doc(hidden)]
    pub fn project_residual(&self, signatures: &Columns, residual: &[Complex64]) -> Projection {
        let mut projection = Projection {
            subspace: Self::new(residual.len()),
            energy: 0.0,
            gains: vec![Complex64::ZERO; signatures.len()],
            signature_energies: signatures.energies(),
        };
        if signatures.is_empty() {
            return projection;
        }
        let inverse_norm = |energy: f64| if energy > 0.0 { energy.sqrt().recip() } else { 0.0 };
        let scales: Vec<f64> =
            projection.signature_energies.iter().copied().map(inverse_norm).collect();
        let mut outside = signatures.clone();
        outside.iter_mut().zip(&scales).for_each(|(column, &scale)| vector::scale(column, scale));
        self.reject_all(&mut outside);

        let (values, vectors) = hermitian_eigen(&outside.gram());
        let mut direction = vec![Complex64::ZERO; residual.len()];
        for (value, weights) in values.iter().zip(vectors.iter()).filter(|(v, _)| **v > RANK_FLOOR)
        {
            let inverse_singular = value.sqrt().recip();
            direction.fill(Complex64::ZERO);
            for (column, weight) in outside.iter().zip(weights) {
                vector::add_scaled(&mut direction, weight * inverse_singular, column);
            }
            let along = vector::dot(&direction, residual);
            projection.energy += along.norm_sqr();
            for ((gain, weight), scale) in projection.gains.iter_mut().zip(weights).zip(&scales) {
                *gain += weight * along * inverse_singular * scale;
            }
            projection.subspace.basis.push(&direction);
        }
        projection
    }
}
