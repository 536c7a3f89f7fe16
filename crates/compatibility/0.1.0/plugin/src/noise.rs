use multistatic::{Covariance, NoiseContext, NoiseModel, Result, check};
use serde::{Deserialize, Serialize};

/// Independent samples whose power decays from the start of the window to a floor.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct FadingReverberation {
    /// The variance that is left in the end.
    floor: f64,
    /// The variance above that at the first sample.
    initial: f64,
    /// The time constant, in seconds.
    decay: f64,
}

#[typetag::serde(name = "fading-reverberation")]
impl NoiseModel for FadingReverberation {
    fn covariance(&self, context: &NoiseContext) -> Result<Covariance> {
        let power = |sample: usize| {
            self.floor + self.initial * (-context.window.period * sample as f64 / self.decay).exp()
        };
        Covariance::banded(context.window.samples, 0, |sample, _| power(sample).into())
    }

    fn validate(&self) -> Result<()> {
        [("floor", self.floor), ("initial", self.initial), ("decay", self.decay)]
            .into_iter()
            .try_for_each(|(key, value)| check::positive(key, value))
    }
}

#[test]
fn conforms() -> Result<()> {
    let context = NoiseContext::new(0, 2, multistatic::Window::new(0.0, 1e-3, 100), 500.0);
    multistatic::conformance::noise_model(
        &FadingReverberation { floor: 1.0, initial: 30.0, decay: 0.01 },
        context,
    )
}
