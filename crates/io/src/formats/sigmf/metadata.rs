//! The fields of SigMF's JSON that say where the samples are.

use std::fmt;
use std::marker::PhantomData;

use serde::de::{DeserializeOwned, Error as _, IgnoredAny, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use crate::error::{Error, Result};
use crate::limits::{CAPTURES, ITEMS};
use crate::storage::Bytes;
use crate::text::read_all_text;

#[derive(Deserialize)]
#[serde(expecting = "an object with the key `global`")]
pub(super) struct Metadata {
    pub global: Global,
    #[serde(default, deserialize_with = "bounded::<_, _, CAPTURES>")]
    pub captures: Vec<Capture>,
}

#[derive(Deserialize)]
#[serde(expecting = "an object with the key `core:datatype`")]
pub(super) struct Global {
    #[serde(rename = "core:datatype")]
    pub datatype: String,
    #[serde(rename = "core:sample_rate")]
    pub sample_rate: Option<f64>,
    #[serde(rename = "core:num_channels")]
    pub channels: Option<Count>,
    /// The index of the dataset's first sample.
    #[serde(rename = "core:offset", default)]
    pub offset: Count,
    #[serde(rename = "core:trailing_bytes", default)]
    pub trailing_bytes: Count,
    #[serde(rename = "core:dataset")]
    pub dataset: Option<String>,
    #[serde(rename = "core:sha512")]
    pub sha512: Option<Text>,
    #[serde(rename = "multistatic:captures_are_snapshots", default)]
    pub captures_are_snapshots: bool,
}

#[derive(Deserialize)]
#[serde(expecting = "an object with the key `core:sample_start`")]
pub(super) struct Capture {
    #[serde(rename = "core:sample_start")]
    pub start: Count,
    #[serde(rename = "core:header_bytes", default)]
    pub header_bytes: Count,
    #[serde(rename = "core:global_index")]
    pub global_index: Option<Count>,
    #[serde(rename = "core:frequency")]
    pub frequency: Option<f64>,
    #[serde(rename = "core:datetime")]
    pub datetime: Option<Text>,
}

/// Text that the samples can be read without, so a value of another type is taken as it is spelled.
pub(super) struct Text(pub String);

impl<'de> Deserialize<'de> for Text {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        let raw = Box::<RawValue>::deserialize(deserializer)?;
        Ok(Self(serde_json::from_str(raw.get()).unwrap_or_else(|_| raw.get().to_owned())))
    }
}

/// A whole number, which MATLAB and NumPy code often writes as `2.0` or `1e6`.
#[derive(Clone, Copy, Default)]
pub(super) struct Count(pub u64);

impl<'de> Deserialize<'de> for Count {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        let number = serde_json::Number::deserialize(deserializer)?;
        let is_whole = |real: &f64| real.fract() == 0.0 && (0.0..2f64.powi(53)).contains(real);
        let whole = number.as_u64().or_else(|| Some(number.as_f64().filter(is_whole)? as u64));
        whole.map(Self).ok_or_else(|| D::Error::custom(format!("{number} is not a count")))
    }
}

#[derive(Deserialize)]
#[serde(expecting = "an object with the key `collection`")]
pub(super) struct Collection {
    collection: Streams,
}

#[derive(Deserialize)]
#[serde(expecting = "an object with the key `core:streams`")]
struct Streams {
    #[serde(rename = "core:streams", deserialize_with = "bounded::<_, _, ITEMS>")]
    streams: Vec<Stream>,
}

/// Serde reads this from an object and from a pair alike, and SigMF allows both.
#[derive(Deserialize)]
#[serde(expecting = "a stream's name and hash")]
struct Stream {
    name: String,
    #[serde(default, rename = "hash")]
    _hash: IgnoredAny,
}

impl Metadata {
    pub fn parse(bytes: &Bytes) -> Result<Self> {
        parse_json(bytes)
    }
}

impl Collection {
    pub fn parse(bytes: &Bytes) -> Result<Self> {
        parse_json(bytes)
    }

    pub fn stream_names(self) -> Vec<String> {
        self.collection.streams.into_iter().map(|stream| stream.name).collect()
    }
}

fn parse_json<T: DeserializeOwned>(bytes: &Bytes) -> Result<T> {
    serde_json::from_str(&read_all_text(bytes.reader())?)
        .map_err(|error| Error::new(format!("the SigMF metadata is not valid: {error}")))
}

/// Reads a list, and stops as soon as it has more than `MOST` items.
fn bounded<'de, D: Deserializer<'de>, T: Deserialize<'de>, const MOST: usize>(
    deserializer: D,
) -> std::result::Result<Vec<T>, D::Error> {
    struct List<T>(usize, PhantomData<T>);

    impl<'de, T: Deserialize<'de>> Visitor<'de> for List<T> {
        type Value = Vec<T>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a list")
        }

        fn visit_seq<A: SeqAccess<'de>>(
            self,
            mut list: A,
        ) -> std::result::Result<Vec<T>, A::Error> {
            let mut items = Vec::new();
            while let Some(item) = list.next_element()? {
                if items.len() == self.0 {
                    return Err(A::Error::custom(format!(
                        "a list is over the limit of {} items",
                        self.0
                    )));
                }
                items.push(item);
            }
            Ok(items)
        }
    }

    deserializer.deserialize_seq(List(MOST, PhantomData))
}
