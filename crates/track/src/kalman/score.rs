//! Whether a track is a target: the logarithm of the odds for that, snapshot by snapshot.
//!
//! A measurement adds the logarithm of its likelihood ratio against clutter, and a miss that of the
//! track's own probability of one. Real clutter lasts from one snapshot to the next, which that
//! ratio does not know, so one measurement can add only so much.

use crate::Measurement;

/// A track is confirmed at these odds, reported while they are over even, and deleted at the last.
const CONFIRMED: f64 = 2.0;
const DELETED: f64 = -7.0;
/// The probability that a target is still there a snapshot later. It limits the odds to 100.
const SURVIVAL: f64 = 0.99;
/// The probability of a miss stays within these, however strong or weak the target has been.
const MISSES: [f64; 2] = [0.1, 0.8];
/// The probability of a miss where no path resolves the target from a detection.
const MASKED_MISSES: f64 = 0.9;
/// A track's energy and its share of misses are means over about this many snapshots.
const MEMORY: usize = 20;

/// The most that a confirmed detection adds.
const CONFIRMED_EVIDENCE: f64 = 6.0;
/// The most for one that is too weak to be confirmed, or on a track that is confirmed itself.
const WEAK_EVIDENCE: f64 = 1.5;
/// The most for one that the paths do not confirm in spite of its strength.
const DOUBTFUL_EVIDENCE: f64 = 0.2;
/// A detection is strong if it has this many times the energy of its threshold.
const STRONG: f64 = 3.0;

#[derive(Clone, Debug)]
pub(super) struct Score {
    log_odds: f64,
    has_been_high: bool,
    /// The number of measurements.
    pub hits: usize,
    /// Their mean energy.
    pub energy: f64,
    snapshots: usize,
    misses: f64,
}

impl Score {
    /// `log_odds` are those of a new target against clutter.
    pub fn new(first: &Measurement, log_odds: f64) -> Self {
        // The nearer to its threshold a fading target is, the more often it is missed.
        let misses = MISSES[1] * (1.0 - first.score / first.energy).clamp(0.0, 1.0).powi(2);
        let energy = first.energy;
        let mut score =
            Self { log_odds: 0.0, has_been_high: false, hits: 1, energy, snapshots: 2, misses };
        score.add(first, log_odds.min(first.score));
        score
    }

    pub fn is_likely(&self) -> bool {
        self.log_odds > 0.0
    }

    pub fn is_confirmed(&self) -> bool {
        self.has_been_high && self.is_likely()
    }

    pub fn is_deleted(&self) -> bool {
        self.log_odds < DELETED
    }

    pub fn predict(&mut self) {
        self.log_odds = SURVIVAL.ln() - ((-self.log_odds).exp() + 1.0 - SURVIVAL).ln();
    }

    /// The logarithm of the odds that the next snapshot has a measurement of this track.
    pub fn log_odds_of_a_hit(&self) -> f64 {
        let probability = (1.0 - self.miss_probability()) / (1.0 + (-self.log_odds).exp());
        (probability / (1.0 - probability)).ln()
    }

    /// `log_ratio` is the measurement's density under the track over that of clutter.
    pub fn hit(&mut self, measurement: &Measurement, log_ratio: f64) {
        self.add(measurement, log_ratio + (1.0 - self.miss_probability()).ln());
        self.hits += 1;
        self.energy += (measurement.energy - self.energy) / self.hits.min(MEMORY) as f64;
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

    fn add(&mut self, measurement: &Measurement, log_ratio: f64) {
        let is_strong = measurement.energy > STRONG * (measurement.energy - measurement.score);
        self.log_odds += log_ratio.min(match measurement.confirmed {
            true => CONFIRMED_EVIDENCE,
            false if is_strong && !self.has_been_high => DOUBTFUL_EVIDENCE,
            false => WEAK_EVIDENCE,
        });
        self.has_been_high |= self.log_odds >= CONFIRMED;
    }

    fn count(&mut self, misses: f64) {
        self.snapshots += 1;
        self.misses += (misses - self.misses) / self.snapshots.min(MEMORY) as f64;
    }

    fn miss_probability(&self) -> f64 {
        self.misses.clamp(MISSES[0], MISSES[1])
    }
}
