//! Climbing a likelihood by damped Gauss-Newton steps.

use std::ops::Range;

use multistatic_model::real::dot;

use crate::scan::Scanner;

/// Keeps the normal equations solvable along directions that the data do not fix.
const RIDGE: f64 = 1e-10;
const MAX_STEPS: usize = 30;
/// An eigenvalue this small, of information scaled to a unit diagonal, is no information.
const UNOBSERVABLE: f64 = 1e-10;

/// A log-likelihood to second order around a point.
#[derive(Clone, Debug)]
pub(super) struct Quadratic {
    pub energy: f64,
    pub gradient: Vec<f64>,
    /// The Fisher information, row by row.
    pub information: Vec<f64>,
}

impl Quadratic {
    pub fn zero(size: usize) -> Self {
        Self { energy: 0.0, gradient: vec![0.0; size], information: vec![0.0; size * size] }
    }

    /// Adds the likelihood of independent data, over the same unknowns.
    pub fn add(&mut self, other: &Self) {
        self.energy += other.energy;
        self.gradient.iter_mut().zip(&other.gradient).for_each(|(sum, own)| *sum += own);
        self.information.iter_mut().zip(&other.information).for_each(|(sum, own)| *sum += own);
    }

    pub fn diagonal(&self, index: usize) -> f64 {
        self.information[index * (self.gradient.len() + 1)]
    }

    /// Takes away all information on an unknown, so that no step moves it.
    pub fn hold(&mut self, index: usize) {
        let size = self.gradient.len();
        self.gradient[index] = 0.0;
        for other in 0..size {
            self.information[index * size + other] = 0.0;
            self.information[other * size + index] = 0.0;
        }
    }

    /// The step to the top, shortened by `damping`, and the energy that it promises. An unknown
    /// that would move further than `reach` on its own is held back to about that.
    pub fn step(&self, damping: f64, reach: f64) -> (Vec<f64>, f64) {
        let factor = Cholesky::new(self, |index| {
            (damping + RIDGE) * self.diagonal(index) + self.gradient[index].abs() / reach
        });
        let step = factor.backward(factor.forward(self.gradient.clone()));
        let rows = self.information.chunks(step.len().max(1));
        let curvature: f64 = rows.zip(&step).map(|(row, own)| own * dot(row, &step)).sum();
        let promised = dot(&self.gradient, &step) - curvature / 2.0;
        (step, promised)
    }

    /// Each unknown's variance, with the others unknown too and none wider than `widest`.
    pub fn variances(&self, widest: f64) -> Vec<f64> {
        let factor = Cholesky::new(self, |index| RIDGE * self.diagonal(index) + widest.powi(-2));
        let variance = |index: usize| {
            let unit = (0..self.gradient.len()).map(|other| f64::from(other == index));
            let solved = factor.forward(unit.collect());
            dot(&solved, &solved)
        };
        (0..self.gradient.len()).map(variance).collect()
    }

    /// For each run of `block` among some `unknowns`, its part of the inverse of their information,
    /// row by row. `None` for a run that the data do not fix.
    pub fn covariances(&self, unknowns: Range<usize>, block: usize) -> Vec<Option<Vec<f64>>> {
        let (all, first, size) = (self.gradient.len(), unknowns.start, unknowns.len());
        // Scaled to a unit diagonal, strong and weak targets count alike.
        let scale = |index| Some(self.diagonal(index)).filter(|&own| own > 0.0);
        let scales: Vec<f64> =
            unknowns.map(|index| scale(index).map_or(0.0, |own| own.sqrt().recip())).collect();
        let scaled = |at: usize| {
            let (row, column) = (at / size, at % size);
            self.information[(first + row) * all + first + column] * scales[row] * scales[column]
        };
        let scaled: Vec<f64> = (0..size * size).map(scaled).collect();
        let eigen =
            (size > 0).then(|| multistatic_backend::symmetric_eigen(&scaled, size)).flatten();
        let covariance = |start: usize| {
            let ((values, vectors), own) = (eigen.as_ref()?, start..start + block);
            let mut covariance = vec![0.0; block * block];
            for (&value, vector) in values.iter().zip(vectors.chunks(size)) {
                if value <= UNOBSERVABLE {
                    if vector[own.clone()].iter().any(|part| part * part > 1e-6) {
                        return None;
                    }
                    continue;
                }
                for (at, entry) in covariance.iter_mut().enumerate() {
                    let (a, b) = (start + at / block, start + at % block);
                    *entry += vector[a] * scales[a] * vector[b] * scales[b] / value;
                }
            }
            Some(covariance)
        };
        (0..size).step_by(block.max(1)).map(covariance).collect()
    }
}

/// The lower factor of the information with a loaded diagonal, row by row. An unknown without
/// information gets an infinite pivot, and so stays where it is.
struct Cholesky(Vec<f64>);

impl Cholesky {
    fn new(likelihood: &Quadratic, loading: impl Fn(usize) -> f64) -> Self {
        let size = likelihood.gradient.len();
        let (mut factor, mut row) =
            (Self(Vec::with_capacity(size * (size + 1) / 2)), Vec::with_capacity(size));
        for index in 0..size {
            likelihood.information[index * size..][..index].clone_into(&mut row);
            row = factor.forward(row);
            let pivot = likelihood.diagonal(index) + loading(index) - dot(&row, &row);
            factor.0.extend(&row);
            factor.0.push(if pivot > 0.0 { pivot.sqrt() } else { f64::INFINITY });
        }
        factor
    }

    fn row(&self, index: usize) -> &[f64] {
        &self.0[index * (index + 1) / 2..][..=index]
    }

    fn forward(&self, mut values: Vec<f64>) -> Vec<f64> {
        for index in 0..values.len() {
            let row = self.row(index);
            values[index] = (values[index] - dot(&row[..index], &values)) / row[index];
        }
        values
    }

    fn backward(&self, mut values: Vec<f64>) -> Vec<f64> {
        for index in (0..values.len()).rev() {
            let row = self.row(index);
            let solved = values[index] / row[index];
            values
                .iter_mut()
                .zip(&row[..index])
                .for_each(|(value, entry)| *value -= entry * solved);
            values[index] = solved;
        }
        values
    }
}

/// A point of the search, with the likelihood around it.
pub(super) trait Fit {
    fn likelihood(&self) -> &Quadratic;
}

/// Climbs from `fit` until a step promises less energy than `tolerance`. Only steps that gain are
/// taken, so a corner of the signatures ends the climb instead of throwing it off. An interruption
/// ends it too, and is reported by the search.
pub(super) fn levenberg_marquardt<F: Fit>(
    scanner: &Scanner,
    mut fit: F,
    reach: f64,
    tolerance: f64,
    stepped: impl Fn(&F, &[f64]) -> F,
) -> F {
    let mut damping = 0.0;
    for _ in 0..MAX_STEPS {
        let (step, promised) = fit.likelihood().step(damping, reach);
        if !(tolerance..f64::INFINITY).contains(&promised) || scanner.check_progress().is_err() {
            break;
        }
        let moved = stepped(&fit, &step);
        let gained = moved.likelihood().energy - fit.likelihood().energy;
        damping = if gained > promised / 4.0 { damping / 4.0 } else { (4.0 * damping).max(1.0) };
        if gained > 0.0 {
            fit = moved;
        }
    }
    fit
}
