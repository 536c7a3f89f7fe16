//! The inner loop of a scan: four cells at a time, at a cost that is independent of the window.

use super::lanes::{Four, Lanes, Vectorised};
use super::panel::{FourComplex, Spots};
use super::solve::{self, Complex, Diagonal, System};
use super::tables::PathTable;

/// Blocks of directions that are taken at a time, so that all paths' values stay in the cache.
const TILE: usize = 8;

/// Adds one channel's energy and rank to a run of cells. `K` is the lattice's order.
pub(super) struct Kernel<'a, const K: usize> {
    pub input: Input<'a>,
    /// The first group of four cells, counted from the panel's start.
    pub first_group: usize,
    pub energy: &'a mut [[f64; 4]],
    pub rank: &'a mut [[u32; 4]],
}

/// A panel, and the tables of its paths.
#[derive(Clone, Copy)]
pub(super) struct Input<'a> {
    pub spots: &'a [Vec<Spots>],
    pub products: &'a [Vec<FourComplex>],
    pub tables: &'a [PathTable],
    pub capacity: usize,
    pub blocks: usize,
}

impl<const K: usize> Vectorised for Kernel<'_, K> {
    #[inline(always)]
    fn run<V: Lanes>(self, zero: V) {
        match self.input.tables.len() {
            1 => self.one_path(zero),
            // A known number of blocks unrolls the innermost loop.
            2 => match self.input.blocks {
                0 => self.two_paths(zero, 0),
                1 => self.two_paths(zero, 1),
                2 => self.two_paths(zero, 2),
                3 => self.two_paths(zero, 3),
                4 => self.two_paths(zero, 4),
                5 => self.two_paths(zero, 5),
                blocks => self.two_paths(zero, blocks),
            },
            _ => self.many_paths(zero),
        }
    }
}

impl<const K: usize> Kernel<'_, K> {
    #[inline(always)]
    fn one_path<V: Lanes>(self, zero: V) {
        let (table, spots) =
            (&self.input.tables[0].diagonal[..], &self.input.spots[0][self.first_group..]);
        for (out, spots) in self.energy.iter_mut().zip(self.rank).zip(spots) {
            accumulate(out, solve::single(diagonal::<V, K>(table, spots, zero), zero));
        }
    }

    #[inline(always)]
    fn two_paths<V: Lanes>(self, zero: V, blocks: usize) {
        let Input { spots, products, tables, capacity, .. } = self.input;
        let first = self.first_group;
        let (a_diagonal, b_diagonal) = (&tables[0].diagonal[..], &tables[1].diagonal[..]);
        let (a_table, b_table) =
            (tables[0].interference.as_chunks::<K>().0, tables[1].interference.as_chunks::<K>().0);
        let groups = spots[0][first..].iter().zip(&spots[1][first..]).zip(&products[0][first..]);
        for (out, ((a, b), product)) in self.energy.iter_mut().zip(self.rank).zip(groups) {
            let mut shared = [Complex { re: zero, im: zero }; 4];
            let mut cross = load(product, zero);
            if blocks > 0 {
                for (lane, sum) in shared.iter_mut().enumerate() {
                    let (a_x, b_x) = (zero.splat(a.x[lane]), zero.splat(b.x[lane]));
                    let a_blocks = &a_table[a.segments[lane] as usize * capacity..][..blocks];
                    let b_blocks = &b_table[b.segments[lane] as usize * capacity..][..blocks];
                    for (a, b) in a_blocks.iter().zip(b_blocks) {
                        *sum = sum.plus_product_conj(evaluate(a, a_x), evaluate(b, b_x));
                    }
                }
                cross = less_sums(cross, shared);
            }
            let (a, b) =
                (diagonal::<V, K>(a_diagonal, a, zero), diagonal::<V, K>(b_diagonal, b, zero));
            accumulate(out, solve::pair(a, b, cross, zero));
        }
    }

    #[inline(always)]
    fn many_paths<V: Lanes>(self, zero: V) {
        let Input { spots, products, tables, capacity, blocks } = self.input;
        let (size, nothing) = (tables.len(), Complex { re: zero, im: zero });
        let mut system = System::new(size, zero);
        // For each path and each block of a tile, the four cells' products with its directions.
        let mut along = vec![[[nothing; 4]; TILE]; size];
        for (group, out) in (self.first_group..).zip(self.energy.iter_mut().zip(self.rank)) {
            for ((own, table), spots) in system.diagonal.iter_mut().zip(tables).zip(spots) {
                *own = diagonal::<V, K>(&table.diagonal, &spots[group], zero);
            }
            let mut upper = system.upper.iter_mut();
            for (partners, products) in (1..size).rev().zip(products) {
                for (product, entry) in
                    products[group * partners..][..partners].iter().zip(&mut upper)
                {
                    *entry = load(product, zero);
                }
            }
            for first in (0..blocks).step_by(TILE) {
                let count = TILE.min(blocks - first);
                for ((tile, table), spots) in along.iter_mut().zip(tables).zip(spots) {
                    let Spots { segments, x } = &spots[group];
                    for lane in 0..4 {
                        let own = &table.interference.as_chunks::<K>().0
                            [segments[lane] as usize * capacity + first..][..count];
                        for (slot, block) in tile.iter_mut().zip(own) {
                            slot[lane] = evaluate(block, zero.splat(x[lane]));
                        }
                    }
                }
                let mut upper = system.upper.iter_mut();
                for (path, own) in along.iter().enumerate() {
                    for (later, entry) in along[path + 1..].iter().zip(&mut upper) {
                        let mut shared = [nothing; 4];
                        for (a, b) in own[..count].iter().zip(later) {
                            for lane in 0..4 {
                                shared[lane] = shared[lane].plus_product_conj(a[lane], b[lane]);
                            }
                        }
                        *entry = less_sums(*entry, shared);
                    }
                }
            }
            accumulate(out, system.solve(zero));
        }
    }
}

#[inline(always)]
fn load<V: Lanes>([re, im]: &FourComplex, zero: V) -> Complex<V> {
    Complex { re: zero.load(&re.0), im: zero.load(&im.0) }
}

#[inline(always)]
fn evaluate<V: Lanes, const K: usize>(polynomial: &[FourComplex; K], x: V) -> Complex<V> {
    let mut value = load(&polynomial[K - 1], x);
    for coefficient in polynomial[..K - 1].iter().rev() {
        let coefficient = load(coefficient, x);
        value = Complex {
            re: value.re.mul_add(x, coefficient.re),
            im: value.im.mul_add(x, coefficient.im),
        };
    }
    value
}

/// Subtracts from each cell's lane the sum of that cell's register.
#[inline(always)]
fn less_sums<V: Lanes>(value: Complex<V>, [a, b, c, d]: [Complex<V>; 4]) -> Complex<V> {
    Complex {
        re: value.re - V::sums([a.re, b.re, c.re, d.re]),
        im: value.im - V::sums([a.im, b.im, c.im, d.im]),
    }
}

#[inline(always)]
fn diagonal<V: Lanes, const K: usize>(table: &[Four], spots: &Spots, zero: V) -> Diagonal<V> {
    let mut cells = [zero; 4];
    for (lane, cell) in cells.iter_mut().enumerate() {
        let first = spots.segments[lane] as usize * (2 * K - 1);
        let (polynomial, x) = (&table[first..first + 2 * K - 1], zero.splat(spots.x[lane]));
        *cell = zero.load(&polynomial[2 * K - 2].0);
        for power in (0..2 * K - 2).rev() {
            *cell = cell.mul_add(x, zero.load(&polynomial[power].0));
        }
    }
    let [re, im, rejected, norm] = V::transpose(cells);
    Diagonal { data: Complex { re, im }, rejected, norm }
}

#[inline(always)]
fn accumulate<V: Lanes>(
    (energy, rank): (&mut [f64; 4], &mut [u32; 4]),
    (more_energy, more_rank): (V, V),
) {
    *energy = (more_energy + more_energy.load(energy)).to_array();
    for (rank, more) in rank.iter_mut().zip(more_rank.to_counts()) {
        *rank = rank.wrapping_add(more);
    }
}
