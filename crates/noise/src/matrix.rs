//! Noise of any covariance.

use multistatic_model::{Array, Covariance, Error, NoiseContext, NoiseModel, Result};
use serde::{Deserialize, Serialize};

/// `covariance`: a Hermitian positive definite matrix E[w wᴴ] over the window's M samples.
///
/// `values` is M x M for all receivers, or one matrix for each along the first or the last
/// axis. Whitening takes M² operations.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CovarianceMatrix {
    values: Array,
}

impl CovarianceMatrix {
    /// Noise with this covariance, in the data's units squared.
    pub fn new(values: Array) -> Self {
        Self { values }
    }
}

#[typetag::serde(name = "covariance")]
impl NoiseModel for CovarianceMatrix {
    fn covariance(&self, context: &NoiseContext) -> Result<Covariance> {
        let (samples, receivers) = (context.window.samples, context.receivers);
        let (shape, values) = (self.values.shape(), self.values.values());
        if shape == [samples, samples] {
            Covariance::dense(samples, values)
        } else if shape == [receivers, samples, samples] {
            Covariance::dense(
                samples,
                &values[context.receiver * samples * samples..][..samples * samples],
            )
        } else if shape == [samples, samples, receivers] {
            let own: Vec<_> =
                values[context.receiver..].iter().step_by(receivers).copied().collect();
            Covariance::dense(samples, &own)
        } else {
            let message = format!(
                "must be {samples} x {samples} like the window, or {receivers} such matrices, but has shape {shape:?}"
            );
            Err(Error::parameter("values", message))
        }
    }

    fn validate(&self) -> Result<()> {
        self.values.validate("values")
    }
}
