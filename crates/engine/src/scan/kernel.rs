//! The inner loop of a scan: four cells at a time, at a cost that is independent of the window.

use std::ops::Range;

use super::couplings::Coupling;
use super::lanes::{Four, Lanes, Vectorised};
use super::pages::Pages;
use super::panel::{FourComplex, Group, Spots};
use super::solve::{self, Complex, Diagonal, System};
use super::tables::PathTable;
use crate::lattice::Rule;

/// Blocks of directions that are taken at a time, so that all paths' values stay in the cache.
const TILE: usize = 8;
/// Blocks that two paths of a high order sum at a time. Rounding is then the same whether a
/// product is [carried](super::sorted) from an earlier scan or found afresh.
pub(super) const PAIR_TILE: usize = 2;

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
    pub rule: &'a Rule,
    pub spots: &'a [Spots],
    pub products: &'a [Pages<FourComplex>],
    pub couplings: Option<&'a [Coupling]>,
    pub tables: &'a [PathTable],
    pub capacity: usize,
    pub blocks: usize,
}

impl<const K: usize> Vectorised for Kernel<'_, K> {
    #[inline(always)]
    fn run<V: Lanes>(self, zero: V) {
        match self.input.tables.len() {
            1 => self.one_path(zero),
            2 => match self.input.blocks {
                blocks if K > 2 => self.two_paths(zero, blocks),
                // A known number of blocks unrolls the innermost loop.
                0 => self.two_paths(zero, 0),
                1 => self.two_paths(zero, 1),
                2 => self.two_paths(zero, 2),
                3 => self.two_paths(zero, 3),
                4 => self.two_paths(zero, 4),
                5 => self.two_paths(zero, 5),
                blocks => self.two_paths(zero, blocks),
            },
            _ => match self.input.couplings {
                Some(couplings) => self.coupled_paths(couplings, zero),
                None => self.many_paths(zero),
            },
        }
    }
}

impl<const K: usize> Kernel<'_, K> {
    #[inline(always)]
    fn one_path<V: Lanes>(self, zero: V) {
        let (table, spots) =
            (&self.input.tables[0].diagonal[..], self.input.spots[0].groups(self.first_group));
        for (out, spots) in self.energy.iter_mut().zip(self.rank).zip(spots) {
            accumulate(out, solve::single(diagonal::<V, K>(table, spots, zero), zero));
        }
    }

    #[inline(always)]
    fn two_paths<V: Lanes>(self, zero: V, blocks: usize) {
        let Input { spots, products, tables, .. } = self.input;
        let (first, interference) = (self.first_group, PairTables::<K>::new(self.input));
        let (a_diagonal, b_diagonal) = (&tables[0].diagonal[..], &tables[1].diagonal[..]);

        let groups = spots[0].groups(first).zip(spots[1].groups(first)).zip(&products[0][first..]);
        for (out, ((a, b), product)) in self.energy.iter_mut().zip(self.rank).zip(groups) {
            let before = Complex::load(product, zero);
            let cross = interference.reject(before, [a, b], 0..blocks, zero);
            let (a, b) =
                (diagonal::<V, K>(a_diagonal, a, zero), diagonal::<V, K>(b_diagonal, b, zero));
            accumulate(out, solve::pair(a, b, cross, zero));
        }
    }

    #[inline(always)]
    fn coupled_paths<V: Lanes>(self, couplings: &[Coupling], zero: V) {
        let Input { rule, spots, tables, .. } = self.input;
        let mut system = System::new(tables.len(), zero);
        let mut places = vec![Place { nodes: [0; 4], weights: [[0.0; 4]; K] }; tables.len()];
        for (group, out) in (self.first_group..).zip(self.energy.iter_mut().zip(self.rank)) {
            for (path, table) in tables.iter().enumerate() {
                let spots = spots[path].group(group);
                system.diagonal[path] = diagonal::<V, K>(&table.diagonal, spots, zero);
                places[path] =
                    Place::new(rule, table.diagonal.len() / (2 * K - 1) - 1, spots, zero);
            }
            let mut upper = system.upper.iter_mut().zip(couplings);
            for (path, own) in places.iter().enumerate() {
                for (later, (entry, coupling)) in places[path + 1..].iter().zip(&mut upper) {
                    *entry = interpolate(coupling, own, later, zero);
                }
            }
            accumulate(out, system.solve(zero));
        }
    }

    #[inline(always)]
    fn many_paths<V: Lanes>(self, zero: V) {
        let Input { spots, products, tables, capacity, blocks, .. } = self.input;
        let (size, nothing) = (tables.len(), Complex { re: zero, im: zero });
        let mut system = System::new(size, zero);
        // For each path and each block of a tile, the four cells' products with its directions.
        let mut along = vec![[[nothing; 4]; TILE]; size];
        for (group, out) in (self.first_group..).zip(self.energy.iter_mut().zip(self.rank)) {
            for ((own, table), spots) in system.diagonal.iter_mut().zip(tables).zip(spots) {
                *own = diagonal::<V, K>(&table.diagonal, spots.group(group), zero);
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
                for ((tile, table), spots) in along.iter_mut().zip(tables).zip(spots) {
                    let (segments, x) = spots.group(group);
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

/// The products of two paths' signatures with the interference.
#[derive(Clone, Copy)]
pub(super) struct PairTables<'a, const K: usize> {
    tables: [&'a [[FourComplex; K]]; 2],
    capacity: usize,
}

impl<'a, const K: usize> PairTables<'a, K> {
    #[inline(always)]
    pub fn new(Input { tables, capacity, .. }: Input<'a>) -> Self {
        let tables = [tables[0].interference.as_chunks().0, tables[1].interference.as_chunks().0];
        Self { tables, capacity }
    }

    /// Takes the share of some `blocks` of directions out of four cells' products.
    #[inline(always)]
    pub fn reject<V: Lanes>(
        self,
        mut cross: Complex<V>,
        cells: [Group<'_>; 2],
        blocks: Range<usize>,
        zero: V,
    ) -> Complex<V> {
        let mut first = blocks.start;
        while K > 2 && first + PAIR_TILE <= blocks.end {
            cross = self.reject_tile(cross, cells, first, PAIR_TILE, zero);
            first += PAIR_TILE;
        }
        if first < blocks.end {
            cross = self.reject_tile(cross, cells, first, blocks.end - first, zero);
        }
        cross
    }

    #[inline(always)]
    fn reject_tile<V: Lanes>(
        self,
        cross: Complex<V>,
        cells: [Group<'_>; 2],
        first: usize,
        blocks: usize,
        zero: V,
    ) -> Complex<V> {
        // Written out, because a loop of this size would pass its sums through memory.
        let a = self.shared(cells, 0, first, blocks, zero);
        let b = self.shared(cells, 1, first, blocks, zero);
        let c = self.shared(cells, 2, first, blocks, zero);
        let d = self.shared(cells, 3, first, blocks, zero);
        less_sums(cross, [a, b, c, d])
    }

    #[inline(always)]
    fn shared<V: Lanes>(
        self,
        [(a_segments, a_x), (b_segments, b_x)]: [Group<'_>; 2],
        lane: usize,
        first: usize,
        blocks: usize,
        zero: V,
    ) -> Complex<V> {
        let (a_x, b_x) = (zero.splat(a_x[lane]), zero.splat(b_x[lane]));
        let a = a_segments[lane] as usize * self.capacity + first;
        let b = b_segments[lane] as usize * self.capacity + first;
        let mut sum = Complex { re: zero, im: zero };
        for (a, b) in self.tables[0][a..][..blocks].iter().zip(&self.tables[1][b..][..blocks]) {
            sum = sum.plus_product_conj(evaluate(a, a_x), evaluate(b, b_x));
        }
        sum
    }
}

/// Four cells' first nodes on one path, and the weight of each node from there on.
#[derive(Clone, Copy)]
struct Place<const K: usize> {
    nodes: [usize; 4],
    weights: [[f64; 4]; K],
}

impl<const K: usize> Place<K> {
    #[inline(always)]
    fn new<V: Lanes>(rule: &Rule, unheard: usize, (segments, x): Group<'_>, zero: V) -> Self {
        let mut place = Self { nodes: [0; 4], weights: [[0.0; 4]; K] };
        for (node, &segment) in place.nodes.iter_mut().zip(segments) {
            // The last segment may share its end, so the zeros start one node later.
            *node = segment as usize * rule.stride() + usize::from(segment as usize == unheard);
        }
        for (node, weights) in place.weights.iter_mut().enumerate() {
            let mut weight = zero.splat(rule.lagrange(node)[K - 1]);
            for &coefficient in rule.lagrange(node)[..K - 1].iter().rev() {
                weight = weight.mul_add(zero.load(x), zero.splat(coefficient));
            }
            *weights = weight.to_array();
        }
        place
    }
}

/// Four cells' products between two signatures. A register holds two nodes of the second.
#[inline(always)]
fn interpolate<V: Lanes, const K: usize>(
    coupling: &Coupling,
    first: &Place<K>,
    second: &Place<K>,
    zero: V,
) -> Complex<V> {
    let mut sum = Complex { re: zero, im: zero };
    for column in (0..K).step_by(2) {
        let mut cells = [zero; 4];
        for (lane, cell) in cells.iter_mut().enumerate() {
            let corner = first.nodes[lane] * coupling.width + second.nodes[lane] + column;
            for (row, weights) in first.weights.iter().enumerate() {
                let at = corner + row * coupling.width;
                let two = &coupling.values[at..at + 2];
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
