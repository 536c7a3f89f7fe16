//! Each receiver's noise, as it is recorded and as it is after the conversion to baseband.

use multistatic_model::{Covariance, Error, NoiseContext, NoiseModel, Result, Window};

use super::RadarSpec;
use crate::lattice::{Baseband, Conversion};

pub(super) struct Noise {
    pub baseband: Vec<Covariance>,
    /// Before a conversion: that of a passband's envelope if it was stated, or of responses.
    pub recorded: Option<Vec<Covariance>>,
    /// The mean power of whitened noise.
    pub whitened_power: f64,
}

impl Noise {
    /// A stated model describes what is recorded, and a `fitted` one the baseband samples.
    pub fn new(
        spec: &RadarSpec,
        fitted: Option<&dyn NoiseModel>,
        baseband: &Baseband,
        recorded: Window,
    ) -> Result<Self> {
        let (window, bandwidth) =
            (baseband.conversion.window(recorded), baseband.waveform.bandwidth());
        let in_noise = |error: Error| error.within("noise");
        let of = |model, window| covariances(spec, model, window, bandwidth);
        let plain = |baseband| Self { baseband, recorded: None, whitened_power: 1.0 };
        match (&*baseband.conversion, fitted) {
            (Conversion::Responses(responses), _) => {
                let values = match fitted {
                    // However the power varies over the band, an echo meets its mean.
                    Some(fitted) => {
                        let white = |own: &Covariance| {
                            let power = own.column(0)[0].re / responses.noise_gain();
                            Covariance::white(recorded.samples, power).map_err(in_noise)
                        };
                        of(fitted, window)?.iter().map(white).collect::<Result<_>>()?
                    }
                    // No receive filter joins values at different frequencies.
                    None => {
                        of(&*spec.noise, Window::new(0.0, bandwidth.recip(), recorded.samples))?
                    }
                };
                let (baseband, whitened_power) = responses.delay_noise(&values)?;
                Ok(Self { baseband, recorded: Some(values), whitened_power })
            }
            (Conversion::Passband(passband), None) => {
                let envelopes = of(&*spec.noise, recorded)?;
                let mixed: Result<_> =
                    envelopes.iter().map(|noise| passband.baseband_noise(noise)).collect();
                Ok(Self { recorded: Some(envelopes), ..plain(mixed.map_err(in_noise)?) })
            }
            _ => of(fitted.unwrap_or(&*spec.noise), window).map(plain),
        }
    }
}

fn covariances(
    spec: &RadarSpec,
    noise: &dyn NoiseModel,
    window: Window,
    bandwidth: f64,
) -> Result<Vec<Covariance>> {
    let receivers = spec.geometry.receivers().len();
    let covariance = |receiver| {
        let context = NoiseContext::new(receiver, receivers, window, bandwidth);
        let covariance = noise.covariance(&context).map_err(|error| error.within("noise"))?;
        if covariance.samples() != window.samples {
            let message = format!(
                "gives receiver {receiver} a covariance of {} samples, but the window has {}",
                covariance.samples(),
                window.samples
            );
            return Err(Error::parameter("noise", message));
        }
        Ok(covariance)
    };
    (0..receivers).map(covariance).collect()
}
