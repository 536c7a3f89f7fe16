//! What a tracker sees of one snapshot.

use std::any::Any;

use multistatic_engine::Radar;
use multistatic_model::{Result, State};

use crate::gaussian::Gaussian;
use crate::samples::Samples;

/// A detection, or what a second look found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Measurement {
    /// Its position and velocity. The velocity is zero unless velocities are searched.
    pub state: State,
    /// The covariance of the entries of [`State::to_array`], with zeros for those that are not
    /// measured. It is that of the fit, also if the detection is unconfirmed.
    pub covariance: [[f64; 6]; 6],
    /// The energy of its echoes, in units of the noise variance.
    pub energy: f64,
    /// For each of [`Radar::paths`], that of its echo there, over the level of what is left.
    pub path_energies: Vec<f64>,
    /// How far its energy is above the threshold that it had to pass.
    pub score: f64,
    /// Whether the paths [confirm](multistatic_engine::Detection::confirmed) it. It is false for what a
    /// second look found. Among residues, it is also false from 8 dB below the strongest detection.
    pub confirmed: bool,
}

/// One snapshot's measurements and samples, and what the tracker kept from those before.
#[derive(Debug)]
pub struct Frame<'a> {
    pub(crate) samples: Samples<'a>,
    pub(crate) measurements: Vec<Measurement>,
    pub(crate) interval: f64,
    pub(crate) state: &'a mut Option<Box<dyn Any + Send>>,
}

impl Frame<'_> {
    /// The radar.
    pub fn radar(&self) -> &Radar {
        self.samples.radar()
    }

    /// The time from one snapshot to the next, in seconds.
    pub fn interval(&self) -> f64 {
        self.interval
    }

    /// The detections, but for any whose position the paths do not fix.
    pub fn measurements(&self) -> &[Measurement] {
        &self.measurements
    }

    /// Whether the detections leave more than noise, as measured echoes and extended targets do.
    pub fn has_residues(&self) -> bool {
        self.samples.has_residues()
    }

    /// Looks in the samples for a target where a track predicts it with this `covariance`, once the
    /// `others` are rejected.
    ///
    /// The smaller the gate, the lower the threshold: noise passes one look as seldom as it passes
    /// the detector. A gate of more than some dozen resolution cells is not searched.
    pub fn look(
        &self,
        predicted: State,
        covariance: [[f64; 6]; 6],
        others: &[State],
    ) -> Option<Measurement> {
        self.samples.look(&Gaussian::new(predicted, covariance), others)
    }

    /// Looks all over the region for the few highest peaks that the `others` leave, to start tracks from.
    /// The highest comes first, and several may be accounts of the same echoes.
    ///
    /// Noise passes this look in up to half of the snapshots, so later [looks](Self::look) must bear a
    /// peak out. It finds nothing among [residues](Self::has_residues).
    pub fn look_anywhere(&mut self, others: &[State]) -> Result<Vec<Measurement>> {
        self.samples.look_anywhere(others)
    }

    /// Keeps `state` for the next snapshot.
    pub fn put_state<T: Any + Send>(&mut self, state: T) {
        *self.state = Some(Box::new(state));
    }

    /// Takes out what the last snapshot kept, or `None` in the first.
    pub fn take_state<T: Any + Send>(&mut self) -> Option<T> {
        self.state.take()?.downcast().ok().map(|state| *state)
    }
}
