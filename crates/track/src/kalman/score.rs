//! Whether a track is a target: the logarithm of the odds for that, snapshot by snapshot.
//!
//! A measurement adds the logarithm of its likelihood ratio against clutter, and a miss that of the
//! track's own probability of one. Real clutter lasts from one snapshot to the next, which that
//! ratio does not know, so one measurement can add only so much.
//!
//! A ghost lies on an ellipse or two of true targets, and moves with them. So a tentative track gains
//! little until a spare path supports it: in one confirmed detection, or over all its measurements.

use multistatic_detect::thresholds::log_tail;

use crate::Measurement;

/// A track is confirmed at these odds, and reported while they are over even.
const CONFIRMED: f64 = 3.0;
/// It is deleted at these, if it is tentative and if it has been confirmed.
const DELETED: [f64; 2] = [-3.0, -7.0];
/// The probability that a target is still there a snapshot later. It limits the odds to 100.
const SURVIVAL: f64 = 0.99;
/// The probability of a miss stays within these, however strong or weak the target has been.
const MISSES: [f64; 2] = [0.1, 0.8];
/// The probability of a miss where no path resolves the target from a detection.
const MASKED_MISSES: f64 = 0.9;
/// A track's energy and its share of misses are means over about this many snapshots.
const MEMORY: usize = 20;

/// The most that a track's first detection gives, if it is unconfirmed and if it is confirmed.
const FIRST_EVIDENCE: [f64; 2] = [1.0, 2.0];
/// The most that a later measurement adds, without the support of a spare path and with it.
const EVIDENCE: [f64; 2] = [0.2, 7.0];
/// The probability that noise makes some path seem to support a track. It is small, as the looks that
/// find a ghost are the few in which noise has helped it.
const CHANCE_SUPPORT: f64 = 0.004;
/// With this many times the energy of the detector's threshold, a target is strong enough for single
/// detections to be confirmed, and only those support it.
const STRONG: f64 = 3.0;

#[derive(Clone, Debug)]
pub(super) struct Score {
    log_odds: f64,
    has_been_high: bool,
    /// The number of measurements.
    pub hits: usize,
    /// Their mean energy.
    pub energy: f64,
    threshold: f64,
    /// For each path, the sum over the measurements but the first, which was chosen from all noise.
    path_energies: Vec<f64>,
    /// The share of misses, in so many snapshots. The first guess counts for two.
    misses: f64,
    snapshots: usize,
}

impl Score {
    /// `log_odds` are those of a new target against clutter.
    pub fn new(first: &Measurement, log_odds: f64) -> Self {
        let (energy, threshold) = (first.energy, first.energy - first.score);
        Self {
            log_odds: log_odds
                .clamp(DELETED[0] / 2.0, FIRST_EVIDENCE[usize::from(first.confirmed)]),
            has_been_high: false,
            hits: 1,
            energy,
            threshold,
            path_energies: vec![0.0; first.path_energies.len()],
            // One detection says little: it may be the one good moment of a fading target.
            misses: 0.5,
            snapshots: 2,
        }
    }

    pub fn is_likely(&self) -> bool {
        self.log_odds > 0.0
    }

    pub fn is_confirmed(&self) -> bool {
        self.has_been_high && self.is_likely()
    }

    pub fn is_strong(&self) -> bool {
        self.energy >= STRONG * self.threshold
    }

    pub fn is_deleted(&self) -> bool {
        self.log_odds < DELETED[usize::from(self.has_been_high)]
    }

    pub fn predict(&mut self) {
        self.log_odds = SURVIVAL.ln() - ((-self.log_odds).exp() + 1.0 - SURVIVAL).ln();
    }

    /// The logarithm of the odds that the next snapshot has a measurement of this track.
    pub fn log_odds_of_a_hit(&self) -> f64 {
        let probability = (1.0 - self.miss_probability()) / (1.0 + (-self.log_odds).exp());
        (probability / (1.0 - probability)).ln()
    }

    /// `log_ratio` is the measurement's density under the track over that of clutter. A position has
    /// so many `coordinates`.
    pub fn hit(&mut self, measurement: &Measurement, log_ratio: f64, coordinates: usize) {
        let paths = self.path_energies.iter_mut().zip(&measurement.path_energies);
        paths.for_each(|(sum, own)| *sum += own);
        self.energy += (measurement.energy - self.energy) / (self.hits + 1).min(MEMORY) as f64;
        let is_supported =
            self.has_been_high || measurement.confirmed || self.has_spare_path(coordinates);
        let log_ratio = log_ratio + (1.0 - self.miss_probability()).ln();
        self.log_odds += log_ratio.min(EVIDENCE[usize::from(is_supported)]);
        self.has_been_high |= self.log_odds >= CONFIRMED;
        self.hits += 1;
        self.count(0.0);
    }

    pub fn miss(&mut self) {
        self.log_odds += self.miss_probability().ln();
        self.count(1.0);
    }

    /// A miss that another target's echoes excuse.
    pub fn masked_miss(&mut self) {
        self.log_odds += MASKED_MISSES.ln();
    }

    /// Whether a weak track stands above the noise on more paths than a crossing of ellipses does. A
    /// network without a spare path holds nothing against a track.
    fn has_spare_path(&self, coordinates: usize) -> bool {
        let paths = self.path_energies.len();
        let is_seen =
            |&&sum: &&f64| log_tail(self.hits, sum.max(0.0)) < (CHANCE_SUPPORT / paths as f64).ln();
        let seen = self.path_energies.iter().filter(is_seen).count();
        paths <= coordinates || seen > coordinates && !self.is_strong()
    }

    fn count(&mut self, misses: f64) {
        self.snapshots += 1;
        self.misses += (misses - self.misses) / self.snapshots.min(MEMORY) as f64;
    }

    fn miss_probability(&self) -> f64 {
        self.misses.clamp(MISSES[0], MISSES[1])
    }
}
