//! Entry points for the fuzz targets, which parse bytes in memory. Not part of the stable API.

use std::collections::BTreeMap;
use std::path::PathBuf;

use num_complex::Complex64;

use crate::catalog::Catalog;
use crate::error::Result;
use crate::formats::datatype::Datatype;
use crate::formats::{self, sigmf::Folder};
use crate::storage::{Bytes, Coding, Packed};
use crate::{Expected, Layout, ReadOptions, Recording, array, inspect};

/// Larger arrays are listed but not read, which keeps each run short.
const MOST_VALUES: usize = 1 << 16;

/// Reads `data` as `.npy`.
pub fn npy(data: &[u8]) {
    exercise(data, |bytes, _| formats::npy::parse(bytes));
}

/// Reads `data` as `.npz`.
pub fn npz(data: &[u8]) {
    exercise(data, |bytes, _| formats::npz::parse(bytes));
}

/// Reads `data` as a MAT-file of version 4 to 7.
pub fn mat(data: &[u8]) {
    if !formats::mat::is_hdf5(&data.to_vec().into()) {
        exercise(data, formats::mat::parse);
    }
}

/// Reads `data` as a MAT-file of version 7.3, or as plain HDF5.
pub fn hdf5(data: &[u8]) {
    if formats::mat::is_hdf5(&data.to_vec().into()) {
        exercise(data, formats::mat::parse);
    }
}

/// Reads `data` as WAV.
pub fn wav(data: &[u8]) {
    exercise(data, formats::wav::parse);
}

/// Reads `data` as CSV.
pub fn csv(data: &[u8]) {
    exercise(data, formats::csv::parse);
}

/// Reads `data` as raw samples whose `datatype` is its first line.
pub fn raw(data: &[u8]) {
    let mut lines = data.splitn(2, |&byte| byte == b'\n');
    let datatype = lines.next().map(|name| String::from_utf8_lossy(name).into_owned());
    let options = ReadOptions { datatype, ..ReadOptions::default() };
    if let Ok(Some(datatype)) = Datatype::from_options(&options) {
        exercise(lines.next().unwrap_or_default(), |bytes, _| formats::raw::parse(bytes, datatype));
    }
}

/// Reads `data` as the metadata of a SigMF recording, and as a collection.
pub fn sigmf_meta(data: &[u8]) {
    let file = |contents: Vec<u8>| Packed::new(contents.into(), Coding::Plain);
    let mut files = BTreeMap::new();
    for base in ["rx0", "rx1", "rx2"] {
        let meta = br#"{"global": {"core:datatype": "ci16_le"}}"#;
        files.insert(format!("{base}.sigmf-meta"), file(meta.to_vec()));
        files.insert(format!("{base}.sigmf-data"), file((0..240).collect()));
    }
    // A collection compares the metadata under test with these.
    let timed = br#"{"global": {"core:datatype": "ci16_le", "core:sample_rate": 1e6}, "captures": [
        {"core:sample_start": 0, "core:global_index": 0, "core:datetime": "2026-01-01T00:00:00Z"}]}"#;
    files.insert("rx1.sigmf-meta".to_owned(), file(timed.to_vec()));
    files.insert("rx2.sigmf-meta".to_owned(), file(data.to_vec()));
    let folder = Folder::Archive(files);
    let pair = br#"{"collection": {"core:streams": [["rx1", ""], ["rx2", ""]]}}"#;
    let (pair, options) = (Bytes::from(pair.to_vec()), ReadOptions::default());
    stream(&[2], None, &options, || folder.collection(&pair, ""));
    exercise(data, |bytes, _| Ok(Catalog::single("SigMF", folder.recording(bytes, "rx0", None)?)));
    exercise(data, |bytes, _| folder.collection(bytes, ""));
}

/// Reads `data` as a SigMF archive.
pub fn sigmf_archive(data: &[u8]) {
    exercise(data, |bytes, _| formats::sigmf::parse_archive(bytes));
}

/// Does what a user would: inspects the file, reads its arrays whole, and streams them.
fn exercise(data: &[u8], parse: impl Fn(&Bytes, &ReadOptions) -> Result<Catalog>) {
    let bytes = Bytes::from(data.to_vec());
    let contents = match parse(&bytes, &ReadOptions::default()) {
        Ok(catalog) => inspect::describe(&catalog),
        Err(error) => return assert!(!error.to_string().is_empty()),
    };
    assert!(contents.to_string().starts_with(&contents.format));
    let count =
        |shape: &[usize]| shape.iter().fold(1, |count: usize, &len| count.saturating_mul(len));
    let stacks = contents.summary.iter().filter(|item| item.name.contains(':')).take(1);
    let arrays = stacks.chain(&contents.items).filter(|item| item.is_numeric);
    for item in arrays.filter(|item| count(&item.shape) <= MOST_VALUES).take(3) {
        // The input's length picks the options, so that the fuzzer varies them too.
        let choice = |step: usize, choices: usize| data.len() / step % choices;
        let options = ReadOptions {
            variable: Some(item.name.clone()),
            datatype: (choice(1, 7) == 0).then(|| "ci16".to_owned()),
            layout: [None, Some(Layout::ChannelsFirst), Some(Layout::SamplesFirst)][choice(1, 3)],
            interval: [None, Some(2), Some(usize::MAX)][choice(3, 3)],
            offset: choice(9, 2),
            packed: choice(7, 2) == 0,
            holds_indices: choice(5, 2) == 0,
            has_labels: false,
            sigmf_datatype: None,
        };
        let catalog = || parse(&bytes, &options);
        if let Ok(array) = catalog().and_then(|catalog| array::from_catalog(catalog, &options)) {
            assert_eq!(array.values.len(), count(&array.shape));
        }
        let first = &item.shape[..item.shape.len().min(1 + choice(18, 2))];
        let last = &item.shape[item.shape.len().saturating_sub(1)..];
        for (channels, samples) in [(first, None), (last, Some(2)), (&[1], last.first().copied())] {
            stream(channels, samples, &options, catalog);
        }
    }
}

fn stream(
    channels: &[usize],
    samples: Option<usize>,
    options: &ReadOptions,
    catalog: impl Fn() -> Result<Catalog>,
) {
    let expected = Expected::new(channels, samples, 1e-6);
    let paths = [PathBuf::new()];
    let Ok(mut recording) = Recording::open_with(&paths, &expected, options, |_| catalog()) else {
        return;
    };
    let mut out = vec![Complex64::ZERO; channels.iter().product::<usize>() * recording.samples()];
    for snapshot in [0, recording.snapshots() - 1] {
        // A recording that opens holds every snapshot that it promises.
        match recording.read(snapshot, &mut out) {
            Ok(()) => assert!(out.iter().all(|value| value.is_finite())),
            Err(error) => assert!(error.to_string().contains("counted from 0"), "{error}"),
        }
    }
}
