use multistatic::{Complex64, Result, Waveform, check};
use serde::{Deserialize, Serialize};

/// Chirps under a Gaussian envelope, up and down in turn.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct GaussianChirp {
    /// In seconds.
    duration: f64,
    /// The sweep, in hertz.
    bandwidth: f64,
}

#[typetag::serde(name = "gaussian-chirp")]
impl Waveform for GaussianChirp {
    fn value(&self, transmitter: usize, time: f64) -> Complex64 {
        let centred = time / self.duration - 0.5;
        let envelope = ((-8.0 * centred * centred).exp() - (-2f64).exp()).max(0.0);
        let phase = std::f64::consts::PI * self.bandwidth * self.duration * centred * centred;
        Complex64::from_polar(envelope, if transmitter.is_multiple_of(2) { phase } else { -phase })
    }

    fn duration(&self) -> f64 {
        self.duration
    }

    fn bandwidth(&self) -> f64 {
        self.bandwidth
    }

    fn validate(&self) -> Result<()> {
        check::between("bandwidth", self.bandwidth, 1.0 / self.duration..=1e15)
    }
}

#[test]
fn conforms() -> Result<()> {
    multistatic::conformance::waveform(&GaussianChirp { duration: 0.02, bandwidth: 2e3 })
}
