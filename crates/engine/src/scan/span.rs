//! The stretch of the lattice that each path's cells cover, and correlations over it.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use multistatic_model::{Columns, Complex64, Error, Path, Progress, Result, limits, vector};
use rayon::prelude::*;

use super::correlator::{Buffers, Correlator, fast_length};
use crate::lattice::{Lattice, LatticeDelay, MISSES_WINDOW, horner};
use crate::radar::{Channel, Radar};

pub(super) struct ChannelSpan {
    pub correlator: Arc<Correlator>,
    /// The first sample that any node's echo touches.
    pub first_sample: i64,
    pub paths: Vec<PathSpan>,
}

/// The stretch of the lattice that one path's cells cover.
pub(super) struct PathSpan {
    pub path: Path,
    pub first_segment: i64,
    pub segments: usize,
    /// For each segment, the whitened signature's squared norm as a polynomial.
    pub norms: Vec<f64>,
    /// For each segment whose echoes may miss the window, a polynomial that is positive where
    /// enough of the echo is inside.
    margins: Vec<Option<Vec<f64>>>,
    /// A run of segments that have none.
    pub clear: Range<u32>,
}

impl ChannelSpan {
    /// The spans of all of a radar's channels, which share one correlator.
    pub fn all(radar: &Radar, progress: &dyn Progress) -> Result<Vec<Arc<Self>>> {
        Self::over(radar, None, progress)
    }

    /// The same over each path's own range of `delays`, if given, instead of its cells'.
    pub fn over(
        radar: &Radar,
        delays: Option<&[[f64; 2]]>,
        progress: &dyn Progress,
    ) -> Result<Vec<Arc<Self>>> {
        let ranges = delays.unwrap_or(radar.delay_ranges());
        let (lattice, transmitters) = (radar.lattice(), radar.geometry().transmitters().len());
        let spanning = |channel: &Channel| {
            let paths = channel.paths().iter().zip(&ranges[channel.path_indices()]);
            let paths: Vec<_> =
                paths.map(|(&path, &range)| PathSpan::new(lattice, path, range)).collect();
            let nodes =
                paths.iter().map(|path| path.nodes(lattice)).filter(|nodes| !nodes.is_empty());
            let offsets = nodes
                .flat_map(|nodes| [nodes.start, nodes.end - 1])
                .map(|node| lattice.placement(node).0);
            (offsets.clone().min().unwrap_or(0)..offsets.max().unwrap_or(0), paths)
        };
        let mut channels: Vec<_> = radar.channels().iter().map(spanning).collect();
        let longest = channels.iter().map(|(offsets, _)| offsets.end - offsets.start).max();
        let length = longest.unwrap_or(0) as usize + lattice.taps();
        let segments: usize =
            channels.iter().flat_map(|(_, paths)| paths).map(|path| path.segments).sum();
        check_size(
            (4 * segments * lattice.rule().order()).max(transmitters * lattice.phases() * length),
        )?;

        let correlator = Arc::new(Correlator::new(lattice, transmitters, fast_length(length)));
        let mut paths: Vec<_> = channels.iter_mut().flat_map(|(_, paths)| paths).collect();
        paths.par_chunk_by_mut(|a, b| a.shares_signatures(b, lattice)).try_for_each(|alike| {
            progress.step(0).map(|()| PathSpan::measure(radar, alike, delays.is_some()))
        })?;
        let span = |(offsets, paths): (Range<i64>, _)| {
            Arc::new(Self { correlator: correlator.clone(), first_sample: offsets.start, paths })
        };
        Ok(channels.into_iter().map(span).collect())
    }

    /// Hands `visit` each path's index and its nodes' products with the whitened `window`.
    pub fn correlate(
        &self,
        radar: &Radar,
        window: &[Complex64],
        scratch: &mut Scratch,
        mut visit: impl FnMut(usize, &mut Vec<Complex64>),
    ) {
        let (Scratch { buffers, weighted, nodes }, lattice) = (scratch, radar.lattice());
        window.clone_into(weighted);
        radar.covariance(self.paths[0].path.receiver).whiten_adjoint(weighted);
        self.correlator.load(weighted, self.first_sample, buffers);
        for (index, path) in self.paths.iter().enumerate() {
            let (transmitter, range) = (path.path.transmitter, path.nodes(lattice));
            if self.correlator.pays(lattice, (range.end - range.start) as usize) {
                self.correlator.correlate(lattice, transmitter, range, buffers, nodes);
            } else {
                let atoms = range.map(|node| lattice.atom(transmitter, node));
                nodes.clear();
                nodes
                    .extend(atoms.map(|(samples, values)| vector::dot(values, &weighted[samples])));
            }
            visit(index, nodes);
        }
    }
}

/// One thread's buffers for [`ChannelSpan::correlate`].
#[derive(Default)]
pub(super) struct Scratch {
    buffers: Buffers,
    weighted: Vec<Complex64>,
    nodes: Vec<Complex64>,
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

impl PathSpan {
    fn new(lattice: &Lattice, path: Path, [least, greatest]: [f64; 2]) -> Self {
        let in_window = lattice.segments_in_window();
        let first_segment = lattice.locate(least).segment.max(in_window.start);
        let end = (lattice.locate(greatest).segment + 1).min(in_window.end);
        let segments = (end - first_segment).max(0) as usize;
        Self { path, first_segment, segments, norms: Vec::new(), margins: Vec::new(), clear: 0..0 }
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

    /// Hands `visit` three delays in each segment and the matched filter's energy there, given the
    /// `nodes`' products with a window.
    pub fn for_each_output(
        &self,
        lattice: &Lattice,
        nodes: &[Complex64],
        mut visit: impl FnMut(LatticeDelay, f64),
    ) {
        let rule = lattice.rule();
        let places = [-2.0 / 3.0, 0.0, 2.0 / 3.0].map(|x| (x, rule.weights(x)));
        let norms = self.norms.chunks_exact(2 * rule.order() - 1);
        for (index, (norm, values)) in
            norms.zip(nodes.windows(rule.order()).step_by(rule.stride())).enumerate()
        {
            for (x, weights) in &places {
                let product: Complex64 =
                    values.iter().zip(weights).map(|(value, weight)| value * weight).sum();
                let energy = product.norm_sqr() / horner(norm, *x);
                if energy.is_finite() && !self.misses(index, *x) {
                    visit(
                        LatticeDelay { segment: self.first_segment + index as i64, x: *x },
                        energy,
                    );
                }
            }
        }
    }

    /// Whether some of a segment's echoes may miss the window.
    pub fn may_miss(&self, segment: usize) -> bool {
        self.margins[segment].is_some()
    }

    fn index_of(&self, segment: i64) -> Option<usize> {
        usize::try_from(segment - self.first_segment).ok().filter(|&index| index < self.segments)
    }

    /// A delay's segment, counted from the first, and its coordinate. An echo that misses the
    /// window gets the segment after the last, where all tables hold a zero signature.
    #[inline]
    pub fn place(&self, lattice: &Lattice, seconds: f64) -> (u32, f64) {
        let delay = lattice.locate(seconds);
        self.index_of(delay.segment)
            .filter(|&index| !self.misses(index, delay.x))
            .map_or((self.segments as u32, 0.0), |index| (index as u32, delay.x))
    }

    /// Whether too little of the echo at the coordinate `x` of a segment is inside the window.
    #[inline]
    pub fn misses(&self, segment: usize, x: f64) -> bool {
        matches!(self.margins.get(segment), Some(Some(margin)) if horner(margin, x) <= 0.0)
    }

    /// Which segments may hold a cell. Finding out pays only when cells are few.
    fn occupancy(&self, radar: &Radar) -> Vec<bool> {
        let cells = radar.grid().cells();
        let mut occupied = vec![cells > 4 * self.segments; self.segments];
        if cells <= 4 * self.segments {
            radar.for_each_delays(self.path, 0..cells, |delays| {
                let indices = delays
                    .iter()
                    .filter_map(|&delay| self.index_of(radar.lattice().locate(delay).segment));
                indices.for_each(|index| occupied[index] = true);
            });
        }
        occupied
    }

    /// Whether some of the two paths' segments have the same whitened signatures.
    fn shares_signatures(&self, other: &Self, lattice: &Lattice) -> bool {
        let filters = |own: &Self| lattice.filters(own.path.transmitter).values();
        self.path.receiver == other.path.receiver
            && self.index_of(other.first_segment).or(other.index_of(self.first_segment)).is_some()
            && filters(self) == filters(other)
    }

    /// Fills in the norms and margins of paths that share signatures, measuring each segment once.
    fn measure(radar: &Radar, alike: &mut [&mut Self], is_all_used: bool) {
        let terms = 2 * radar.lattice().rule().order() - 1;
        let mut atoms = Columns::zeros(radar.window().samples, radar.lattice().rule().order());
        let mut known = HashMap::new();
        for own in alike {
            own.norms = vec![0.0; own.segments * terms];
            own.margins = vec![None; own.segments];
            let occupancy =
                if is_all_used { vec![true; own.segments] } else { own.occupancy(radar) };
            for index in (0..own.segments).filter(|&index| occupancy[index]) {
                let segment = own.first_segment + index as i64;
                let (norm, margin) = known
                    .entry(segment)
                    .or_insert_with(|| norm_and_margin(radar, own.path, segment, &mut atoms));
                own.norms[index * terms..][..terms].copy_from_slice(norm);
                own.margins[index].clone_from(margin);
            }
            let first = own.margins.iter().take_while(|margin| margin.is_some()).count();
            let count = own.margins[first..].iter().take_while(|margin| margin.is_none()).count();
            own.clear = first as u32..(first + count) as u32;
        }
    }
}

/// One segment's polynomials, as [`PathSpan`] keeps them. `atoms` is scratch.
fn norm_and_margin(
    radar: &Radar,
    path: Path,
    segment: i64,
    atoms: &mut Columns,
) -> (Vec<f64>, Option<Vec<f64>>) {
    let lattice = radar.lattice();
    let norm_of =
        |atoms: &Columns| lattice.rule().squared_norm(|i, j| vector::dot(&atoms[i], &atoms[j]));
    for (node, atom) in lattice.nodes(segment).zip(atoms.iter_mut()) {
        lattice.combine(path.transmitter, node, &[1.0], atom);
    }
    let margin = (!lattice.is_inside(segment)).then(|| {
        let mut margin = norm_of(atoms);
        margin[0] -= MISSES_WINDOW * lattice.whole_energy(path.transmitter, segment);
        margin
    });
    let may_fall = |own: &Vec<f64>| own[0] <= own[1..].iter().map(|term| term.abs()).sum();
    radar.covariance(path.receiver).whiten_all(atoms);
    (norm_of(atoms), margin.filter(may_fall))
}
