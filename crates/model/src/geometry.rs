//! Where the sites are, and how long an echo travels.

use std::fmt::{self, Debug};

use serde::{Deserialize, Serialize};

use crate::{Geodetic, Position, Result};

/// The speed of light in vacuum, in metres per second.
pub const SPEED_OF_LIGHT: f64 = 299_792_458.0;

/// The way from one transmitter, by way of a target, to one receiver.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Path {
    /// The transmitter's index, from 0.
    pub transmitter: usize,
    /// The receiver's index, from 0.
    pub receiver: usize,
}

impl Path {
    /// The path from `transmitter` to `receiver`.
    pub const fn new(transmitter: usize, receiver: usize) -> Self {
        Self { transmitter, receiver }
    }
}

impl fmt::Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "transmitter {} to receiver {}", self.transmitter, self.receiver)
    }
}

/// The sites, and each path's delay for a target at a given position.
#[typetag::serde(tag = "type")]
pub trait Geometry: Debug + Send + Sync {
    /// The transmitters' positions, in the grid's frame.
    fn transmitters(&self) -> &[Position];

    /// The receivers' positions, in the grid's frame.
    fn receivers(&self) -> &[Position];

    /// The propagation speed, in metres per second. It turns the delay resolution into a
    /// length; where the speed varies, give a typical one.
    fn speed(&self) -> f64;

    /// The delay on `path` of an echo from `position`, in seconds. It must be finite and
    /// continuous in the position.
    fn delay(&self, path: Path, position: Position) -> f64;

    /// Checks the parameters. It is called before any other method, whether the geometry came
    /// from a file or from Rust.
    fn validate(&self) -> Result<()> {
        Ok(())
    }

    /// Whether the receiver hears the transmitter at all.
    fn has_path(&self, path: Path) -> bool {
        let _ = path;
        true
    }

    /// The paths in the order in which the user listed them, if they were listed. A recording may
    /// have a channel for each.
    fn listed_paths(&self) -> Option<Vec<Path>> {
        None
    }

    /// Fills `out` with the delays of `positions`, in seconds. Override it if a block is
    /// cheaper than its delays one by one.
    fn delays(&self, path: Path, positions: &[Position], out: &mut [f64]) {
        for (delay, &position) in out.iter_mut().zip(positions) {
            *delay = self.delay(path, position);
        }
    }

    /// Where on Earth a position of the grid's frame lies, if the geometry knows.
    fn to_geodetic(&self, position: Position) -> Option<Geodetic> {
        let _ = position;
        None
    }
}
