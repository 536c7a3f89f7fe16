//! A run of cells in one channel, laid out four at a time for vector loads.

use std::ops::Range;

use rayon::prelude::*;

use super::correlator::Correlator;
use super::lanes::Four;
use super::layout::{ChannelLayout, PathLayout};
use super::pages::Pages;
use super::{CELLS_PER_TASK, products};
use crate::radar::Radar;
use crate::radar::delays;

/// Where each group of four cells lies on one path's lattice.
#[derive(Default)]
pub(super) struct Spots {
    pub segments: Pages<[u32; 4]>,
    pub x: Pages<[f64; 4]>,
}

/// Four complex numbers: their real parts, then their imaginary parts.
pub(super) type FourComplex = [Four; 2];

#[derive(Default)]
pub(super) struct Panel {
    /// For each path.
    pub spots: Vec<Spots>,
    /// For each path and each group, the inner products of its whitened signature with those
    /// of the later paths. Empty where the channel has couplings instead.
    pub products: Vec<Pages<FourComplex>>,
}

impl Panel {
    pub fn bytes_per_cell(channel: &ChannelLayout) -> usize {
        let paths = channel.paths.len();
        let pairs = if channel.couplings.is_some() { 0 } else { paths * (paths - 1) / 2 };
        paths * (size_of::<u32>() + size_of::<f64>()) + pairs * size_of::<FourComplex>() / 4
    }

    pub fn new(
        radar: &Radar,
        correlator: &Correlator,
        channel: &ChannelLayout,
        cells: Range<usize>,
    ) -> Self {
        let spots: Vec<_> =
            channel.paths.par_iter().map(|path| Spots::new(radar, path, cells.clone())).collect();
        let rows = if channel.couplings.is_some() { 0 } else { spots.len() - 1 };
        let products_of = |path| products::of_path(radar, correlator, channel, &spots, path);
        let products = (0..rows).into_par_iter().with_max_len(1).map(products_of).collect();
        Self { spots, products }
    }

    /// Becomes the panel of these groups of `whole`'s cells.
    pub fn gather(&mut self, whole: &Self, groups: &[[u32; 4]]) {
        fn pick<T: Copy>(from: &[[T; 4]], groups: &[[u32; 4]], to: &mut [[T; 4]]) {
            let from = from.as_flattened();
            let at = |cell: u32| from[cell as usize];
            for (to, &[a, b, c, d]) in to.iter_mut().zip(groups) {
                *to = [at(a), at(b), at(c), at(d)];
            }
        }
        self.spots.resize_with(whole.spots.len(), Spots::default);
        for (own, whole) in self.spots.iter_mut().zip(&whole.spots) {
            pick(&whole.segments, groups, own.segments.reuse(groups.len()));
            pick(&whole.x, groups, own.x.reuse(groups.len()));
        }
        self.products.resize_with(whole.products.len(), Pages::default);
        let partners = (1..whole.spots.len()).rev();
        for ((own, whole), partners) in self.products.iter_mut().zip(&whole.products).zip(partners)
        {
            let (own, whole) = (own.reuse(groups.len() * partners), &whole[..]);
            for (own, cells) in own.chunks_exact_mut(partners).zip(groups) {
                for (later, [re, im]) in own.iter_mut().enumerate() {
                    let part = |part: usize| {
                        let at = |lane: usize| {
                            let cell = cells[lane] as usize;
                            whole[cell / 4 * partners + later][part].0[cell % 4]
                        };
                        [at(0), at(1), at(2), at(3)]
                    };
                    (re.0, im.0) = (part(0), part(1));
                }
            }
        }
    }
}

impl Spots {
    /// The spots of `cells`, padded with cells that no echo reaches.
    pub fn new(radar: &Radar, path: &PathLayout, cells: Range<usize>) -> Self {
        let groups = cells.len().div_ceil(4);
        let mut spots = Self { segments: Pages::zeroed(groups), x: Pages::zeroed(groups) };
        let (segments, x) = (spots.segments.as_flattened_mut(), spots.x.as_flattened_mut());
        segments[cells.len()..].fill(path.segments as u32);
        let tasks = segments.par_chunks_mut(CELLS_PER_TASK).zip(x.par_chunks_mut(CELLS_PER_TASK));
        tasks.with_max_len(1).enumerate().for_each(|(index, (segments, x))| {
            let first = cells.start + index * CELLS_PER_TASK;
            let own = first..cells.end.min(first + CELLS_PER_TASK);
            let mut slots = segments.iter_mut().zip(x);
            delays::for_each_block(radar.spec(), path.path, own, |delays| {
                for (&delay, (segment, x)) in delays.iter().zip(&mut slots) {
                    (*segment, *x) = path.place(radar.lattice(), delay);
                }
            });
        });
        spots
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
