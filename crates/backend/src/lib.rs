//! The dense factorisations and FFTs of `multistatic`, on plain slices. Not a stable API.
//!
//! The generic code behind them takes long to compile, so it is instantiated here, once.
//! Matrices are in column-major order, and nothing here starts a thread.

mod small_eigen;

use std::fmt;
use std::sync::Arc;

use faer::linalg::matmul::matmul;
use faer::linalg::solvers::{DenseSolveCore, LltError};
use faer::{Accum, MatMut, MatRef, Par, Side};
use num_complex::Complex64;

/// A matrix, or its conjugate transpose.
#[derive(Clone, Copy, Debug)]
pub struct Operand<'a> {
    /// The stored values.
    pub values: &'a [Complex64],
    /// The stored rows; at least 1.
    pub rows: usize,
    /// Whether the conjugate transpose is meant.
    pub adjoint: bool,
}

fn view(values: &[Complex64], rows: usize) -> MatRef<'_, Complex64> {
    MatRef::from_column_major_slice(values, rows, values.len() / rows)
}

fn flatten(matrix: MatRef<'_, Complex64>) -> Vec<Complex64> {
    matrix.col_iter().flat_map(|column| column.iter().copied()).collect()
}

/// `left` times `right`, which has as many rows as `left` has columns, and at least one.
pub fn product(left: Operand<'_>, right: &[Complex64]) -> Vec<Complex64> {
    let stored = view(left.values, left.rows);
    let (rows, inner) =
        if left.adjoint { (stored.ncols(), stored.nrows()) } else { stored.shape() };
    let right = view(right, inner);
    let mut values = vec![Complex64::ZERO; rows * right.ncols()];
    let out = MatMut::from_column_major_slice_mut(&mut values, rows, right.ncols());
    match left.adjoint {
        true => matmul(out, Accum::Replace, stored.adjoint(), right, Complex64::ONE, Par::Seq),
        false => matmul(out, Accum::Replace, stored, right, Complex64::ONE, Par::Seq),
    }
    values
}

/// Subtracts from `windows` their parts along the orthonormal `basis`. Both have so many `rows`.
pub fn reject(basis: &[Complex64], rows: usize, windows: &mut [Complex64]) {
    let along = product(Operand { values: basis, rows, adjoint: true }, windows);
    let (basis, count) = (view(basis, rows), windows.len() / rows);
    let out = MatMut::from_column_major_slice_mut(windows, rows, count);
    matmul(out, Accum::Add, basis, view(&along, basis.ncols()), -Complex64::ONE, Par::Seq);
}

/// The eigenvalues of a Hermitian matrix, largest first, and its eigenvectors; `None` if it is
/// not finite. Only the lower triangle is read.
pub fn hermitian_eigen(matrix: &[Complex64], size: usize) -> Option<(Vec<f64>, Vec<Complex64>)> {
    if size <= small_eigen::MOST_ROWS {
        return small_eigen::decompose(matrix, size);
    }
    let eigen = view(matrix, size).self_adjoint_eigen(Side::Lower).ok()?;
    Some((
        (0..size).rev().map(|index| eigen.S()[index].re).collect(),
        flatten(eigen.U().reverse_cols()),
    ))
}

/// The eigenvalues of a real symmetric matrix and its eigenvectors; `None` if it is not finite.
pub fn symmetric_eigen(matrix: &[f64], size: usize) -> Option<(Vec<f64>, Vec<f64>)> {
    let eigen =
        MatRef::from_column_major_slice(matrix, size, size).self_adjoint_eigen(Side::Lower).ok()?;
    let vectors = eigen.U().col_iter().flat_map(|column| column.iter().copied()).collect();
    Some((eigen.S().column_vector().iter().copied().collect(), vectors))
}

/// The singular values of a matrix, largest first, and its left singular vectors; `None` if it
/// is not finite.
pub fn left_singular(matrix: &[Complex64], rows: usize) -> Option<(Vec<f64>, Vec<Complex64>)> {
    let svd = view(matrix, rows).thin_svd().ok()?;
    Some((svd.S().column_vector().iter().map(|value| value.re).collect(), flatten(svd.U())))
}

/// The lower Cholesky factor, or the row at which the matrix stops being positive definite.
pub fn cholesky(matrix: &[Complex64], size: usize) -> Result<Vec<Complex64>, usize> {
    let factor = view(matrix, size)
        .llt(Side::Lower)
        .map_err(|LltError::NonPositivePivot { index }| index)?;
    Ok(flatten(factor.L()))
}

/// The inverse, which is not finite if the matrix is singular.
pub fn inverse(matrix: &[Complex64], size: usize) -> Vec<Complex64> {
    flatten(view(matrix, size).partial_piv_lu().inverse().as_ref())
}

/// The unscaled Fourier transform of one length, in both directions.
pub struct Transform {
    forward: Arc<dyn rustfft::Fft<f64>>,
    inverse: Arc<dyn rustfft::Fft<f64>>,
}

impl Transform {
    /// Plans it.
    pub fn new(length: usize) -> Self {
        let mut planner = rustfft::FftPlanner::new();
        Self {
            forward: planner.plan_fft_forward(length),
            inverse: planner.plan_fft_inverse(length),
        }
    }

    /// The length.
    pub fn length(&self) -> usize {
        self.forward.len()
    }

    /// From time to frequency, in place. `scratch` grows as needed.
    pub fn forward(&self, values: &mut [Complex64], scratch: &mut Vec<Complex64>) {
        run(&*self.forward, values, scratch);
    }

    /// From frequency to time, in place. `scratch` grows as needed.
    pub fn inverse(&self, values: &mut [Complex64], scratch: &mut Vec<Complex64>) {
        run(&*self.inverse, values, scratch);
    }
}

fn run(fft: &dyn rustfft::Fft<f64>, values: &mut [Complex64], scratch: &mut Vec<Complex64>) {
    scratch.resize(scratch.len().max(fft.get_inplace_scratch_len()), Complex64::ZERO);
    fft.process_with_scratch(values, scratch);
}

impl fmt::Debug for Transform {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Transform({})", self.length())
    }
}
