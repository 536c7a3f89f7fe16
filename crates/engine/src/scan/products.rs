//! Each cell's inner products between the whitened signatures of one channel.

use multistatic_model::{Columns, Complex64, vector};
use rayon::prelude::*;

use super::correlator::{Buffers, Correlator};
use super::couplings;
use super::layout::ChannelLayout;
use super::pages::Pages;
use super::panel::{FourComplex, Spots};
use super::{GROUPS_PER_TASK, with_order};
use crate::lattice::{Rule, horner};
use crate::radar::Radar;

/// For each group of cells, the products of one path's signatures with those of the later paths.
pub(super) fn of_path(
    radar: &Radar,
    correlator: &Correlator,
    channel: &ChannelLayout,
    spots: &[Spots],
    path: usize,
) -> Pages<FourComplex> {
    let (lattice, cells) = (radar.lattice(), 4 * spots[0].x.len());
    with_order!(lattice.rule().order(), K => {
        match spots.len() == 2 && couplings::size(lattice, &channel.paths) <= cells {
            true => from_coupling::<K>(radar, correlator, channel, spots),
            false => by_segment::<K>(radar, correlator, channel, &spots[path..], path),
        }
    })
}

/// For two paths whose cells outnumber their pairs of nodes.
fn from_coupling<const K: usize>(
    radar: &Radar,
    correlator: &Correlator,
    channel: &ChannelLayout,
    spots: &[Spots],
) -> Pages<FourComplex> {
    let (rule, tables) = (radar.lattice().rule(), couplings::tabulate(radar, correlator, channel));
    let of_group = |group: usize| {
        let [mut re, mut im] = FourComplex::default();
        for lane in 0..4 {
            let (cell, table) = (4 * group + lane, &tables[0]);
            let ((row, x), (column, y)) = (spots[0].cell(cell), spots[1].cell(cell));
            if row < channel.paths[0].segments && column < channel.paths[1].segments {
                let corner = &table.values[(row * table.width + column) * rule.stride()..];
                let product = bilinear::<K>(rule, [x, y], |k, l| corner[k * table.width + l]);
                (re.0[lane], im.0[lane]) = (product.re, product.im);
            }
        }
        [re, im]
    };
    let mut products = Pages::zeroed(spots[0].x.len());
    let groups = products.par_iter_mut().with_min_len(GROUPS_PER_TASK);
    groups
        .with_max_len(2 * GROUPS_PER_TASK)
        .enumerate()
        .for_each(|(group, out)| *out = of_group(group));
    products
}

/// Takes the cells segment by segment, as those of one segment share their nodes' echoes.
fn by_segment<const K: usize>(
    radar: &Radar,
    correlator: &Correlator,
    channel: &ChannelLayout,
    spots: &[Spots],
    path: usize,
) -> Pages<FourComplex> {
    let (lattice, own, partners) =
        (radar.lattice(), &channel.paths[path], &channel.paths[path + 1..]);
    let rule = lattice.rule();
    let mut products = Pages::<FourComplex>::zeroed(spots[0].x.len() * partners.len());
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
    let weights = |x| std::array::from_fn::<_, K, _>(|node| horner(&rule.lagrange(node)[..K], x));
    let (first, second) = (weights(at[0]), weights(at[1]));
    let mut sum = Complex64::ZERO;
    for (k, outer) in first.into_iter().enumerate() {
        let mut row = Complex64::ZERO;
        for (l, inner) in second.into_iter().enumerate() {
            row += entry(k, l) * inner;
        }
        sum += row * outer;
    }
    sum
}
