//! One thread's tables for one channel, kept in step with its data and its interference.

use multistatic_model::{Columns, Complex64, Result, Subspace};

use super::cross_gram::{self, CrossGramTable};
use super::kernel::KernelInput;
use super::lanes::{self, FourComplex};
use super::panel::Panel;
use super::path_table::{AddBlock, PathTable};
use super::plan::ChannelPlan;
use super::span::{ChannelSpan, Scratch, check_size};
use crate::lattice::with_order;
use crate::radar::Radar;

#[derive(Default)]
pub(super) struct ChannelTables {
    pub paths: Vec<PathTable>,
    /// The channel's cross-Gram tables after rejection, once something is rejected.
    cross_gram: Option<Vec<CrossGramTable>>,
    /// The blocks that each segment has room for.
    capacity: usize,
    /// How many directions are tabulated, or `None` before the norms are.
    directions: Option<usize>,
    has_data: bool,
}

/// One thread's buffers.
#[derive(Default)]
pub(super) struct Workspace {
    scratch: Scratch,
    /// For each path and each direction of a block, its products with the nodes.
    blocks: Vec<[Vec<Complex64>; 4]>,
}

/// What a channel's tables are made from.
pub(super) struct Source<'a> {
    pub radar: &'a Radar,
    pub span: &'a ChannelSpan,
    /// That of a whole scan, which needs the interference's share in the products between signatures too.
    pub plan: Option<&'a ChannelPlan>,
    pub interference: &'a Subspace,
    pub residual: &'a [Complex64],
}

impl ChannelTables {
    /// What the kernel needs for the cells of `panel`.
    pub fn input<'a>(
        &'a self,
        radar: &'a Radar,
        plan: &'a ChannelPlan,
        panel: &'a Panel,
    ) -> KernelInput<'a> {
        KernelInput {
            rule: radar.lattice().rule(),
            delays: &panel.delays,
            products: &panel.products,
            cross_gram: self.cross_gram.as_deref().or(plan.cross_gram.as_deref()),
            tables: &self.paths,
            capacity: self.capacity,
            blocks: self.directions.unwrap_or(0).div_ceil(4),
        }
    }

    /// Notes that the residual has changed, and that only `kept` of the tabulated directions remain.
    pub fn forget(&mut self, kept: usize) {
        self.has_data = false;
        self.directions.take_if(|directions| *directions > kept);
    }

    pub fn bytes(&self) -> usize {
        self.paths.iter().map(|path| size_of_val(&path.interference[..])).sum()
    }

    /// Tabulates whatever has changed: only new directions add work.
    pub fn update(&mut self, source: &Source<'_>, workspace: &mut Workspace) -> Result<()> {
        let rule = source.radar.lattice().rule();
        let known = match self.directions {
            Some(known) => known,
            None => self.reset(source.span, rule.order()),
        };
        if known < source.interference.rank() {
            self.add_directions(source, known, workspace)?;
        }
        self.directions = Some(source.interference.rank());
        if !self.has_data {
            source.span.correlate(
                source.radar,
                source.residual,
                &mut workspace.scratch,
                |path, nodes| {
                    with_order!(rule.order(), K => self.paths[path].set_data::<K>(rule, nodes));
                },
            );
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
        let (rule, unrejected) =
            (source.radar.lattice().rule(), source.plan.and_then(|plan| plan.cross_gram.as_ref()));
        if source.plan.is_some() && unrejected.is_none() && self.paths.len() > 1 {
            self.reserve(source.span, rule.order(), source.interference.rank().div_ceil(4))?;
        }
        let (basis, capacity) = (source.interference.basis(), self.capacity);
        let mut along = vec![None; self.paths.len()];
        let Workspace { scratch, blocks } = workspace;
        blocks.resize_with(self.paths.len(), Default::default);
        for block in known / 4..basis.len().div_ceil(4) {
            let new = known.max(4 * block)..basis.len().min(4 * block + 4);
            for index in new.clone() {
                source.span.correlate(source.radar, &basis[index], scratch, |path, nodes| {
                    if unrejected.is_some() && !nodes.is_empty() {
                        along[path].get_or_insert_with(|| Columns::new(nodes.len())).push(nodes);
                    }
                    // Nodes are read two at a time.
                    nodes.push(Complex64::ZERO);
                    std::mem::swap(nodes, &mut blocks[path][index % 4]);
                });
            }
            for lanes in blocks.iter_mut() {
                let length = lanes[new.start % 4].len();
                for index in (4 * block..4 * block + 4).filter(|index| !new.contains(index)) {
                    lanes[index % 4].clear();
                    lanes[index % 4].resize(length, Complex64::ZERO);
                }
            }
            let is_begun = known > 4 * block;
            for (table, nodes) in self.paths.iter_mut().zip(&*blocks) {
                with_order!(rule.order(), K => lanes::dispatch(
                    AddBlock::<K> { rule, table, nodes, capacity, block, is_begun }
                ));
            }
        }

        if let Some(whole) = unrejected {
            cross_gram::reject(self.cross_gram.get_or_insert_with(|| whole.clone()), &along);
        }
        Ok(())
    }

    /// Starts again without interference, and returns the number of directions: none.
    fn reset(&mut self, span: &ChannelSpan, order: usize) -> usize {
        self.paths.resize_with(span.paths.len(), PathTable::default);
        for (table, path) in self.paths.iter_mut().zip(&span.paths) {
            table.reset(path, order);
        }
        (self.has_data, self.cross_gram) = (false, None);
        0
    }

    fn reserve(&mut self, span: &ChannelSpan, order: usize, blocks: usize) -> Result<()> {
        if blocks <= self.capacity {
            return Ok(());
        }
        let segments: usize = span.paths.iter().map(|path| path.segments + 1).sum();
        check_size(segments * blocks * order * 4)?;
        for (table, path) in self.paths.iter_mut().zip(&span.paths) {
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
}
