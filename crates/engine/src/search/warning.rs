//! Signs that a scenario or a recording is not what its author meant.

use std::fmt;

use serde::Serialize;

/// What a [`Warning`] is about. In JSON it is a code, such as `paths-disagree`, which later releases
/// keep.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum WarningKind {
    /// Echoes from much of the region fall outside the window.
    WindowMissesRegion,
    /// Cells are further apart than c / W.
    CoarseGrid,
    /// The whole region is within c / W.
    CoarseResolution,
    /// Samples are further apart than 1 / W.
    Undersampled,
    /// The paths cannot fix a position.
    Unobservable,
    /// Each target has a mirror image inside the region.
    MirrorImage,
    /// The fast path misses `sampling.tolerance`.
    RoughWaveform,
    /// A receiver's samples never change.
    DeadReceiver,
    /// A receiver's samples pile up at their extreme.
    Clipping,
    /// A receiver has a run of zeros.
    Gap,
    /// The stated noise power is far from the data's.
    NoiseLevel,
    /// The search ran to `max_targets` with energy left over.
    EnergyLeft,
    /// Something was assumed or left out in reading a file.
    File,
    /// The region is longer than the unambiguous delay of the responses' frequencies.
    AmbiguousDelay,
    /// There are no more paths than coordinates, so no detection can be confirmed.
    NoSparePath,
    /// A single sample is far above its neighbours.
    Spike,
    /// A receiver's samples have a mean that is not zero.
    ConstantOffset,
    /// The samples look like bytes that were read as the wrong type.
    Datatype,
    /// The signal repeats without a pause.
    ContinuousSignal,
    /// A receiver has no echo, though others have strong ones.
    DeafReceiver,
    /// One site's paths speak against the targets on which the others agree.
    OddSite,
    /// No one position has the delays of a detection's echoes.
    PathsDisagree,
    /// Strong echoes belong to no confirmed target.
    UnexplainedEchoes,
    /// A detection's echoes come from beyond the region's edge.
    HeldAtEdge,
    /// `dynamic_range_db` hides the strongest echo.
    HiddenEcho,
    /// The pulses are too far apart for `grid.max_speed`, so velocities alias.
    AliasedSpeed,
    /// A target can cross more resolution cells during a train than the search covers.
    RangeMigration,
    /// Some velocities that are searched look like rest, and `interference.static` rejects them.
    BlindVelocity,
}

/// Something that is probably wrong, its likely cause and the remedy.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Warning {
    /// What it is about.
    #[serde(rename = "code")]
    pub kind: WarningKind,
    /// The receiver that it concerns, if it is one alone.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub receiver: Option<usize>,
    /// The text for people.
    pub message: String,
}

impl Warning {
    #[doc(hidden)]
    pub fn new(kind: WarningKind, message: String) -> Self {
        Self { kind, receiver: None, message }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}
