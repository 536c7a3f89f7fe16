//! What a user can say about a file that the file does not say itself.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::{Error, refuse};

/// How to read a file. An option that a format has no use for is ignored.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The array to take from a file that holds several, such as `scan.data` or `data{3}`. A
    /// colon, as in `scans(:).echo` or `data{:}`, stacks the elements of a struct or cell array.
    pub variable: Option<String>,
    /// The SigMF name of a raw file's type, such as `ci16_le`. For real values in any other
    /// format, a complex type says that neighbours are I and Q.
    pub datatype: Option<String>,
    /// The type of a SigMF recording's samples, where its metadata state a wrong one.
    pub sigmf_datatype: Option<String>,
    /// The order of the axes, where the shape does not tell.
    pub layout: Option<Layout>,
    /// Samples from the start of one snapshot to the start of the next.
    pub interval: Option<usize>,
    /// Samples to skip before the first snapshot.
    pub offset: usize,
    /// A train's windows follow one another, without the samples between them.
    pub packed: bool,
    /// The array is a list of indices, in which a first row such as `0,1` is no cause for doubt.
    #[doc(hidden)]
    pub holds_indices: bool,
    /// A table may have columns of names or remarks, whose cells are read as NaN.
    #[doc(hidden)]
    pub has_labels: bool,
}

/// Whether channels or samples come first in an array.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Layout {
    /// Receivers x samples. In a raw file, one whole channel follows another.
    ChannelsFirst,
    /// Samples x receivers. In a raw file, the channels are interleaved.
    SamplesFirst,
}

impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::ChannelsFirst => "channels-first",
            Self::SamplesFirst => "samples-first",
        })
    }
}

impl FromStr for Layout {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.trim().to_ascii_lowercase().replace('_', "-").as_str() {
            "channels-first" => Ok(Self::ChannelsFirst),
            "samples-first" => Ok(Self::SamplesFirst),
            _ => refuse!("`layout` is `{text}`; it must be `channels-first` or `samples-first`"),
        }
    }
}
