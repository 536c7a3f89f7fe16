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
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[Complex64]> + Clone {
        self.values.chunks_exact(self.rows)
    }

    /// The columns, in order, to change.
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
        for column in 0..self.len() {
            for row in 0..=column {
                let product = vector::dot(&self[row], &self[column]);
                gram[row][column] = product.conj();
                gram[column][row] = product;
            }
        }
        gram
    }
}

impl std::ops::Index<usize> for Columns {
    type Output = [Complex64];

    fn index(&self, column: usize) -> &[Complex64] {
        &self.values[column * self.rows..][..self.rows]
    }
}

impl std::ops::IndexMut<usize> for Columns {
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
