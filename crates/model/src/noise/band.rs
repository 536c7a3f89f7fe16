//! Lower-triangular band matrices, which whiten stationary noise in linear time.

use crate::Complex64;
use crate::vector::{self, support};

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
    recursion: Option<Recursion>,
}

/// A band whose rows are all alike from its width on, in the form that multiplies fast.
#[derive(Clone, Debug, PartialEq)]
struct Recursion {
    /// The rows before that, as a square matrix in column-major order, and its adjoint.
    head: Vec<Complex64>,
    adjoint_head: Vec<Complex64>,
    /// Each later row, from left to right, and the same for the adjoint.
    taps: Vec<Complex64>,
    adjoint_taps: Vec<Complex64>,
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
            recursion: None,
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
        filter.recursion = Some(filter.as_recursion());
        Ok(filter)
    }

    fn as_recursion(&self) -> Recursion {
        let entries = |row: usize| {
            let (diagonal, _, left) = self.row(row);
            [&[diagonal.into()], left].concat()
        };
        let (width, mut head) = (self.width, vec![Complex64::ZERO; self.width * self.width]);
        let mut adjoint_head = head.clone();
        for row in 0..width {
            for (column, own) in (0..=row).rev().zip(entries(row)) {
                head[column * width + row] = own;
                adjoint_head[row * width + column] = own.conj();
            }
        }
        let last = entries(width);
        let adjoint_taps = last.iter().map(Complex64::conj).collect();
        Recursion { head, adjoint_head, taps: last.into_iter().rev().collect(), adjoint_taps }
    }

    pub fn multiply(&self, x: &mut [Complex64]) {
        let Some(recursion) = self.recursion.as_ref().filter(|_| x.len() > self.width) else {
            return self.multiply_by_rows(x);
        };
        let (width, used) = (self.width, support(x));
        let rows = used.start.max(width)..x.len().min(used.end + width);
        let inputs = x[rows.start - width..rows.end].to_vec();
        if used.start < width {
            let table = (&recursion.head[used.start * width..], width);
            vector::weighted_sum(table, &inputs[used.start..width.min(used.end)], &mut x[..width]);
        }
        vector::weighted_sum((&inputs, 1), &recursion.taps, &mut x[rows]);
    }

    pub fn multiply_adjoint(&self, x: &mut [Complex64]) {
        let Some(recursion) = self.recursion.as_ref().filter(|_| x.len() > self.width) else {
            return self.multiply_adjoint_by_rows(x);
        };
        let (width, mut from_head) = (self.width, vec![Complex64::ZERO; self.width]);
        if !support(&x[..width]).is_empty() {
            vector::weighted_sum((&recursion.adjoint_head, width), &x[..width], &mut from_head);
            x[..width].fill(Complex64::ZERO);
        }
        let used = support(x);
        let mut inputs = vec![Complex64::ZERO; used.len() + 2 * width];
        inputs[width..][..used.len()].copy_from_slice(&x[used.clone()]);
        vector::weighted_sum(
            (&inputs, 1),
            &recursion.adjoint_taps,
            &mut x[used.start - width..used.end],
        );
        vector::add_scaled(&mut x[..width], Complex64::ONE, &from_head);
    }

    fn multiply_by_rows(&self, x: &mut [Complex64]) {
        for row in (support(x).start..x.len()).rev() {
            let (diagonal, _, left) = self.row(row);
            x[row] = x[row] * diagonal + earlier(left, &x[..row]);
        }
    }

    fn multiply_adjoint_by_rows(&self, x: &mut [Complex64]) {
        for row in support(x).start..x.len() {
            let (diagonal, _, left) = self.row(row);
            let value = x[row];
            x[row] = value * diagonal;
            spread(left, value, &mut x[..row]);
        }
    }

    pub fn solve(&self, x: &mut [Complex64]) {
        let Some(chain) = &self.chain else { return self.solve_any(x) };
        let (first, mut before) = (support(x).start, Complex64::ZERO);
        let ((pairs, last), inverses) =
            (x[first..].as_chunks_mut::<2>(), &self.inverse_diagonal[first..]);
        let rows = inverses.as_chunks::<2>().0.iter().zip(chain[first..].as_chunks::<2>().0);
        // Each step waits for the one before, so two are taken at once.
        for ([a, b], (inverses, links)) in pairs.iter_mut().zip(rows) {
            let own = *a * inverses[0];
            *a = own - before * links[0];
            before = (*b * inverses[1] - own * links[1]) + before * (links[0] * links[1]);
            *b = before;
        }
        if let [last] = last {
            *last = *last * inverses[inverses.len() - 1] - before * chain[chain.len() - 1];
        }
    }

    pub fn solve_adjoint(&self, x: &mut [Complex64]) {
        let Some(chain) = &self.chain else { return self.solve_adjoint_any(x) };
        let ((first, pairs), mut carried) = (x.as_rchunks_mut::<2>(), Complex64::ZERO);
        let rows = self.inverse_diagonal.as_rchunks::<2>().1.iter().zip(chain.as_rchunks::<2>().1);
        for ([a, b], (inverses, links)) in pairs.iter_mut().zip(rows).rev() {
            let (own, shared) = (*a - *b * links[1], carried * links[1]);
            (*a, *b) = ((own + shared) * inverses[0], (*b - carried) * inverses[1]);
            carried = own * links[0] + carried * (links[0] * links[1]);
        }
        if let [first] = first {
            *first = (*first - carried) * self.inverse_diagonal[0];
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
        for (size, zeros, solve) in
            [(9, 0), (9, 3), (8, 0), (8, 1), (8, 8)].into_iter().flat_map(|(size, zeros)| {
                [Band::solve, Band::solve_adjoint].map(|own| (size, zeros, own))
            })
        {
            let chain =
                Band::cholesky(size, 1, |row, lag| [1.0 + row as f64, 0.5][lag].into()).unwrap();
            let plain = Band { chain: None, ..chain.clone() };
            assert!(chain.chain.is_some());
            let [fast, slow] = [&chain, &plain].map(|band| {
                let mut x: Vec<_> = (0..size).map(|k| Complex64::cis(k as f64)).collect();
                x[..zeros].fill(Complex64::ZERO);
                solve(band, &mut x);
                x
            });
            assert!(fast.iter().zip(&slow).all(|(a, b)| (a - b).norm() < 1e-14));
        }
    }
}
