//! What every scan of a radar shares: where the cells lie on the lattice.

use std::ops::Range;

use multistatic_model::{Columns, Complex64, Error, Path, Result, limits, vector};
use rayon::prelude::*;

use super::correlator::{Correlator, fast_length};
use super::couplings::{self, Coupling};
use super::panel::Panel;
use super::sorted::Sorted;
use super::{CELLS_PER_TASK, ceiling};
use crate::lattice::{Lattice, MISSES_WINDOW, Spot, horner};
use crate::radar::Radar;
use crate::radar::delays;

/// How much memory the cells' tables may take, in bytes.
#[derive(Clone, Copy)]
pub(super) struct Budget {
    /// One panel.
    pub panel: usize,
    /// All panels that are kept. The others are rebuilt for each scan.
    pub kept: usize,
    /// The couplings of all channels. Each thread that rejects interference holds a copy.
    pub couplings: usize,
}

const BUDGET: Budget = Budget { panel: 288 << 20, kept: 900 << 20, couplings: 256 << 20 };

/// Couplings pay up to about this many entries for each product that they replace.
const ENTRIES_PER_PRODUCT: usize = 4;
/// Ceilings pay from about this many cells a segment.
const CELLS_PER_SEGMENT: usize = 4;

/// From about this many cells a segment, the grid's own order keeps the tables in the cache.
const CROWDED: usize = 200;

pub(crate) struct Layout {
    pub(super) correlator: Correlator,
    pub(super) channels: Vec<ChannelLayout>,
}

pub(super) struct ChannelLayout {
    pub receiver: usize,
    /// The first sample that any node's echo touches.
    pub first_sample: i64,
    pub paths: Vec<PathLayout>,
    /// Runs of cells, each starting at a multiple of four, and their panels if kept.
    pub panels: Vec<(Range<usize>, Option<Panel>)>,
    /// The products between its signatures, unless the panels have them.
    pub couplings: Option<Vec<Coupling>>,
    /// What ceilings need to know of each path's segments; empty if the channel has none.
    pub overlaps: Vec<Vec<f64>>,
    /// All cells again, where another order is faster.
    pub sorted: Option<Sorted>,
}

impl ChannelLayout {
    /// The panel of all cells, which a channel with ceilings has.
    pub fn whole_panel(&self) -> &Panel {
        self.panels[0].1.as_ref().expect("ceilings are only prepared for a kept panel")
    }

    fn prepare_ceilings(&mut self, radar: &Radar) {
        let is_dense =
            |path: &PathLayout| radar.grid().cells() >= CELLS_PER_SEGMENT * path.segments;
        if let [(_, Some(panel))] = &self.panels[..]
            && self.couplings.is_none()
            && self.paths.len() <= ceiling::MOST_PATHS
            && self.paths.iter().all(is_dense)
        {
            let order = radar.lattice().rule().order();
            self.overlaps = ceiling::overlaps(self, panel, order);
            let most = self.paths.iter().map(|path| path.segments).max().unwrap_or(0);
            let is_scattered = radar.grid().cells() < (CROWDED * most).min(16 * CELLS_PER_TASK);
            if order > 2 && self.paths.len() == 2 && is_scattered {
                self.sorted = Some(Sorted::new(panel));
            }
        }
    }
}

/// The stretch of the lattice that one path's cells cover.
pub(super) struct PathLayout {
    pub path: Path,
    pub first_segment: i64,
    pub segments: usize,
    /// For each segment, the whitened signature's squared norm as a polynomial.
    pub norms: Vec<f64>,
    /// For each segment that reaches beyond the window, a polynomial that is positive where
    /// enough of the echo is inside.
    margins: Vec<Option<Vec<f64>>>,
}

impl Radar {
    /// Builds the tables that scans need, which otherwise the first scan does. Call it before
    /// several threads start to scan, or each may build them.
    pub fn prepare_scans(&self) -> Result<()> {
        self.layout().map(drop)
    }

    pub(super) fn layout(&self) -> Result<&Layout> {
        self.scan_plan(|| Layout::new(self))
    }
}

impl Layout {
    pub fn new(radar: &Radar) -> Result<Self> {
        Self::with_budget(radar, BUDGET)
    }

    pub(super) fn with_budget(radar: &Radar, budget: Budget) -> Result<Self> {
        let lattice = radar.lattice();
        let mut channels: Vec<ChannelLayout> = Vec::new();
        let mut length = lattice.taps();
        for channel in radar.channels() {
            let ranges = &radar.delay_ranges()[channel.path_indices()];
            let spanning = |(&path, &range)| PathLayout::spanning(lattice, path, range);
            let paths: Vec<_> = channel.paths().iter().zip(ranges).map(spanning).collect();
            let heard =
                paths.iter().map(|path| path.nodes(lattice)).filter(|nodes| !nodes.is_empty());
            let offsets = heard
                .flat_map(|nodes| [nodes.start, nodes.end - 1])
                .map(|node| lattice.placement(node).0);
            let (first_sample, last) =
                (offsets.clone().min().unwrap_or(0), offsets.max().unwrap_or(0));
            length = length.max((last - first_sample) as usize + lattice.taps());
            channels.push(ChannelLayout {
                receiver: channel.receiver(),
                first_sample,
                paths,
                panels: Vec::new(),
                couplings: None,
                overlaps: Vec::new(),
                sorted: None,
            });
        }
        let transmitters = radar.geometry().transmitters().len();
        let segments: usize =
            channels.iter().flat_map(|channel| &channel.paths).map(|path| path.segments).sum();
        check_size(
            (4 * segments * lattice.rule().order()).max(transmitters * lattice.phases() * length),
        )?;

        let correlator = Correlator::new(lattice, transmitters, fast_length(length));
        channels
            .par_iter_mut()
            .flat_map(|channel| &mut channel.paths)
            .for_each(|path| path.measure(radar));
        let mut layout = Self { correlator, channels };
        layout.couple(radar, budget);
        layout.keep_panels(radar, budget);
        layout.channels.par_iter_mut().for_each(|channel| channel.prepare_ceilings(radar));
        Ok(layout)
    }

    /// Two paths need no couplings: their closed form and their ceilings are as fast.
    fn couple(&mut self, radar: &Radar, budget: Budget) {
        let share = budget.couplings / self.channels.len() / size_of::<Complex64>();
        self.channels.par_iter_mut().for_each(|channel| {
            let paths = channel.paths.len();
            let products = radar.grid().cells() * paths * (paths - 1) / 2;
            let size = couplings::size(radar.lattice(), &channel.paths);
            if paths > 2 && size <= share.min(ENTRIES_PER_PRODUCT * products) {
                channel.couplings = Some(couplings::tabulate(radar, &self.correlator, channel));
            }
        });
    }

    fn keep_panels(&mut self, radar: &Radar, budget: Budget) {
        let cells = radar.grid().cells();
        let mut left = budget.kept;
        let mut plans = Vec::new();
        for (index, channel) in self.channels.iter().enumerate() {
            let bytes_per_cell = Panel::bytes_per_cell(channel);
            let count = (cells * bytes_per_cell).div_ceil(budget.panel);
            let size = cells.div_ceil(count).next_multiple_of(4);
            for run in (0..cells).step_by(size).map(|first| first..cells.min(first + size)) {
                let remaining = left.checked_sub(run.len() * bytes_per_cell);
                left = remaining.unwrap_or(left);
                plans.push((index, run, remaining.is_some()));
            }
        }
        let build = |(index, run, keep): (usize, Range<usize>, bool)| {
            let panel = keep
                .then(|| Panel::new(radar, &self.correlator, &self.channels[index], run.clone()));
            (index, run, panel)
        };
        for (index, run, panel) in plans.into_par_iter().map(build).collect::<Vec<_>>() {
            self.channels[index].panels.push((run, panel));
        }
    }
}

/// Refuses a table of more than the allowed number of complex values.
pub(super) fn check_size(values: usize) -> Result<()> {
    if values <= limits::VALUES {
        return Ok(());
    }
    let message = format!(
        "spans too many delays for the scan's tables ({values} values, at most {}); shrink the \
         region, raise `sampling.tolerance`, or choose a sample period that divides the chip",
        limits::VALUES
    );
    Err(Error::limit("grid", message))
}

impl PathLayout {
    fn spanning(lattice: &Lattice, path: Path, [least, greatest]: [f64; 2]) -> Self {
        let audible = lattice.audible();
        let first_segment = lattice.locate(least).segment.max(audible.start);
        let end = (lattice.locate(greatest).segment + 1).min(audible.end);
        let segments = (end - first_segment).max(0) as usize;
        Self { path, first_segment, segments, norms: Vec::new(), margins: Vec::new() }
    }

    /// The nodes of all its segments.
    pub fn nodes(&self, lattice: &Lattice) -> Range<i64> {
        let first = lattice.nodes(self.first_segment).start;
        match self.segments {
            0 => first..first,
            count => first..lattice.nodes(self.first_segment + count as i64 - 1).end,
        }
    }

    /// Overwrites `out` with the window whose plain product with an echo is the whitened product
    /// of a node's echo with it.
    pub fn weighted_echo(&self, radar: &Radar, node: i64, out: &mut [Complex64]) {
        let covariance = radar.covariance(self.path.receiver);
        radar.lattice().combine(self.path.transmitter, node, &[1.0], out);
        covariance.whiten(out);
        covariance.whiten_adjoint(out);
    }

    fn index(&self, spot: Spot) -> Option<usize> {
        usize::try_from(spot.segment - self.first_segment)
            .ok()
            .filter(|&index| index < self.segments)
    }

    /// A delay's segment, counted from the first, and its coordinate. An echo that misses the
    /// window gets the segment after the last, where all tables hold a zero signature.
    #[inline]
    pub fn place(&self, lattice: &Lattice, delay: f64) -> (u32, f64) {
        let spot = lattice.locate(delay);
        let heard = |&index: &usize| {
            self.margins[index].as_ref().is_none_or(|margin| horner(margin, spot.x) > 0.0)
        };
        self.index(spot)
            .filter(heard)
            .map_or((self.segments as u32, 0.0), |index| (index as u32, spot.x))
    }

    /// Which segments may hold a cell. Finding out pays only when cells are few.
    fn occupancy(&self, radar: &Radar) -> Vec<bool> {
        let cells = radar.grid().cells();
        let mut occupied = vec![cells > 4 * self.segments; self.segments];
        if cells <= 4 * self.segments {
            delays::for_each_block(radar.spec(), self.path, 0..cells, |delays| {
                let indices =
                    delays.iter().filter_map(|&delay| self.index(radar.lattice().locate(delay)));
                indices.for_each(|index| occupied[index] = true);
            });
        }
        occupied
    }

    fn measure(&mut self, radar: &Radar) {
        let (lattice, transmitter) = (radar.lattice(), self.path.transmitter);
        let rule = lattice.rule();
        let norm_of = |atoms: &Columns| rule.squared_norm(|i, j| vector::dot(&atoms[i], &atoms[j]));
        let mut atoms = Columns::zeros(radar.window().samples, rule.order());
        let terms = 2 * rule.order() - 1;
        self.norms = vec![0.0; self.segments * terms];
        self.margins = vec![None; self.segments];
        for (index, _) in
            self.occupancy(radar).into_iter().enumerate().filter(|(_, occupied)| *occupied)
        {
            let segment = self.first_segment + index as i64;
            for (node, atom) in lattice.nodes(segment).zip(atoms.iter_mut()) {
                lattice.combine(transmitter, node, &[1.0], atom);
            }
            if !lattice.is_inside(segment) {
                let mut margin = norm_of(&atoms);
                margin[0] -= MISSES_WINDOW * lattice.whole_energy(transmitter, segment);
                self.margins[index] = Some(margin);
            }
            radar.covariance(self.path.receiver).whiten_all(&mut atoms);
            self.norms[index * terms..][..terms].copy_from_slice(&norm_of(&atoms));
        }
    }
}
