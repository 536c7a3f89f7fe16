//! Taking what does not move out of each snapshot.

use std::ops::Range;

use multistatic_model::vector;

use super::background::Background;
use super::input::Input;
use crate::diagnostics::{Warning, WarningKind};
use crate::{Complex64, Result, Scenario, fitting};

/// The running mean forgets over about this many snapshots. A shorter memory adds noise and leaves
/// a stronger trail behind a target; a longer one does not follow a room that drifts.
const MEMORY: usize = 8;
/// Snapshots further back than this have under 1e-7 of the weight, so a jump need not read them.
const RECALLED: usize = 16 * MEMORY;

#[derive(Debug)]
pub(super) enum Canceller {
    None,
    /// `recording.background`.
    Background(Background),
    /// `interference.static` for single pulses, with the index of the snapshot that the mean is ready for.
    Static(RunningMean, usize),
}

impl Canceller {
    pub fn new(scenario: &Scenario, data: &Input, warnings: &mut Vec<Warning>) -> Result<Self> {
        if !scenario.radar.interference.is_static {
            return Ok(
                Background::read(scenario, data, warnings)?.map_or(Self::None, Self::Background)
            );
        }
        let mut warn =
            |message: &str| warnings.push(Warning::new(WarningKind::File, message.into()));
        if !scenario.recording.background.is_empty() {
            warn(
                "the `background` is not used, as `interference.static` rejects all of it; keep one",
            );
        }
        if fitting::cancels_within_train(&scenario.radar) {
            return Ok(Self::None);
        } else if data.snapshots() == 1 && !data.is_live() {
            warn(
                "`interference.static` compares a snapshot with those before it, but there is only \
                 one, so nothing is detected; give a series, or a `background` instead",
            );
        }
        Ok(Self::Static(RunningMean::default(), 0))
    }

    /// The snapshots to fit the noise and the pulse to.
    pub fn usable(&self, input: &Input) -> Range<usize> {
        usize::from(matches!(self, Self::Static(..)) && input.snapshots() > 1)..input.snapshots()
    }

    /// Snapshot `index` after [`cancel`](Self::cancel).
    pub fn read(&mut self, input: &mut Input, index: usize) -> Result<Vec<Complex64>> {
        let mut snapshot = input.blank();
        input.read(index, &mut snapshot)?;
        self.cancel(input, index, &mut snapshot).map(|_| snapshot)
    }

    /// Cancels in `snapshot`, which is number `index` of `input`. The result is the factor on what
    /// moves, or `None` if there is nothing before the snapshot, which is then left as it is.
    pub fn cancel(
        &mut self,
        input: &mut Input,
        index: usize,
        snapshot: &mut [Complex64],
    ) -> Result<Option<f64>> {
        match self {
            Self::None => {}
            Self::Background(background) => background.subtract(snapshot),
            Self::Static(mean, next) => {
                let first = index.saturating_sub(RECALLED);
                if !(first..=index).contains(next) {
                    (*mean, *next) = (RunningMean::default(), first);
                }
                while *next < index {
                    let mut earlier = input.blank();
                    input.read(*next, &mut earlier)?;
                    mean.cancel(&mut earlier);
                    *next += 1;
                }
                *next += 1;
                return Ok(mean.cancel(snapshot));
            }
        }
        Ok(Some(1.0))
    }
}

/// The mean of the snapshots so far: plain at first, and then with weights that fall exponentially.
#[derive(Debug, Default)]
pub(super) struct RunningMean {
    mean: Vec<Complex64>,
    snapshots: usize,
    /// The power of the mean's noise over that of a snapshot's.
    noise: f64,
}

impl RunningMean {
    /// Subtracts the mean from the next snapshot, and scales the difference so that its noise is
    /// that of one snapshot. The result is as for [`Canceller::cancel`].
    fn cancel(&mut self, snapshot: &mut [Complex64]) -> Option<f64> {
        self.snapshots += 1;
        if self.snapshots == 1 {
            (self.mean, self.noise) = (snapshot.to_vec(), 1.0);
            return None;
        }
        let weight = (self.snapshots.min(MEMORY) as f64).recip();
        let scale = (1.0 + self.noise).sqrt().recip();
        vector::add_scaled(snapshot, -Complex64::ONE, &self.mean);
        vector::add_scaled(&mut self.mean, weight.into(), snapshot);
        vector::scale(snapshot, scale);
        self.noise = (1.0 - weight).powi(2) * self.noise + weight.powi(2);
        Some(scale)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Random;

    #[test]
    fn every_snapshot_keeps_the_power_of_its_noise_and_loses_the_clutter() {
        const VALUES: usize = 20_000;
        let (mut mean, mut random) = (RunningMean::default(), Random::new(1, [0; 3]));
        for index in 0..3 * MEMORY {
            let mut snapshot: Vec<_> =
                (0..VALUES).map(|at| random.gaussian() + at as f64).collect();
            assert_eq!(mean.cancel(&mut snapshot).is_some(), index > 0);
            let error = vector::energy(&snapshot) / VALUES as f64 - 1.0;
            assert!(index == 0 || error.abs() < 4.0 / (VALUES as f64).sqrt(), "{error} at {index}");
        }
    }
}
