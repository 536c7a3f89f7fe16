//! The parts of a radar, and their one validation path.

use std::sync::Arc;

use multistatic_model::{
    Error, Geometry, Grid, KnownInterference, NoiseModel, Path, PathMode, Pulses, Result, Sampling,
    Waveform, Window, check, limits,
};

use super::Channel;
use super::motion::Train;

/// Everything that describes a radar. [`prepare`](Self::prepare) turns it into a [`Radar`](super::Radar).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RadarSpec {
    /// The sites and delays.
    pub geometry: Arc<dyn Geometry>,
    /// The transmitted signals. Responses do not use them.
    pub waveform: Arc<dyn Waveform>,
    /// The sample times.
    pub sampling: Sampling,
    /// The noise.
    pub noise: Arc<dyn NoiseModel>,
    /// The cells to search.
    pub grid: Grid,
    /// Direct paths and clutter; by default, none.
    pub interference: KnownInterference,
    /// Makes each snapshot a train; by default it is one pulse.
    pub pulses: Option<Pulses>,
}

impl RadarSpec {
    /// A radar of these parts. Nothing is checked until it is validated or prepared.
    pub fn new(
        geometry: impl Geometry + 'static,
        waveform: impl Waveform + 'static,
        sampling: Sampling,
        noise: impl NoiseModel + 'static,
        grid: Grid,
    ) -> Self {
        Self::from_shared(Arc::new(geometry), Arc::new(waveform), sampling, Arc::new(noise), grid)
    }

    /// Like [`new`](Self::new), for a `sampling` that [has responses](Sampling::has_responses),
    /// and so needs no waveform.
    pub fn for_responses(
        geometry: impl Geometry + 'static,
        sampling: Sampling,
        noise: impl NoiseModel + 'static,
        grid: Grid,
    ) -> Self {
        Self::new(geometry, sampling.spectrum().unwrap_or_default(), sampling, noise, grid)
    }

    /// Like [`new`](Self::new), for components that were chosen at run time.
    pub fn from_shared(
        geometry: Arc<dyn Geometry>,
        waveform: Arc<dyn Waveform>,
        sampling: Sampling,
        noise: Arc<dyn NoiseModel>,
        grid: Grid,
    ) -> Self {
        Self {
            geometry,
            waveform,
            sampling,
            noise,
            grid,
            interference: KnownInterference::default(),
            pulses: None,
        }
    }

    /// Makes each snapshot a train of `count` pulses, one every `interval` seconds.
    #[must_use]
    pub fn with_pulses(self, count: usize, interval: f64) -> Self {
        Self { pulses: Some(Pulses::new(count, interval)), ..self }
    }

    /// Checks every part, and that they fit together. It does no heavy work.
    pub fn validate(&self) -> Result<()> {
        self.validate_geometry().map_err(|error| error.within("geometry"))?;
        self.sampling.validate().map_err(|error| error.within("sampling"))?;
        self.noise.validate().map_err(|error| error.within("noise"))?;
        self.grid.validate().map_err(|error| error.within("grid"))?;
        self.interference.validate().map_err(|error| error.within("interference"))?;
        self.pulses.map_or(Ok(()), |own| own.validate().map_err(|error| error.within("pulses")))?;
        if !self.sampling.has_responses() {
            self.validate_signals()?;
        }
        self.validate_motion()
    }

    fn validate_motion(&self) -> Result<()> {
        let (train, speed) = (Train::new(self), self.geometry.speed());
        let Some(max_speed) = self.grid.max_speed() else {
            let message = "rejects all that is at rest in a train, so nothing is left to find; give `grid.max_speed`";
            return match self.interference.is_static && train.pulses.count > 1 {
                true => Err(Error::parameter("interference.static", message)),
                false => Ok(()),
            };
        };
        if train.frequency == 0.0 {
            let message = "is missing; to search velocities, give the frequency that the data were mixed down from, in hertz";
            return Err(Error::parameter("sampling.centre_frequency", message));
        }
        if self.sampling.has_responses() && train.pulses.count == 1 {
            let message = "needs `[pulses]`, as one response shows no motion; add that table, or leave this out";
            return Err(Error::parameter("grid.max_speed", message));
        }
        check::between("grid.max_speed", max_speed, 0.0..=limits::SPEED_RATIO * speed)?;
        let steps = 2.0 * max_speed / self.velocity_spacing() + 1.0;
        let velocities = steps.powi(self.grid.free_axes().len().max(1) as i32);
        if velocities > limits::VELOCITIES as f64 {
            let message = format!(
                "of {max_speed:?} m/s makes {velocities:.2e} velocities {:.3e} m/s apart, more than the {} allowed; lower \
                 it or shorten the train, and check `pulses.interval` and `sampling.centre_frequency`",
                self.velocity_spacing(),
                limits::VELOCITIES
            );
            return Err(Error::limit("grid.max_speed", message));
        }
        Ok(())
    }

    /// The step between the velocities that are searched, in metres per second. It changes no
    /// path's Doppler shift by more than half a resolution cell.
    pub(crate) fn velocity_spacing(&self) -> f64 {
        self.geometry.speed() * Train::new(self).rate_resolution() / 4.0
    }

    fn validate_signals(&self) -> Result<()> {
        self.validate_waveform().map_err(|error| error.within("waveform"))?;
        let sites = self.geometry.transmitters().len();
        if let Some(signals) = self.waveform.transmitters().filter(|&signals| signals != sites) {
            let message = format!(
                "has signals for {signals} transmitters, but the geometry has {sites}; give one \
                 for each"
            );
            return Err(Error::parameter("waveform", message));
        }
        Ok(())
    }

    fn validate_geometry(&self) -> Result<()> {
        let geometry = &self.geometry;
        geometry.validate()?;
        check::positive("speed", geometry.speed())?;
        for (key, sites) in
            [("transmitters", geometry.transmitters()), ("receivers", geometry.receivers())]
        {
            if !(1..=limits::SITES).contains(&sites.len()) {
                let message =
                    format!("must list 1 to {} sites, but lists {}", limits::SITES, sites.len());
                return Err(Error::parameter(key, message));
            }
            for (index, site) in sites.iter().enumerate() {
                site.validate(&format!("{key}[{index}]"))?;
            }
        }
        if self.channels().is_empty() {
            return Err(Error::parameter(
                "paths",
                "must hold at least one path that `only` and `except` leave",
            ));
        }
        Ok(())
    }

    /// The time from one snapshot to the next, in seconds: `sampling.snapshot_interval`, or else the
    /// train's length.
    pub fn snapshot_interval(&self) -> Option<f64> {
        self.sampling.snapshot_interval.or(self.pulses.map(|pulses| pulses.duration()))
    }

    /// The two-sided bandwidth W, in hertz: the waveform's, or the band of responses.
    pub fn bandwidth(&self) -> f64 {
        self.sampling.spectrum().map_or_else(|| self.waveform.bandwidth(), |own| own.bandwidth())
    }

    fn validate_waveform(&self) -> Result<()> {
        self.waveform.validate()?;
        check::positive("duration", self.waveform.duration())?;
        check::positive("bandwidth", self.waveform.bandwidth())?;
        check::finite("onset", self.waveform.onset())?;
        let support = self.waveform.support();
        check::positive("support", support.end - support.start)
    }

    /// The axes of a snapshot before its pulses and samples: `[receivers]`, or
    /// `[receivers, transmitters]` when paths are recorded separately.
    pub fn channel_shape(&self) -> Vec<usize> {
        let (transmitters, receivers) = (self.geometry.transmitters(), self.geometry.receivers());
        match self.sampling.paths {
            PathMode::Separate => vec![receivers.len(), transmitters.len()],
            _ => vec![receivers.len()],
        }
    }

    /// Refuses a waveform that is yet to be estimated.
    pub(super) fn require_waveform(&self) -> Result<()> {
        let message = "is `estimated`, which needs a recording; give one, or state the waveform, \
                       for example as `sampled` from the file that `detect --pulse` writes";
        match self.waveform.needs_fit() {
            true => Err(Error::parameter("waveform.type", message)),
            false => Ok(()),
        }
    }

    pub(super) fn channels(&self) -> Vec<Channel> {
        let transmitters = self.geometry.transmitters().len();
        let mut channels: Vec<Channel> = Vec::new();
        let mut path_index = 0;
        for receiver in 0..self.geometry.receivers().len() {
            let paths = (0..transmitters).map(|transmitter| Path::new(transmitter, receiver));
            for path in paths.filter(|&path| self.geometry.has_path(path)) {
                let row = match self.sampling.paths {
                    PathMode::Separate => receiver * transmitters + path.transmitter,
                    _ => receiver,
                };
                match channels.last_mut().filter(|channel| channel.row == row) {
                    Some(channel) => channel.paths.push(path),
                    None => channels.push(Channel {
                        receiver,
                        row,
                        paths: vec![path],
                        first_path: path_index,
                    }),
                }
                path_index += 1;
            }
        }
        channels
    }

    pub(super) fn window_over(&self, delay_ranges: &[[f64; 2]]) -> Result<Window> {
        let (channels, pulses) =
            (self.channel_shape().iter().product::<usize>(), Train::new(self).pulses.count);
        let rows = channels * pulses;
        if let Some(frequencies) = self.sampling.response_frequencies() {
            check::count("sampling.frequencies", frequencies.count(), 2..=limits::VALUES / rows)?;
            let start = self.sampling.start.unwrap_or(0.0);
            return Ok(Window::new(start, self.sampling.period, frequencies.count()));
        }
        let earliest = delay_ranges.iter().map(|range| range[0]).fold(f64::INFINITY, f64::min);
        let latest = delay_ranges.iter().map(|range| range[1]).fold(f64::NEG_INFINITY, f64::max);
        let (earliest, latest) = (earliest + self.waveform.onset(), latest + self.waveform.onset());
        let (period, duration) = (self.sampling.period, self.waveform.duration());
        let start = self.sampling.start.unwrap_or(earliest);
        let samples = match self.sampling.samples {
            Some(samples) => samples as f64,
            None => ((duration + latest - start) / period).ceil(),
        };
        if samples < 1.0 {
            let message = format!(
                "is {start:?} s, but the last echo from the grid ends at {:.4e} s; give it in \
                 seconds after transmission",
                latest + duration
            );
            return Err(Error::parameter("sampling.start", message));
        }
        let most = limits::SAMPLES.min(limits::VALUES / rows);
        if samples > most as f64 && samples <= limits::SAMPLES.min(limits::VALUES / channels) as f64
        {
            let message = format!(
                "of {pulses} makes a snapshot of {:.3e} values, more than the {} allowed; use fewer pulses or a shorter window",
                samples * rows as f64,
                limits::VALUES
            );
            return Err(Error::limit("pulses.count", message));
        } else if samples > most as f64 {
            let message = format!(
                "of {period:?} s makes a window of {samples:.3e} samples, more than the {most} \
                 allowed for {channels} channels; check that times are in seconds and lengths in metres"
            );
            return Err(Error::limit("sampling.period", message));
        }
        Ok(Window::new(start, period, samples as usize))
    }
}
