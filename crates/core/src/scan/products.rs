//! Each cell's inner products between the whitened signatures of one channel.

use super::correlator::{Buffers, Correlator};
use super::layout::ChannelLayout;
use super::panel::{FourComplex, Spots};
use super::with_order;
use crate::algebra::vector;
use crate::lattice::Rule;
use crate::{Columns, Complex64, Radar};

/// For each group of cells, the products of one path's signatures with those of the later paths.
pub(super) fn of_path(
    radar: &Radar,
    correlator: &Correlator,
    channel: &ChannelLayout,
    spots: &[Spots],
    path: usize,
) -> Vec<FourComplex> {
    let order = radar.lattice().rule().order();
    with_order!(order, K => by_segment::<K>(radar, correlator, channel, &spots[path..], path))
}

/// Takes the cells segment by segment, as those of one segment share their nodes' echoes.
fn by_segment<const K: usize>(
    radar: &Radar,
    correlator: &Correlator,
    channel: &ChannelLayout,
    spots: &[Spots],
    path: usize,
) -> Vec<FourComplex> {
    let (lattice, own, partners) =
        (radar.lattice(), &channel.paths[path], &channel.paths[path + 1..]);
    let rule = lattice.rule();
    let mut products = vec![FourComplex::default(); spots[0].x.len() * partners.len()];
    let mut weighted = Columns::zeros(radar.window().samples, K);
    // For each partner and each own node, the products with all the partner's nodes.
    let mut rows = vec![[const { Vec::new() }; K]; partners.len()];
    let mut buffers = Buffers::default();
    let cells_by_segment = cells_by_segment(&spots[0], own.segments);
    for (index, cells) in cells_by_segment.iter().enumerate().filter(|(_, cells)| !cells.is_empty())
    {
        let tabulate = correlator.pays(lattice, cells.len() * K);
        for (k, node) in lattice.nodes(own.first_segment + index as i64).enumerate() {
            own.weighted_echo(radar, node, &mut weighted[k]);
            if tabulate {
                correlator.load(&weighted[k], channel.first_sample, &mut buffers);
                for (partner, rows) in partners.iter().zip(&mut rows) {
                    let (transmitter, nodes) = (partner.path.transmitter, partner.nodes(lattice));
                    correlator.correlate(lattice, transmitter, nodes, &mut buffers, &mut rows[k]);
                }
            }
        }
        for &cell in cells {
            let (cell, lane) = (cell as usize, cell as usize % 4);
            for (later, partner) in partners.iter().enumerate() {
                let (segment, x) = spots[1 + later].cell(cell);
                if segment == partner.segments {
                    continue;
                }
                let (first, at) = (segment * rule.stride(), [spots[0].cell(cell).1, x]);
                let product = if tabulate {
                    bilinear::<K>(rule, at, |k, l| rows[later][k][first + l])
                } else {
                    let first = partner.nodes(lattice).start + first as i64;
                    bilinear::<K>(rule, at, |k, l| {
                        let (samples, values) =
                            lattice.atom(partner.path.transmitter, first + l as i64);
                        vector::dot(values, &weighted[k][samples])
                    })
                };
                let [re, im] = &mut products[cell / 4 * partners.len() + later];
                (re.0[lane], im.0[lane]) = (product.re, -product.im);
            }
        }
    }
    products
}

fn cells_by_segment(spots: &Spots, segments: usize) -> Vec<Vec<u32>> {
    let mut cells = vec![Vec::new(); segments];
    for (&segment, cell) in spots.segments.as_flattened().iter().zip(0..) {
        if let Some(cells) = cells.get_mut(segment as usize) {
            cells.push(cell);
        }
    }
    cells
}

/// Interpolates, in both delays, between the products of two segments' nodes.
#[inline(always)]
fn bilinear<const K: usize>(
    rule: &Rule,
    at: [f64; 2],
    entry: impl Fn(usize, usize) -> Complex64,
) -> Complex64 {
    let [left, right] = at.map(|x| -> [f64; K] {
        std::array::from_fn(|node| crate::lattice::horner(&rule.lagrange(node)[..K], x))
    });
    let row = |k: usize| (0..K).map(|l| entry(k, l) * right[l]).sum::<Complex64>();
    (0..K).map(|k| row(k) * left[k]).sum()
}
