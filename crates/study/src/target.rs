//! The truth of a simulation.

use std::fmt;

use multistatic_model::{Position, Result, Velocity, check, limits};
use serde::de::{self, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::Turn;

/// One of the `[[targets]]`: a point scatterer. Detectors never see it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Target {
    /// Where it is in the first snapshot, or as it `appears`, when the middle pulse starts.
    pub position: Placement,
    /// How it moves; by default, not at all.
    #[serde(default, skip_serializing_if = "Motion::is_rest")]
    pub velocity: Motion,
    /// The whitened energy of its echo on each path, in dB.
    pub snr_db: f64,
    /// How its gains vary.
    #[serde(default)]
    pub fluctuation: Fluctuation,
    /// When it appears, in seconds after the first snapshot; by default it is there from the start.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub appears: Option<f64>,
    /// When it vanishes, likewise; by default never.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub vanishes: Option<f64>,
    /// A change of its heading.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub turn: Option<Turn>,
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

/// How a target moves. Files write it as a velocity, or as `"random"`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Motion {
    /// At this velocity.
    Constant(Velocity),
    /// At any velocity that the grid searches, uniformly and anew in each snapshot.
    Random,
}

impl Default for Motion {
    fn default() -> Self {
        Self::Constant(Velocity::ZERO)
    }
}

impl Motion {
    fn is_rest(&self) -> bool {
        *self == Self::default()
    }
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
        Self { position: Placement::At(position.into()), ..Self::random(snr_db) }
    }

    /// A steady target anywhere in the region, with `snr_db` on each path.
    pub fn random(snr_db: f64) -> Self {
        let (velocity, fluctuation) = (Motion::default(), Fluctuation::Steady);
        let (appears, vanishes, turn) = (None, None, None);
        Self { position: Placement::Random, velocity, snr_db, fluctuation, appears, vanishes, turn }
    }

    /// Sets its velocity, in metres per second.
    #[must_use]
    pub fn with_velocity(self, velocity: impl Into<Velocity>) -> Self {
        Self { velocity: Motion::Constant(velocity.into()), ..self }
    }

    /// Gives it any velocity that the grid searches, anew in each snapshot.
    #[must_use]
    pub fn with_random_velocity(self) -> Self {
        Self { velocity: Motion::Random, ..self }
    }

    /// Its velocity, unless that is random.
    pub fn fixed_velocity(&self) -> Option<Velocity> {
        match self.velocity {
            Motion::Constant(velocity) => Some(velocity),
            Motion::Random => None,
        }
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
            target
                .fixed_velocity()
                .unwrap_or_default()
                .validate(&format!("targets[{index}].velocity"))?;
            target.validate_course().map_err(|error| error.within(&format!("targets[{index}]")))?;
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

/// A velocity is written as a position is.
impl Serialize for Motion {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Constant(velocity) => velocity.serialize(serializer),
            Self::Random => Placement::Random.serialize(serializer),
        }
    }
}

impl<'de> Deserialize<'de> for Motion {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(match Placement::deserialize(deserializer)? {
            Placement::At(components) => Self::Constant(components.to_array().into()),
            Placement::Random => Self::Random,
        })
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
