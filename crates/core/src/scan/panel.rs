//! A run of cells in one channel, laid out four at a time for vector loads.

use std::ops::Range;

use rayon::prelude::*;

use super::correlator::{Buffers, Correlator};
use super::lanes::Four;
use super::layout::{ChannelLayout, PathLayout};
use crate::algebra::vector;
use crate::lattice::MAX_ORDER;
use crate::radar::delays;
use crate::{Columns, Complex64, Radar};

/// Where four cells lie on one path's lattice.
#[derive(Clone, Copy)]
pub(super) struct Spots {
    pub segments: [u32; 4],
    pub x: [f64; 4],
}

/// Four complex numbers: their real parts, then their imaginary parts.
pub(super) type FourComplex = [Four; 2];

pub(super) struct Panel {
    /// For each path, each group of four cells.
    pub spots: Vec<Vec<Spots>>,
    /// For each path and each group, the inner products of its whitened signature with those
    /// of the later paths.
    pub products: Vec<Vec<FourComplex>>,
}

impl Panel {
    pub fn bytes_per_cell(paths: usize) -> usize {
        (paths * size_of::<Spots>() + paths * (paths - 1) / 2 * size_of::<FourComplex>()) / 4
    }

    pub fn new(
        radar: &Radar,
        correlator: &Correlator,
        channel: &ChannelLayout,
        cells: Range<usize>,
    ) -> Self {
        let spots: Vec<_> =
            channel.paths.par_iter().map(|path| locate(radar, path, cells.clone())).collect();
        let products_of =
            |path| Products { radar, correlator, channel, spots: &spots, path }.compute();
        let products =
            (0..spots.len() - 1).into_par_iter().with_max_len(1).map(products_of).collect();
        Self { spots, products }
    }
}

/// The spots of `cells`, padded with cells that no echo reaches.
pub(super) fn locate(radar: &Radar, path: &PathLayout, cells: Range<usize>) -> Vec<Spots> {
    let mut groups = Vec::with_capacity(cells.len().div_ceil(4));
    delays::for_each_block(radar.spec(), path.path, cells, |delays| {
        for four in delays.chunks(4) {
            let mut spots = Spots { segments: [path.segments as u32; 4], x: [0.0; 4] };
            for (lane, &delay) in four.iter().enumerate() {
                (spots.segments[lane], spots.x[lane]) = path.place(radar.lattice(), delay);
            }
            groups.push(spots);
        }
    });
    groups
}

/// The inner products of one path's signatures with those of the later paths.
struct Products<'a> {
    radar: &'a Radar,
    correlator: &'a Correlator,
    channel: &'a ChannelLayout,
    spots: &'a [Vec<Spots>],
    path: usize,
}

impl Products<'_> {
    /// Takes the cells segment by segment, as those of one segment share their nodes' echoes.
    fn compute(&self) -> Vec<FourComplex> {
        let (lattice, own) = (self.radar.lattice(), &self.channel.paths[self.path]);
        let (rule, order) = (lattice.rule(), lattice.rule().order());
        let partners = &self.channel.paths[self.path + 1..];
        let covariance = self.radar.covariance(self.channel.receiver);
        let mut products = vec![FourComplex::default(); self.spots[0].len() * partners.len()];
        let mut weighted = Columns::zeros(self.radar.window().samples, order);
        // For each partner and each own node, the products with all the partner's nodes.
        let mut rows = vec![vec![Vec::new(); order]; partners.len()];
        let mut buffers = Buffers::default();
        for (index, cells) in
            self.cells_by_segment().iter().enumerate().filter(|(_, cells)| !cells.is_empty())
        {
            let tabulate = self.correlator.pays(lattice, cells.len() * order);
            for (k, node) in lattice.nodes(own.first_segment + index as i64).enumerate() {
                lattice.combine(own.path.transmitter, node, &[1.0], &mut weighted[k]);
                covariance.whiten(&mut weighted[k]);
                covariance.whiten_adjoint(&mut weighted[k]);
                if tabulate {
                    self.correlator.load(&weighted[k], self.channel.first_sample, &mut buffers);
                    for (partner, rows) in partners.iter().zip(&mut rows) {
                        let (transmitter, nodes) =
                            (partner.path.transmitter, partner.nodes(lattice));
                        self.correlator.correlate(
                            lattice,
                            transmitter,
                            nodes,
                            &mut buffers,
                            &mut rows[k],
                        );
                    }
                }
            }
            for &cell in cells {
                let (group, lane) = (cell as usize / 4, cell as usize % 4);
                let own_weights = rule.weights(self.spots[self.path][group].x[lane]);
                for (later, partner) in partners.iter().enumerate() {
                    let spots = &self.spots[self.path + 1 + later][group];
                    let segment = spots.segments[lane] as usize;
                    if segment == partner.segments {
                        continue;
                    }
                    let first = segment * rule.stride();
                    let weights = rule.weights(spots.x[lane]);
                    let product = if tabulate {
                        bilinear(&own_weights[..order], &weights, |k, l| rows[later][k][first + l])
                    } else {
                        let first = partner.nodes(lattice).start + first as i64;
                        bilinear(&own_weights[..order], &weights, |k, l| {
                            let (samples, values) =
                                lattice.atom(partner.path.transmitter, first + l as i64);
                            vector::dot(values, &weighted[k][samples])
                        })
                    };
                    let [re, im] = &mut products[group * partners.len() + later];
                    (re.0[lane], im.0[lane]) = (product.re, -product.im);
                }
            }
        }
        products
    }

    fn cells_by_segment(&self) -> Vec<Vec<u32>> {
        let mut cells = vec![Vec::new(); self.channel.paths[self.path].segments];
        for (cell, segment) in
            self.spots[self.path].iter().flat_map(|spots| spots.segments).enumerate()
        {
            if let Some(cells) = cells.get_mut(segment as usize) {
                cells.push(cell as u32);
            }
        }
        cells
    }
}

#[inline]
fn bilinear(
    left: &[f64],
    right: &[f64; MAX_ORDER],
    entry: impl Fn(usize, usize) -> Complex64,
) -> Complex64 {
    let row = |k: usize| (0..left.len()).map(|l| entry(k, l) * right[l]).sum::<Complex64>();
    left.iter().enumerate().map(|(k, weight)| row(k) * weight).sum()
}
