//! What a detected target adds to the interference.

use std::fmt::Debug;

use multistatic_model::{Columns, Position, Projection, Result, State, Subspace};

use crate::radar::Radar;
use crate::scan::Scanner;

/// Chooses the directions to reject once a target is detected.
///
/// A target rarely lies exactly on its cell, so rejecting only the cell's signatures leaves a
/// residue that later scans may take for targets. More directions remove it, but cost weak
/// neighbours some of their energy.
#[typetag::serde(tag = "type")]
pub trait SubspaceEstimator: Debug + Send + Sync {
    /// For each of the radar's channels, the whitened directions to add to its interference.
    /// They need be neither orthogonal nor independent.
    fn directions(&self, target: &DetectedTarget<'_>) -> Result<Vec<Columns>>;

    /// Checks the parameters. It is called before any other method, whether the estimator came
    /// from a file or from Rust.
    fn validate(&self) -> Result<()> {
        Ok(())
    }

    /// Whether the estimator works where [velocities are searched](Radar::searches_velocity). Its
    /// directions must then follow the target's [state](DetectedTarget::state), and have
    /// [`Radar::whitened_len`] values. Any other estimator is refused there.
    fn handles_velocity(&self) -> bool {
        false
    }
}

/// A target that is about to join the interference.
#[derive(Debug)]
pub struct DetectedTarget<'a> {
    scanner: &'a Scanner,
    state: State,
    projections: Vec<Projection>,
}

impl<'a> DetectedTarget<'a> {
    /// The target at `position` in the data that `scanner` holds.
    pub fn new(scanner: &'a Scanner, position: Position) -> Self {
        Self::projected(scanner, position.into(), scanner.project(position))
    }

    pub(super) fn projected(
        scanner: &'a Scanner,
        state: State,
        projections: Vec<Projection>,
    ) -> Self {
        Self { scanner, state, projections }
    }

    /// The radar.
    pub fn radar(&self) -> &'a Radar {
        self.scanner.radar()
    }

    /// Where the target was detected.
    pub fn position(&self) -> Position {
        self.state.position
    }

    /// Where it was detected, and with what velocity.
    pub fn state(&self) -> State {
        self.state
    }

    /// A channel's interference before this target.
    pub fn interference(&self, channel: usize) -> &'a Subspace {
        self.scanner.interference(channel)
    }

    /// The target's own subspace in a channel, and its gains in the whitened data.
    pub fn projection(&self, channel: usize) -> &Projection {
        &self.projections[channel]
    }
}
