//! Moving targets, and the trains of pulses that measure their motion.

use serde::{Deserialize, Serialize};

use crate::{Position, Result, check, limits};

/// A velocity in the radar's Cartesian frame. Files write it as `[x, y]` or `[x, y, z]`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<f64>", into = "[f64; 3]")]
pub struct Velocity {
    /// Eastward, in metres per second.
    pub x: f64,
    /// Northward, in metres per second.
    pub y: f64,
    /// Upward, in metres per second.
    pub z: f64,
}

impl Velocity {
    /// At rest.
    pub const ZERO: Self = Self::new(0.0, 0.0, 0.0);

    /// The velocity with these components, in metres per second.
    pub const fn new(x: f64, y: f64, z: f64) -> Self {
        Self { x, y, z }
    }

    /// Its magnitude, in metres per second.
    pub fn speed(self) -> f64 {
        self.distance(Self::ZERO)
    }

    /// The magnitude of its difference from `other`, in metres per second.
    pub fn distance(self, other: Self) -> f64 {
        Position::from(self.to_array()).distance(other.to_array().into())
    }

    /// The components as `[x, y, z]`, in metres per second.
    pub const fn to_array(self) -> [f64; 3] {
        [self.x, self.y, self.z]
    }

    /// Requires finite components; `key` names the velocity in the error.
    pub fn validate(self, key: &str) -> Result<()> {
        Position::from(self.to_array()).validate(key)
    }
}

impl From<[f64; 2]> for Velocity {
    fn from([x, y]: [f64; 2]) -> Self {
        Self::new(x, y, 0.0)
    }
}

impl From<[f64; 3]> for Velocity {
    fn from([x, y, z]: [f64; 3]) -> Self {
        Self::new(x, y, z)
    }
}

impl TryFrom<Vec<f64>> for Velocity {
    type Error = String;

    fn try_from(components: Vec<f64>) -> Result<Self, String> {
        Position::try_from(components).map(|own| own.to_array().into())
    }
}

impl From<Velocity> for [f64; 3] {
    fn from(velocity: Velocity) -> Self {
        velocity.to_array()
    }
}

/// Where a target is when the middle pulse of a train starts, and how it moves.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct State {
    /// Where it is.
    pub position: Position,
    /// Its constant velocity.
    pub velocity: Velocity,
}

impl State {
    /// A target at `position` with `velocity`.
    pub fn new(position: impl Into<Position>, velocity: impl Into<Velocity>) -> Self {
        Self { position: position.into(), velocity: velocity.into() }
    }

    /// The same target `seconds` later.
    #[must_use]
    #[inline]
    pub fn after(self, seconds: f64) -> Self {
        let (Position { x, y, z }, own) = (self.position, self.velocity);
        let position = Position::new(x + own.x * seconds, y + own.y * seconds, z + own.z * seconds);
        Self { position, ..self }
    }

    /// x, y and z in metres, and then their rates in metres per second.
    pub const fn to_array(self) -> [f64; 6] {
        let (position, velocity) = (self.position, self.velocity);
        [position.x, position.y, position.z, velocity.x, velocity.y, velocity.z]
    }
}

/// A target at rest.
impl From<Position> for State {
    fn from(position: Position) -> Self {
        Self { position, velocity: Velocity::ZERO }
    }
}

impl From<[f64; 6]> for State {
    fn from([x, y, z, vx, vy, vz]: [f64; 6]) -> Self {
        Self::new([x, y, z], [vx, vy, vz])
    }
}

/// The `[pulses]` table: a snapshot is a coherent train of equal pulses, each with its own window.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Pulses {
    /// The number of pulses.
    pub count: usize,
    /// The time from the start of one to the start of the next, in seconds.
    pub interval: f64,
}

impl Pulses {
    /// `count` pulses, one every `interval` seconds.
    pub fn new(count: usize, interval: f64) -> Self {
        Self { count, interval }
    }

    /// The train's length, in seconds: its count times its interval.
    pub fn duration(&self) -> f64 {
        self.count as f64 * self.interval
    }

    /// When a pulse starts, in seconds after the middle one does.
    pub fn time(&self, pulse: usize) -> f64 {
        (pulse as f64 - (self.count as f64 - 1.0) / 2.0) * self.interval
    }

    /// Checks each value.
    pub fn validate(&self) -> Result<()> {
        check::count("count", self.count, 1..=limits::PULSES)?;
        check::positive("interval", self.interval)?;
        check::between("interval", self.interval, 0.0..=1e9)
    }
}
