//! When and how the receivers record.

use std::collections::HashSet;

use serde::{Deserialize, Deserializer, Serialize, de};

use crate::{Error, Frequencies, Result, Spectrum, check, limits};

/// Whether a receiver hears all transmitters at once.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum PathMode {
    /// One record holds all transmitters' echoes. Data are receivers x samples.
    #[default]
    Summed,
    /// Each transmitter is recorded on its own. Data are receivers x transmitters x samples.
    Separate,
}

/// The `[sampling]` table.
///
/// Data are samples over time, or *responses*: values over frequency, in which an echo is
/// exp(-j 2π f delay). Responses need no waveform.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(into = "Table")]
#[non_exhaustive]
pub struct Sampling {
    /// The time between samples, in seconds. With `frequencies` it is 1, and has no meaning.
    pub period: f64,
    /// The time of the first sample after transmission, in seconds. By default, the least
    /// delay over all cells and paths.
    pub start: Option<f64>,
    /// The number of samples. By default, up to the end of the latest echo.
    pub samples: Option<usize>,
    /// The carrier of real passband data, in hertz. Without it, data are complex baseband.
    pub carrier: Option<f64>,
    /// The frequency that complex baseband data were mixed down from, in hertz; for responses, that
    /// of the middle of their band. It turns motion into a Doppler shift. A `carrier` is its own.
    pub centre_frequency: Option<f64>,
    /// Makes the data responses at these frequencies.
    pub frequencies: Option<Frequencies>,
    /// Makes the data the dechirped samples of a sweep of so many hertz a second, which are
    /// responses too: an echo is exp(-j 2π slope t delay).
    pub slope: Option<f64>,
    /// The indices of a response's values that are ignored, such as empty subcarriers.
    pub unused: Vec<usize>,
    /// `recording.gate`, for responses: it applies only once they are samples over delay.
    #[doc(hidden)]
    pub delay_gate: Option<[f64; 2]>,
    /// The time from one snapshot to the next, in seconds, however they are stored.
    pub snapshot_interval: Option<f64>,
    /// Makes the transmitters repeat their waveforms without end, every so many seconds.
    pub repetition: Option<f64>,
    /// Whether transmitters are recorded together.
    pub paths: PathMode,
    /// The largest relative error that the fast path may make in an echo. An echo stronger
    /// than the noise by more than its inverse (80 dB by default) leaves a trace.
    pub tolerance: f64,
}

/// [`Sampling`] as a file has it: with either `period` or `frequencies`.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table")]
struct Table {
    #[serde(skip_serializing_if = "Option::is_none")]
    period: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    start: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    samples: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    carrier: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    centre_frequency: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    frequencies: Option<Frequencies>,
    #[serde(skip_serializing_if = "Option::is_none")]
    slope: Option<f64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    unused: Vec<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    snapshot_interval: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    repetition: Option<f64>,
    #[serde(default)]
    paths: PathMode,
    #[serde(default = "default_tolerance")]
    tolerance: f64,
}

fn default_tolerance() -> f64 {
    1e-4
}

impl From<Sampling> for Table {
    fn from(own: Sampling) -> Self {
        let period = own.frequencies.is_none().then_some(own.period);
        let Sampling {
            start,
            samples,
            carrier,
            centre_frequency,
            frequencies,
            slope,
            unused,
            snapshot_interval,
            repetition,
            paths,
            tolerance,
            ..
        } = own;
        Self {
            period,
            start,
            samples,
            carrier,
            centre_frequency,
            frequencies,
            slope,
            unused,
            snapshot_interval,
            repetition,
            paths,
            tolerance,
        }
    }
}

impl<'de> Deserialize<'de> for Sampling {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Table {
            period,
            start,
            samples,
            carrier,
            centre_frequency,
            frequencies,
            slope,
            unused,
            snapshot_interval,
            repetition,
            paths,
            tolerance,
        } = Table::deserialize(deserializer)?;
        let plain = Self::new(match (period, &frequencies) {
            (Some(period), None) => period,
            (None, Some(_)) => 1.0,
            (None, None) => return Err(de::Error::missing_field("period")),
            (Some(_), Some(_)) => {
                return Err(de::Error::custom("must have `period` or `frequencies`, not both"));
            }
        });
        Ok(Self {
            start,
            samples,
            carrier,
            centre_frequency,
            frequencies,
            slope,
            unused,
            snapshot_interval,
            repetition,
            paths,
            tolerance,
            ..plain
        })
    }
}

impl Sampling {
    /// Complex baseband samples `period` seconds apart, over the default window.
    pub fn new(period: f64) -> Self {
        Self {
            period,
            start: None,
            samples: None,
            carrier: None,
            centre_frequency: None,
            snapshot_interval: None,
            repetition: None,
            frequencies: None,
            slope: None,
            unused: Vec::new(),
            delay_gate: None,
            paths: PathMode::Summed,
            tolerance: default_tolerance(),
        }
    }

    /// Responses at these frequencies, as from a network analyser or an OFDM receiver.
    pub fn at_frequencies(frequencies: impl Into<Frequencies>) -> Self {
        Self { frequencies: Some(frequencies.into()), ..Self::new(1.0) }
    }

    /// `samples` dechirped samples, `period` seconds apart, of a sweep of `slope` hertz a second.
    pub fn dechirped(slope: f64, period: f64, samples: usize) -> Self {
        Self { slope: Some(slope), samples: Some(samples), ..Self::new(period) }
    }

    /// Records `samples` samples from `start` seconds after transmission.
    #[must_use]
    pub fn with_window(self, start: f64, samples: usize) -> Self {
        Self { start: Some(start), samples: Some(samples), ..self }
    }

    /// Sets the frequency that the data were mixed down from, in hertz.
    #[must_use]
    pub fn with_centre_frequency(self, centre_frequency: f64) -> Self {
        Self { centre_frequency: Some(centre_frequency), ..self }
    }

    /// Sets whether transmitters are recorded together.
    #[must_use]
    pub fn with_paths(self, paths: PathMode) -> Self {
        Self { paths, ..self }
    }

    /// Checks each value, and that those of responses fit together.
    pub fn validate(&self) -> Result<()> {
        check::positive("period", self.period)?;
        self.start.map_or(Ok(()), |start| check::finite("start", start))?;
        self.samples.map_or(Ok(()), |count| check::count("samples", count, 1..=limits::SAMPLES))?;
        self.carrier.map_or(Ok(()), |carrier| check::positive("carrier", carrier))?;
        self.centre_frequency.map_or(Ok(()), |own| check::positive("centre_frequency", own))?;
        if let (Some(carrier), Some(centre)) = (self.carrier, self.centre_frequency)
            && carrier != centre
        {
            let message = format!(
                "is {centre:?} Hz, but passband data are centred on their `carrier` of {carrier:?} Hz; leave it out"
            );
            return Err(Error::parameter("centre_frequency", message));
        }
        self.snapshot_interval.map_or(Ok(()), |own| check::positive("snapshot_interval", own))?;
        self.repetition.map_or(Ok(()), |own| check::positive("repetition", own))?;
        check::between("tolerance", self.tolerance, 1e-10..=1e-1)?;
        self.validate_responses()
    }

    fn validate_responses(&self) -> Result<()> {
        let refuse = |key: &str, message: &str| Err(Error::parameter(key, message));
        let Some(frequencies) = self.response_frequencies() else {
            return match self.unused.is_empty() {
                true => Ok(()),
                false => refuse("unused", "is for responses; give `frequencies`, or leave it out"),
            };
        };
        let (is_listed, count) = (self.frequencies.is_some(), frequencies.count());
        let key = if is_listed { "frequencies" } else { "slope" };
        let conflicts = [
            ("carrier", self.carrier.is_some()),
            ("repetition", self.repetition.is_some()),
            ("slope", is_listed && self.slope.is_some()),
            ("start", is_listed && self.start.is_some()),
            ("samples", is_listed && self.samples.is_some()),
        ];
        if let Some((other, _)) = conflicts.iter().find(|(_, is_given)| *is_given) {
            return refuse(other, &format!("cannot be given with `{key}`; leave it out"));
        }
        if !is_listed && self.samples.is_none() {
            return refuse("samples", "is missing; with `slope`, give the samples of one sweep");
        }
        frequencies.validate(key)?;
        self.unused.iter().try_for_each(|&index| check::count("unused", index, 0..=count - 1))?;
        match count - self.unused.iter().collect::<HashSet<_>>().len() {
            0 | 1 => refuse("unused", "must leave at least 2 frequencies"),
            _ => Ok(()),
        }
    }

    /// Whether the data are responses: `frequencies` or `slope` is set.
    pub fn has_responses(&self) -> bool {
        self.frequencies.is_some() || self.slope.is_some()
    }

    /// The frequency of each value of a response. Those of a sweep count from its first sample's.
    #[doc(hidden)]
    pub fn response_frequencies(&self) -> Option<Frequencies> {
        let swept = |slope| Frequencies::even(0.0, slope * self.period, self.samples.unwrap_or(0));
        self.frequencies.clone().or(self.slope.map(swept))
    }

    /// The frequencies in use, if the data are responses and this table is valid.
    #[doc(hidden)]
    pub fn spectrum(&self) -> Option<Spectrum> {
        let frequencies = self.response_frequencies().filter(|_| self.validate().is_ok())?;
        Some(Spectrum::new(&frequencies, &self.unused))
    }

    /// `period`, unless the data are over frequency.
    #[doc(hidden)]
    pub fn time_step(&self) -> Option<f64> {
        self.frequencies.is_none().then_some(self.period)
    }
}

/// The times at which every receiver takes its samples.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Window {
    /// The time of the first sample after transmission, in seconds.
    pub start: f64,
    /// The time between samples, in seconds.
    pub period: f64,
    /// The number of samples.
    pub samples: usize,
}

impl Window {
    /// `samples` samples, `period` seconds apart, from `start` seconds.
    pub fn new(start: f64, period: f64, samples: usize) -> Self {
        Self { start, period, samples }
    }

    /// The time of a sample after transmission, in seconds.
    pub fn time(&self, sample: usize) -> f64 {
        self.start + self.period * sample as f64
    }
}
