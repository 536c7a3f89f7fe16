//! Serde's complaints, in the words of a scenario file.

use serde::de::DeserializeOwned;
use serde_json::Value;

use super::parse::child;
use super::reader::Reader;
use crate::components::Complaint;
use crate::{Detector, Error, Result};

/// Reads `tree`, which is the value of `parent`.
pub(super) fn deserialize<T: DeserializeOwned>(tree: &Value, parent: &str) -> Result<T> {
    serde_path_to_error::deserialize(Reader(tree)).map_err(|error| {
        let key = match error.path().to_string().as_str() {
            "." => parent.to_owned(),
            index if index.starts_with('[') => format!("{parent}{index}"),
            path => child(parent, path),
        };
        explain(&key, error.into_inner())
    })
}

fn explain(key: &str, complaint: Complaint) -> Error {
    match complaint {
        Complaint::UnknownKey { name, known } => {
            let table = key.strip_suffix(&name).map_or(key, |table| table.trim_end_matches('.'));
            let advice = advice(&name, &keys_of(table, known));
            Error::parameter(child(table, &name), format!("is not a known key{advice}"))
        }
        Complaint::UnknownWord { name, known } => Error::parameter(
            key,
            format!("is `{name}`, which is not known{}", advice(&name, known)),
        ),
        Complaint::MissingKey(name @ "values") if !key.starts_with("study.sweep") => {
            Error::parameter(child(key, name), "is missing; give it, or a `file`")
        }
        Complaint::MissingKey(name) => Error::parameter(child(key, name), "is missing; add it"),
        Complaint::Other(message) if !message.starts_with("must ") => {
            Error::parameter(key, format!("cannot be read: {message}"))
        }
        other => Error::parameter(key, other.to_string()),
    }
}

/// The keys that a file may give in `table`, whose type declares `known`.
fn keys_of(table: &str, known: &[&'static str]) -> Vec<&'static str> {
    let mut keys = known.to_vec();
    if table == "detector" || table.starts_with("study.detectors.") && !table.ends_with(".subspace")
    {
        keys.extend(Detector::COMMON_KEYS);
    }
    if keys.contains(&"values") && !table.starts_with("study.sweep") {
        keys.push("file");
    }
    // An array has this key only on its way through memory.
    keys.retain(|&key| key != "shared" || !known.contains(&"hex"));
    keys
}

fn advice(typed: &str, options: &[&str]) -> String {
    let likeness = |option: &str| strsim::jaro_winkler(&typed.to_lowercase(), option);
    let nearest = options.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    let all = options.iter().map(|option| format!("`{option}`")).collect::<Vec<_>>().join(", ");
    match nearest {
        None => "; this table takes no others".into(),
        Some(nearest) if likeness(nearest) > 0.7 => {
            format!("; did you mean `{nearest}`? The choices are {all}")
        }
        Some(_) => format!("; the choices are {all}"),
    }
}
