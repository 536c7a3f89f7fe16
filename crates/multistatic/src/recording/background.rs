//! The empty scene, which is subtracted from the data.

use multistatic_model::vector;

use super::input::Input;
use crate::diagnostics::{Warning, WarningKind};
use crate::{Complex64, Result, Scenario};

#[derive(Debug)]
pub(super) struct Background {
    /// The mean snapshot.
    pub mean: Vec<Complex64>,
    /// How many snapshots it is the mean of.
    pub snapshots: usize,
}

impl Background {
    /// Reads the scenario's `background`, if it names one, in the window of `data`.
    pub fn read(
        scenario: &Scenario,
        data: &Input,
        warnings: &mut Vec<Warning>,
    ) -> Result<Option<Self>> {
        let (settings, spec) = (&scenario.recording, &scenario.radar);
        if settings.background.is_empty() {
            return Ok(None);
        }
        let mut options = settings.read_options(spec.sampling.period)?;
        options.variable = settings.background_variable.clone().or(options.variable);
        let mut input =
            Input::open(scenario, &settings.background, Some(data.stored_samples()), &options)?;
        input.gate_like(data);
        let (snapshots, mut snapshot, mut mean) = (input.snapshots(), input.blank(), input.blank());
        for index in 0..snapshots {
            input.read(index, &mut snapshot)?;
            mean.iter_mut()
                .zip(&snapshot)
                .for_each(|(mean, sample)| *mean += sample / snapshots as f64);
        }
        warnings.extend(input.warnings());
        // Noise that is estimated allows for the background's.
        if snapshots < 10 && !spec.noise.needs_fit() {
            let message = format!(
                "a background of {snapshots} snapshot(s) brings its own noise, {}% more than is stated, and so more false alarms; \
                 record more of it, or allow for that in `noise.power`",
                100 / snapshots
            );
            warnings.push(Warning::new(WarningKind::File, message));
        }
        Ok(Some(Self { mean, snapshots }))
    }

    pub fn subtract(&self, snapshot: &mut [Complex64]) {
        vector::add_scaled(snapshot, -Complex64::ONE, &self.mean);
    }
}
