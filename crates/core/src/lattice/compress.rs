//! Fewer mixtures of node echoes with the same second moment.
//!
//! A smooth waveform has several nodes a sample, whose echoes are nearly dependent. Their inner
//! products follow from the filters alone, so the dependence can be removed before any window
//! is formed or whitened.

use super::{Lattice, MAX_ORDER};
use crate::algebra::vector;
use crate::{Columns, Complex64, Subspace};

/// Weights on consecutive nodes, and the first of these.
pub(super) type Mixture = (usize, [f64; MAX_ORDER]);

/// Weights on `nodes` nodes from `first_node` on, whose echoes have the same sum of outer
/// products as those of `mixtures`, but for the share `loss` of their energy.
pub(super) fn compress(
    lattice: &Lattice,
    transmitter: usize,
    first_node: i64,
    nodes: usize,
    mixtures: &[Mixture],
    loss: f64,
) -> Columns {
    let gram = node_gram(lattice, transmitter, first_node, nodes);
    let weights =
        |&(first, weights): &Mixture| (first..nodes).zip(weights).take(lattice.rule().order());
    let against = |mixture: &Mixture, products: &[Complex64]| {
        weights(mixture).map(|(node, weight)| products[node] * weight).sum::<Complex64>()
    };
    let energy = |mixture: &Mixture| {
        weights(mixture)
            .map(|(node, weight)| against(mixture, &gram[node]).re * weight)
            .sum::<f64>()
    };

    // A pivoted Cholesky factorisation of the mixtures' Gram matrix, a column at a time.
    let mut left: Vec<f64> = mixtures.iter().map(energy).collect();
    let allowed = loss * left.iter().sum::<f64>();
    let mut factor = Columns::new(mixtures.len());
    while left.iter().sum::<f64>() > allowed && factor.len() < mixtures.len() {
        let pivot = (0..left.len()).max_by(|&a, &b| left[a].total_cmp(&left[b])).unwrap_or(0);
        let mut products = vec![Complex64::ZERO; nodes];
        weights(&mixtures[pivot]).for_each(|(node, weight)| {
            vector::add_scaled(&mut products, weight.into(), &gram[node])
        });
        let mut column: Vec<Complex64> =
            mixtures.iter().map(|mixture| against(mixture, &products)).collect();
        factor
            .iter()
            .for_each(|earlier| vector::add_scaled(&mut column, -earlier[pivot].conj(), earlier));
        vector::scale(&mut column, left[pivot].sqrt().recip());
        left.iter_mut().zip(&column).for_each(|(left, entry)| *left -= entry.norm_sqr());
        factor.push(&column);
    }

    let mut row_space = Subspace::new(mixtures.len());
    row_space.extend(&factor);
    let mut compressed = Columns::zeros(nodes, row_space.rank());
    for (out, shares) in compressed.iter_mut().zip(row_space.basis().iter()) {
        for (mixture, share) in mixtures.iter().zip(shares) {
            weights(mixture).for_each(|(node, weight)| out[node] += share * weight);
        }
    }
    compressed
}

/// The inner products of the nodes' whole echoes, which repeat from one sample to the next.
fn node_gram(lattice: &Lattice, transmitter: usize, first_node: i64, nodes: usize) -> Columns {
    let (filters, phases) = (lattice.filters(transmitter), lattice.phases());
    let mut gram = Columns::zeros(nodes, nodes);
    for earlier in 0..nodes {
        let (start, phase) = lattice.placement(first_node + earlier as i64);
        for later in earlier..nodes {
            let product = if earlier >= phases {
                gram[earlier - phases][later - phases]
            } else {
                let (later_start, later_phase) = lattice.placement(first_node + later as i64);
                let overlap =
                    filters[phase].get((later_start - start) as usize..).unwrap_or_default();
                vector::dot(&filters[later_phase][..overlap.len()], overlap)
            };
            (gram[later][earlier], gram[earlier][later]) = (product.conj(), product);
        }
    }
    gram
}
