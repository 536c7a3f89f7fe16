//! A deserialiser's error that keeps what serde knows, instead of making a sentence of it.

use std::cell::Cell;
use std::fmt;

use serde::de::{self, Expected, Unexpected};

/// What did not fit. The lists are those that the type declares.
#[derive(Clone, Debug)]
pub(crate) enum Complaint {
    UnknownKey { name: String, known: &'static [&'static str] },
    UnknownWord { name: String, known: &'static [&'static str] },
    MissingKey(&'static str),
    Mismatch { found: String, expected: String },
    Other(String),
}

thread_local! {
    /// `typetag` hands a component's complaint back as its text alone, by which it is known again.
    static LATEST: Cell<Option<Complaint>> = const { Cell::new(None) };
}

impl Complaint {
    fn remembered(self) -> Self {
        LATEST.set(Some(self.clone()));
        self
    }
}

impl de::Error for Complaint {
    fn custom<T: fmt::Display>(message: T) -> Self {
        let message = message.to_string();
        let latest = LATEST.take().filter(|latest| latest.to_string() == message);
        latest.map_or(Self::Other(message), Self::remembered)
    }

    fn unknown_field(name: &str, known: &'static [&'static str]) -> Self {
        Self::UnknownKey { name: name.into(), known }.remembered()
    }

    fn unknown_variant(name: &str, known: &'static [&'static str]) -> Self {
        Self::UnknownWord { name: name.into(), known }.remembered()
    }

    fn missing_field(name: &'static str) -> Self {
        Self::MissingKey(name).remembered()
    }

    fn invalid_type(found: Unexpected<'_>, expected: &dyn Expected) -> Self {
        let found = match found {
            Unexpected::Bool(truth) => format!("`{truth}`"),
            Unexpected::Unsigned(whole) => format!("`{whole}`"),
            Unexpected::Signed(whole) => format!("`{whole}`"),
            Unexpected::Float(real) => format!("`{real:?}`"),
            Unexpected::Str(text) => format!("the text {text:?}"),
            Unexpected::Seq => "a list".into(),
            Unexpected::Map => "a table".into(),
            Unexpected::Unit => "null".into(),
            other => other.to_string(),
        };
        Self::Mismatch { found, expected: in_plain_words(expected.to_string()) }.remembered()
    }

    fn invalid_value(found: Unexpected<'_>, expected: &dyn Expected) -> Self {
        Self::invalid_type(found, expected)
    }
}

/// Replaces the names of Rust's types.
fn in_plain_words(expected: String) -> String {
    match expected.as_str() {
        "f64" | "f32" => "a number".into(),
        "usize" | "u64" | "u32" => "a whole number, 0 or more".into(),
        "a sequence" => "a list".into(),
        "a string" | "path string" => "text in quotes".into(),
        "a boolean" => "true or false".into(),
        "a map" => "a table".into(),
        _ if expected.starts_with("struct ") => "a table".into(),
        _ if expected.starts_with("dyn ") => "a table with a `type`".into(),
        _ => expected,
    }
}

impl fmt::Display for Complaint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::UnknownKey { name, .. } => write!(f, "`{name}` is not a known key"),
            Self::UnknownWord { name, .. } => write!(f, "`{name}` is not known"),
            Self::MissingKey(name) => write!(f, "`{name}` is missing"),
            Self::Mismatch { found, expected } => write!(f, "must be {expected}, but is {found}"),
            Self::Other(message) => f.write_str(message),
        }
    }
}

impl std::error::Error for Complaint {}
