//! Each cell's delay on one path, in the lattice's coordinates.

use std::ops::Range;

use rayon::prelude::*;

use super::GROUPS_PER_TASK;
use super::lanes::{self, Lanes, Vectorised};
use super::span::PathSpan;
use crate::lattice::Lattice;
use crate::radar::{CELLS_PER_TASK, Radar};

/// Adding this and taking it away again rounds to a whole number.
const ROUNDS: f64 = (3u64 << 51) as f64;
/// Vectors pass every edge of a sample period. Beyond this many, a search for each delay is quicker.
const MOST_EDGES: usize = 24;

/// Where each group of four cells lies on one path's lattice.
pub(super) struct CellDelays {
    pub segments: Vec<[u32; 4]>,
    pub x: Vec<[f64; 4]>,
}

impl CellDelays {
    /// Room for so many cells.
    pub fn blank(cells: usize) -> Self {
        let groups = cells.div_ceil(4);
        Self { segments: vec![[0; 4]; groups], x: vec![[0.0; 4]; groups] }
    }

    /// The delays of `cells`, padded with cells that no echo reaches.
    pub fn new(radar: &Radar, path: &PathSpan, cells: Range<usize>) -> Self {
        let mut all = Self::blank(cells.len());
        let tasks = (all.segments.par_chunks_mut(GROUPS_PER_TASK))
            .zip(all.x.par_chunks_mut(GROUPS_PER_TASK));
        tasks.with_max_len(1).enumerate().for_each(|(index, (segments, x))| {
            let first = cells.start + index * CELLS_PER_TASK;
            let (own, mut done) = (first..cells.end.min(first + CELLS_PER_TASK), 0);
            radar.for_each_delays(path.path, own, |delays| {
                place(radar.lattice(), path, delays, (&mut segments[done..], &mut x[done..]));
                done += delays.len() / 4;
            });
        });
        all
    }

    /// Overwrites the first cells with `delays`, in seconds.
    pub fn set(&mut self, lattice: &Lattice, path: &PathSpan, delays: &[f64]) {
        place(lattice, path, delays, (&mut self.segments, &mut self.x));
    }

    /// The groups from `first` on.
    #[inline(always)]
    pub fn groups(&self, first: usize) -> impl Iterator<Item = Group<'_>> {
        self.segments[first..].iter().zip(&self.x[first..])
    }

    #[inline(always)]
    pub fn group(&self, index: usize) -> Group<'_> {
        (&self.segments[index], &self.x[index])
    }

    /// One cell's segment and coordinate.
    #[inline(always)]
    pub fn cell(&self, cell: usize) -> (usize, f64) {
        (self.segments.as_flattened()[cell] as usize, self.x.as_flattened()[cell])
    }
}

/// Four cells' segments and coordinates.
pub(super) type Group<'a> = (&'a [u32; 4], &'a [f64; 4]);

type Places<'a> = (&'a mut [[u32; 4]], &'a mut [[f64; 4]]);

/// Overwrites the first of `out` with the [place](PathSpan::place) of each of `delays`, and fills
/// the last group with cells that no echo reaches.
fn place(lattice: &Lattice, path: &PathSpan, delays: &[f64], (segments, x): Places<'_>) {
    let groups = if lattice.edges().len() <= MOST_EDGES { delays.as_chunks().0 } else { &[] };
    lanes::dispatch(Place { lattice, path, groups, out: (&mut *segments, &mut *x) });
    let (segments, x, missed) =
        (segments.as_flattened_mut(), x.as_flattened_mut(), (path.segments as u32, 0.0));
    for cell in 4 * groups.len()..delays.len().next_multiple_of(4) {
        (segments[cell], x[cell]) =
            delays.get(cell).map_or(missed, |&own| path.place(lattice, own));
    }
    if path.clear.len() < path.segments {
        let Range { start, end } = path.clear;
        let may_miss = |own: u32| (own < start) | ((own >= end) & (own != missed.0));
        for cell in lanes::places_of(&segments[..4 * groups.len()], may_miss) {
            if path.misses(segments[cell] as usize, x[cell]) {
                (segments[cell], x[cell]) = missed;
            }
        }
    }
}

/// Places four delays at a time, as if no segment had a margin.
struct Place<'a> {
    lattice: &'a Lattice,
    path: &'a PathSpan,
    groups: &'a [[f64; 4]],
    out: Places<'a>,
}

impl Vectorised for Place<'_> {
    #[inline(always)]
    fn run<V: Lanes>(self, zero: V) {
        let Self { lattice, path, groups, out: (segments, coordinates) } = self;
        let (window, edges) = (lattice.window(), lattice.edges());
        let (one, missed) = (zero.splat(1.0), zero.splat(path.segments as f64));
        let (each, first) = ((edges.len() - 1) as f64, path.first_segment as f64);
        for ((segments, coordinates), seconds) in segments.iter_mut().zip(coordinates).zip(groups) {
            let samples =
                (zero.load(seconds) - zero.splat(window.start)) / zero.splat(window.period);
            let samples = samples.max(zero.splat(-1e12)).min(zero.splat(1e12));
            let nearest = (samples + zero.splat(ROUNDS)) - zero.splat(ROUNDS);
            let shift = samples.if_above(nearest, nearest, nearest - one);
            let fraction = samples - shift;
            let mut segment = shift.mul_add(zero.splat(each), zero.splat(-first));
            let (mut low, mut high) = (zero, zero.splat(edges[1]));
            for ends in edges[1..].windows(2) {
                let edge = zero.splat(ends[0]);
                segment = segment + fraction.if_above(edge, one, zero);
                low = fraction.if_above(edge, edge, low);
                high = fraction.if_above(edge, zero.splat(ends[1]), high);
            }
            let x = zero.splat(2.0) * (fraction - low) / (high - low) - one;
            let segment = zero.if_above(segment, missed, segment.min(missed));
            (*segments, *coordinates) =
                (segment.to_counts(), missed.if_above(segment, x, zero).to_array());
        }
    }
}
