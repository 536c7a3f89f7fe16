//! Serde's complaints, in the words of a scenario file.

use serde::de::DeserializeOwned;
use serde_json::Value;

use super::parse::child;
use crate::{Detector, Error, Result};

/// Reads `tree`, which is the value of `parent`.
pub(super) fn deserialize<T: DeserializeOwned>(tree: Value, parent: &str) -> Result<T> {
    serde_path_to_error::deserialize(tree).map_err(|error| {
        let key = match error.path().to_string().as_str() {
            "." => parent.to_owned(),
            index if index.starts_with('[') => format!("{parent}{index}"),
            path => child(parent, path),
        };
        explain(&key, &error.inner().to_string())
    })
}

fn explain(key: &str, complaint: &str) -> Error {
    let (subject, expected) = complaint
        .split_once(", expected ")
        .or(complaint.split_once(", there are no"))
        .unwrap_or((complaint, ""));
    let named =
        |prefix: &str| subject.strip_prefix(prefix).map(|rest| rest.trim_matches(['`', ' ']));
    let mut options: Vec<&str> = expected.split('`').skip(1).step_by(2).collect();
    if let Some(name) = named("unknown field") {
        let table = key.strip_suffix(name).map_or(key, |table| table.trim_end_matches('.'));
        let is_detector = table == "detector"
            || table.starts_with("study.detectors.") && !table.ends_with(".subspace");
        options.extend(if is_detector { Detector::COMMON_KEYS } else { &[] });
        options.extend(
            options
                .contains(&"values")
                .then_some("file")
                .filter(|_| !table.starts_with("study.sweep")),
        );
        return Error::parameter(
            child(table, name),
            format!("is not a known key{}", advice(name, &options)),
        );
    } else if let Some(name) = named("unknown variant") {
        return Error::parameter(
            key,
            format!("is `{name}`, which is not known{}", advice(name, &options)),
        );
    } else if let Some(name) = named("missing field") {
        let is_array = name == "values" && !key.starts_with("study.sweep");
        return Error::parameter(
            child(key, name),
            if is_array { "is missing; give it, or a `file`" } else { "is missing; add it" },
        );
    }
    let message = match named("invalid type:").or(named("invalid value:")) {
        Some(_) => format!(
            "must be {}, but is {}",
            plain(expected),
            plain(subject.split_once(": ").map_or(subject, |(_, found)| found))
        ),
        None if complaint.starts_with("must ") => complaint.to_owned(),
        None => format!("cannot be read: {complaint}"),
    };
    Error::parameter(key, message)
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

/// Replaces the names of Rust's types.
fn plain(words: &str) -> String {
    match words {
        "f64" | "f32" => "a number".into(),
        "usize" | "u64" | "u32" => "a whole number, 0 or more".into(),
        "a sequence" | "sequence" => "a list".into(),
        "a string" | "path string" => "text in quotes".into(),
        "a boolean" => "true or false".into(),
        "map" => "a table".into(),
        _ if words.starts_with("struct ") => "a table".into(),
        _ if words.starts_with("dyn ") => "a table with a `type`".into(),
        _ => words
            .replace("floating point ", "")
            .replace("integer ", "")
            .replace("string ", "the text "),
    }
}
