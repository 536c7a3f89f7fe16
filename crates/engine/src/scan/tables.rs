//! The data and the interference of one channel, as polynomials in each path's delay.
//!
//! With the interference basis Q, the rejected data r and a cell's whitened signatures S, the
//! cell needs Sᴴ r and the Gram matrix Sᴴ S - (Sᴴ Q)(Sᴴ Q)ᴴ. Each row of Sᴴ r and Sᴴ Q depends
//! on one delay only, so it is tabulated once for all cells.

use multistatic_model::{Columns, Complex64, Result, Subspace, vector};

use super::correlator::{Buffers, Correlator};
use super::couplings::{self, Coupling};
use super::directions::AddBlock;
use super::kernel::Input;
use super::lanes::{self, Four};
use super::layout::{ChannelLayout, PathLayout, check_size};
use super::panel::{FourComplex, Panel};
use super::sorted::Carried;
use super::with_order;
use crate::lattice::Rule;
use crate::radar::Radar;

/// The lanes of [`PathTable::diagonal`].
const DATA_RE: usize = 0;
const DATA_IM: usize = 1;
pub(super) const REJECTED_NORM: usize = 2;
const NORM: usize = 3;

#[derive(Default)]
pub(super) struct PathTable {
    /// For each segment, the coefficients of: the signature's product with the data (two
    /// lanes), its squared norm after rejection, and its squared norm before.
    pub diagonal: Vec<Four>,
    /// For each segment and each block of four interference directions, the coefficients of
    /// the signature's products with them. Empty where the channel has couplings.
    pub interference: Vec<FourComplex>,
    /// For each segment, the most that this path can add to a cell's energy.
    pub ceilings: Vec<f64>,
}

#[derive(Default)]
pub(super) struct ChannelTables {
    pub paths: Vec<PathTable>,
    /// The channel's couplings after rejection, once something is rejected.
    couplings: Option<Vec<Coupling>>,
    /// The blocks that each segment has room for.
    capacity: usize,
    /// How many directions are tabulated, or `None` before the norms are.
    pub directions: Option<usize>,
    pub has_data: bool,
    pub carried: Carried,
}

/// One thread's buffers.
#[derive(Default)]
pub(super) struct Workspace {
    buffers: Buffers,
    window: Vec<Complex64>,
    nodes: Vec<Complex64>,
    /// For each path and each direction of a block, its products with the nodes.
    blocks: Vec<[Vec<Complex64>; 4]>,
}

/// What a channel's tables are made from.
pub(super) struct Source<'a> {
    pub radar: &'a Radar,
    pub correlator: &'a Correlator,
    pub layout: &'a ChannelLayout,
    pub interference: &'a Subspace,
    pub residual: &'a [Complex64],
}

impl ChannelTables {
    /// What the kernel needs for the cells of `panel`.
    pub fn input<'a>(
        &'a self,
        radar: &'a Radar,
        layout: &'a ChannelLayout,
        panel: &'a Panel,
    ) -> Input<'a> {
        Input {
            rule: radar.lattice().rule(),
            spots: &panel.spots,
            products: &panel.products,
            couplings: self.couplings.as_deref().or(layout.couplings.as_deref()),
            tables: &self.paths,
            capacity: self.capacity,
            blocks: self.directions.unwrap_or(0).div_ceil(4),
        }
    }

    pub fn bytes(&self) -> usize {
        self.paths.iter().map(|path| size_of_val(&path.interference[..])).sum()
    }

    /// Tabulates whatever has changed: only new directions add work.
    pub fn update(&mut self, source: &Source<'_>, workspace: &mut Workspace) -> Result<()> {
        let rule = source.radar.lattice().rule();
        let known = match self.directions {
            Some(known) => known,
            None => self.reset(source.layout, rule.order()),
        };
        if known < source.interference.rank() {
            self.add_directions(source, known, workspace)?;
        }
        self.directions = Some(source.interference.rank());
        if !self.has_data {
            self.correlate(source, source.residual, workspace, |_, table, nodes| {
                with_order!(rule.order(), K => table.set_data::<K>(rule, nodes));
            });
            self.has_data = true;
        }
        Ok(())
    }

    fn add_directions(
        &mut self,
        source: &Source<'_>,
        known: usize,
        workspace: &mut Workspace,
    ) -> Result<()> {
        let (rule, couplings) = (source.radar.lattice().rule(), &source.layout.couplings);
        if couplings.is_none() {
            self.reserve(source.layout, rule.order(), source.interference.rank().div_ceil(4))?;
        }
        let (basis, capacity) = (source.interference.basis(), self.capacity);
        let mut along = vec![None; self.paths.len()];
        let mut blocks = std::mem::take(&mut workspace.blocks);
        blocks.resize_with(self.paths.len(), Default::default);
        for block in known / 4..basis.len().div_ceil(4) {
            let new = known.max(4 * block)..basis.len().min(4 * block + 4);
            for index in new.clone() {
                self.correlate(source, &basis[index], workspace, |path, _, nodes| {
                    if couplings.is_some() && !nodes.is_empty() {
                        along[path].get_or_insert_with(|| Columns::new(nodes.len())).push(nodes);
                    }
                    // Nodes are read two at a time.
                    nodes.push(Complex64::ZERO);
                    std::mem::swap(nodes, &mut blocks[path][index % 4]);
                });
            }
            for lanes in &mut blocks {
                let length = lanes[new.start % 4].len();
                for index in (4 * block..4 * block + 4).filter(|index| !new.contains(index)) {
                    lanes[index % 4].clear();
                    lanes[index % 4].resize(length, Complex64::ZERO);
                }
            }
            let is_begun = known > 4 * block;
            for (table, nodes) in self.paths.iter_mut().zip(&blocks) {
                with_order!(rule.order(), K => lanes::dispatch(
                    AddBlock::<K> { rule, table, nodes, capacity, block, is_begun }
                ));
            }
        }
        workspace.blocks = blocks;
        if let Some(whole) = couplings {
            couplings::reject(self.couplings.get_or_insert_with(|| whole.clone()), &along);
        }
        Ok(())
    }

    /// Starts again without interference, and returns the number of directions: none.
    fn reset(&mut self, layout: &ChannelLayout, order: usize) -> usize {
        self.paths.resize_with(layout.paths.len(), PathTable::default);
        for (table, path) in self.paths.iter_mut().zip(&layout.paths) {
            table.reset(path, order);
        }
        (self.has_data, self.couplings, self.carried.directions) = (false, None, 0);
        0
    }

    fn reserve(&mut self, layout: &ChannelLayout, order: usize, blocks: usize) -> Result<()> {
        if blocks <= self.capacity {
            return Ok(());
        }
        let segments: usize = layout.paths.iter().map(|path| path.segments + 1).sum();
        check_size(segments * blocks * order * 4)?;
        for (table, path) in self.paths.iter_mut().zip(&layout.paths) {
            let mut wider = vec![FourComplex::default(); (path.segments + 1) * blocks * order];
            let old = table.interference.chunks_exact((self.capacity * order).max(1));
            for (new, old) in wider.chunks_exact_mut(blocks * order).zip(old) {
                new[..old.len()].copy_from_slice(old);
            }
            table.interference = wider;
        }
        self.capacity = blocks;
        Ok(())
    }

    /// Hands `store` each path's index, its table and its nodes' products with the whitened `window`.
    fn correlate(
        &mut self,
        source: &Source<'_>,
        window: &[Complex64],
        workspace: &mut Workspace,
        mut store: impl FnMut(usize, &mut PathTable, &mut Vec<Complex64>),
    ) {
        let Workspace { buffers, window: weighted, nodes, .. } = workspace;
        let lattice = source.radar.lattice();
        window.clone_into(weighted);
        source.radar.covariance(source.layout.receiver).whiten_adjoint(weighted);
        source.correlator.load(weighted, source.layout.first_sample, buffers);
        for (index, (table, path)) in self.paths.iter_mut().zip(&source.layout.paths).enumerate() {
            let (transmitter, range) = (path.path.transmitter, path.nodes(lattice));
            if source.correlator.pays(lattice, (range.end - range.start) as usize) {
                source.correlator.correlate(lattice, transmitter, range, buffers, nodes);
            } else {
                let atoms = range.map(|node| lattice.atom(transmitter, node));
                nodes.clear();
                nodes
                    .extend(atoms.map(|(samples, values)| vector::dot(values, &weighted[samples])));
            }
            store(index, table, nodes);
        }
    }
}

impl PathTable {
    fn reset(&mut self, path: &PathLayout, order: usize) {
        let entry = |norm: f64, rejected: f64| {
            let mut entry = Four::default();
            (entry.0[NORM], entry.0[REJECTED_NORM]) = (norm, rejected);
            entry
        };
        self.diagonal.clear();
        self.diagonal.extend(path.norms.iter().map(|&norm| entry(norm, norm)));
        // An echo that misses the window looks like a unit one that was wholly rejected.
        self.diagonal.push(entry(1.0, 0.0));
        self.diagonal.resize((path.segments + 1) * (2 * order - 1), Four::default());
    }

    fn set_data<const K: usize>(&mut self, rule: &Rule, nodes: &[Complex64]) {
        let segments = self.diagonal.chunks_exact_mut(2 * K - 1);
        for (entries, values) in segments.zip(nodes.windows(K).step_by(rule.stride())) {
            for (power, entry) in entries[..K].iter_mut().enumerate() {
                let mut sum = Complex64::ZERO;
                for (node, value) in values[..K].iter().enumerate() {
                    sum += value * rule.lagrange(node)[power];
                }
                (entry.0[DATA_RE], entry.0[DATA_IM]) = (sum.re, sum.im);
            }
        }
    }
}
