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
                let out = (&mut segments[done..], &mut x[done..]);
                lanes::dispatch(Place { lattice: radar.lattice(), path, delays, out });
                done += delays.len() / 4;
            });
        });
        all
    }

    /// Overwrites the first cells with `delays`, in seconds.
    pub fn set(&mut self, lattice: &Lattice, path: &PathSpan, delays: &[f64]) {
        lanes::dispatch(Place { lattice, path, delays, out: (&mut self.segments, &mut self.x) });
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

/// [`PathSpan::place`], four delays at a time.
struct Place<'a> {
    lattice: &'a Lattice,
    path: &'a PathSpan,
    delays: &'a [f64],
    out: (&'a mut [[u32; 4]], &'a mut [[f64; 4]]),
}

impl Vectorised for Place<'_> {
    #[inline(always)]
    fn run<V: Lanes>(self, zero: V) {
        let Self { lattice, path, delays, out: (segments, coordinates) } = self;
        let ((groups, rest), mut last) = (delays.as_chunks::<4>(), [f64::INFINITY; 4]);
        last[..rest.len()].copy_from_slice(rest);
        let (window, edges) = (lattice.window(), lattice.edges());
        let [one, two, start, period] = [1.0, 2.0, window.start, window.period];
        let [each, first, missed] =
            [(edges.len() - 1) as f64, path.first_segment as f64, path.segments as f64];
        let outputs = segments.iter_mut().zip(&mut *coordinates).take(delays.len().div_ceil(4));
        for (index, (segments, coordinates)) in outputs.enumerate() {
            let seconds = zero.load(groups.get(index).unwrap_or(&last));
            let samples = ((seconds - zero.splat(start)) / zero.splat(period))
                .max(zero.splat(-1e12))
                .min(zero.splat(1e12));
            let nearest = (samples + zero.splat(ROUNDS)) - zero.splat(ROUNDS);
            let shift = samples.if_above(nearest, nearest, nearest - zero.splat(one));
            let fraction = samples - shift;
            let mut segment = shift.mul_add(zero.splat(each), zero.splat(-first));
            let (mut low, mut high) = (zero, zero.splat(edges[1]));
            for ends in edges[1..].windows(2) {
                let edge = zero.splat(ends[0]);
                segment = segment + fraction.if_above(edge, zero.splat(one), zero);
                low = fraction.if_above(edge, edge, low);
                high = fraction.if_above(edge, zero.splat(ends[1]), high);
            }
            let x = zero.splat(two) * (fraction - low) / (high - low) - zero.splat(one);
            let segment =
                zero.if_above(segment, zero.splat(missed), segment.min(zero.splat(missed)));
            *segments = segment.to_counts();
            *coordinates = zero.splat(missed).if_above(segment, x, zero).to_array();
        }
        if !(0..path.segments).any(|segment| path.may_miss(segment)) {
            return;
        }
        let cells = segments.as_flattened_mut().iter_mut().zip(coordinates.as_flattened_mut());
        for (segment, x) in cells.take(delays.len()) {
            if path.misses(*segment as usize, *x) {
                (*segment, *x) = (path.segments as u32, 0.0);
            }
        }
    }
}
