//! Echoes whose delays are known before any search.

use serde::{Deserialize, Serialize};

use crate::{Geometry, Path, Position, Result, check, limits};

/// The `[interference]` table: echoes of known delay and unknown gain.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct KnownInterference {
    /// Each transmitter's signal on the straight way to each receiver.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub direct_path: Option<DirectPath>,
    /// Point scatterers that are not targets.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub clutter: Vec<Clutter>,
    /// `static`: whether what does not move is rejected. A train loses what its pulses share, and a
    /// recording's single pulses what they share with the snapshots before them.
    #[serde(rename = "static", default, skip_serializing_if = "std::ops::Not::not")]
    pub is_static: bool,
    /// How early or late direct paths and clutter may be and still be rejected, in seconds. By default it is a
    /// quarter of 1 / W, as far as the window has room for that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub spread: Option<f64>,
}

/// The direct paths from transmitters to receivers.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct DirectPath {
    /// Whether they are rejected before the first scan; by default they are.
    pub reject: bool,
    /// Each one's level above the noise in a simulation, in dB. Without it none is simulated.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub snr_db: Option<f64>,
}

impl Default for DirectPath {
    fn default() -> Self {
        Self { reject: true, snr_db: None }
    }
}

/// A point scatterer at a known position.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Clutter {
    /// Where it is.
    pub position: Position,
    /// Whether it is rejected before the first scan; by default it is.
    #[serde(default = "yes")]
    pub reject: bool,
    /// Each path's level above the noise in a simulation, in dB. Without it none is simulated.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub snr_db: Option<f64>,
}

fn yes() -> bool {
    true
}

impl Clutter {
    /// A scatterer that is rejected and not simulated.
    pub fn new(position: impl Into<Position>) -> Self {
        Self { position: position.into(), reject: true, snr_db: None }
    }
}

/// One known echo on one path.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub struct KnownEcho {
    pub delay: f64,
    pub reject: bool,
    pub snr_db: Option<f64>,
}

impl KnownInterference {
    /// Checks the positions and levels.
    pub fn validate(&self) -> Result<()> {
        let level = |key: &str, snr_db: Option<f64>| {
            snr_db.map_or(Ok(()), |snr_db| check::between(key, snr_db, limits::SNR_DB))
        };
        level("direct_path.snr_db", self.direct_path.and_then(|direct| direct.snr_db))?;
        self.spread.map_or(Ok(()), |spread| check::finite("spread", spread))?;
        check::count("clutter", self.clutter.len(), 0..=limits::TARGETS)?;
        for (index, clutter) in self.clutter.iter().enumerate() {
            clutter.position.validate(&format!("clutter[{index}].position"))?;
            level(&format!("clutter[{index}].snr_db"), clutter.snr_db)?;
        }
        Ok(())
    }

    #[doc(hidden)]
    pub fn echoes(&self, geometry: &dyn Geometry, path: Path) -> Vec<KnownEcho> {
        // The direct path is the echo of a scatterer on the transmitter itself.
        let on_transmitter = geometry.transmitters()[path.transmitter];
        let direct = self.direct_path.map(|direct| (on_transmitter, direct.reject, direct.snr_db));
        let clutter = self.clutter.iter().map(|point| (point.position, point.reject, point.snr_db));
        let echo = |(position, reject, snr_db)| KnownEcho {
            delay: geometry.delay(path, position),
            reject,
            snr_db,
        };
        direct.into_iter().chain(clutter).map(echo).collect()
    }
}
