//! Reads and writes radar samples in the files that people already have: NumPy, MATLAB, SigMF, raw
//! IQ, WAV and CSV.
//!
//! | to | use |
//! |---|---|
//! | stream the snapshots of a recording | [`Recording`] |
//! | take raw samples from pipes | [`Stream`] |
//! | load a waveform or a covariance | [`read_array`] |
//! | see what a file holds | [`inspect`] |
//! | stream an array to a file | [`ArrayWriter`] |
//! | save results | [`write_mat`], [`write_atomic`] |
//! | learn which files lie behind a name | [`files_read`], [`files_written`] |
//! | read text in any Unicode encoding | [`read_text`] |
//!
//! Values are always handed over in row-major order, whatever the file's order. Integers are read
//! as their counts, unscaled. A file is either read correctly or refused with an [`Error`] that
//! names the cause.
//!
//! ```
//! use multistatic_io::{ArrayWriter, Expected, Kind, ReadOptions, Recording};
//! use num_complex::Complex64;
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("data.npy");
//! // Two receivers of three samples each.
//! let mut writer = ArrayWriter::create(&path, &[2, 3], Kind::Real, None)?;
//! writer.append_real(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0])?;
//! writer.finish()?;
//!
//! let expected = Expected::new(&[2], None, 1e-6);
//! let mut recording = Recording::open(&[path], &expected, &ReadOptions::default())?;
//! let mut snapshot = vec![Complex64::ZERO; 2 * recording.samples()];
//! recording.read(0, &mut snapshot)?;
//! assert_eq!(snapshot[3].re, 4.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod array;
mod catalog;
mod error;
mod formats;
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing;
mod inspect;
mod limits;
mod options;
mod recording;
mod storage;
mod stream;
mod text;
mod write;

pub use array::{FileArray, read_array};
pub use error::{Error, Result};
pub use formats::sigmf::files_read;
pub use inspect::{Contents, Item, inspect};
pub use options::{Layout, ReadOptions};
pub use recording::{Expected, Recording};
pub use stream::{Stream, is_stream};
pub use text::{decode_text, read_text};
pub use write::{ArrayWriter, Kind, MatValue, files_written, write_atomic, write_mat};
