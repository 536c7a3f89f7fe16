//! The scene that the fixtures hold, and short ways to read it.

use std::fmt::Debug;
use std::path::{Path, PathBuf};

use multistatic_io::{Expected, Layout, ReadOptions, Recording, Result};
use num_complex::Complex64;
use tempfile::TempDir;

pub const PERIOD: f64 = 1e-6;

pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

pub fn fixture_bytes(name: &str) -> Vec<u8> {
    std::fs::read(fixture(name)).unwrap()
}

/// The values of `ramp` in `make_fixtures.py`.
pub fn ramp(count: usize) -> Vec<Complex64> {
    (0..count).map(|index| Complex64::new(index as f64 - 9.0, 5.0 - index as f64)).collect()
}

/// Three receivers of eight samples.
pub fn scene() -> Vec<Complex64> {
    ramp(24)
}

/// The scene's real part, raised by `shift`.
pub fn real_scene(shift: f64) -> Vec<Complex64> {
    scene().iter().map(|value| (value.re + shift).into()).collect()
}

pub fn defaults() -> ReadOptions {
    ReadOptions::default()
}

pub fn variable(name: &str) -> ReadOptions {
    let mut options = defaults();
    options.variable = Some(name.to_owned());
    options
}

pub fn datatype(name: &str) -> ReadOptions {
    let mut options = defaults();
    options.datatype = Some(name.to_owned());
    options
}

pub fn with_layout(mut options: ReadOptions, layout: Layout) -> ReadOptions {
    options.layout = Some(layout);
    options
}

pub fn with_cuts(mut options: ReadOptions, offset: usize, interval: usize) -> ReadOptions {
    options.offset = offset;
    options.interval = Some(interval);
    options
}

pub fn open(
    path: &Path,
    channels: &[usize],
    samples: Option<usize>,
    options: &ReadOptions,
) -> Result<Recording> {
    Recording::open(&[path.to_owned()], &Expected::new(channels, samples, PERIOD), options)
}

pub fn open_scene(path: &Path, options: &ReadOptions) -> Result<Recording> {
    open(path, &[3], Some(8), options)
}

/// Every snapshot in turn.
pub fn drain(recording: &mut Recording, channels: usize) -> Result<Vec<Complex64>> {
    let len = channels * recording.samples();
    let mut values = vec![Complex64::ZERO; len * recording.snapshots()];
    for (snapshot, out) in values.chunks_mut(len).enumerate() {
        recording.read(snapshot, out)?;
    }
    Ok(values)
}

pub fn read_scene(path: &Path, options: &ReadOptions) -> Result<Vec<Complex64>> {
    drain(&mut open_scene(path, options)?, 3)
}

#[track_caller]
pub fn assert_refused<T: Debug>(result: Result<T>, phrases: &[&str]) {
    let message = result.unwrap_err().to_string();
    for phrase in phrases {
        assert!(message.contains(phrase), "no `{phrase}` in: {message}");
    }
}

#[track_caller]
pub fn assert_warns(recording: &Recording, phrase: &str) {
    let warnings = recording.warnings();
    assert!(warnings.iter().any(|warning| warning.contains(phrase)), "{warnings:?}");
}

/// A folder that is removed when the test ends.
pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn file(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        std::fs::write(&path, contents).unwrap();
        path
    }

    pub fn names(&self) -> Vec<String> {
        let entries = self.0.path().read_dir().unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }
}

pub fn npy(header: &str, data: &[u8]) -> Vec<u8> {
    [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

pub fn header(dtype: &str, shape: &str) -> String {
    format!("{{'descr': {dtype}, 'fortran_order': False, 'shape': {shape}, }}\n")
}
