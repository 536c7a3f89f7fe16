//! Evens out what people type, and loads the arrays that components name.

use std::path::Path;

use serde_json::{Map, Value};

use super::parse::{Source, child};
use crate::components::{Component, registered};
use crate::io::{ReadOptions, read_array};
use crate::{Array, Error, Result};

/// Keys whose values are words of ours, in which letter case means nothing.
const WORDS: [&str; 3] = ["sampling.paths", "recording.layout", "fluctuation"];

pub(super) fn normalise(tree: &mut Value, source: &mut Source) -> Result<()> {
    drop_nulls(tree);
    visit("", tree, &registered(), source)
}

/// JSON's `null` stands for a key that is not given.
pub(super) fn drop_nulls(tree: &mut Value) {
    match tree {
        Value::Array(items) => items.iter_mut().for_each(drop_nulls),
        Value::Object(table) => {
            table.retain(|_, value| !value.is_null());
            table.values_mut().for_each(drop_nulls);
        }
        _ => {}
    }
}

fn canonical(word: &str) -> String {
    word.trim().to_lowercase().replace(['_', ' '], "-")
}

fn visit(
    key: &str,
    value: &mut Value,
    components: &[Component],
    source: &mut Source,
) -> Result<()> {
    match value {
        // A whole number serves for a real one, so this lets `1e4` serve for a count.
        Value::Number(number) if number.is_f64() => {
            if let Some(whole) = number.as_f64().filter(|real| {
                real.fract() == 0.0 && (1.0..9e15).contains(real) || real.to_bits() == 0
            }) {
                *value = (whole as u64).into();
            }
        }
        Value::String(word) if WORDS.iter().any(|ours| key.ends_with(ours)) => {
            *word = canonical(word)
        }
        Value::Array(items) => {
            for (index, item) in items.iter_mut().enumerate() {
                let key = if item.is_number() { String::new() } else { format!("{key}[{index}]") };
                visit(&key, item, components, source)?;
            }
        }
        Value::Object(table) => {
            table.iter_mut().try_for_each(|(name, entry)| {
                visit(&child(key, name), entry, components, source)
            })?;
            component(key, table, components, source)?;
        }
        _ => {}
    }
    Ok(())
}

fn component(
    key: &str,
    table: &mut Map<String, Value>,
    components: &[Component],
    source: &mut Source,
) -> Result<()> {
    let Some(Value::String(typed)) = table.get("type") else { return Ok(()) };
    let exact = components.iter().find(|known| known.name == *typed);
    let known = exact
        .or_else(|| components.iter().find(|known| canonical(&known.name) == canonical(typed)));
    // With its type first, a table is read as it goes, and errors keep their key.
    let name = known.map_or(typed.clone(), |known| known.name.clone());
    table.shift_insert(0, "type".into(), name.into());
    let (Some(known), Some(Value::String(file))) = (known, table.get("file")) else {
        return Ok(());
    };
    let path = source.resolve(Path::new(file));
    if known.takes("file") {
        table["file"] = std::path::absolute(path).map_err(Error::file)?.to_string_lossy().into();
    } else if known.takes("values") {
        load_array(&path, known, table).map_err(|error| error.within(key))?;
        source.arrays.insert(child(key, "values"), path);
    } else if key == "noise" {
        return Err(Error::parameter(
            "noise.file",
            "is not a key; name a recording of noise as `noise_only` in the `[recording]` table",
        ));
    }
    Ok(())
}

fn load_array(path: &Path, known: &Component, table: &mut Map<String, Value>) -> Result<()> {
    if table.contains_key("values") {
        return Err(Error::parameter("file", "cannot be given with `values`; keep one"));
    }
    let mut text = |name: &str| match table.shift_remove(name) {
        None => Ok(None),
        Some(Value::String(text)) => Ok(Some(text)),
        Some(other) => Err(Error::parameter(name, format!("must be text, but is {other}"))),
    };
    let mut options = ReadOptions::default();
    (options.variable, options.datatype, _) = (text("variable")?, text("datatype")?, text("file")?);
    let read = read_array(path, &options)
        .map_err(|error| Error::parameter("file", format!("cannot be used: {error}")))?;
    let array = Array::new(read.shape, read.values)?;
    array.validate("file").map_err(|error| error.at(path.display()))?;
    table.insert("values".into(), serde_json::to_value(array).map_err(Error::file)?);

    let Some(rate) = read.sample_rate.filter(|_| known.takes("period")) else { return Ok(()) };
    match table.entry("period").or_insert(rate.recip().into()).as_f64() {
        Some(period) if (period * rate - 1.0).abs() > 1e-6 => Err(Error::parameter(
            "period",
            format!(
                "is {period:?} s, but {} has a sample every {:?} s; correct it or leave it out",
                path.display(),
                rate.recip()
            ),
        )),
        _ => Ok(()),
    }
}
