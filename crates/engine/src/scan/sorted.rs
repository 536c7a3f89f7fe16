//! Scanning two paths of a high-order lattice, where the interference takes most of the time.
//!
//! The cells are taken in an order that reads the tables piece by piece; in the grid's order
//! these would come from the outer caches. And each cell's product between its signatures is
//! carried from scan to scan, so that only new directions cost anything.

use rayon::prelude::*;

use super::kernel::{Input, PAIR_TILE, PairTables, diagonal};
use super::lanes::{self, Lanes, Vectorised};
use super::panel::{FourComplex, Panel};
use super::solve::{self, Complex};
use super::sweep::Outputs;
use super::{GROUPS_PER_TASK, with_order};

/// A channel's cells in the order that suits the cache.
pub(super) struct Sorted {
    cells: Vec<u32>,
    pub panel: Panel,
}

/// What a channel carries from scan to scan.
#[derive(Default)]
pub(super) struct Carried {
    /// How many of the first directions are taken out of the products.
    pub directions: usize,
    groups: Vec<CarriedGroup>,
}

/// Four sorted cells' products, and their latest results.
#[derive(Clone, Copy, Default)]
struct CarriedGroup {
    product: FourComplex,
    energy: [f64; 4],
    rank: [u32; 4],
}

impl Sorted {
    /// So many segments of the first path stay in the cache while the second's go by.
    const BAND: u32 = 8;

    /// For a panel of two paths.
    pub fn new(whole: &Panel) -> Self {
        let [first, second] = [0, 1].map(|path| whole.spots[path].segments.as_flattened());
        let mut cells: Vec<u32> = (0..first.len() as u32).collect();
        cells.sort_by_key(|&cell| (first[cell as usize] / Self::BAND, second[cell as usize]));
        let mut panel = Panel::default();
        panel.gather(whole, cells.as_chunks::<4>().0);
        Self { cells, panel }
    }

    /// Adds the channel's energies and ranks, in the grid's order. `input` is of this panel, and
    /// has so many `directions`.
    pub fn add(
        &self,
        input: Input<'_>,
        directions: usize,
        carried: &mut Carried,
        portable: bool,
        (energies, ranks): Outputs<'_>,
    ) {
        let (done, whole) = (carried.directions / 4, directions / (4 * PAIR_TILE) * PAIR_TILE);
        carried.groups.resize(energies.len(), CarriedGroup::default());
        carried.groups.par_chunks_mut(GROUPS_PER_TASK).enumerate().for_each(|(task, groups)| {
            let first_group = task * GROUPS_PER_TASK;
            with_order!(input.rule.order(), K => {
                lanes::run(Pass::<K> { input, first_group, groups, done, whole }, portable)
            });
        });
        carried.directions = 4 * whole;
        let (energies, ranks) = (energies.as_flattened_mut(), ranks.as_flattened_mut());
        for (cells, group) in self.cells.as_chunks::<4>().0.iter().zip(&carried.groups) {
            for (lane, &cell) in cells.iter().enumerate() {
                energies[cell as usize] += group.energy[lane];
                ranks[cell as usize] += group.rank[lane];
            }
        }
    }
}

struct Pass<'a, const K: usize> {
    input: Input<'a>,
    first_group: usize,
    groups: &'a mut [CarriedGroup],
    /// The blocks of directions that the products lack already.
    done: usize,
    /// The blocks in whole tiles, which later directions will not change.
    whole: usize,
}

impl<const K: usize> Vectorised for Pass<'_, K> {
    #[inline(always)]
    fn run<V: Lanes>(self, zero: V) {
        let Self { input, first_group: first, groups, done, whole } = self;
        let Input { spots, products, tables, blocks, .. } = input;
        let (a_diagonal, b_diagonal) = (&tables[0].diagonal[..], &tables[1].diagonal[..]);
        let interference = PairTables::<K>::new(input);
        let cells = spots[0].groups(first).zip(spots[1].groups(first)).zip(&products[0][first..]);
        for (group, ((a, b), product)) in groups.iter_mut().zip(cells) {
            let before = Complex::load(if done == 0 { product } else { &group.product }, zero);
            let settled = interference.reject(before, [a, b], done..whole, zero);
            (group.product[0].0, group.product[1].0) =
                (settled.re.to_array(), settled.im.to_array());
            let cross = interference.reject(settled, [a, b], whole..blocks, zero);
            let (a, b) =
                (diagonal::<V, K>(a_diagonal, a, zero), diagonal::<V, K>(b_diagonal, b, zero));
            let (energy, rank) = solve::pair(a, b, cross, zero);
            (group.energy, group.rank) = (energy.to_array(), rank.to_counts());
        }
    }
}
