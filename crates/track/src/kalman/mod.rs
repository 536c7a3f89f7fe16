//! The built-in tracker. A `target` has a `filter` for its state and a `score` for whether it is
//! one. The `scene` starts and ends targets, and `sharing` gives them a snapshot's measurements.

mod filter;
mod scene;
mod score;
mod sharing;
mod target;

use multistatic_model::{Result, check};
use scene::Scene;
use serde::{Deserialize, Serialize};

use crate::{Frame, Track, Tracker};

/// `kalman`: a nearly-constant-velocity Kalman filter for each target, on the detections' own
/// covariances and velocities. It needs no setting.
///
/// - Detections go to tracks by the likeliest global assignment.
/// - A track without a detection takes a [second look](Frame::look) in its gate.
/// - A detection that is left starts a track, unless what the looks found explains it.
/// - A few [peaks below the threshold](Frame::look_anywhere) start tracks too.
/// - A likelihood score confirms and deletes tracks. Unconfirmed detections add little to it.
/// - A much weaker track that stays beside a confirmed one is its residue, and is not reported.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Kalman {
    #[serde(skip_serializing_if = "Option::is_none")]
    acceleration: Option<f64>,
    second_look: bool,
}

impl Default for Kalman {
    fn default() -> Self {
        Self { acceleration: None, second_look: true }
    }
}

impl Kalman {
    /// Sets the standard deviation of the targets' acceleration along each axis, in metres per
    /// second squared. By default each track learns its own, from about 0.1 to 10.
    #[must_use]
    pub fn with_acceleration(self, acceleration: f64) -> Self {
        Self { acceleration: Some(acceleration), ..self }
    }

    /// Sets whether it looks in the samples, in the gates and for faint new targets, as it does by default.
    #[must_use]
    pub fn with_second_look(self, second_look: bool) -> Self {
        Self { second_look, ..self }
    }
}

#[typetag::serde(name = "kalman")]
impl Tracker for Kalman {
    fn update(&self, frame: &mut Frame<'_>) -> Result<Vec<Track>> {
        let mut scene: Scene = frame.take_state().unwrap_or_default();
        let tracks = scene.update(self, frame);
        frame.put_state(scene);
        tracks
    }

    fn validate(&self) -> Result<()> {
        self.acceleration.map_or(Ok(()), |own| check::between("acceleration", own, 0.0..=1e9))
    }
}
