//! Why a figure could not be drawn.

/// The result of drawing a figure.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a figure could not be drawn.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A part of the figure was given a value that it cannot take.
    #[error("{parameter} is {value}, but must be {allowed}")]
    #[non_exhaustive]
    Invalid {
        /// What was set.
        parameter: &'static str,
        /// The value it was given.
        value: String,
        /// What is allowed.
        allowed: String,
    },
    /// The PNG encoder failed.
    #[error("cannot encode the PNG: {0}")]
    Encoding(String),
}

impl Error {
    pub(crate) fn invalid(
        parameter: &'static str,
        value: impl std::fmt::Debug,
        allowed: impl Into<String>,
    ) -> Self {
        Self::Invalid { parameter, value: format!("{value:?}"), allowed: allowed.into() }
    }
}
