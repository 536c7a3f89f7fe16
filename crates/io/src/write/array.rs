//! Streams one array to a file.

use std::fmt;
use std::io::Write;
use std::path::{Path, PathBuf};

use num_complex::Complex64;

use super::atomic::{self, Draft};
use super::layout::{Description, Kind, encode};
use super::{mat, sigmf};
use crate::error::{Result, about, refuse, shape_text};
use crate::formats::{extension, npy};
use crate::limits;
use crate::storage::{Number, Scalar, Spool, Values};

/// Values encoded at a time.
const RUN: usize = 4096;

/// Streams row-major values to a file, in memory that does not grow with the array.
///
/// The extension chooses the format: `.npy`, `.mat` (as the variable `data`), `.sigmf-meta` or
/// `.sigmf-data` (both are written) or `.sigmf` (an archive). Nothing is created or replaced until
/// [`finish`](Self::finish) succeeds.
pub struct ArrayWriter {
    path: PathBuf,
    description: Description,
    destination: Destination,
    /// Row-major values, for the formats that store another order.
    spool: Spool,
    missing: usize,
    has_failed: bool,
    encoded: Vec<u8>,
}

enum Destination {
    Npy(Draft),
    Mat(Draft),
    Sigmf(sigmf::Drafts),
}

impl ArrayWriter {
    /// Starts an array of this shape. Only SigMF keeps the `sample_rate`, in samples per second.
    pub fn create(
        path: impl AsRef<Path>,
        shape: &[usize],
        kind: Kind,
        sample_rate: Option<f64>,
    ) -> Result<Self> {
        let path = path.as_ref();
        about(path, || {
            let missing = limits::count_values(shape)?;
            let channel_axes = shape.len().saturating_sub(1);
            let description = Description {
                shape: shape.to_vec(),
                kind,
                sample_rate,
                channel_axes,
                has_pulses: false,
            };
            Ok(Self {
                path: path.to_owned(),
                destination: Destination::create(path, &description)?,
                description,
                spool: Spool::default(),
                missing,
                has_failed: false,
                encoded: Vec::new(),
            })
        })
    }

    /// Says how many axes before the last are channels; by default, all of them.
    ///
    /// In SigMF, each index of the axes before those becomes a capture, which is read back as a
    /// snapshot. Other formats keep the shape.
    #[must_use]
    pub fn channel_axes(mut self, count: usize) -> Self {
        self.description.channel_axes = count.min(self.description.shape.len().saturating_sub(1));
        self
    }

    /// Says that the axis before the last is a train's pulses, and comes after the
    /// [channels](Self::channel_axes). In SigMF, each pulse becomes a capture.
    #[must_use]
    pub fn with_pulses(mut self) -> Self {
        self.description.has_pulses = true;
        self
    }

    /// Adds the next values. A real array refuses any with an imaginary part.
    pub fn append(&mut self, values: &[Complex64]) -> Result<()> {
        if self.description.kind == Kind::Real
            && let Some(value) = values.iter().find(|value| value.im != 0.0)
        {
            return about(&self.path, || refuse!("the array is real, but a value is {value}"));
        }
        self.append_any(values)
    }

    /// Adds the next values, which have no imaginary parts.
    pub fn append_real(&mut self, values: &[f64]) -> Result<()> {
        self.append_any(values)
    }

    /// Checks that the array is complete, and gives the file its name.
    pub fn finish(self) -> Result<()> {
        let Self { description, spool, .. } = self;
        about(&self.path, || {
            if self.has_failed {
                refuse!("nothing was written, as an earlier write failed");
            }
            if self.missing > 0 {
                refuse!(
                    "nothing was written, as the {} array lacks its last {} values",
                    shape_text(&description.shape),
                    self.missing
                );
            }
            let is_complex = description.kind == Kind::Complex;
            let values = Values::new(spool.finish()?, Scalar::little(Number::F64), is_complex);
            match self.destination {
                Destination::Npy(draft) => draft.commit(),
                Destination::Mat(draft) => mat::finish_array(draft, &description, values),
                Destination::Sigmf(drafts) => drafts.finish(&description, values),
            }
        })
    }

    /// Removes the temporary files of all of this crate's writers, for a process that is about to
    /// end. No thread can write a file after it.
    #[doc(hidden)]
    pub fn abandon_all() {
        atomic::abandon_all();
    }

    fn append_any<T: Copy + Into<Complex64>>(&mut self, values: &[T]) -> Result<()> {
        let written = about(&self.path, || {
            let Some(missing) = self.missing.checked_sub(values.len()) else {
                refuse!(
                    "{} values do not fit: the {} array has room for {} more",
                    values.len(),
                    shape_text(&self.description.shape),
                    self.missing
                );
            };
            self.missing = missing;
            for run in values.chunks(RUN) {
                encode(run, self.description.kind, &mut self.encoded);
                match &mut self.destination {
                    Destination::Npy(draft) => draft.out.write_all(&self.encoded)?,
                    _ => self.spool.push(&self.encoded)?,
                }
            }
            Ok(())
        });
        self.has_failed |= written.is_err();
        written
    }
}

impl fmt::Debug for ArrayWriter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ArrayWriter")
            .field("path", &self.path)
            .field("description", &self.description)
            .finish_non_exhaustive()
    }
}

impl Destination {
    fn create(path: &Path, description: &Description) -> Result<Self> {
        Ok(match extension(path).as_str() {
            "npy" => {
                let mut draft = Draft::create(path)?;
                draft.out.write_all(&npy_header(description))?;
                Self::Npy(draft)
            }
            "mat" => Self::Mat(mat::start_array(path, description)?),
            "sigmf" | "sigmf-meta" | "sigmf-data" => {
                Self::Sigmf(sigmf::Drafts::create(path, description)?)
            }
            _ => refuse!("the name must end in .npy, .mat, .sigmf-meta, .sigmf-data or .sigmf"),
        })
    }
}

fn npy_header(description: &Description) -> Vec<u8> {
    const BEFORE_TEXT: usize = 10;
    const ALIGNMENT: usize = 64;
    let dtype = match description.kind {
        Kind::Real => "<f8",
        Kind::Complex => "<c16",
    };
    let shape: String = description.shape.iter().map(|len| format!("{len}, ")).collect();
    let text = format!("{{'descr': '{dtype}', 'fortran_order': False, 'shape': ({shape})}}");
    let len = (BEFORE_TEXT + text.len() + 1).next_multiple_of(ALIGNMENT) - BEFORE_TEXT;
    let padded = format!("{text:width$}\n", width = len - 1);
    [npy::MAGIC, &[1, 0], &(len as u16).to_le_bytes(), padded.as_bytes()].concat()
}
