//! Recognises a file's format and hands it to that format's parser.

pub(crate) mod mat;
pub(crate) mod npy;

use std::path::Path;

use crate::ReadOptions;
use crate::catalog::Catalog;
use crate::error::Result;
use crate::storage::Bytes;

pub(crate) fn open(path: &Path, _options: &ReadOptions) -> Result<Catalog> {
    npy::parse(&Bytes::open(path)?)
}

/// The extension in lower case, or nothing.
pub(crate) fn extension(path: &Path) -> String {
    path.extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_ascii_lowercase()
}

/// Whether two fields of a record are named as a real and an imaginary part.
fn are_parts(first: &str, second: &str) -> bool {
    let names = [first, second].map(str::to_ascii_lowercase);
    [["real", "imag"], ["re", "im"], ["r", "i"], ["i", "q"]]
        .iter()
        .any(|pair| names == *pair)
}
