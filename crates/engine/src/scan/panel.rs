//! A run of cells in one channel, laid out four at a time for vector loads.

use std::ops::Range;

use rayon::prelude::*;

use super::cell_delays::CellDelays;
use super::lanes::FourComplex;
use super::products;
use super::span::ChannelSpan;
use crate::radar::Radar;

/// Where a scan gets the inner products between a cell's signatures.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum CrossGram {
    /// The panel holds them for each cell.
    PerCell,
    /// Each scan interpolates them from [tables](super::cross_gram).
    Tabulated,
}

#[derive(Default)]
pub(super) struct Panel {
    /// For each path.
    pub delays: Vec<CellDelays>,
    /// For each path and each group, the inner products of its whitened signature with those
    /// of the later paths. Empty where the channel has cross-Gram tables instead.
    pub products: Vec<Vec<FourComplex>>,
}

impl Panel {
    pub fn bytes_per_cell(paths: usize, source: CrossGram) -> usize {
        let pairs = if source == CrossGram::Tabulated { 0 } else { paths * (paths - 1) / 2 };
        paths * (size_of::<u32>() + size_of::<f64>()) + pairs * size_of::<FourComplex>() / 4
    }

    pub fn new(
        radar: &Radar,
        channel: &ChannelSpan,
        source: CrossGram,
        cells: Range<usize>,
    ) -> Self {
        let delays: Vec<_> = channel
            .paths
            .par_iter()
            .map(|path| CellDelays::new(radar, path, cells.clone()))
            .collect();
        let products = match source {
            CrossGram::Tabulated => Vec::new(),
            CrossGram::PerCell => {
                let paths = (0..delays.len() - 1).into_par_iter().with_max_len(1);
                paths.map(|path| products::by_segment(radar, channel, &delays, path)).collect()
            }
        };
        Self { delays, products }
    }
}
