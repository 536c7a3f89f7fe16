//! Joining the measurements of successive snapshots into tracks.

use std::fmt::Debug;

use multistatic_model::{Geodetic, Position, Result, State, Velocity, real};
use serde::Serialize;

use crate::Frame;

/// A rule that follows targets, one snapshot after another.
///
/// What it must remember between snapshots goes into [`Frame::put_state`], so that one tracker can
/// serve many recordings at once.
#[typetag::serde(tag = "type")]
pub trait Tracker: Debug + Send + Sync {
    /// Takes in the next snapshot, and gives the confirmed tracks at its time.
    fn update(&self, frame: &mut Frame<'_>) -> Result<Vec<Track>>;

    /// Checks the parameters. It is called before any other method, whether the tracker came
    /// from a file or from Rust.
    fn validate(&self) -> Result<()> {
        Ok(())
    }
}

/// One followed target, at the time of one snapshot.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Track {
    /// The same in every snapshot, and never given to another track.
    pub id: u64,
    /// Its position in the grid's frame.
    pub position: Position,
    /// Its velocity.
    pub velocity: Velocity,
    /// The covariance of x, y and z, in square metres.
    pub covariance: [[f64; 3]; 3],
    /// The covariance of x, y and z in metres, and then of their rates in metres per second.
    pub state_covariance: [[f64; 6]; 6],
    /// Whether it is only predicted, as this snapshot did not show it.
    pub coasting: bool,
    /// Its position on Earth, if the geometry knows that. [`Tracking`](crate::Tracking) adds it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub geodetic: Option<Geodetic>,
}

impl Track {
    /// A track that is not coasting, with the covariance of the entries of [`State::to_array`].
    pub fn new(id: u64, state: State, state_covariance: [[f64; 6]; 6]) -> Self {
        Self {
            id,
            position: state.position,
            velocity: state.velocity,
            covariance: real::position_block(state_covariance),
            state_covariance,
            coasting: false,
            geodetic: None,
        }
    }

    /// Its position and its velocity.
    pub fn state(&self) -> State {
        State::new(self.position, self.velocity)
    }
}
