//! A normal distribution over position and velocity, and the steps of the Kalman filter.
//!
//! An entry without variance is fixed, such as the height on a flat grid. In a measurement, it is
//! one that was not measured.

use std::array::from_fn;
use std::f64::consts::TAU;

use multistatic_model::State;
use multistatic_model::real::{Matrix6, cholesky_columns};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Gaussian {
    pub mean: [f64; 6],
    pub covariance: Matrix6,
}

impl Gaussian {
    pub fn new(state: State, covariance: Matrix6) -> Self {
        Self { mean: state.to_array(), covariance }
    }

    pub fn state(&self) -> State {
        self.mean.into()
    }

    pub fn is_finite(&self) -> bool {
        self.mean.iter().chain(self.covariance.as_flattened()).all(|own| own.is_finite())
    }

    /// The distribution `seconds` later. Along each of `axes`, white noise changes the velocity as
    /// much as an `acceleration` that lasts so long would.
    pub fn predicted(&self, seconds: f64, acceleration: f64, axes: &[usize]) -> Self {
        let advance = |own: [f64; 6]| State::from(own).after(seconds).to_array();
        let half = self.covariance.map(advance);
        let mut covariance: Matrix6 = from_fn(|column| advance(half.map(|row| row[column])));
        let variance = (acceleration * seconds).powi(2);
        for &axis in axes {
            covariance[axis][axis] += variance * seconds * seconds / 3.0;
            covariance[axis][3 + axis] += variance * seconds / 2.0;
            covariance[3 + axis][axis] += variance * seconds / 2.0;
            covariance[3 + axis][3 + axis] += variance;
        }
        Self { mean: advance(self.mean), covariance }
    }

    /// The distribution given `measured`, and the logarithm of that measurement's density.
    pub fn updated(&self, measured: &Self) -> (Self, f64) {
        let is_measured = |index: usize| measured.covariance[index][index] > 0.0;
        let innovation_covariance: Matrix6 = from_fn(|row| {
            from_fn(|column| match is_measured(row) && is_measured(column) {
                true => self.covariance[row][column] + measured.covariance[row][column],
                false => 0.0,
            })
        });
        let mut innovation: [f64; 6] = from_fn(|index| measured.mean[index] - self.mean[index]);
        let (mut cross_covariance, mut updated, mut log_density) = (self.covariance, *self, 0.0);
        // Whitened, the innovation's entries are independent, and update one after another.
        for (index, column) in cholesky_columns(innovation_covariance) {
            let whitened = innovation[index] / column[index];
            let gain = cross_covariance[index].map(|own| own / column[index]);
            for row in 0..6 {
                innovation[row] -= whitened * column[row];
                updated.mean[row] += whitened * gain[row];
                for (other, own) in gain.iter().enumerate() {
                    cross_covariance[row][other] -= column[row] * own;
                    updated.covariance[row][other] -= gain[row] * own;
                }
            }
            log_density -= (whitened * whitened + TAU.ln()) / 2.0 + column[index].ln();
        }
        (updated, log_density)
    }

    /// The Gaussian with the mean and the covariance of a mixture, whose weights may have any sum.
    pub fn merged(parts: impl Iterator<Item = (f64, Self)> + Clone) -> Self {
        let total: f64 = parts.clone().map(|(weight, _)| weight).sum();
        let mean_of = |value: &dyn Fn(&Self) -> f64| {
            parts.clone().map(|(weight, own)| weight * value(&own)).sum::<f64>() / total
        };
        // Offsets from one part keep a fixed entry exactly as it is.
        let origin = parts.clone().next().map_or([0.0; 6], |(_, own)| own.mean);
        let mean: [f64; 6] = from_fn(|at| origin[at] + mean_of(&|own| own.mean[at] - origin[at]));
        let entry = |own: &Self, row: usize, column: usize| {
            let spread = (own.mean[row] - mean[row]) * (own.mean[column] - mean[column]);
            (own.covariance[row][column] + own.covariance[column][row]) / 2.0 + spread
        };
        let covariance = from_fn(|row| from_fn(|column| mean_of(&|own| entry(own, row, column))));
        Self { mean, covariance }
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    fn in_plane(x: f64, y: f64, [xx, xy, yy]: [f64; 3]) -> Gaussian {
        let mut covariance = Matrix6::default();
        ([covariance[0][0], covariance[0][1]], [covariance[1][0], covariance[1][1]]) =
            ([xx, xy], [xy, yy]);
        Gaussian::new(State::new([x, y], [0.0; 2]), covariance)
    }

    #[test]
    fn without_acceleration_the_filter_is_the_line_of_least_squares() {
        let positions = [0.3, 1.1, 2.4, 2.9, 4.2];
        let mut estimate = in_plane(positions[0], 0.0, [1.0, 0.0, 0.0]);
        estimate.covariance[3][3] = 1e7;
        for &x in &positions[1..] {
            let predicted = estimate.predicted(0.5, 0.0, &[0]);
            estimate = predicted.updated(&in_plane(x, 0.0, [1.0, 0.0, 0.0])).0;
        }
        // The times are -1 to 1 s about their mean, and their squares add up to 2.5.
        let slope = (4.2 - 0.3 + 0.5 * (2.9 - 1.1)) / 2.5;
        assert_relative_eq!(estimate.mean[3], slope, epsilon = 1e-5);
        assert_relative_eq!(estimate.mean[0], 2.18 + slope, epsilon = 1e-5);
        assert_relative_eq!(estimate.covariance[3][3], 1.0 / 2.5, epsilon = 1e-5);
        assert_relative_eq!(estimate.covariance[0][0], 1.0 / 5.0 + 1.0 / 2.5, epsilon = 1e-5);
    }

    #[test]
    fn a_correlated_update_has_its_closed_form() {
        let (prior, measured) = ([3.0, 1.0, 1.0], [1.0, 0.0, 1.0]);
        let (updated, log_density) =
            in_plane(0.0, 0.0, prior).updated(&in_plane(3.0, -1.0, measured));
        // The sum of the covariances has the determinant 7, and turns the innovation into (1, -1).
        assert_relative_eq!(log_density, -2.0 - TAU.ln() - 7f64.ln() / 2.0, epsilon = 1e-12);
        assert_relative_eq!(updated.mean[..2], [2.0, 0.0][..], epsilon = 1e-12);
        assert_relative_eq!(updated.covariance[0][1], 1.0 / 7.0, epsilon = 1e-12);
    }
}
