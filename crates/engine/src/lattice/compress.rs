//! Fewer mixtures of node echoes with the same second moment.
//!
//! A smooth waveform has several nodes a sample, whose echoes are nearly dependent. Their inner
//! products follow from the filters alone, so the dependence can be removed before any window
//! is formed or whitened.

use multistatic_model::{Columns, Complex64, Subspace, vector};

use super::{Lattice, MAX_ORDER};

/// The lattice keeps the inner products of nodes that are up to this far apart.
const KEPT_REACH: usize = 128;

/// Weights on consecutive nodes, and the first of these.
pub(crate) type Mixture = (usize, [f64; MAX_ORDER]);

/// Weights on `nodes` nodes from `first_node` on, whose echoes have the same sum of outer
/// products as those of `mixtures`, but for the share `loss` of their energy.
pub(crate) fn compress(
    lattice: &Lattice,
    transmitter: usize,
    first_node: i64,
    nodes: usize,
    mixtures: &[Mixture],
    loss: f64,
) -> Columns {
    let wider;
    let overlaps = if nodes <= KEPT_REACH {
        lattice.overlaps[transmitter].get_or_init(|| overlaps(lattice, transmitter, KEPT_REACH))
    } else {
        wider = overlaps(lattice, transmitter, nodes);
        &wider
    };
    let column = |node: usize| {
        &overlaps[lattice.placement(first_node + node as i64).1][overlaps.rows() / 2 - node..]
            [..nodes]
    };
    let gram: Vec<_> = (0..nodes).map(column).collect();
    let order = lattice.rule().order();
    let against = |mixture: &Mixture, products: &[Complex64]| {
        let terms = products[mixture.0..].iter().zip(&mixture.1[..order]);
        terms.fold(Complex64::ZERO, |sum, (product, weight)| sum + product * weight)
    };
    let energy = |mixture: &Mixture| {
        let terms = gram[mixture.0..].iter().zip(&mixture.1[..order]);
        terms.map(|(products, weight)| against(mixture, products).re * weight).sum::<f64>()
    };

    // A pivoted Cholesky factorisation of the mixtures' Gram matrix, a column at a time.
    let mut left: Vec<f64> = mixtures.iter().map(energy).collect();
    let allowed = loss * left.iter().sum::<f64>();
    let mut factor = Columns::new(mixtures.len());
    while left.iter().sum::<f64>() > allowed && factor.len() < mixtures.len() {
        let pivot = (0..left.len()).max_by(|&a, &b| left[a].total_cmp(&left[b])).unwrap_or(0);
        let mut products = vec![Complex64::ZERO; nodes];
        for (own, weight) in gram[mixtures[pivot].0..].iter().zip(&mixtures[pivot].1[..order]) {
            vector::add_scaled(&mut products, weight.into(), own);
        }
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
        for ((first, weights), share) in mixtures.iter().zip(shares) {
            let terms = out[*first..].iter_mut().zip(&weights[..order]);
            terms.for_each(|(out, weight)| *out += share * weight);
        }
    }
    compressed
}

/// For each phase, the inner products of the whole echoes of the nodes within `reach` with that
/// of the middle one. They repeat from one sample to the next.
fn overlaps(lattice: &Lattice, transmitter: usize, reach: usize) -> Columns {
    let (filters, phases) = (lattice.filters(transmitter), lattice.phases());
    let mut overlaps = Columns::zeros(2 * reach + 1, phases);
    for phase in 0..phases {
        for lag in 0..=reach {
            let (shift, later) = ((phase + lag) / phases, (phase + lag) % phases);
            let shared = filters[phase].get(shift..).unwrap_or_default();
            let product = vector::dot(&filters[later][..shared.len()], shared);
            (overlaps[later][reach - lag], overlaps[phase][reach + lag]) =
                (product.conj(), product);
        }
    }
    overlaps
}
