//! The leading left singular vectors of a matrix.

use super::{Columns, Subspace, hermitian_eigen, vector};
use crate::Random;

/// Up to this many columns, a full decomposition is the cheapest.
const FEW_COLUMNS: usize = 48;

/// The leading left singular vectors of a matrix, and their energies.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Modes {
    /// Orthonormal directions, strongest first.
    pub directions: Columns,
    /// Their squared singular values.
    pub energies: Vec<f64>,
}

impl Modes {
    /// The fewest modes of `matrix`, at least one, that leave out less than `discard` of its
    /// squared norm. Modes whose own energy is `floor` or less are dropped, even the first.
    pub fn leading(matrix: &Columns, discard: f64, floor: f64) -> Self {
        let total: f64 = matrix.energies().iter().sum();
        if total <= floor || matrix.is_empty() {
            return Self { directions: Columns::new(matrix.rows()), energies: Vec::new() };
        }
        let needed = |energies: &[f64]| {
            let mut left = total;
            let is_last = |energy: &f64| {
                left -= energy;
                left < discard
            };
            let enough = energies.iter().position(is_last).map_or(energies.len(), |last| last + 1);
            enough.min(energies.iter().take_while(|&&energy| energy > floor).count())
        };
        // Subspace iteration converges fast on the first third of its block.
        let mut block = 24;
        while matrix.len() > FEW_COLUMNS && 2 * block < matrix.len().min(matrix.rows()) {
            let compressed = compress(matrix, block);
            let (energies, mixtures) = hermitian_eigen(&compressed.gram());
            let count = needed(&energies);
            if 3 * count <= block {
                return Self::mixed(&compressed, mixtures, &energies[..count]);
            }
            block = 4 * count;
        }
        if matrix.len() > matrix.rows() {
            let (energies, mut directions) = hermitian_eigen(&matrix.times(&matrix.adjoint()));
            directions.truncate(needed(&energies));
            return Self { energies: energies[..directions.len()].to_vec(), directions };
        }
        let (energies, mixtures) = hermitian_eigen(&matrix.gram());
        Self::mixed(matrix, mixtures, &energies[..needed(&energies)])
    }

    /// The modes whose right singular vectors are the first columns of `mixtures`.
    fn mixed(matrix: &Columns, mut mixtures: Columns, energies: &[f64]) -> Self {
        let mut directions = Columns::zeros(matrix.rows(), energies.len());
        for ((mixture, energy), out) in mixtures.iter_mut().zip(energies).zip(directions.iter_mut())
        {
            vector::scale(mixture, energy.sqrt().recip());
            vector::weighted_sum((matrix.values(), matrix.rows()), mixture, out);
        }
        Self { directions, energies: energies.to_vec() }
    }
}

/// At most `block` columns with nearly the same leading modes as `matrix`.
fn compress(matrix: &Columns, block: usize) -> Columns {
    let orthonormal = |columns: &Columns| {
        let mut span = Subspace::new(columns.rows());
        span.extend(columns);
        span.basis().clone()
    };
    let mut random = Random::new(0, [0; 3]);
    let mut mixtures = Columns::zeros(matrix.len(), block);
    mixtures.iter_mut().flatten().for_each(|value| *value = random.gaussian());
    for _ in 0..3 {
        mixtures = orthonormal(&matrix.adjoint_times(&orthonormal(&matrix.times(&mixtures))));
    }
    matrix.times(&mixtures)
}
