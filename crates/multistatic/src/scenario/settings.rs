//! The `recording` and `study` tables.

use std::cmp::Ordering;
use std::fmt;
use std::marker::PhantomData;
use std::path::PathBuf;

use serde::de::value::SeqAccessDeserializer;
use serde::de::{self, IntoDeserializer, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::sweep::Sweep;
use crate::io::{Layout, ReadOptions};
use crate::{Detector, Error, Result, check};

/// The `[recording]` table: what data files do not say themselves.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct RecordingSettings {
    /// The array to take from a file that holds several, such as `scan.data`.
    pub variable: Option<String>,
    /// The type of a raw file's samples, by its SigMF name, such as `ci16_le`.
    pub datatype: Option<String>,
    /// The type of a SigMF recording's samples, where its metadata state a wrong one.
    pub sigmf_datatype: Option<String>,
    /// The order of the axes, where the shape does not tell.
    pub layout: Option<Layout>,
    /// The time from one snapshot to the next in a long recording, in seconds.
    pub interval: Option<f64>,
    /// The time to skip at the start of the file, in seconds.
    pub offset: Option<f64>,
    /// Whether a train's windows follow one another, without the samples between them.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub packed: bool,
    /// The first and the last time whose samples are used, in seconds after transmission.
    pub gate: Option<[f64; 2]>,
    /// Whether the channels are those of `geometry.paths`, in that order, or every pair of sites,
    /// receiver by receiver. By default the shape tells, and where it fits both they are the latter.
    pub as_listed: Option<bool>,
    /// Whether single samples that stand far above their neighbours are replaced by those.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub blank_spikes: bool,
    /// Whether each record loses its mean, which removes a constant offset.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub remove_mean: bool,
    /// Whether the samples are conjugated, which undoes exchanged I and Q.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub conjugate: bool,
    /// By how many hertz the received frequencies are too high: one value, or one for each receiver.
    #[serde(deserialize_with = "one_or_many", skip_serializing_if = "Vec::is_empty")]
    pub frequency_offset: Vec<f64>,
    /// By how many seconds each snapshot is later than the one before: one value, or one for each
    /// receiver.
    #[serde(deserialize_with = "one_or_many", skip_serializing_if = "Vec::is_empty")]
    pub drift: Vec<f64>,
    /// A recording without targets to fit `estimated` noise to: one file, or one for each
    /// receiver.
    #[serde(deserialize_with = "one_or_many", skip_serializing_if = "Vec::is_empty")]
    pub noise_only: Vec<PathBuf>,
    /// The array to take from those files, if it is not `variable`.
    pub noise_only_variable: Option<String>,
    /// A recording of the empty scene, whose mean snapshot is subtracted from the data.
    #[serde(deserialize_with = "one_or_many", skip_serializing_if = "Vec::is_empty")]
    pub background: Vec<PathBuf>,
    /// The array to take from those files, if it is not `variable`.
    pub background_variable: Option<String>,
}

impl RecordingSettings {
    pub(crate) fn validate(&self, period: f64) -> Result<()> {
        if let Some([first, last]) =
            self.gate.filter(|[first, last]| first.partial_cmp(last).is_none_or(Ordering::is_ge))
        {
            let message = format!(
                "must be [first, last], in seconds and in that order, but is [{first:?}, {last:?}]"
            );
            return Err(Error::parameter("recording.gate", message));
        }
        self.read_options(period).map(drop)
    }

    pub(crate) fn read_options(&self, period: f64) -> Result<ReadOptions> {
        let in_samples = |key: &str, seconds: f64, least: f64| {
            let samples = seconds / period;
            check::between(key, seconds, 0.0..=1e15 * period)?;
            if (samples - samples.round()).abs() > 1e-3 || samples.round() < least {
                let message = format!(
                    "must be a whole number of sample periods, in seconds, but {seconds:?} s is {samples} of them"
                );
                return Err(Error::parameter(key, message));
            }
            Ok(samples.round() as usize)
        };
        let mut options = ReadOptions::default();
        (options.variable, options.datatype, options.layout) =
            (self.variable.clone(), self.datatype.clone(), self.layout);
        (options.sigmf_datatype, options.packed) = (self.sigmf_datatype.clone(), self.packed);
        options.interval = self
            .interval
            .map(|seconds| in_samples("recording.interval", seconds, 1.0))
            .transpose()?;
        options.offset = in_samples("recording.offset", self.offset.unwrap_or(0.0), 0.0)?;
        Ok(options)
    }
}

/// The `[study]` table.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct StudySettings {
    /// The trials at each point; 1000 by default.
    pub trials: u64,
    /// The seed.
    pub seed: u64,
    /// The first target's SNRs, in dB; by default its own.
    #[serde(deserialize_with = "one_or_many")]
    pub snr_db: Vec<f64>,
    /// How far each trial moves each fixed target in x and y, at most, in metres.
    pub jitter: f64,
    /// How near a detection must be to count as a hit, in metres; by default c / W.
    pub gate: Option<f64>,
    /// How near its velocity must be, where that is searched, in metres per second; by default c / f T.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub velocity_gate: Option<f64>,
    /// Gives each trial a sequence of so many snapshots too, in which the targets are tracked.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub snapshots: Option<usize>,
    /// The detectors, by label; by default the scenario's own.
    #[serde(
        serialize_with = "as_table",
        deserialize_with = "in_order",
        skip_serializing_if = "Vec::is_empty"
    )]
    pub detectors: Vec<(String, Detector)>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) sweep: Vec<Sweep>,
}

impl Default for StudySettings {
    fn default() -> Self {
        Self {
            trials: 1000,
            seed: 0,
            snr_db: Vec::new(),
            jitter: 0.0,
            gate: None,
            velocity_gate: None,
            snapshots: None,
            detectors: Vec::new(),
            sweep: Vec::new(),
        }
    }
}

pub(super) fn one_or_many<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    deserializer: D,
) -> Result<Vec<T>, D::Error> {
    struct Values<T>(PhantomData<T>);
    fn one<'de, T: Deserialize<'de>, E: de::Error>(
        value: impl IntoDeserializer<'de, E>,
    ) -> Result<Vec<T>, E> {
        Ok(vec![T::deserialize(value.into_deserializer())?])
    }
    impl<'de, T: Deserialize<'de>> Visitor<'de> for Values<T> {
        type Value = Vec<T>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("one value or a list")
        }

        fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<Vec<T>, A::Error> {
            Vec::deserialize(SeqAccessDeserializer::new(list))
        }

        fn visit_str<E: de::Error>(self, text: &str) -> Result<Vec<T>, E> {
            one(text)
        }

        fn visit_f64<E: de::Error>(self, number: f64) -> Result<Vec<T>, E> {
            one(number)
        }

        fn visit_i64<E: de::Error>(self, number: i64) -> Result<Vec<T>, E> {
            one(number)
        }

        fn visit_u64<E: de::Error>(self, number: u64) -> Result<Vec<T>, E> {
            one(number)
        }
    }
    deserializer.deserialize_any(Values(PhantomData))
}

fn as_table<S: Serializer>(
    detectors: &[(String, Detector)],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_map(detectors.iter().map(|(label, detector)| (label, detector)))
}

fn in_order<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Vec<(String, Detector)>, D::Error> {
    struct Entries;
    impl<'de> Visitor<'de> for Entries {
        type Value = Vec<(String, Detector)>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a table of detectors by label, such as `[study.detectors.mine]`")
        }

        fn visit_map<A: MapAccess<'de>>(self, mut table: A) -> Result<Self::Value, A::Error> {
            std::iter::from_fn(|| table.next_entry().transpose()).collect()
        }
    }
    deserializer.deserialize_map(Entries)
}
