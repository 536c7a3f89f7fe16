//! The one error type of the framework.

use std::fmt;

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, for programs that react to the cause.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A parameter has a value that cannot be used.
    Parameter,
    /// The samples do not fit the radar, or are not numbers.
    Data,
    /// The work would exceed a documented limit.
    Limit,
    /// A file could not be read or written.
    File,
    /// A [`Progress`](crate::Progress) observer asked to stop.
    Interrupted,
}

/// An error that names its cause and says what to do.
///
/// It reads as ``place: `key` message``, so a message continues the sentence that its key
/// begins.
///
/// ```
/// # use multistatic_model::Error;
/// let error = Error::parameter("rho", "must be below 1, but is 1.5").within("noise");
/// assert_eq!(error.to_string(), "`noise.rho` must be below 1, but is 1.5");
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    place: Option<String>,
    key: Option<String>,
    message: String,
}

impl Error {
    /// An error that belongs to no single parameter.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, place: None, key: None, message: message.into() }
    }

    /// The parameter `key` has a value that cannot be used.
    pub fn parameter(key: impl Into<String>, message: impl Into<String>) -> Self {
        Self { key: Some(key.into()), ..Self::new(ErrorKind::Parameter, message) }
    }

    /// The parameter `key` asks for more than a documented limit allows.
    pub fn limit(key: impl Into<String>, message: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Limit, ..Self::parameter(key, message) }
    }

    /// A file could not be read or written, for the reason that `cause` gives.
    pub fn file(cause: impl fmt::Display) -> Self {
        Self::new(ErrorKind::File, cause.to_string())
    }

    /// Puts the key under the table `parent`. An error without a key is left as it is.
    #[must_use]
    pub fn within(mut self, parent: &str) -> Self {
        self.key = self.key.map(|key| format!("{parent}.{key}"));
        self
    }

    /// Says where the cause lies, such as a file and a line.
    #[must_use]
    pub fn at(mut self, place: impl fmt::Display) -> Self {
        self.place = Some(match self.place {
            Some(inner) => format!("{place}: {inner}"),
            None => place.to_string(),
        });
        self
    }

    /// The kind of cause.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The parameter at fault, as a scenario file spells it.
    pub fn key(&self) -> Option<&str> {
        self.key.as_deref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(place) = &self.place {
            write!(f, "{place}: ")?;
        }
        if let Some(key) = &self.key {
            write!(f, "`{key}` ")?;
        }
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
