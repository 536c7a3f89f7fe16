//! Real numbers, and small vectors and matrices of them, such as offsets and their covariances.

use std::array::from_fn;

/// A symmetric matrix over x, y and z.
pub type Matrix3 = [[f64; 3]; 3];

/// A symmetric matrix over x, y, z and their rates.
pub type Matrix6 = [[f64; 6]; 6];

/// The part of `matrix` over x, y and z.
pub fn position_block(matrix: Matrix6) -> Matrix3 {
    [0, 1, 2].map(|row| [0, 1, 2].map(|column| matrix[row][column]))
}

/// The inner product.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The middle one of `values`, or the greater of the middle two.
pub fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.collect();
    let middle = values.len() / 2;
    (!values.is_empty()).then(|| *values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// A ratio of energies in dB.
pub fn decibels(ratio: f64) -> f64 {
    10.0 * ratio.log10()
}

/// The columns of a covariance's Cholesky factor, each with its axis. An axis without variance,
/// such as the height on a flat grid, has none.
pub fn cholesky_columns<const N: usize>(mut matrix: [[f64; N]; N]) -> Vec<(usize, [f64; N])> {
    let mut columns = Vec::new();
    for axis in 0..N {
        if matrix[axis][axis] > 0.0 {
            let root = matrix[axis][axis].sqrt();
            let column: [f64; N] =
                from_fn(|row| if row < axis { 0.0 } else { matrix[row][axis] / root });
            matrix = from_fn(|i| from_fn(|j| matrix[i][j] - column[i] * column[j]));
            columns.push((axis, column));
        }
    }
    columns
}

/// The squared Mahalanobis length of `offset`, and the number of axes that have a variance.
pub fn mahalanobis_squared(covariance: Matrix3, mut offset: [f64; 3]) -> (f64, usize) {
    let columns = cholesky_columns(covariance);
    let mut squared = 0.0;
    for &(axis, column) in &columns {
        let along = offset[axis] / column[axis];
        offset = [0, 1, 2].map(|row| offset[row] - along * column[row]);
        squared += along * along;
    }
    (squared, columns.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flat_covariance_gives_the_two_by_two_closed_form() {
        let covariance = [[4.0, 0.0, 1.0], [0.0; 3], [1.0, 0.0, 2.0]];
        let (squared, axes) = mahalanobis_squared(covariance, [3.0, 9.0, -1.0]);
        approx::assert_relative_eq!(squared, (2.0 * 9.0 + 2.0 * 3.0 + 4.0) / 7.0, epsilon = 1e-12);
        assert_eq!(axes, 2);
    }
}
