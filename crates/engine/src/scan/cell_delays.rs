//! Each cell's delay on one path, in the lattice's coordinates.

use std::ops::Range;

use rayon::prelude::*;

use super::span::PathSpan;
use crate::radar::{CELLS_PER_TASK, Radar};

/// Where each group of four cells lies on one path's lattice.
pub(super) struct CellDelays {
    pub segments: Vec<[u32; 4]>,
    pub x: Vec<[f64; 4]>,
}

impl CellDelays {
    /// The delays of `cells`, padded with cells that no echo reaches.
    pub fn new(radar: &Radar, path: &PathSpan, cells: Range<usize>) -> Self {
        let groups = cells.len().div_ceil(4);
        let mut delays = Self { segments: vec![[0; 4]; groups], x: vec![[0.0; 4]; groups] };
        let (segments, x) = (delays.segments.as_flattened_mut(), delays.x.as_flattened_mut());
        segments[cells.len()..].fill(path.segments as u32);
        let tasks = segments.par_chunks_mut(CELLS_PER_TASK).zip(x.par_chunks_mut(CELLS_PER_TASK));
        tasks.with_max_len(1).enumerate().for_each(|(index, (segments, x))| {
            let first = cells.start + index * CELLS_PER_TASK;
            let own = first..cells.end.min(first + CELLS_PER_TASK);
            let mut slots = segments.iter_mut().zip(x);
            radar.for_each_delays(path.path, own, |delays| {
                for (&delay, (segment, x)) in delays.iter().zip(&mut slots) {
                    (*segment, *x) = path.place(radar.lattice(), delay);
                }
            });
        });
        delays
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
