//! The truth of a simulation.

use std::fmt;

use multistatic_model::{Position, Result, check, limits};
use serde::de::{self, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// One of the `[[targets]]`: a point scatterer. Detectors never see it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Target {
    /// Where it is.
    pub position: Placement,
    /// The whitened energy of its echo on each path, in dB.
    pub snr_db: f64,
    /// How its gains vary.
    #[serde(default)]
    pub fluctuation: Fluctuation,
}

/// Where a target is. Files write it as a position, or as `"random"`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Placement {
    /// At this position, but for jitter.
    At(Position),
    /// Anywhere in the grid's region, uniformly and anew in each snapshot.
    Random,
}

/// How a target's gains vary between paths and snapshots.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Fluctuation {
    /// Each path has exactly the SNR, and a random phase.
    #[default]
    Steady,
    /// Independent complex Gaussian gains, with the SNR as their mean.
    Rayleigh,
}

impl Target {
    /// A steady target at `position`, with `snr_db` on each path.
    pub fn new(position: impl Into<Position>, snr_db: f64) -> Self {
        Self { position: Placement::At(position.into()), snr_db, fluctuation: Fluctuation::Steady }
    }

    /// A steady target anywhere in the region, with `snr_db` on each path.
    pub fn random(snr_db: f64) -> Self {
        Self { position: Placement::Random, snr_db, fluctuation: Fluctuation::Steady }
    }

    /// Sets how its gains vary.
    #[must_use]
    pub fn with_fluctuation(self, fluctuation: Fluctuation) -> Self {
        Self { fluctuation, ..self }
    }

    /// Its position, unless that is random.
    pub fn fixed_position(&self) -> Option<Position> {
        match self.position {
            Placement::At(position) => Some(position),
            Placement::Random => None,
        }
    }

    /// Checks a scene's targets.
    pub fn validate_all(targets: &[Self]) -> Result<()> {
        check::count("targets", targets.len(), 0..=limits::TARGETS)?;
        targets.iter().enumerate().try_for_each(|(index, target)| {
            target
                .fixed_position()
                .unwrap_or_default()
                .validate(&format!("targets[{index}].position"))?;
            check::between(&format!("targets[{index}].snr_db"), target.snr_db, limits::SNR_DB)
        })
    }
}

impl Serialize for Placement {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::At(position) => position.serialize(serializer),
            Self::Random => serializer.serialize_str("random"),
        }
    }
}

impl<'de> Deserialize<'de> for Placement {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(PlacementVisitor)
    }
}

struct PlacementVisitor;

impl<'de> Visitor<'de> for PlacementVisitor {
    type Value = Placement;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("[x, y], [x, y, z] or \"random\"")
    }

    fn visit_str<E: de::Error>(self, word: &str) -> Result<Placement, E> {
        (word == "random")
            .then_some(Placement::Random)
            .ok_or_else(|| E::invalid_value(de::Unexpected::Str(word), &self))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, coordinates: A) -> Result<Placement, A::Error> {
        Position::deserialize(de::value::SeqAccessDeserializer::new(coordinates)).map(Placement::At)
    }
}
