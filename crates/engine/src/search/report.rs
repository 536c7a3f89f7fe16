//! What a search found.

use std::fmt;

use multistatic_model::{Complex64, Geodetic, Position, State, Velocity};
use serde::Serialize;

use super::warning::Warning;

/// The best place for one more target.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Candidate {
    /// Where it would be.
    pub position: Position,
    /// The test statistic less its threshold. It is accepted if this is strictly positive.
    pub score: f64,
    /// The number of gains that were fitted.
    pub rank: usize,
    /// How it would move, if velocities are searched.
    pub velocity: Option<Velocity>,
}

impl Candidate {
    /// A candidate at `position`.
    pub fn new(position: Position, score: f64, rank: usize) -> Self {
        Self { position, score, rank, velocity: None }
    }

    /// The same with a `velocity`.
    #[must_use]
    pub fn with_velocity(self, velocity: impl Into<Option<Velocity>>) -> Self {
        Self { velocity: velocity.into(), ..self }
    }

    /// Its position and its velocity, which is zero if it has none.
    pub fn state(&self) -> State {
        State::new(self.position, self.velocity.unwrap_or_default())
    }
}

/// One detected target.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Detection {
    /// Its position in the grid's frame, when the middle pulse starts.
    pub position: Position,
    /// Its velocity, if velocities are searched.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub velocity: Option<Velocity>,
    /// The test statistic less its threshold, in units of the noise variance.
    pub score: f64,
    /// The number of gains that were fitted.
    pub rank: usize,
    /// Whether more paths agree on its position than any crossing of ellipses has, and few speak
    /// against it. An unconfirmed detection may be an echo from anywhere.
    pub confirmed: bool,
    /// The number of paths on which its echo stands 7 dB above its surroundings.
    pub paths_seen: usize,
    /// The factor on the waveform for each of [`Radar::paths`](crate::Radar::paths).
    pub gains: Vec<Complex64>,
    /// The covariance of x, y and z, in square metres, if the detector estimates one. That of
    /// an unconfirmed detection is as wide as the region.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub covariance: Option<[[f64; 3]; 3]>,
    /// The covariance of x, y and z in metres and then of their rates in metres per second, if the
    /// detector estimates one for the velocity too. Its first block is `covariance`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub state_covariance: Option<[[f64; 6]; 6]>,
    /// Its position on Earth, if the geometry knows that.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub geodetic: Option<Geodetic>,
}

impl Detection {
    /// Its position and its velocity, which is zero if it has none.
    pub fn state(&self) -> State {
        State::new(self.position, self.velocity.unwrap_or_default())
    }
}

impl From<Candidate> for Detection {
    /// A detection without gains, for a detector that fits them later.
    fn from(Candidate { position, score, rank, velocity }: Candidate) -> Self {
        Self {
            position,
            velocity,
            state_covariance: None,
            score,
            rank,
            confirmed: false,
            paths_seen: 0,
            gains: Vec::new(),
            covariance: None,
            geodetic: None,
        }
    }
}

/// Why a search ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum StopReason {
    /// The last test found no positive score.
    BelowThreshold,
    /// No cell was left to search.
    SearchSetEmpty,
    /// As many targets were found as allowed.
    MaxTargets,
    /// The detector kept taking detections back.
    Stalled,
}

impl fmt::Display for StopReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::BelowThreshold => "no other cell passed the threshold",
            Self::SearchSetEmpty => "no cell was left to search",
            Self::MaxTargets => "the most targets allowed were found",
            Self::Stalled => "further candidates were all taken back",
        })
    }
}

/// The outcome of searching one snapshot.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The targets, in order of detection.
    pub detections: Vec<Detection>,
    /// Why the search ended.
    pub stop_reason: StopReason,
    /// The penalty that the scores include.
    pub penalty: f64,
    /// The factor by which `dynamic_range_db` multiplied the noise covariance, or 1.
    pub noise_scale: f64,
    /// The snapshot's time after the first one of its recording, in seconds, if that is known.
    pub time: Option<f64>,
    /// What looks wrong with this snapshot's echoes. A recording adds what it knows of the set-up
    /// and the samples.
    pub warnings: Vec<Warning>,
    /// On request, each test's score for every cell, the last, failed test included. Cells
    /// outside the search set are NaN.
    #[serde(skip)]
    pub maps: Vec<Vec<f64>>,
    /// For each of the maps, where its test found a target, or `None` if it found none. The
    /// detector may have moved that target later, or taken it back.
    #[serde(skip)]
    pub peaks: Vec<Option<Position>>,
}
