//! The radar, the scene and the detectors at one point of a study.

use std::sync::Arc;

use multistatic_detect::Detector;
use multistatic_engine::{Radar, RadarSpec};
use multistatic_model::{Error, Result, check, limits};
use multistatic_track::{Kalman, Tracker};

use crate::metrics::Gates;
use crate::target::Target;

/// Everything that a sweep can change.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Setup {
    /// The radar.
    pub radar: RadarSpec,
    /// The truth. Pd and RMSE are those of the first.
    pub targets: Vec<Target>,
    /// The detectors, by label. All see the same draws.
    pub detectors: Vec<(String, Detector)>,
    /// How far each trial moves each fixed target in x and y, at most, in metres.
    pub jitter: f64,
    /// How near a detection must be to count as a hit, in metres; by default c / W. It is also
    /// the cutoff of GOSPA.
    pub gate: Option<f64>,
    /// How near its velocity must be, where that is searched, in metres per second; by default the
    /// [resolution](multistatic_engine::Radar::velocity_resolution).
    pub velocity_gate: Option<f64>,
    /// Gives each trial a sequence of so many snapshots too, in which the targets are tracked.
    pub snapshots: Option<usize>,
    /// The tracker of those sequences.
    pub tracker: Arc<dyn Tracker>,
}

impl Setup {
    /// These targets with no jitter, and no detectors yet.
    pub fn new(radar: RadarSpec, targets: Vec<Target>) -> Self {
        let (snapshots, tracker) = (None, Arc::new(Kalman::default()));
        Self {
            radar,
            targets,
            detectors: Vec::new(),
            jitter: 0.0,
            gate: None,
            velocity_gate: None,
            snapshots,
            tracker,
        }
    }

    /// Adds a detector.
    #[must_use]
    pub fn with_detector(mut self, label: impl Into<String>, detector: Detector) -> Self {
        self.detectors.push((label.into(), detector));
        self
    }

    /// Sets the jitter, in metres.
    #[must_use]
    pub fn with_jitter(self, jitter: f64) -> Self {
        Self { jitter, ..self }
    }

    /// Sets the gate, in metres.
    #[must_use]
    pub fn with_gate(self, gate: f64) -> Self {
        Self { gate: Some(gate), ..self }
    }

    /// Gives each trial a sequence of so many `snapshots` too, in which `tracker` follows the targets.
    #[must_use]
    pub fn with_sequences(self, snapshots: usize, tracker: Arc<dyn Tracker>) -> Self {
        Self { snapshots: Some(snapshots), tracker, ..self }
    }

    pub(crate) fn gate_or_resolution(&self) -> f64 {
        self.gate.unwrap_or(self.radar.geometry.speed() / self.radar.bandwidth())
    }

    pub(crate) fn gates(&self, radar: &Radar) -> Gates {
        let velocity = self.velocity_gate.or(radar.velocity_resolution());
        Gates {
            position: self.gate_or_resolution(),
            velocity: velocity.filter(|_| radar.searches_velocity()),
        }
    }

    pub(crate) fn validate(&self) -> Result<()> {
        self.radar.validate()?;
        Target::validate_all(&self.targets)?;
        check::between("study.jitter", self.jitter, 0.0..=limits::COORDINATE)?;
        self.gate.map_or(Ok(()), |gate| check::positive("study.gate", gate))?;
        self.velocity_gate.map_or(Ok(()), |gate| check::positive("study.velocity_gate", gate))?;
        if self.detectors.is_empty() {
            return Err(Error::parameter("study.detectors", "must hold at least one detector"));
        }
        for (index, (label, detector)) in self.detectors.iter().enumerate() {
            if self.detectors[..index].iter().any(|(earlier, _)| earlier == label) {
                return Err(Error::parameter(
                    "study.detectors",
                    format!("has the label `{label}` twice"),
                ));
            }
            detector
                .validate()
                .map_err(|error| error.within(&format!("study.detectors.{label}")))?;
        }
        self.validate_sequence()
    }
}
