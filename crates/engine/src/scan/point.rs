//! A position's energy and rank, from its signatures' inner products.

use multistatic_model::{Columns, Complex64, Gram, Position, Subspace, vector};

use super::solve::truncated_energy;
use crate::radar::Radar;

/// Equations with no smaller pivot are far from losing rank, and need no eigenvalues.
const FIRM_PIVOT: f64 = 1e-2;

/// The energy of the `residual` and the rank at each of `positions`, beyond the `interference`.
pub(super) fn energies_and_ranks(
    radar: &Radar,
    interference: &[Subspace],
    residual: &Columns,
    positions: &[Position],
) -> Vec<(f64, usize)> {
    // A channel's basis stays in the cache while all positions pass.
    let in_channel = |(channel, interference): (usize, &Subspace)| -> Vec<_> {
        let signatures = positions.iter().map(|&own| radar.signatures(channel, own));
        signatures.map(|own| solve(&own, interference.basis(), &residual[channel])).collect()
    };
    let mut sums = vec![(0.0, 0); positions.len()];
    for channel in radar.each(interference.iter().enumerate(), in_channel) {
        for (sum, (energy, rank)) in sums.iter_mut().zip(channel) {
            *sum = (sum.0 + energy, sum.1 + rank as usize);
        }
    }
    sums
}

/// One channel's part, beyond the orthonormal `basis`.
fn solve(signatures: &Columns, basis: &Columns, residual: &[Complex64]) -> (f64, f64) {
    let (mut gram, count) = (signatures.gram(), signatures.len());
    let scales: Vec<_> =
        (0..count).map(|own| gram[own][own].re.max(f64::MIN_POSITIVE).sqrt().recip()).collect();
    let products = basis.products(signatures);
    let along = |signature: usize| &products[signature * basis.len()..][..basis.len()];
    for (column, entries) in gram.iter_mut().enumerate() {
        for (row, entry) in entries.iter_mut().enumerate() {
            let shared = vector::dot(along(row), along(column));
            *entry = (*entry - shared) * scales[row] * scales[column];
        }
    }
    let scaled = |(own, scale)| vector::dot(own, residual) * scale;
    let data: Vec<_> = signatures.iter().zip(&scales).map(scaled).collect();
    let entry = |row: usize, column: usize| match data.get(column) {
        Some(_) if row < count => gram[column][row],
        own => own.map_or(Complex64::ZERO, Complex64::conj),
    };
    match Gram::new(count + 1, entry).eliminate_above(FIRM_PIVOT, &vec![1.0; count]) {
        (energy, rank) if rank == count => (energy, rank as f64),
        _ => truncated_energy(&gram, &data),
    }
}
