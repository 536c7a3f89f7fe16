//! Recognises a file's format and hands it to that format's parser.

mod archive;
pub(crate) mod csv;
pub(crate) mod datatype;
pub(crate) mod mat;
pub(crate) mod npy;
pub(crate) mod npz;
pub(crate) mod raw;
pub(crate) mod sigmf;
pub(crate) mod wav;

use std::path::Path;

use self::datatype::Datatype;
use crate::ReadOptions;
use crate::catalog::Catalog;
use crate::error::{Result, refuse};
use crate::storage::Bytes;

/// Goes by the extension for the formats that have no signature, and by the signature otherwise.
pub(crate) fn open(path: &Path, options: &ReadOptions) -> Result<Catalog> {
    if let Some(catalog) = sigmf::open(path, options) {
        return catalog;
    }
    let bytes = Bytes::open(path)?;
    if bytes.len() == 0 {
        refuse!("the file is empty; copy or save it again");
    }
    let extension = extension(path);
    if let Some(implied) = Datatype::from_extension(&extension) {
        return raw::parse(&bytes, Datatype::from_options(options)?.unwrap_or(implied));
    }
    let head = bytes.head(mat::HEADER_BYTES)?;
    match extension.as_str() {
        _ if head.starts_with(npy::MAGIC) => npy::parse(&bytes),
        _ if archive::is_zip(&head) => npz::parse(&bytes),
        _ if wav::has_signature(&head) => wav::parse(&bytes, options),
        _ if mat::has_signature(&head) => mat::parse(&bytes, options),
        "npy" => npy::parse(&bytes),
        "npz" => npz::parse(&bytes),
        "wav" => wav::parse(&bytes, options),
        "mat" | "h5" | "hdf5" => mat::parse(&bytes, options),
        "csv" | "tsv" | "txt" => csv::parse(&bytes, options),
        _ if mat::has_hdf5_signature(&bytes) => mat::parse(&bytes, options),
        _ => match Datatype::from_options(options)? {
            Some(datatype) => raw::parse(&bytes, datatype),
            None => refuse!(
                "the format is not known; use .npy, .npz, .mat, SigMF, .wav or .csv, or for raw \
                 samples set `datatype`, such as `cf32_le` (GNU Radio), `ci16_le` or `cu8`"
            ),
        },
    }
}

/// Whether `head` is the start of a format with a header.
pub(crate) fn has_signature(head: &[u8]) -> bool {
    head.starts_with(npy::MAGIC)
        || archive::is_zip(head)
        || wav::has_signature(head)
        || mat::has_signature(head)
}

/// The extension in lower case, or nothing.
pub(crate) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

/// What people call a real and an imaginary part, in lower case.
const PART_NAMES: [[&str; 2]; 6] = [
    ["real", "imag"],
    ["real", "imaginary"],
    ["re", "im"],
    ["i", "q"],
    ["r", "i"],
    ["inphase", "quadrature"],
];

/// Whether two fields of a record are named as a real and an imaginary part.
fn are_parts(first: &str, second: &str) -> bool {
    let names = [first, second].map(str::to_ascii_lowercase);
    PART_NAMES.iter().any(|pair| names == *pair)
}
