//! The inner products between two paths' signatures, tabulated over both delays.
//!
//! Where the cells are about as many as the pairs of nodes, or more, such tables replace each
//! cell's own products. A new interference direction then changes them once, by a matrix
//! product, and a cell's cost no longer depends on how much has been rejected.

use multistatic_model::{Columns, Complex64};
use rayon::prelude::*;

use super::correlator::Buffers;
use super::span::{ChannelSpan, PathSpan};
use crate::lattice::Lattice;
use crate::radar::Radar;

/// The table of one path and a later one.
#[derive(Clone)]
pub(super) struct CrossGramTable {
    /// A row for each node of the first path. Zeros follow the last row and the last column, for
    /// the echoes that miss the window.
    pub values: Vec<Complex64>,
    pub width: usize,
}

/// A path's nodes, and room for one segment more that is read two nodes at a time.
fn padded_nodes(lattice: &Lattice, path: &PathSpan) -> usize {
    path.segments * lattice.rule().stride() + lattice.rule().order() + 2
}

/// Each path with each later one, row by row.
pub(super) fn pairs(paths: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..paths).flat_map(move |first| (first + 1..paths).map(move |second| (first, second)))
}

/// The number of values in all tables of a channel.
pub(super) fn size(lattice: &Lattice, paths: &[PathSpan]) -> usize {
    let nodes = |index: usize| padded_nodes(lattice, &paths[index]);
    pairs(paths.len()).map(|(first, second)| nodes(first) * nodes(second)).sum()
}

/// The tables of all [`pairs`], before anything is rejected.
pub(super) fn tabulate(radar: &Radar, channel: &ChannelSpan) -> Vec<CrossGramTable> {
    let (lattice, correlator) = (radar.lattice(), &channel.correlator);
    let with_later_paths = |(index, own): (usize, &PathSpan)| {
        let partners = &channel.paths[index + 1..];
        let blank = |partner| {
            let width = padded_nodes(lattice, partner);
            CrossGramTable {
                values: vec![Complex64::ZERO; padded_nodes(lattice, own) * width],
                width,
            }
        };
        let mut tables: Vec<_> = partners.iter().map(blank).collect();
        let mut weighted = vec![Complex64::ZERO; radar.window().samples];
        let (mut buffers, mut products) = (Buffers::default(), Vec::new());
        for (row, node) in own.nodes(lattice).enumerate() {
            own.weighted_echo(radar, node, &mut weighted);
            correlator.load(&weighted, channel.first_sample, &mut buffers);
            for (partner, table) in partners.iter().zip(&mut tables) {
                let (transmitter, nodes) = (partner.path.transmitter, partner.nodes(lattice));
                correlator.correlate(lattice, transmitter, nodes, &mut buffers, &mut products);
                let row = table.values[row * table.width..].iter_mut();
                row.zip(&products).for_each(|(value, product)| *value = product.conj());
            }
        }
        tables
    };
    channel.paths[..channel.paths.len() - 1]
        .par_iter()
        .enumerate()
        .flat_map(with_later_paths)
        .collect()
}

/// Takes the shares of new directions out of `tables`. For each path, `along` has a column for
/// each direction: its products with the nodes.
pub(super) fn reject(tables: &mut [CrossGramTable], along: &[Option<Columns>]) {
    let conjugates: Vec<_> = along.iter().map(|own| own.as_ref().map(Columns::conj)).collect();
    let transposes: Vec<_> =
        conjugates.iter().map(|own| own.as_ref().map(Columns::adjoint)).collect();
    let pairs: Vec<_> = pairs(along.len()).collect();
    tables.par_iter_mut().zip(pairs).for_each(|(table, (first, second))| {
        let (Some(first), Some(second)) = (&transposes[first], &conjugates[second]) else { return };
        let shares = second.times(first);
        for (row, shares) in table.values.chunks_exact_mut(table.width).zip(shares.iter()) {
            row.iter_mut().zip(shares).for_each(|(value, share)| *value -= share);
        }
    });
}
