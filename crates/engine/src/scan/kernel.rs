//! The inner loop of a scan: four cells at a time, at a cost that is independent of the window.

use super::cell_delays::{CellDelays, Group};
use super::cross_gram::CrossGramTable;
use super::lanes::{self, Complex, Four, FourComplex, Lanes, Vectorised};
use super::path_table::PathTable;
use super::solve::{self, Diagonal, System};
use crate::lattice::{Rule, with_order};

/// Blocks of directions that are taken at a time, so that all paths' values stay in the cache.
const TILE: usize = 8;

/// The energies and ranks of a run of cells.
pub(super) type Outputs<'a> = (&'a mut [[f64; 4]], &'a mut [[u32; 4]]);

/// Adds one channel's energies and ranks, from `first_group` of its panel on.
pub(super) fn add_energies(
    input: KernelInput<'_>,
    first_group: usize,
    (energy, rank): Outputs<'_>,
) {
    with_order!(input.rule.order(), K => {
        lanes::dispatch(Kernel::<K> { input, first_group, energy, rank })
    });
}

/// `K` is the lattice's order.
struct Kernel<'a, const K: usize> {
    input: KernelInput<'a>,
    /// The first group of four cells, counted from the panel's start.
    first_group: usize,
    energy: &'a mut [[f64; 4]],
    rank: &'a mut [[u32; 4]],
}

/// A panel, and the tables of its paths.
#[derive(Clone, Copy)]
pub(super) struct KernelInput<'a> {
    pub rule: &'a Rule,
    pub delays: &'a [CellDelays],
    pub products: &'a [Vec<FourComplex>],
    pub cross_gram: Option<&'a [CrossGramTable]>,
    pub tables: &'a [PathTable],
    pub capacity: usize,
    pub blocks: usize,
}

impl<const K: usize> Vectorised for Kernel<'_, K> {
    #[inline(always)]
    fn run<V: Lanes>(self, zero: V) {
        match self.input.tables.len() {
            1 => self.one_path(zero),
            2 => self.two_paths(zero),
            _ => match self.input.cross_gram {
                Some(cross_gram) => self.tabulated_paths(cross_gram, zero),
                None => self.many_paths(zero),
            },
        }
    }
}

impl<const K: usize> Kernel<'_, K> {
    #[inline(always)]
    fn one_path<V: Lanes>(self, zero: V) {
        let (table, delays) =
            (&self.input.tables[0].diagonal[..], self.input.delays[0].groups(self.first_group));
        for (out, delays) in self.energy.iter_mut().zip(self.rank).zip(delays) {
            accumulate(out, solve::single(diagonal::<V, K>(table, delays, zero), zero));
        }
    }

    #[inline(always)]
    fn two_paths<V: Lanes>(self, zero: V) {
        let KernelInput { delays, products, tables, capacity, blocks, .. } = self.input;
        let (first, interference) =
            (self.first_group, [0, 1].map(|path| tables[path].interference.as_chunks::<K>().0));
        let (a_diagonal, b_diagonal) = (&tables[0].diagonal[..], &tables[1].diagonal[..]);

        let groups =
            delays[0].groups(first).zip(delays[1].groups(first)).zip(&products[0][first..]);
        for (out, ((a, b), product)) in self.energy.iter_mut().zip(self.rank).zip(groups) {
            let mut cross = Complex::load(product, zero);
            if blocks > 0 {
                // Written out, because a loop of this size would pass its sums through memory.
                let pair = Pair { interference, cells: [a, b], capacity, blocks };
                let sums = [
                    pair.shared(0, zero),
                    pair.shared(1, zero),
                    pair.shared(2, zero),
                    pair.shared(3, zero),
                ];
                cross = less_sums(cross, sums);
            }
            let (a, b) =
                (diagonal::<V, K>(a_diagonal, a, zero), diagonal::<V, K>(b_diagonal, b, zero));
            accumulate(out, solve::pair(a, b, cross, zero));
        }
    }

    #[inline(always)]
    fn tabulated_paths<V: Lanes>(self, cross_gram: &[CrossGramTable], zero: V) {
        let KernelInput { rule, delays, tables, .. } = self.input;
        let mut system = System::new(tables.len(), zero);
        let mut weights = vec![NodeWeights { nodes: [0; 4], weights: [[0.0; 4]; K] }; tables.len()];
        for (group, out) in (self.first_group..).zip(self.energy.iter_mut().zip(self.rank)) {
            for (path, table) in tables.iter().enumerate() {
                let delays = delays[path].group(group);
                system.diagonal[path] = diagonal::<V, K>(&table.diagonal, delays, zero);
                weights[path] =
                    NodeWeights::new(rule, table.diagonal.len() / (2 * K - 1) - 1, delays, zero);
            }
            let mut upper = system.upper.iter_mut().zip(cross_gram);
            for (path, own) in weights.iter().enumerate() {
                for (later, (entry, table)) in weights[path + 1..].iter().zip(&mut upper) {
                    *entry = interpolate(table, own, later, zero);
                }
            }
            accumulate(out, system.solve(zero));
        }
    }

    #[inline(always)]
    fn many_paths<V: Lanes>(self, zero: V) {
        let KernelInput { delays, products, tables, capacity, blocks, .. } = self.input;
        let (size, nothing) = (tables.len(), Complex { re: zero, im: zero });
        let mut system = System::new(size, zero);
        // For each path and each block of a tile, the four cells' products with its directions.
        let mut along = vec![[[nothing; 4]; TILE]; size];
        for (group, out) in (self.first_group..).zip(self.energy.iter_mut().zip(self.rank)) {
            for ((own, table), delays) in system.diagonal.iter_mut().zip(tables).zip(delays) {
                *own = diagonal::<V, K>(&table.diagonal, delays.group(group), zero);
            }
            let mut upper = system.upper.iter_mut();
            for (partners, products) in (1..size).rev().zip(products) {
                for (product, entry) in
                    products[group * partners..][..partners].iter().zip(&mut upper)
                {
                    *entry = Complex::load(product, zero);
                }
            }
            for first in (0..blocks).step_by(TILE) {
                let count = TILE.min(blocks - first);
                for ((tile, table), delays) in along.iter_mut().zip(tables).zip(delays) {
                    let (segments, x) = delays.group(group);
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

/// Four cells on two paths, and those paths' products with the interference.
#[derive(Clone, Copy)]
struct Pair<'a, const K: usize> {
    interference: [&'a [[FourComplex; K]]; 2],
    cells: [Group<'a>; 2],
    capacity: usize,
    blocks: usize,
}

impl<const K: usize> Pair<'_, K> {
    /// The interference's share of one cell's product between its signatures, in four parts.
    #[inline(always)]
    fn shared<V: Lanes>(self, lane: usize, zero: V) -> Complex<V> {
        let [(a_segments, a_x), (b_segments, b_x)] = self.cells;
        let (a_x, b_x) = (zero.splat(a_x[lane]), zero.splat(b_x[lane]));
        let a = &self.interference[0][a_segments[lane] as usize * self.capacity..][..self.blocks];
        let b = &self.interference[1][b_segments[lane] as usize * self.capacity..][..self.blocks];
        let mut sum = Complex { re: zero, im: zero };
        for (a, b) in a.iter().zip(b) {
            sum = sum.plus_product_conj(evaluate(a, a_x), evaluate(b, b_x));
        }
        sum
    }
}

/// Four cells' first nodes on one path, and the weight of each node from there on.
#[derive(Clone, Copy)]
struct NodeWeights<const K: usize> {
    nodes: [usize; 4],
    weights: [[f64; 4]; K],
}

impl<const K: usize> NodeWeights<K> {
    #[inline(always)]
    fn new<V: Lanes>(rule: &Rule, outside: usize, (segments, x): Group<'_>, zero: V) -> Self {
        let mut own = Self { nodes: [0; 4], weights: [[0.0; 4]; K] };
        for (node, &segment) in own.nodes.iter_mut().zip(segments) {
            // The last segment may share its end, so the zeros start one node later.
            *node = segment as usize * rule.stride() + usize::from(segment as usize == outside);
        }
        for (node, weights) in own.weights.iter_mut().enumerate() {
            let mut weight = zero.splat(rule.lagrange(node)[K - 1]);
            for &coefficient in rule.lagrange(node)[..K - 1].iter().rev() {
                weight = weight.mul_add(zero.load(x), zero.splat(coefficient));
            }
            *weights = weight.to_array();
        }
        own
    }
}

/// Four cells' products between two signatures. A register holds two nodes of the second.
#[inline(always)]
fn interpolate<V: Lanes, const K: usize>(
    table: &CrossGramTable,
    first: &NodeWeights<K>,
    second: &NodeWeights<K>,
    zero: V,
) -> Complex<V> {
    let mut sum = Complex { re: zero, im: zero };
    for column in (0..K).step_by(2) {
        let mut cells = [zero; 4];
        for (lane, cell) in cells.iter_mut().enumerate() {
            let corner = first.nodes[lane] * table.width + second.nodes[lane] + column;
            for (row, weights) in first.weights.iter().enumerate() {
                let at = corner + row * table.width;
                let two = &table.values[at..at + 2];
                let two = zero.load(&pulp::cast([two[0], two[1]]));
                *cell = two.mul_add(zero.splat(weights[lane]), *cell);
            }
        }
        let parts = V::transpose(cells);
        for (&[re, im], weights) in parts.as_chunks::<2>().0.iter().zip(&second.weights[column..]) {
            let weight = zero.load(weights);
            sum = sum.plus_scaled(Complex { re, im }, weight);
        }
    }
    sum
}

#[inline(always)]
fn evaluate<V: Lanes, const K: usize>(polynomial: &[FourComplex; K], x: V) -> Complex<V> {
    let mut value = Complex::load(&polynomial[K - 1], x);
    for coefficient in polynomial[..K - 1].iter().rev() {
        value = Complex::load(coefficient, x).plus_scaled(value, x);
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

/// Four cells' signatures on one path.
#[inline(always)]
pub(super) fn diagonal<V: Lanes, const K: usize>(
    table: &[Four],
    (segments, x): Group<'_>,
    zero: V,
) -> Diagonal<V> {
    let mut cells = [zero; 4];
    for (lane, cell) in cells.iter_mut().enumerate() {
        let first = segments[lane] as usize * (2 * K - 1);
        let (polynomial, x) = (&table[first..first + 2 * K - 1], zero.splat(x[lane]));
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
