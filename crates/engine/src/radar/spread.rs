//! The second moment of an echo whose delay is uncertain.

use multistatic_model::{Columns, Error, Path, Result, limits};

use super::Radar;
use crate::lattice::{LatticeDelay, MAX_ORDER, Mixture, Rule, compress, with_order};

/// Compressing takes memory in the square of the nodes.
const COMPRESSED_NODES: usize = 1500;

type Moments = [f64; 2 * MAX_ORDER - 1];

const RECIPROCALS: Moments = {
    let mut reciprocals = [0.0; 2 * MAX_ORDER - 1];
    let mut power = 0;
    while power < reciprocals.len() {
        reciprocals[power] = 1.0 / (power + 1) as f64;
        power += 1;
    }
    reciprocals
};

/// A weighted set of delays on one path, such as those of all points in a ball.
///
/// However many delays are added, only a few moments are kept, from which
/// [`factor`](Self::factor) gives the mean outer product of their signatures.
#[derive(Debug)]
pub struct DelaySpread<'a> {
    radar: &'a Radar,
    path: Path,
    total_weight: f64,
    first_segment: i64,
    /// For each segment, the weighted sums of the powers of the coordinate.
    moments: Vec<Moments>,
}

impl<'a> DelaySpread<'a> {
    /// An empty set on `path`.
    pub fn new(radar: &'a Radar, path: Path) -> Self {
        Self { radar, path, total_weight: 0.0, first_segment: 0, moments: Vec::new() }
    }

    /// Adds each of `delays`, in seconds, with weight 1.
    pub fn add_points(&mut self, delays: &[f64]) {
        let lattice = self.radar.lattice();
        let powers = 2 * lattice.rule().order() - 1;
        self.total_weight += delays.len() as f64;
        let in_window = lattice.segments_in_window();
        for &delay in delays {
            let LatticeDelay { segment, x } = lattice.locate(delay);
            if in_window.contains(&segment) {
                let mut power = 1.0;
                for moment in &mut self.moments_of(segment)[..powers] {
                    *moment += power;
                    power *= x;
                }
            }
        }
    }

    /// Adds `weight` for each two neighbours among `ends`, in seconds, spread evenly over the
    /// delays between them.
    pub fn add_intervals(&mut self, ends: &[f64], weight: f64) {
        with_order!(self.radar.lattice().rule().order(), K => self.add_ends::<K>(ends, weight));
    }

    fn add_ends<const K: usize>(&mut self, ends: &[f64], weight: f64) {
        let lattice = self.radar.lattice();
        let in_window = lattice.segments_in_window();
        let mut ends = ends.iter().map(|&delay| (delay, lattice.locate(delay)));
        let Some(mut from) = ends.next() else { return };
        for to in ends {
            self.total_weight += weight;
            let (first, last) = if from.0 < to.0 { (from.1, to.1) } else { (to.1, from.1) };
            let density = weight / (2.0 * (to.0 - from.0).abs());
            for segment in first.segment.max(in_window.start)..(last.segment + 1).min(in_window.end)
            {
                let low = if segment == first.segment { first.x } else { -1.0 };
                let high = if segment == last.segment { last.x } else { 1.0 };
                let share = match first.segment == last.segment {
                    true => weight,
                    false => density * (high - low) * lattice.width(segment),
                };
                // The mean of x^k over [low, high] is the mean of low^i high^(k - i): no
                // cancellation.
                let (mut sum, mut low_power) = (1.0, 1.0);
                for (power, moment) in self.moments_of(segment)[..2 * K - 1].iter_mut().enumerate()
                {
                    *moment += sum * (share * RECIPROCALS[power]);
                    low_power *= low;
                    sum = sum * high + low_power;
                }
            }
            from = to;
        }
    }

    #[inline]
    fn moments_of(&mut self, segment: i64) -> &mut Moments {
        if !(0..self.moments.len() as i64).contains(&(segment - self.first_segment)) {
            self.cover(segment);
        }
        &mut self.moments[(segment - self.first_segment) as usize]
    }

    #[cold]
    fn cover(&mut self, segment: i64) {
        if self.moments.is_empty() {
            self.first_segment = segment;
        }
        let below = (self.first_segment - segment).max(0);
        self.moments.splice(..0, (0..below).map(|_| Moments::default()));
        self.first_segment -= below;
        let needed = (segment - self.first_segment) as usize + 1;
        self.moments.resize(needed.max(self.moments.len()), Moments::default());
    }

    /// A matrix F for which F Fᴴ is the weighted mean of s sᴴ over the whitened signatures s
    /// of the delays. It has the singular values and left singular vectors of the matrix of
    /// all those signatures, scaled to the mean, but only a few columns.
    ///
    /// To save columns, it may leave out the share `loss` of the energy.
    pub fn factor(&self, loss: f64) -> Result<Columns> {
        let lattice = self.radar.lattice();
        let (order, samples) = (lattice.rule().order(), self.radar.window().samples);
        let mut band = with_order!(order, K => self.weight_products::<K>(lattice.rule()));
        if band.len().saturating_mul(samples) > limits::VALUES {
            let message = format!(
                "spans {} lattice delays of {samples} samples each, too many to hold; check that \
                 the waveform is in hertz and seconds, or use `on-grid`",
                band.len()
            );
            return Err(Error::limit("detector.subspace", message));
        }
        let first_node = lattice.nodes(self.first_segment).start;
        let scales: Vec<f64> = band.iter().map(|row| row[0]).collect();
        let mut mixtures: Vec<Mixture> = Vec::new();
        // A banded Cholesky factorisation, which skips the pivots that a singular matrix loses.
        for node in 0..band.len() {
            let pivot = band[node][0];
            if pivot <= 1e-13 * scales[node] {
                continue;
            }
            let scale = pivot.sqrt().recip();
            let column = band[node].map(|entry| entry * scale);
            for (below, row) in band[node..].iter_mut().enumerate().take(order).skip(1) {
                for lag in 0..order - below {
                    row[lag] -= column[below] * column[below + lag];
                }
            }
            mixtures.push((node, column));
        }
        let transmitter = self.path.transmitter;
        let mut factor;
        if order > 2 && (2..=COMPRESSED_NODES).contains(&mixtures.len()) {
            let loss = loss.max(lattice.error().powi(2).clamp(1e-14, 1e-8));
            let weights = compress(lattice, transmitter, first_node, band.len(), &mixtures, loss);
            factor = lattice.combine_all(transmitter, first_node, &weights);
        } else {
            factor = Columns::zeros(samples, mixtures.len());
            for ((node, weights), out) in mixtures.iter().zip(factor.iter_mut()) {
                lattice.add(transmitter, first_node + *node as i64, &weights[..order], out);
            }
        }
        self.radar.covariance(self.path.receiver).whiten_all(&mut factor);
        Ok(factor)
    }

    /// The mean products of the interpolation weights of each node and the nodes after it.
    fn weight_products<const K: usize>(&self, rule: &Rule) -> Vec<[f64; MAX_ORDER]> {
        let times = |node: usize, values: &[f64]| -> f64 {
            rule.lagrange(node)[..K].iter().zip(&values[..K]).map(|(a, b)| a * b).sum()
        };
        let mut band = vec![[0.0; MAX_ORDER]; self.moments.len() * rule.stride() + 1];
        for (segment, moments) in self.moments.iter().enumerate() {
            for first in 0..K {
                let mut against = [0.0; K];
                for (power, sum) in against.iter_mut().enumerate() {
                    *sum = times(first, &moments[power..]) / self.total_weight;
                }
                for second in first..K {
                    band[segment * rule.stride() + first][second - first] +=
                        times(second, &against);
                }
            }
        }
        band
    }
}
