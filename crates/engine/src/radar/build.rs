//! From a specification to a prepared radar.

use std::sync::{Arc, OnceLock};

use multistatic_model::{
    Columns, Complex64, Covariance, Error, NoiseContext, NoiseModel, Path, Progress, Result,
    Subspace, Window,
};

use super::{Channel, Prepared, Radar, RadarSpec, delays, noise_samples};
use crate::lattice::{Baseband, Lattice, Passband};

impl RadarSpec {
    /// The sample times of a recording, with the defaults filled in.
    pub fn window(&self) -> Result<Window> {
        self.validate()?;
        match (self.sampling.start, self.sampling.samples) {
            (Some(_), Some(_)) => self.window_over(&[]),
            _ => Survey::new(self, &())?.window(),
        }
    }

    /// Builds the radar: checks it, whitens, and designs the delay lattice.
    pub fn prepare(&self) -> Result<Radar> {
        self.prepare_with(&())
    }

    /// Like [`prepare`](Self::prepare), for a radar so large that this takes a while.
    pub fn prepare_with(&self, progress: &dyn Progress) -> Result<Radar> {
        Survey::new(self, progress)?.prepare(progress)
    }

    /// Like [`prepare`](Self::prepare), after fitting the noise model to recorded samples if it
    /// [needs that](NoiseModel::needs_fit).
    ///
    /// Each of `recordings` is laid out like a snapshot, but may have any number of samples.
    /// `target_free` says that they hold no targets. Declared direct paths and clutter are taken
    /// out of them first.
    pub fn prepare_fitted(&self, recordings: &[&[Complex64]], target_free: bool) -> Result<Radar> {
        Survey::new(self, &())?.prepare_fitted(recordings, target_free, &())
    }
}

/// A checked specification with the delays that its grid spans. Those take a pass over every cell
/// and path, so they are found once, however often the window or the noise is settled afterwards.
#[derive(Clone, Debug)]
pub struct Survey {
    spec: RadarSpec,
    channels: Vec<Channel>,
    paths: Vec<Path>,
    delay_ranges: Vec<[f64; 2]>,
}

/// Recorded samples to fit the noise to, and whether they are free of targets.
type Evidence<'a> = (&'a [&'a [Complex64]], bool);

impl Survey {
    /// Checks `spec`, and finds its delays.
    pub fn new(spec: &RadarSpec, progress: &dyn Progress) -> Result<Self> {
        spec.validate()?;
        // A window that is given in full can be refused before any delay is computed.
        if spec.sampling.start.is_some() && spec.sampling.samples.is_some() {
            spec.window_over(&[])?;
        }
        let channels = spec.channels();
        let paths: Vec<_> = channels.iter().flat_map(|channel| channel.paths.clone()).collect();
        let delay_ranges = delays::ranges(&*spec.geometry, &spec.grid, &paths, progress)?;
        Ok(Self { spec: spec.clone(), channels, paths, delay_ranges })
    }

    /// The specification.
    pub fn spec(&self) -> &RadarSpec {
        &self.spec
    }

    /// Sets `sampling.start` and `sampling.samples`.
    pub fn set_window(&mut self, start: f64, samples: usize) -> Result<()> {
        (self.spec.sampling.start, self.spec.sampling.samples) = (Some(start), Some(samples));
        self.spec.sampling.validate().map_err(|error| error.within("sampling"))
    }

    /// See [`RadarSpec::window`].
    pub fn window(&self) -> Result<Window> {
        self.spec.window_over(&self.delay_ranges)
    }

    /// See [`RadarSpec::prepare`].
    pub fn prepare(&self, progress: &dyn Progress) -> Result<Radar> {
        self.build(None, progress)
    }

    /// See [`RadarSpec::prepare_fitted`].
    pub fn prepare_fitted(
        &self,
        recordings: &[&[Complex64]],
        target_free: bool,
        progress: &dyn Progress,
    ) -> Result<Radar> {
        self.build(Some((recordings, target_free)), progress)
    }

    fn build(&self, evidence: Option<Evidence<'_>>, progress: &dyn Progress) -> Result<Radar> {
        let (Self { spec, channels, paths, delay_ranges }, recorded) =
            (self.clone(), self.window()?);
        let bandwidth = spec.waveform.bandwidth();
        let passband = spec
            .sampling
            .carrier
            .map(|carrier| Passband::new(carrier, bandwidth, recorded))
            .transpose()?;
        let window = passband.as_ref().map_or(recorded, Passband::window);

        let baseband =
            Baseband { waveform: spec.waveform.clone(), passband, period: window.period };

        let fitted = match evidence.filter(|_| spec.noise.needs_fit()) {
            Some((recordings, target_free)) => {
                let samples = noise_samples::gather(
                    &spec,
                    &channels,
                    &baseband,
                    window.start,
                    recordings,
                    target_free,
                )?;
                spec.noise.fit(&samples).map_err(|error| error.within("noise"))?
            }
            None => None,
        };
        let (covariances, envelope_noise) = match (&fitted, &baseband.passband) {
            (Some(fitted), _) => (covariances(&spec, &**fitted, window)?, None),
            (None, None) => (covariances(&spec, &*spec.noise, window)?, None),
            (None, Some(passband)) => {
                let envelopes = covariances(&spec, &*spec.noise, recorded)?;
                let mixed: Result<_> =
                    envelopes.iter().map(|noise| passband.baseband_noise(noise)).collect();
                (mixed.map_err(|error| error.within("noise"))?, Some(envelopes))
            }
        };

        let transmitters = spec.geometry.transmitters().len();
        let lattice = Lattice::design(
            &baseband,
            transmitters,
            window,
            &covariances,
            spec.sampling.tolerance,
            progress,
        )?;
        let mut prepared = Prepared {
            spec,
            recorded,
            window,
            paths,
            channels,
            delay_ranges,
            baseband,
            covariances,
            envelope_noise,
            lattice,
            known: Vec::new(),
            scan_cache: OnceLock::new(),
        };
        prepared.known =
            prepared.channels.iter().map(|channel| prepared.known_subspace(channel)).collect();
        Ok(Radar(Arc::new(prepared)))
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
