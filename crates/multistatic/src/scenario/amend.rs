//! Writing a changed scenario into the text that its author wrote.

use std::path::{Path, PathBuf};

use serde::Serialize;
use serde_json::Value;
use toml_edit::visit_mut::{self, VisitMut};
use toml_edit::{DocumentMut, Item, KeyMut};

use super::{Scenario, parse};
use crate::{Error, Result};

/// The keys whose values name files.
const FILE_KEYS: [&str; 3] = ["file", "noise_only", "background"];

/// A table, a key in it, and that key's new value, unless it is gone.
type Change = (String, String, Option<toml_edit::Value>);

impl Scenario {
    /// The keys that differ from those of `before`, each as a line of TOML.
    pub(crate) fn changes_from(&self, before: &Self) -> Result<Vec<String>> {
        let line = |(table, key, value): Change| match value {
            Some(value) => format!("{table}.{key} = {value}"),
            None => format!("# no {table}.{key}"),
        };
        Ok(self.changes(before)?.into_iter().map(line).collect())
    }

    /// This scenario as TOML for a file at `path`. If `original` is from a TOML file, it is the text
    /// of that one, with only the keys changed that differ.
    pub(crate) fn to_toml_like(&self, original: &Self, path: &Path) -> Result<String> {
        let Some(source) = &original.source.path else { return self.to_toml() };
        let text = parse::read(source)?;
        let Ok(mut document) = text.trim_start_matches('\u{feff}').parse::<DocumentMut>() else {
            return self.to_toml();
        };
        let folder = |file: &Path| std::path::absolute(file).ok()?.parent()?.canonicalize().ok();
        if let Some(home) = folder(source).filter(|home| Some(home) != folder(path).as_ref()) {
            Anchor(home).visit_document_mut(&mut document);
        }
        // Flags may have changed this table since it was loaded.
        let mut written = original.clone();
        written.recording = original.source.settings.clone();
        for (table, key, value) in self.changes(&written)? {
            apply(&mut document, &table, &key, value);
        }
        let amended = document.to_string();
        let has_returns = std::fs::read(source).is_ok_and(|bytes| bytes.contains(&b'\r'));
        Ok(if has_returns { amended.replace('\n', "\r\n") } else { amended })
    }

    fn changes(&self, before: &Self) -> Result<Vec<Change>> {
        let old = before.tree(None, Vec::new())?;
        let (new, old) = (self.tree(None, old.arrays)?.value, old.value);
        let keys = |table: &Value| {
            Vec::from_iter(table.as_object().into_iter().flat_map(|own| own.keys().cloned()))
        };
        let mut changes = Vec::new();
        for table in keys(&new)
            .into_iter()
            .chain(keys(&old).into_iter().filter(|own| new.get(own).is_none()))
        {
            let (new, old) = (&new[&table], &old[&table]);
            for key in keys(new).into_iter().filter(|key| new[key] != old[key]) {
                let value = new[&key]
                    .serialize(toml_edit::ser::ValueSerializer::new())
                    .map_err(Error::file)?;
                changes.push((table.clone(), key, Some(tidied(value))));
            }
            let gone = keys(old)
                .into_iter()
                .filter(|key| new.get(key).is_none() && new["type"] == old["type"]);
            changes.extend(gone.map(|key| (table.clone(), key, None)));
        }
        Ok(changes)
    }
}

/// The value with its numbers as people write them: `4e-7`, not `0.0000004`.
fn tidied(mut value: toml_edit::Value) -> toml_edit::Value {
    match &mut value {
        toml_edit::Value::Float(number) => format!("{:?}", number.value()).parse().unwrap_or(value),
        toml_edit::Value::Array(items) => {
            toml_edit::Value::from_iter(items.iter().cloned().map(tidied))
        }
        _ => value,
    }
}

fn apply(document: &mut DocumentMut, table: &str, key: &str, value: Option<toml_edit::Value>) {
    let Some(table) = document.entry(table).or_insert_with(toml_edit::table).as_table_like_mut()
    else {
        return;
    };
    // A component of another type has other keys.
    if key == "type" {
        let others: Vec<String> =
            table.iter().map(|own| own.0.into()).filter(|own| own != key).collect();
        others.iter().for_each(|other| drop(table.remove(other)));
    }
    match (value, table.get_mut(key)) {
        (Some(mut value), Some(Item::Value(old))) => {
            *value.decor_mut() = old.decor().clone();
            *old = value;
        }
        (Some(value), _) => drop(table.insert(key, Item::Value(value))),
        (None, _) => drop(table.remove(key)),
    }
}

/// Makes the files that a scenario names relative to this folder absolute.
struct Anchor(PathBuf);

impl VisitMut for Anchor {
    fn visit_table_like_kv_mut(&mut self, key: KeyMut<'_>, item: &mut Item) {
        let anchor = |value: &mut toml_edit::Value| {
            if let Some(file) = value.as_str() {
                let mut absolute = toml_edit::Value::from(&*self.0.join(file).to_string_lossy());
                *absolute.decor_mut() = value.decor().clone();
                *value = absolute;
            }
        };
        match item.as_value_mut().filter(|_| FILE_KEYS.contains(&key.get())) {
            Some(toml_edit::Value::Array(files)) => files.iter_mut().for_each(anchor),
            Some(file) => anchor(file),
            None => visit_mut::visit_table_like_kv_mut(self, key, item),
        }
    }
}
