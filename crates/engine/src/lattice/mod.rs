//! An echo as a piecewise polynomial in its delay.
//!
//! A signature depends on position only through one delay. Each sample period of delay is cut
//! into the same *segments*, and within a segment the signature is the polynomial through the
//! signatures at a few *nodes*. Every node's signature is one of a few *filters*, shifted by
//! whole samples, so a correlation with all nodes takes one FFT per filter.
//!
//! With rectangular chips and a sample period that divides the chip, one linear segment per
//! sample is exact.

mod baseband;
mod compress;
mod design;
mod passband;
mod responses;
mod rule;

use std::ops::Range;
use std::sync::OnceLock;

use multistatic_model::{Columns, Complex64, Window, vector};

pub(crate) use baseband::{Baseband, Conversion, sample_support};
pub(crate) use compress::{Mixture, compress};
pub(crate) use passband::Passband;
pub(crate) use responses::Responses;
pub(crate) use rule::{MAX_ORDER, Rule, horner, with_order};

/// An echo with less than this fraction of its energy inside the window is a zero column.
pub(crate) const MISSES_WINDOW: f64 = 1e-6;

/// The polynomial pieces of every transmitter's echo.
#[derive(Debug)]
pub(crate) struct Lattice {
    window: Window,
    rule: Rule,
    /// The segments' ends as fractions of a sample period, from 0 to 1.
    edges: Vec<f64>,
    /// The sample on which a filter starts when its echo's delay is the window's start.
    first_tap: i64,
    /// For each transmitter, the filter of each node within one sample period.
    filters: Vec<Columns>,
    /// Their energies.
    energies: Vec<Vec<f64>>,
    /// For each transmitter, the inner products of nearby nodes, once a spread has needed them.
    overlaps: Vec<OnceLock<Columns>>,
    /// The largest relative error that was measured against the waveform.
    error: f64,
}

/// A delay, as a segment and a coordinate from -1 to 1 within it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LatticeDelay {
    pub segment: i64,
    pub x: f64,
}

impl Lattice {
    pub fn rule(&self) -> &Rule {
        &self.rule
    }

    pub fn window(&self) -> Window {
        self.window
    }

    pub fn edges(&self) -> &[f64] {
        &self.edges
    }

    pub fn error(&self) -> f64 {
        self.error
    }

    pub fn filters(&self, transmitter: usize) -> &Columns {
        &self.filters[transmitter]
    }

    pub fn taps(&self) -> usize {
        self.filters[0].rows()
    }

    /// The number of nodes in one sample period.
    pub fn phases(&self) -> usize {
        self.filters[0].len()
    }

    fn segments_per_sample(&self) -> i64 {
        self.edges.len() as i64 - 1
    }

    /// The segments whose echoes can touch the window.
    pub fn segments_in_window(&self) -> Range<i64> {
        let shifts =
            -self.first_tap - self.taps() as i64..self.window.samples as i64 - self.first_tap;
        shifts.start * self.segments_per_sample()..shifts.end * self.segments_per_sample()
    }

    /// Segments are open below and closed above in delay, which makes a waveform that jumps
    /// take its value from after the jump.
    #[inline(always)]
    pub fn locate(&self, delay: f64) -> LatticeDelay {
        let samples = ((delay - self.window.start) / self.window.period).clamp(-1e12, 1e12);
        let truncated = samples as i64;
        let shift = truncated - i64::from(truncated as f64 >= samples);
        let fraction = samples - shift as f64;
        if self.edges.len() == 2 {
            return LatticeDelay { segment: shift, x: 2.0 * fraction - 1.0 };
        }
        let index = self.edges[1..self.edges.len() - 1].partition_point(|&edge| edge < fraction);
        let (low, high) = (self.edges[index], self.edges[index + 1]);
        let segment = shift * self.segments_per_sample() + index as i64;
        LatticeDelay { segment, x: 2.0 * (fraction - low) / (high - low) - 1.0 }
    }

    /// The inverse of [`locate`](Self::locate).
    pub fn seconds(&self, LatticeDelay { segment, x }: LatticeDelay) -> f64 {
        let per_sample = self.segments_per_sample();
        let start = segment.div_euclid(per_sample) as f64
            + self.edges[segment.rem_euclid(per_sample) as usize];
        self.window.start + start * self.window.period + (x + 1.0) / 2.0 * self.width(segment)
    }

    /// The delay that a segment spans, in seconds.
    #[inline]
    pub fn width(&self, segment: i64) -> f64 {
        if self.edges.len() == 2 {
            return self.window.period;
        }
        let index = segment.rem_euclid(self.segments_per_sample()) as usize;
        (self.edges[index + 1] - self.edges[index]) * self.window.period
    }

    /// The nodes of a segment.
    pub fn nodes(&self, segment: i64) -> Range<i64> {
        let first = segment * self.rule.stride() as i64;
        first..first + self.rule.order() as i64
    }

    /// The sample on which a node's filter starts, and which filter it is.
    pub fn placement(&self, node: i64) -> (i64, usize) {
        let phases = self.phases() as i64;
        (node.div_euclid(phases) + self.first_tap, node.rem_euclid(phases) as usize)
    }

    /// The samples of the window that a node's echo covers, and its values there.
    pub fn atom(&self, transmitter: usize, node: i64) -> (Range<usize>, &[Complex64]) {
        let (offset, phase) = self.placement(node);
        let inside = |sample: i64| sample.clamp(0, self.window.samples as i64);
        let (start, end) = (inside(offset), inside(offset + self.taps() as i64));
        if start == end {
            return (0..0, &[]);
        }
        let taps = (start - offset) as usize..(end - offset) as usize;
        (start as usize..end as usize, &self.filters[transmitter][phase][taps])
    }

    /// Overwrites `out` with a weighted sum of the echoes of the nodes from `first` on.
    pub fn combine(&self, transmitter: usize, first: i64, weights: &[f64], out: &mut [Complex64]) {
        out.fill(Complex64::ZERO);
        self.add(transmitter, first, weights, out);
    }

    /// Adds that sum to `out`.
    pub fn add(&self, transmitter: usize, first: i64, weights: &[f64], out: &mut [Complex64]) {
        for (node, &weight) in (first..).zip(weights).filter(|(_, weight)| **weight != 0.0) {
            let (samples, values) = self.atom(transmitter, node);
            vector::add_scaled(&mut out[samples], weight.into(), values);
        }
    }

    /// A window for each column of `weights` on the nodes from `first` on.
    pub fn combine_all(&self, transmitter: usize, first: i64, weights: &Columns) -> Columns {
        let atoms: Vec<_> = (first..first + weights.rows() as i64)
            .map(|node| self.atom(transmitter, node))
            .collect();
        let touching = || atoms.iter().enumerate().filter(|(_, (samples, _))| !samples.is_empty());
        let mut windows = Columns::zeros(self.window.samples, weights.len());
        let Some(span) =
            touching().map(|(_, (samples, _))| samples.clone()).reduce(|a, b| a.start..b.end)
        else {
            return windows;
        };
        let mut dense = Columns::zeros(span.len(), atoms.len());
        touching().for_each(|(node, (samples, values))| {
            dense[node][samples.start - span.start..][..values.len()].copy_from_slice(values)
        });
        windows
            .iter_mut()
            .zip(dense.times(weights).iter())
            .for_each(|(window, part)| window[span.clone()].copy_from_slice(part));
        windows
    }

    /// Overwrites `out` with the echo after `seconds`, or with zeros if it misses the window.
    pub fn echo(&self, transmitter: usize, seconds: f64, out: &mut [Complex64]) {
        let LatticeDelay { segment, x } = self.locate(seconds);
        self.combine(
            transmitter,
            self.nodes(segment).start,
            &self.rule.weights(x)[..self.rule.order()],
            out,
        );
        if !self.reaches_window(transmitter, segment, out) {
            out.fill(Complex64::ZERO);
        }
    }

    /// Two windows: the echo after `seconds` and its derivative in delay, per second. Both are zero if
    /// it misses the window.
    pub fn echo_and_slope(&self, transmitter: usize, seconds: f64) -> Columns {
        let LatticeDelay { segment, x } = self.locate(seconds);
        let (mut parts, per_second) =
            (Columns::zeros(self.window.samples, 2), 2.0 / self.width(segment));
        let weights = self.rule.weights(x).into_iter().zip(self.rule.slopes(x));
        for (node, (weight, slope)) in self.nodes(segment).zip(weights) {
            let (samples, values) = self.atom(transmitter, node);
            for (part, weight) in parts.iter_mut().zip([weight, slope * per_second]) {
                vector::add_scaled(&mut part[samples.clone()], weight.into(), values);
            }
        }
        match self.reaches_window(transmitter, segment, &parts[0]) {
            true => parts,
            false => Columns::zeros(self.window.samples, 2),
        }
    }

    fn reaches_window(&self, transmitter: usize, segment: i64, echo: &[Complex64]) -> bool {
        self.is_inside(segment)
            || vector::energy(echo) > MISSES_WINDOW * self.whole_energy(transmitter, segment)
    }

    /// Whether a segment's echoes lie wholly inside the window.
    pub fn is_inside(&self, segment: i64) -> bool {
        let nodes = self.nodes(segment);
        let (first, last) = (self.placement(nodes.start).0, self.placement(nodes.end - 1).0);
        first >= 0 && last + self.taps() as i64 <= self.window.samples as i64
    }

    /// The energy of a whole echo in a segment, the window aside.
    pub fn whole_energy(&self, transmitter: usize, segment: i64) -> f64 {
        let energy = |node| self.energies[transmitter][self.placement(node).1];
        self.nodes(segment).map(energy).sum::<f64>() / self.rule.order() as f64
    }
}
