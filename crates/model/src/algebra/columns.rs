//! A matrix as a list of columns.

use std::fmt;

use multistatic_backend::{self as backend, Operand};

use super::vector;
use crate::Complex64;

/// Vectors of one length, such as the signatures of a target at one receiver.
#[derive(Clone, PartialEq)]
pub struct Columns {
    rows: usize,
    values: Vec<Complex64>,
}

impl Columns {
    /// No columns yet, each to have `rows` values.
    ///
    /// # Panics
    /// If `rows` is 0.
    pub fn new(rows: usize) -> Self {
        Self::zeros(rows, 0)
    }

    /// `count` columns of `rows` zeros.
    ///
    /// # Panics
    /// If `rows` is 0.
    pub fn zeros(rows: usize, count: usize) -> Self {
        assert!(rows > 0, "a column needs at least one value");
        Self { rows, values: vec![Complex64::ZERO; rows * count] }
    }

    /// The length of each column.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    #[inline]
    pub fn len(&self) -> usize {
        self.values.len() / self.rows
    }

    /// Whether there are no columns.
    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    /// Appends a column.
    ///
    /// # Panics
    /// If it has another length than the rest.
    pub fn push(&mut self, column: &[Complex64]) {
        assert_eq!(column.len(), self.rows, "columns must have the same length");
        self.values.extend_from_slice(column);
    }

    /// Keeps the first `count` columns.
    pub fn truncate(&mut self, count: usize) {
        self.values.truncate(count.saturating_mul(self.rows));
    }

    /// The columns, in order.
    #[inline]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[Complex64]> + Clone {
        self.values.chunks_exact(self.rows)
    }

    /// The columns, in order, to change.
    #[inline]
    pub fn iter_mut(&mut self) -> impl ExactSizeIterator<Item = &mut [Complex64]> {
        self.values.chunks_exact_mut(self.rows)
    }

    /// Each column's squared norm.
    pub fn energies(&self) -> Vec<f64> {
        self.iter().map(vector::energy).collect()
    }

    #[doc(hidden)]
    pub fn values(&self) -> &[Complex64] {
        &self.values
    }

    pub(super) fn values_mut(&mut self) -> &mut [Complex64] {
        &mut self.values
    }

    #[doc(hidden)]
    pub fn conj(&self) -> Self {
        Self { rows: self.rows, values: self.values.iter().map(Complex64::conj).collect() }
    }

    /// `selfᴴ`, for a `self` that is not empty.
    #[doc(hidden)]
    pub fn adjoint(&self) -> Self {
        let mut adjoint = Self::zeros(self.len(), self.rows);
        for (index, column) in self.iter().enumerate() {
            adjoint.iter_mut().zip(column).for_each(|(row, value)| row[index] = value.conj());
        }
        adjoint
    }

    /// `self * right`.
    #[doc(hidden)]
    pub fn times(&self, right: &Self) -> Self {
        let left = Operand { values: &self.values, rows: self.rows, adjoint: false };
        Self { rows: self.rows, values: backend::product(left, &right.values) }
    }

    /// `selfᴴ * right`, for a `self` that is not empty.
    #[doc(hidden)]
    pub fn adjoint_times(&self, right: &Self) -> Self {
        let left = Operand { values: &self.values, rows: self.rows, adjoint: true };
        Self { rows: self.len(), values: backend::product(left, &right.values) }
    }

    /// `selfᴴ * self`, for a `self` that is not empty.
    #[doc(hidden)]
    pub fn gram(&self) -> Self {
        let mut gram = Self::zeros(self.len(), self.len());
        for columns in self.pairs() {
            for rows in self.pairs().take(1 + columns[0] / 2) {
                let products =
                    vector::dots(rows.map(|own| &self[own]), columns.map(|own| &self[own]));
                for (row, column) in [(0, 0), (1, 0), (0, 1), (1, 1)] {
                    gram[rows[row]][columns[column]] = products[row][column].conj();
                    gram[columns[column]][rows[row]] = products[row][column];
                }
            }
        }
        gram
    }

    /// The inner products of all columns with each of `other`'s in turn.
    #[doc(hidden)]
    pub fn products(&self, other: &Self) -> Vec<Complex64> {
        let mut all = vec![Complex64::ZERO; self.len() * other.len()];
        for rows in self.pairs() {
            for columns in other.pairs() {
                let products =
                    vector::dots(rows.map(|own| &self[own]), columns.map(|own| &other[own]));
                for (row, column) in [(0, 0), (1, 0), (0, 1), (1, 1)] {
                    all[columns[column] * self.len() + rows[row]] = products[row][column];
                }
            }
        }
        all
    }

    /// The columns' indices, two by two. An odd one comes twice.
    fn pairs(&self) -> impl Iterator<Item = [usize; 2]> + use<> {
        let count = self.len();
        (0..count).step_by(2).map(move |first| [first, (first + 1).min(count - 1)])
    }
}

impl std::ops::Index<usize> for Columns {
    type Output = [Complex64];

    #[inline]
    fn index(&self, column: usize) -> &[Complex64] {
        &self.values[column * self.rows..][..self.rows]
    }
}

impl std::ops::IndexMut<usize> for Columns {
    #[inline]
    fn index_mut(&mut self, column: usize) -> &mut [Complex64] {
        &mut self.values[column * self.rows..][..self.rows]
    }
}

impl<'a> Extend<&'a [Complex64]> for Columns {
    fn extend<I: IntoIterator<Item = &'a [Complex64]>>(&mut self, columns: I) {
        columns.into_iter().for_each(|column| self.push(column));
    }
}

impl fmt::Debug for Columns {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Columns({} x {})", self.rows, self.len())
    }
}

/// The eigenvalues of a Hermitian matrix, largest first, and its eigenvectors.
///
/// A matrix that is not finite has none, so that its directions count as lost.
pub fn hermitian_eigen(matrix: &Columns) -> (Vec<f64>, Columns) {
    let (eigenvalues, values) =
        backend::hermitian_eigen(&matrix.values, matrix.rows).unwrap_or_default();
    (eigenvalues, Columns { rows: matrix.rows, values })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Random;

    #[test]
    fn small_and_large_matrices_of_any_rank_and_scale_are_rebuilt_from_their_eigenvectors() {
        let mut random = Random::new(1, [0; 3]);
        for (size, scale) in (1..28).flat_map(|size| [1e-100, 1.0, 1e100].map(|own| (size, own))) {
            let mut draw = |rank: usize| {
                let mut root = Columns::zeros(rank, size);
                root.iter_mut().flatten().for_each(|own| *own = scale * random.gaussian());
                root.gram()
            };
            let mut identity = Columns::zeros(size, size);
            (0..size).for_each(|index| identity[index][index] = Complex64::ONE);
            for matrix in
                [draw(1), draw(3), draw(size), identity.clone(), Columns::zeros(size, size)]
            {
                let (values, vectors) = hermitian_eigen(&matrix);
                assert!(values.len() == size && values.is_sorted_by(|a, b| a >= b));
                let mut scaled = vectors.clone();
                scaled.iter_mut().zip(&values).for_each(|(own, &value)| vector::scale(own, value));
                let rebuilt = scaled.times(&vectors.adjoint());
                for (found, wanted, unit) in
                    [(rebuilt, &matrix, values[0]), (vectors.gram(), &identity, 1.0)]
                {
                    let is_close =
                        |(a, b): (&Complex64, &Complex64)| (a - b).norm() <= 1e-13 * unit;
                    assert!(
                        found.values.iter().zip(&wanted.values).all(is_close),
                        "{size} {scale}"
                    );
                }
            }
        }
        for size in 1..5 {
            let mut matrix = Columns::zeros(size, size);
            matrix[0][size - 1] = f64::NAN.into();
            assert!(hermitian_eigen(&matrix).0.is_empty());
        }
    }
}
