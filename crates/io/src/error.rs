//! The crate's error, and the wording that its messages share.

use std::fmt;
use std::io;
use std::path::{Path, PathBuf};
use std::thread;

/// The result of reading or writing a file.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a file could not be read or written. The message names the file, the cause and the remedy.
#[derive(Debug)]
pub struct Error {
    path: Option<PathBuf>,
    message: String,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { path: None, message: message.into() }
    }

    /// The file breaks the rules of its format.
    pub(crate) fn damaged(detail: impl fmt::Display) -> Self {
        Self::new(format!("the file is damaged ({detail}); copy or save it again"))
    }

    /// The file is shorter than it says.
    pub(crate) fn truncated(needed: u64, found: u64) -> Self {
        Self::new(format!(
            "the file is truncated ({needed} bytes are needed where {found} are left); \
             copy or save it again"
        ))
    }

    /// Names the file, unless one closer to the cause is named already.
    pub(crate) fn in_file(mut self, path: &Path) -> Self {
        self.path.get_or_insert_with(|| path.to_owned());
        self
    }

    /// Names the part of the file that the error is about.
    pub(crate) fn in_member(mut self, name: &str) -> Self {
        if !name.is_empty() {
            self.message = format!("in `{name}`, {}", self.message);
        }
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(path) = &self.path {
            write!(f, "{}: ", path.display())?;
        }
        f.write_str(&printable(&self.message))
    }
}

impl std::error::Error for Error {}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::new(match error.kind() {
            io::ErrorKind::NotFound => "no such file or folder; check the path".to_owned(),
            _ => error.to_string(),
        })
    }
}

#[cfg(feature = "model")]
impl From<Error> for multistatic_model::Error {
    fn from(error: Error) -> Self {
        Self::new(multistatic_model::ErrorKind::File, error.to_string())
    }
}

/// Returns from the function with a formatted [`Error`].
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err($crate::error::Error::new(format!($($message)*)))
    };
}
pub(crate) use refuse;

/// Runs `work`, and names `path` in its error.
pub(crate) fn about<T>(path: &Path, work: impl FnOnce() -> Result<T>) -> Result<T> {
    work().map_err(|error| error.in_file(path))
}

/// Runs another crate's parser, which may panic or recurse deeply on input that its authors did not
/// foresee. A thread of its own contains the one and has stack enough for the other.
pub(crate) fn guarded<T: Send>(parse: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    const STACK_BYTES: usize = 128 << 20;
    thread::scope(|scope| {
        let parser = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, parse)?;
        parser.join().unwrap_or_else(|_| Err(Error::damaged("its structure is inconsistent")))
    })
}

/// A shape as people write it: `3 x 1500`.
pub(crate) fn shape_text(shape: &[usize]) -> String {
    if shape.is_empty() {
        return "1".to_owned();
    }
    let lengths: Vec<_> = shape.iter().map(usize::to_string).collect();
    lengths.join(" x ")
}

/// The start of a text from a file, short enough to quote.
pub(crate) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}

/// Names come from files, and must not reach a terminal with control codes in them.
pub(crate) fn printable(text: &str) -> String {
    text.replace(char::is_control, "\u{fffd}")
}
