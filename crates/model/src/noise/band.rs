//! Lower-triangular band matrices, which whiten stationary noise in linear time.

use std::ops::Range;

use crate::{Complex64, vector};

/// A lower-triangular matrix with a real diagonal and `width` entries to the left of it.
///
/// Rows beyond the last stored one repeat it, so a recursion takes no memory per sample.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Band {
    width: usize,
    diagonal: Vec<f64>,
    inverse_diagonal: Vec<f64>,
    /// For each row, the entries 1, 2, ... places left of the diagonal.
    left: Vec<Complex64>,
    /// If the only entries there are real and next to the diagonal: each over its diagonal.
    chain: Option<Vec<f64>>,
}

/// A pivot this small beside its variance means a matrix that is singular within rounding.
pub(super) const SINGULAR: f64 = 1e-13;

impl Band {
    fn empty(width: usize) -> Self {
        Self {
            width,
            diagonal: Vec::new(),
            inverse_diagonal: Vec::new(),
            left: Vec::new(),
            chain: None,
        }
    }

    fn push(&mut self, diagonal: f64, left: impl IntoIterator<Item = Complex64>) {
        self.diagonal.push(diagonal);
        self.inverse_diagonal.push(diagonal.recip());
        self.left.extend(left);
        self.left.resize(self.diagonal.len() * self.width, Complex64::ZERO);
    }

    #[inline]
    fn row(&self, row: usize) -> (f64, f64, &[Complex64]) {
        let row = row.min(self.diagonal.len() - 1);
        (
            self.diagonal[row],
            self.inverse_diagonal[row],
            &self.left[row * self.width..][..self.width],
        )
    }

    /// The Cholesky factor of the matrix whose entry (`row`, `row - lag`) is `entry(row, lag)`,
    /// or the row at which the matrix stops being positive definite.
    pub fn cholesky(
        size: usize,
        width: usize,
        entry: impl Fn(usize, usize) -> Complex64,
    ) -> Result<Self, usize> {
        let mut factor = Self::empty(width);
        let mut left = vec![Complex64::ZERO; width];
        for row in 0..size {
            let reach = width.min(row);
            for lag in (1..=reach).rev() {
                let (_, inverse, above) = factor.row(row - lag);
                let known: Complex64 =
                    left[lag..reach].iter().zip(above).map(|(a, b)| a * b.conj()).sum();
                left[lag - 1] = (entry(row, lag) - known) * inverse;
            }
            let variance = entry(row, 0).re;
            let pivot = variance - left[..reach].iter().map(Complex64::norm_sqr).sum::<f64>();
            if !(pivot.is_finite() && pivot > SINGULAR * variance.abs()) {
                return Err(row);
            }
            factor.push(pivot.sqrt(), left[..reach].iter().copied());
        }
        if width == 1 && factor.left.iter().all(|entry| entry.im == 0.0) {
            factor.chain = Some(
                factor
                    .left
                    .iter()
                    .zip(&factor.inverse_diagonal)
                    .map(|(entry, inverse)| entry.re * inverse)
                    .collect(),
            );
        }
        Ok(factor)
    }

    /// The matrix that turns autoregressive noise into its unit-variance prediction errors
    /// (Levinson's recursion), or the lag at which `autocovariance` stops being one.
    pub fn prediction_errors(autocovariance: &[Complex64]) -> Result<Self, usize> {
        let mut filter = Self::empty(autocovariance.len() - 1);
        let mut weights: Vec<Complex64> = Vec::new();
        let mut error = autocovariance[0].re;
        for order in 0..autocovariance.len() {
            if order > 0 {
                let earlier = autocovariance[..order].iter().rev();
                let predicted: Complex64 = weights.iter().zip(earlier).map(|(w, c)| w * c).sum();
                let reflection = (autocovariance[order] - predicted) / error;
                let mirrored = weights.iter().rev().map(|w| reflection * w.conj());
                weights = weights.iter().zip(mirrored).map(|(w, m)| w - m).collect();
                weights.push(reflection);
                error *= 1.0 - reflection.norm_sqr();
            }
            if !(error.is_finite() && error > SINGULAR * autocovariance[0].re.abs()) {
                return Err(order);
            }
            let scale = error.sqrt().recip();
            filter.push(scale, weights.iter().map(|weight| -weight * scale));
        }
        Ok(filter)
    }

    pub fn multiply(&self, x: &mut [Complex64]) {
        let (steady, taps) = self.steady_rows(x.len());
        let inputs = support(x, steady.saturating_sub(self.width));
        let outputs = vector::convolve(&taps, &x[inputs.clone()]);
        let rows = x.iter_mut().skip(inputs.start).zip(outputs);
        rows.skip(steady.saturating_sub(inputs.start)).for_each(|(row, output)| *row = output);
        self.multiply_by_rows(&mut x[..steady]);
    }

    pub fn multiply_adjoint(&self, x: &mut [Complex64]) {
        let (steady, taps) = self.steady_rows(x.len());
        let (inputs, taps) =
            (support(x, steady), Vec::from_iter(taps.iter().rev().map(Complex64::conj)));
        let outputs = vector::convolve(&taps, &x[inputs.clone()]);
        x[inputs.clone()].fill(Complex64::ZERO);
        self.multiply_adjoint_by_rows(&mut x[..steady]);
        let rows = x[..inputs.end].iter_mut().rev().zip(outputs.iter().rev());
        rows.for_each(|(row, output)| *row += output);
    }

    /// The first of the rows that are whole and alike, and the taps of the convolution that they are.
    fn steady_rows(&self, rows: usize) -> (usize, Vec<Complex64>) {
        let first = (self.diagonal.len() - 1).max(self.width).min(rows);
        let (diagonal, _, left) = self.row(first);
        (first, [&[diagonal.into()], left].concat())
    }

    fn multiply_by_rows(&self, x: &mut [Complex64]) {
        for row in (support(x, 0).start..x.len()).rev() {
            let (diagonal, _, left) = self.row(row);
            x[row] = x[row] * diagonal + earlier(left, &x[..row]);
        }
    }

    fn multiply_adjoint_by_rows(&self, x: &mut [Complex64]) {
        for row in support(x, 0).start..x.len() {
            let (diagonal, _, left) = self.row(row);
            let value = x[row];
            x[row] = value * diagonal;
            spread(left, value, &mut x[..row]);
        }
    }

    pub fn solve(&self, x: &mut [Complex64]) {
        let Some(chain) = &self.chain else { return self.solve_any(x) };
        // Each step waits for the one before, so that one stays in a register.
        let mut before = Complex64::ZERO;
        for ((value, inverse), link) in x.iter_mut().zip(&self.inverse_diagonal).zip(chain) {
            before = *value * inverse - before * link;
            *value = before;
        }
    }

    pub fn solve_adjoint(&self, x: &mut [Complex64]) {
        let Some(chain) = &self.chain else { return self.solve_adjoint_any(x) };
        let mut carried = Complex64::ZERO;
        for ((value, inverse), link) in x.iter_mut().zip(&self.inverse_diagonal).zip(chain).rev() {
            let rest = *value - carried;
            (*value, carried) = (rest * inverse, rest * link);
        }
    }

    fn solve_any(&self, x: &mut [Complex64]) {
        for row in 0..x.len() {
            let (_, inverse, left) = self.row(row);
            x[row] = (x[row] - earlier(left, &x[..row])) * inverse;
        }
    }

    fn solve_adjoint_any(&self, x: &mut [Complex64]) {
        for row in (0..x.len()).rev() {
            let (_, inverse, left) = self.row(row);
            x[row] *= inverse;
            spread(left, -x[row], &mut x[..row]);
        }
    }
}

/// The values from `first` on, without the zeros at either end: an echo fills little of a window.
fn support(x: &[Complex64], first: usize) -> Range<usize> {
    let is_zero = |value: &&Complex64| **value == Complex64::ZERO;
    let start = first + x[first..].iter().take_while(is_zero).count();
    start..x.len() - x[start..].iter().rev().take_while(is_zero).count()
}

#[inline]
fn earlier(left: &[Complex64], before: &[Complex64]) -> Complex64 {
    left.iter().zip(before.iter().rev()).map(|(entry, value)| entry * value).sum()
}

#[inline]
fn spread(left: &[Complex64], value: Complex64, before: &mut [Complex64]) {
    for (entry, target) in left.iter().zip(before.iter_mut().rev()) {
        *target += entry.conj() * value;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_recursion_is_applied_as_a_convolution_as_by_rows() {
        let lags = [(2.0, 0.0), (0.7, 0.5), (-0.2, 0.3), (0.1, 0.1)]
            .map(|(re, im)| Complex64::new(re, im));
        let band = Band::prediction_errors(&lags).unwrap();
        let cases = (0..12).flat_map(|length| (0..8).map(move |start| (length, start)));
        for (length, start, end) in
            cases.flat_map(|(a, b)| [0, 1, 5, 12].map(|more| (a, b, b + more)))
        {
            let value = |k| f64::from((start..end).contains(&k)) * Complex64::cis(f64::from(k * k));
            let x: Vec<_> = (0..length).map(value).collect();
            let [mut fast, mut plain] = [(); 2].map(|()| x.clone());
            band.multiply(&mut fast);
            band.multiply_adjoint(&mut fast);
            band.multiply_by_rows(&mut plain);
            band.multiply_adjoint_by_rows(&mut plain);
            assert!(fast.iter().zip(&plain).all(|(a, b)| (a - b).norm() < 1e-13));
        }
    }

    #[test]
    fn a_real_chain_is_solved_like_any_band() {
        let chain = Band::cholesky(9, 1, |row, lag| [1.0 + row as f64, 0.5][lag].into()).unwrap();
        let plain = Band { chain: None, ..chain.clone() };
        assert!(chain.chain.is_some());
        for solve in [Band::solve, Band::solve_adjoint] {
            let [fast, slow] = [&chain, &plain].map(|band| {
                let mut x: Vec<_> = (0..9).map(|k| Complex64::cis(f64::from(k))).collect();
                solve(band, &mut x);
                x
            });
            assert!(fast.iter().zip(&slow).all(|(a, b)| (a - b).norm() < 1e-14));
        }
    }
}
