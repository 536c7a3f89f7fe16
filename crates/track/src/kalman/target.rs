//! One track, tentative or confirmed.

use multistatic_engine::Radar;
use multistatic_model::State;

use super::Kalman;
use super::filter::Filter;
use super::score::Score;
use crate::samples::RESIDUE_SHARE;
use crate::{Frame, Measurement};

/// A track that ends with fewer measurements than this was clutter.
const SHORT_LIVED: usize = 5;
/// A target's residue lies within this many 1 / W of its echoes.
const RESIDUE_REACH: f64 = 4.0;

#[derive(Debug)]
pub(super) struct Target {
    /// It is given when the track is first reported.
    pub id: Option<u64>,
    pub filter: Filter,
    pub score: Score,
    pub is_measured: bool,
    /// Whether it started from a peak that the detector does not report.
    pub began_faint: bool,
}

impl Target {
    /// `log_odds` are those of a new target against clutter.
    pub fn new(first: &Measurement, log_odds: f64, settings: &Kalman, frame: &Frame<'_>) -> Self {
        let (filter, score) =
            (Filter::new(first, settings.acceleration, frame), Score::new(first, log_odds));
        Self { id: None, filter, score, is_measured: true, began_faint: false }
    }

    pub fn state(&self) -> State {
        self.filter.estimate().state()
    }

    /// `log_clutter` is the logarithm of the density of false detections.
    pub fn update(&mut self, measurement: &Measurement, log_clutter: f64, frame: &Frame<'_>) {
        let (filter, log_density) = self.filter.updated(measurement, frame);
        self.score.hit(
            measurement,
            log_density - log_clutter,
            frame.radar().grid().free_axes().len(),
        );
        (self.filter, self.is_measured) = (filter.mixed(), true);
    }

    /// Whether the detections of a track that has ended were false ones.
    pub fn was_clutter(&self) -> bool {
        self.score.hits < SHORT_LIVED && !self.began_faint
    }

    /// Whether it is well established, and no path resolves it from some detection.
    pub fn is_masked(&self, frame: &Frame<'_>) -> bool {
        let masks =
            |own: &Measurement| frame.radar().separation_moving(own.state, self.state()) < 1.0;
        self.id.is_some()
            && self.score.hits >= SHORT_LIVED
            && frame.measurements().iter().any(masks)
    }

    /// Whether it may be a part of `host`: one that no path resolves from it, or a weak one close by.
    pub fn may_be_residue_of(&self, host: &Self, radar: &Radar) -> bool {
        let (own, other) = (self.state(), host.state());
        let is_weak = self.score.energy < RESIDUE_SHARE * host.score.energy;
        let is_beside = radar.separation(own.position, other.position)
            < if is_weak { RESIDUE_REACH } else { 1.0 };
        is_beside && radar.separation_moving(State::new(other.position, own.velocity), other) < 1.0
    }
}
