//! From a specification to a prepared radar.

use std::sync::{Arc, OnceLock};

use multistatic_model::{Complex64, Path, Progress, Result, Subspace, Waveform, Window};

use super::motion::Train;
use super::noise::Noise;
use super::repeated::Repeated;
use super::{Channel, Prepared, Radar, RadarSpec, delays, noise_samples};
use crate::lattice::{Baseband, Conversion, Lattice, Passband, Responses};

impl RadarSpec {
    /// The sample times of a recording, with the defaults filled in. With `sampling.frequencies`,
    /// only their number has a meaning.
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
    /// [needs that](multistatic_model::NoiseModel::needs_fit).
    ///
    /// Each of `recordings` is laid out like a snapshot of one pulse, but may have any number of samples.
    /// `target_free` says that they hold no targets. Declared direct paths and clutter are taken
    /// out of them first.
    pub fn prepare_fitted(&self, recordings: &[&[Complex64]], target_free: bool) -> Result<Radar> {
        let survey = Survey::new(self, &())?;
        survey.prepare_fitted(recordings, survey.channels(), target_free, &())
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

/// Recorded samples to fit the noise to, the channels to take, and whether they are free of targets.
type Evidence<'a> = (&'a [&'a [Complex64]], &'a [Channel], bool);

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

    /// Ignores these values of each response too, and the delays outside `gate`, in seconds.
    pub fn narrow_responses(&mut self, unused: &[usize], gate: Option<[f64; 2]>) -> Result<()> {
        self.spec.sampling.unused.extend(unused);
        self.spec.sampling.delay_gate = gate;
        self.spec.sampling.validate().map_err(|error| error.within("sampling"))
    }

    /// Replaces the waveform.
    pub fn set_waveform(&mut self, waveform: Arc<dyn Waveform>) -> Result<()> {
        self.spec.waveform = waveform;
        self.spec.validate()
    }

    /// See [`Radar::channels`].
    pub fn channels(&self) -> &[Channel] {
        &self.channels
    }

    /// See [`Radar::delay_ranges`].
    pub fn delay_ranges(&self) -> &[[f64; 2]] {
        &self.delay_ranges
    }

    /// See [`RadarSpec::window`].
    pub fn window(&self) -> Result<Window> {
        self.spec.window_over(&self.delay_ranges)
    }

    /// See [`RadarSpec::prepare`].
    pub fn prepare(&self, progress: &dyn Progress) -> Result<Radar> {
        self.build(None, progress)
    }

    /// [`RadarSpec::prepare_fitted`], from some of the `channels` of each receiver.
    pub fn prepare_fitted(
        &self,
        recordings: &[&[Complex64]],
        channels: &[Channel],
        target_free: bool,
        progress: &dyn Progress,
    ) -> Result<Radar> {
        self.build(Some((recordings, channels, target_free)), progress)
    }

    fn baseband(&self, recorded: Window) -> Result<Baseband> {
        let (sampling, mut waveform) = (&self.spec.sampling, self.spec.waveform.clone());
        if let Some(period) = sampling.repetition {
            waveform = Arc::new(Repeated::new(waveform, period, recorded, self.delay_bounds())?);
        }
        let conversion = if let Some(spectrum) = sampling.spectrum() {
            waveform = Arc::new(spectrum.clone()) as Arc<dyn Waveform>;
            let (delays, gate) = (self.delay_bounds(), sampling.delay_gate);
            let responses =
                Responses::new(spectrum, recorded.samples, delays, gate, sampling.tolerance);
            Conversion::Responses(responses?)
        } else if let Some(carrier) = sampling.carrier {
            Conversion::Passband(Passband::new(carrier, waveform.bandwidth(), recorded)?)
        } else {
            Conversion::Identity
        };
        let period = conversion.window(recorded).period;
        Ok(Baseband { period, waveform, conversion: Arc::new(conversion) })
    }

    /// The least and the greatest delay of any cell or declared echo, in seconds.
    fn delay_bounds(&self) -> [f64; 2] {
        let RadarSpec { geometry, interference, .. } = &self.spec;
        let declared = self.paths.iter().flat_map(|&path| interference.echoes(&**geometry, path));
        let delays = declared.map(|echo| echo.delay).chain(self.delay_ranges.concat());
        delays.fold([f64::INFINITY, f64::NEG_INFINITY], |[least, greatest], delay| {
            [least.min(delay), greatest.max(delay)]
        })
    }

    fn build(&self, evidence: Option<Evidence<'_>>, progress: &dyn Progress) -> Result<Radar> {
        self.spec.require_waveform()?;
        let (Self { spec, channels, paths, delay_ranges }, recorded) =
            (self.clone(), self.window()?);
        let baseband = self.baseband(recorded)?;
        let window = baseband.conversion.window(recorded);

        let fitted = match evidence.filter(|_| spec.noise.needs_fit()) {
            Some((recordings, taken, target_free)) => {
                let samples = noise_samples::gather(
                    &spec,
                    taken,
                    &baseband,
                    window.start,
                    recordings,
                    target_free,
                )?;
                spec.noise.fit(&samples).map_err(|error| error.within("noise"))?
            }
            None => None,
        };
        let noise = Noise::new(&spec, fitted.as_deref(), &baseband, recorded)?;

        let transmitters = spec.geometry.transmitters().len();
        let lattice = Lattice::design(
            &baseband,
            transmitters,
            window,
            &noise.baseband,
            spec.sampling.tolerance,
            progress,
        )?;
        let (train, noise) = (Train::new(&spec), Arc::new(noise));
        let prepared = Prepared {
            spec,
            train,
            recorded,
            window,
            paths,
            channels,
            delay_ranges,
            baseband,
            noise,
            lattice,
            known: Vec::new(),
            nothing: Subspace::new(1),
            scan_cache: OnceLock::new(),
        };
        let mut radar = Radar(Arc::new(prepared));
        // The mean pulse holds all declared echoes.
        let channels = radar.channels().iter().filter(|_| !radar.cancels_mean_pulse());
        let known = channels.map(|own| radar.declared_interference(own)).collect::<Result<_>>()?;
        let nothing = Subspace::new(radar.whitened_len());
        let prepared = Arc::get_mut(&mut radar.0).expect("nothing shares it yet");
        (prepared.known, prepared.nothing) = (known, nothing);
        Ok(radar)
    }
}
