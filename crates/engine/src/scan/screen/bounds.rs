//! A cell's energy, as the sum of its paths' own.

use multistatic_model::RANK_FLOOR;

use crate::lattice::with_order;
use crate::radar::Radar;
use crate::scan::cell_delays::CellDelays;
use crate::scan::kernel::diagonal;
use crate::scan::lanes::{self, Lanes, Vectorised};
use crate::scan::path_table::PathTable;
use crate::scan::solve;
use crate::scan::span::PathSpan;

/// A signature with less than this share left may vanish together with another of its channel.
pub(super) const MAY_VANISH_JOINTLY: f64 = 4.0 * RANK_FLOOR;

/// How a path's own energy counts towards a bound.
#[derive(Clone, Copy)]
pub(super) struct Weights {
    /// The most that the joint energy is taken to exceed the sum of the paths' own, as a factor.
    pub energy: f64,
    /// The most that a threshold falls for each rank that is lost.
    pub lost_rank: f64,
}

/// What a cell's paths say on their own.
#[derive(Clone, Copy, Default)]
pub(super) struct Sum {
    pub energy: f64,
    /// The least and the most that its rank can be.
    pub ranks: [usize; 2],
}

/// The sum of each of `cells`.
pub(super) fn by_path<'a>(
    radar: &Radar,
    paths: impl Iterator<Item = (&'a PathSpan, &'a PathTable)>,
    cells: &[usize],
) -> Vec<Sum> {
    let (positions, lattice) = (radar.grid().positions(cells), radar.lattice());
    let floor = if radar.has_lone_paths() { RANK_FLOOR } else { MAY_VANISH_JOINTLY };
    let groups = cells.len().div_ceil(4);
    let (mut sums, mut delays) = (vec![[[0.0; 4]; 3]; groups], vec![0.0; cells.len()]);
    let mut places = CellDelays::blank(cells.len());
    for (span, table) in paths {
        radar.geometry().delays(span.path, &positions, &mut delays);
        places.set(lattice, span, &delays);
        let (places, sums) = (&places, &mut sums[..]);
        with_order!(lattice.rule().order(), K => lanes::dispatch(AddPath::<K> { table, places, floor, sums }));
    }
    let sum = |cell: usize| {
        let [energy, least, most] = sums[cell / 4].map(|own| own[cell % 4]);
        Sum { energy, ranks: [least as usize, most as usize] }
    };
    (0..cells.len()).map(sum).collect()
}

/// Adds one path to the parts of four cells' [`Sum`]s at a time. `K` is the lattice's order.
struct AddPath<'a, const K: usize> {
    table: &'a PathTable,
    places: &'a CellDelays,
    /// With more than this share left, a signature surely counts towards the rank.
    floor: f64,
    sums: &'a mut [[[f64; 4]; 3]],
}

impl<const K: usize> Vectorised for AddPath<'_, K> {
    #[inline(always)]
    fn run<V: Lanes>(self, zero: V) {
        for (sums, group) in self.sums.iter_mut().zip(self.places.groups(0)) {
            let own = diagonal::<V, K>(&self.table.diagonal, group, zero);
            let (energy, most) = solve::single(own, zero);
            let least = own.rejected.if_above(own.norm * zero.splat(self.floor), most, zero);
            for (sum, more) in sums.iter_mut().zip([energy, least, most]) {
                *sum = (more + zero.load(sum)).to_array();
            }
        }
    }
}
