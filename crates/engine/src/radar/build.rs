//! From a specification to a prepared radar.

use std::sync::{Arc, OnceLock};

use multistatic_model::{
    Columns, Complex64, Covariance, Error, ErrorKind, NoiseContext, NoiseModel, NoiseSamples,
    Result, Subspace, Window,
};

use super::{Channel, Prepared, Radar, RadarSpec};
use crate::lattice::{Baseband, Lattice, Passband};

/// Recorded samples to fit the noise to, and whether they are free of targets.
type Evidence<'a> = (&'a [&'a [Complex64]], bool);

impl Radar {
    pub(super) fn build(spec: &RadarSpec, evidence: Option<Evidence<'_>>) -> Result<Self> {
        spec.validate()?;
        // A window that is given in full can be refused before any delay is computed.
        if spec.sampling.start.is_some() && spec.sampling.samples.is_some() {
            spec.window_over(&[])?;
        }
        let channels = spec.channels();
        let delay_ranges = spec.delay_ranges(&channels)?;
        let recorded = spec.window_over(&delay_ranges)?;
        let bandwidth = spec.waveform.bandwidth();
        let passband = spec
            .sampling
            .carrier
            .map(|carrier| Passband::new(carrier, bandwidth, recorded))
            .transpose()?;
        let window = passband.as_ref().map_or(recorded, Passband::window);

        let fitted = match evidence.filter(|_| spec.noise.needs_fit()) {
            Some(evidence) => {
                let samples = noise_samples(spec, &channels, passband.as_ref(), evidence)?;
                spec.noise.fit(&samples).map_err(|error| error.within("noise"))?
            }
            None => None,
        };
        let (covariances, envelope_noise) = match (&fitted, &passband) {
            (Some(fitted), _) => (covariances(spec, &**fitted, window)?, None),
            (None, None) => (covariances(spec, &*spec.noise, window)?, None),
            (None, Some(passband)) => {
                let envelopes = covariances(spec, &*spec.noise, recorded)?;
                let mixed: Result<_> =
                    envelopes.iter().map(|noise| passband.baseband_noise(noise)).collect();
                (mixed.map_err(|error| error.within("noise"))?, Some(envelopes))
            }
        };

        let baseband =
            Baseband { waveform: spec.waveform.clone(), passband, period: window.period };
        let transmitters = spec.geometry.transmitters().len();
        let lattice = Lattice::design(
            &baseband,
            transmitters,
            window,
            &covariances,
            spec.sampling.tolerance,
        )?;
        let mut prepared = Prepared {
            spec: spec.clone(),
            recorded,
            window,
            paths: channels.iter().flat_map(|channel| channel.paths.clone()).collect(),
            channels,
            delay_ranges,
            baseband,
            covariances,
            envelope_noise,
            lattice,
            known: Vec::new(),
            scan_plan: OnceLock::new(),
        };
        prepared.known =
            prepared.channels.iter().map(|channel| prepared.known_subspace(channel)).collect();
        Ok(Self(Arc::new(prepared)))
    }
}

impl Prepared {
    fn known_subspace(&self, channel: &Channel) -> Subspace {
        let mut signatures = Columns::new(self.window.samples);
        for &path in &channel.paths {
            for echo in self.spec.interference.echoes(&*self.spec.geometry, path) {
                if echo.reject {
                    signatures.push(&self.exact_signature(path, echo.delay));
                }
            }
        }
        let mut subspace = Subspace::new(self.window.samples);
        subspace.extend(&signatures);
        subspace
    }
}

fn covariances(
    spec: &RadarSpec,
    noise: &dyn NoiseModel,
    window: Window,
) -> Result<Vec<Covariance>> {
    let receivers = spec.geometry.receivers().len();
    let covariance = |receiver| {
        let context = NoiseContext::new(receiver, receivers, window, spec.waveform.bandwidth());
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

fn noise_samples(
    spec: &RadarSpec,
    channels: &[Channel],
    passband: Option<&Passband>,
    (recordings, target_free): Evidence<'_>,
) -> Result<NoiseSamples> {
    let rows: usize = spec.channel_shape().iter().product();
    let mut records = vec![Vec::new(); spec.geometry.receivers().len()];
    for recording in recordings {
        if recording.is_empty()
            || recording.len() % rows != 0
            || !recording.iter().all(|value| value.is_finite())
        {
            let message = format!(
                "a recording to fit the noise to must have {rows} rows of finite samples, but has \
                 {} values",
                recording.len()
            );
            return Err(Error::new(ErrorKind::Data, message));
        }
        let samples = recording.len() / rows;
        for channel in channels {
            let record = &recording[channel.row * samples..][..samples];
            let record =
                passband.map_or_else(|| record.to_vec(), |passband| passband.mix_down(record));
            records[channel.receiver].push(record);
        }
    }
    Ok(NoiseSamples::new(records, target_free))
}
