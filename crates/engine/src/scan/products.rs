//! Each cell's inner products between the whitened signatures of one channel.

use multistatic_model::{Columns, Complex64, vector};

use super::cell_delays::CellDelays;
use super::correlator::Buffers;
use super::lanes::FourComplex;
use super::span::ChannelSpan;

use crate::lattice::{Rule, horner, with_order};
use crate::radar::Radar;

/// For each group of cells, the products of one path's signatures with those of the later paths.
/// It takes the cells segment by segment, as those of one segment share their nodes' echoes.
pub(super) fn by_segment(
    radar: &Radar,
    channel: &ChannelSpan,
    delays: &[CellDelays],
    path: usize,
) -> Vec<FourComplex> {
    let (lattice, correlator, delays) = (radar.lattice(), &channel.correlator, &delays[path..]);
    let (rule, own, partners) = (lattice.rule(), &channel.paths[path], &channel.paths[path + 1..]);
    let mut products = vec![FourComplex::default(); delays[0].x.len() * partners.len()];
    let mut weighted = Columns::zeros(radar.window().samples, rule.order());
    // For each partner and each own node, the products with all the partner's nodes.
    let mut rows = vec![vec![Vec::new(); rule.order()]; partners.len()];
    let mut buffers = Buffers::default();
    let cells_by_segment = cells_by_segment(&delays[0], own.segments);
    for (index, cells) in cells_by_segment.iter().enumerate().filter(|(_, cells)| !cells.is_empty())
    {
        let tabulate = correlator.pays(lattice, cells.len() * rule.order());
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
                let (segment, x) = delays[1 + later].cell(cell);
                if segment == partner.segments {
                    continue;
                }
                let (first, at) = (segment * rule.stride(), [delays[0].cell(cell).1, x]);
                let product = if tabulate {
                    bilinear(rule, at, |k, l| rows[later][k][first + l])
                } else {
                    let first = partner.nodes(lattice).start + first as i64;
                    bilinear(rule, at, |k, l| {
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

fn cells_by_segment(delays: &CellDelays, segments: usize) -> Vec<Vec<u32>> {
    let mut cells = vec![Vec::new(); segments];
    for (&segment, cell) in delays.segments.as_flattened().iter().zip(0..) {
        if let Some(cells) = cells.get_mut(segment as usize) {
            cells.push(cell);
        }
    }
    cells
}

/// Interpolates, in both delays, between the products of two segments' nodes.
#[inline]
fn bilinear(rule: &Rule, at: [f64; 2], entry: impl Fn(usize, usize) -> Complex64) -> Complex64 {
    with_order!(rule.order(), K => {
        let weights = |x| std::array::from_fn::<_, K, _>(|node| horner(&rule.lagrange(node)[..K], x));
        let (first, second) = (weights(at[0]), weights(at[1]));
        let row = |k: usize| (0..K).fold(Complex64::ZERO, |row, l| row + entry(k, l) * second[l]);
        (0..K).fold(Complex64::ZERO, |sum, k| sum + row(k) * first[k])
    })
}
