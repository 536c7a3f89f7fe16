//! Evens out what people type, and loads the arrays that components name.

use std::path::Path;

use serde_json::{Map, Value};

use super::arrays::{load_shaped, load_values};
use super::lists;
use super::parse::{Source, child};
use super::tree::{drop_nulls, has_only};
use crate::components::registered;
use crate::tracker::Kalman;
use crate::{Error, Result, Tracker};

/// Keys whose values are words of ours, in which letter case means nothing.
const WORDS: [&str; 3] = ["sampling.paths", "recording.layout", "fluctuation"];

pub(super) fn normalise(tree: &mut Value, source: &mut Source) -> Result<()> {
    drop_nulls(tree);
    if let Some(Value::Object(table)) = tree.get_mut("tracker") {
        table.entry("type").or_insert(Kalman::default().typetag_name().into());
    }
    visit("", tree, source)?;
    lists::expand(tree, source)
}

fn canonical(word: &str) -> String {
    word.trim().to_lowercase().replace(['_', ' '], "-")
}

fn visit(key: &str, value: &mut Value, source: &mut Source) -> Result<()> {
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
                visit(&key, item, source)?;
            }
        }
        Value::Object(table) => {
            table
                .iter_mut()
                .try_for_each(|(name, entry)| visit(&child(key, name), entry, source))?;
            component(key, table, source)?;
            if let Some(file) =
                value["file"].as_str().filter(|_| has_only(value, &["shape", "file"]))
            {
                let path = source.resolve(Path::new(file));
                *value = load_shaped(&path, &value["shape"], source)
                    .map_err(|error| error.within(key))?;
                source.files.insert(key.into(), path);
            }
        }
        _ => {}
    }
    Ok(())
}

fn component(key: &str, table: &mut Map<String, Value>, source: &mut Source) -> Result<()> {
    let Some(Value::String(typed)) = table.get("type") else { return Ok(()) };
    let components = registered();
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
        table["file"] = std::path::absolute(&path).map_err(Error::file)?.to_string_lossy().into();
        source.files.insert(child(key, "file"), path);
    } else if known.takes("values") {
        load_values(&path, known, table, source).map_err(|error| error.within(key))?;
        source.files.insert(child(key, "values"), path);
    } else if key == "noise" {
        return Err(Error::parameter(
            "noise.file",
            "is not a key; name a recording of noise as `noise_only` in the `[recording]` table",
        ));
    }
    Ok(())
}
