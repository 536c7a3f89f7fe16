//! Points in space.

use serde::{Deserialize, Serialize};

use crate::{Result, check, limits};

/// A point in the radar's Cartesian frame. Files write it as `[x, y]` or `[x, y, z]`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<f64>", into = "[f64; 3]")]
pub struct Position {
    /// East, in metres.
    pub x: f64,
    /// North, in metres.
    pub y: f64,
    /// Up, in metres.
    pub z: f64,
}

impl Position {
    /// The point with these coordinates, in metres.
    pub const fn new(x: f64, y: f64, z: f64) -> Self {
        Self { x, y, z }
    }

    /// The distance to `other`, in metres.
    #[inline]
    pub fn distance(self, other: Self) -> f64 {
        let (x, y, z) = (self.x - other.x, self.y - other.y, self.z - other.z);
        (x * x + y * y + z * z).sqrt()
    }

    /// The coordinates as `[x, y, z]`, in metres.
    pub const fn to_array(self) -> [f64; 3] {
        [self.x, self.y, self.z]
    }

    /// This point moved by `metres` along `axis`: 0 for x, 1 for y, 2 for z.
    ///
    /// # Panics
    /// If `axis` is above 2.
    #[must_use]
    pub fn moved(self, axis: usize, metres: f64) -> Self {
        let mut coordinates = self.to_array();
        coordinates[axis] += metres;
        coordinates.into()
    }

    /// Requires finite coordinates; `key` names the point in the error.
    pub fn validate(self, key: &str) -> Result<()> {
        let allowed = -limits::COORDINATE..=limits::COORDINATE;
        self.to_array()
            .into_iter()
            .try_for_each(|value| check::between(key, value, allowed.clone()))
    }
}

impl From<[f64; 2]> for Position {
    fn from([x, y]: [f64; 2]) -> Self {
        Self::new(x, y, 0.0)
    }
}

impl From<[f64; 3]> for Position {
    fn from([x, y, z]: [f64; 3]) -> Self {
        Self::new(x, y, z)
    }
}

impl From<Position> for [f64; 3] {
    fn from(position: Position) -> Self {
        position.to_array()
    }
}

impl TryFrom<Vec<f64>> for Position {
    type Error = String;

    fn try_from(coordinates: Vec<f64>) -> Result<Self, String> {
        match coordinates[..] {
            [x, y] => Ok([x, y].into()),
            [x, y, z] => Ok([x, y, z].into()),
            _ => Err(format!("must be [x, y] or [x, y, z], but is {coordinates:?}")),
        }
    }
}

/// A point on or above the WGS-84 ellipsoid. Files write it as `[latitude, longitude]` or
/// `[latitude, longitude, height]`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<f64>", into = "[f64; 3]")]
pub struct Geodetic {
    /// Degrees north.
    pub latitude: f64,
    /// Degrees east.
    pub longitude: f64,
    /// Metres above the ellipsoid.
    pub height: f64,
}

impl From<[f64; 3]> for Geodetic {
    fn from([latitude, longitude, height]: [f64; 3]) -> Self {
        Self { latitude, longitude, height }
    }
}

impl From<Geodetic> for [f64; 3] {
    fn from(point: Geodetic) -> Self {
        [point.latitude, point.longitude, point.height]
    }
}

impl TryFrom<Vec<f64>> for Geodetic {
    type Error = String;

    fn try_from(values: Vec<f64>) -> Result<Self, String> {
        match values[..] {
            [latitude, longitude] => Ok([latitude, longitude, 0.0].into()),
            [latitude, longitude, height] => Ok([latitude, longitude, height].into()),
            _ => Err(format!("must be [latitude, longitude, height], but is {values:?}")),
        }
    }
}
