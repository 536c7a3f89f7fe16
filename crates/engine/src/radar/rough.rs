//! Rough copies of a radar, for work that needs speed more than precision.

use std::sync::{Arc, OnceLock};

use multistatic_model::{Result, Subspace, Waveform};

use super::motion::{Arrival, MovingPulse};
use super::{Channel, Prepared, Radar};
use crate::lattice::{Baseband, Lattice};

/// The relative error of the echoes that velocities are searched with, and of those that count false alarms.
const SHIFTED_TOLERANCE: f64 = 1e-2;
const ROUGH_TOLERANCE: f64 = 5e-2;

impl Radar {
    /// This radar with the pulse that an echo has if its delay grows at `rate`. It serves only for its
    /// lattice and signatures.
    pub(crate) fn at_rate(&self, rate: f64) -> Result<Self> {
        let pulse = MovingPulse::new(self, Arrival::new(0, 0.0, rate), 0.0);
        self.rough_copy(Arc::new(pulse), SHIFTED_TOLERANCE, self.channels().len())
    }

    /// A radar whose noise peaks have the same shape, and that is quicker to scan: with a rough lattice,
    /// and at most so many `channels`. It serves only for whitened data.
    #[doc(hidden)]
    pub fn roughened(&self, channels: usize) -> Result<Self> {
        // What a rough signature keeps outside a declared echo would count as rank.
        let has_declared = self.0.known.iter().any(|own| own.rank() > 0);
        let is_quick = self.lattice().phases() == 1 && self.channels().len() <= channels;
        if self.searches_velocity() || has_declared || is_quick {
            return Ok(self.clone());
        }
        self.rough_copy(
            self.0.baseband.waveform.clone(),
            ROUGH_TOLERANCE,
            channels.min(self.channels().len()),
        )
    }

    /// A copy with so many of the channels, evenly spread, and without declared echoes.
    fn rough_copy(
        &self,
        waveform: Arc<dyn Waveform>,
        tolerance: f64,
        count: usize,
    ) -> Result<Self> {
        let own = &self.0;
        let baseband =
            Baseband { waveform, conversion: own.baseband.conversion.clone(), ..own.baseband };
        let (transmitters, tolerance) =
            (self.geometry().transmitters().len(), own.spec.sampling.tolerance.max(tolerance));
        let lattice = Lattice::design(
            &baseband,
            transmitters,
            own.window,
            &own.noise.baseband,
            tolerance,
            &(),
        )?;
        let (mut channels, mut paths, mut delay_ranges) = (Vec::new(), Vec::new(), Vec::new());
        for channel in (0..count).map(|index| &own.channels[index * own.channels.len() / count]) {
            channels.push(Channel { first_path: paths.len(), ..channel.clone() });
            paths.extend(&channel.paths);
            delay_ranges.extend(&own.delay_ranges[channel.path_indices()]);
        }
        Ok(Self(Arc::new(Prepared {
            spec: own.spec.clone(),
            channels,
            paths,
            delay_ranges,
            baseband,
            noise: own.noise.clone(),
            lattice,
            known: vec![Subspace::new(own.window.samples); count],
            nothing: own.nothing.clone(),
            scan_cache: OnceLock::new(),
            ..**own
        })))
    }
}
