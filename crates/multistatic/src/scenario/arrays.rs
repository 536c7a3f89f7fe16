//! Loads the arrays that a scenario names.

use std::path::Path;

use multistatic_model::memory;
use serde_json::{Map, Value};

use super::parse::Source;
use crate::components::Component;
use crate::diagnostics::{Warning, WarningKind};
use crate::io::{FileArray, ReadOptions, inspect, read_array};
use crate::{Array, Complex64, Error, Result};

/// The most values that a file's array may have.
const MOST_VALUES: usize = 1 << 25;

/// Replaces a component's `file`, and the keys that say how to read it, by `values`.
pub(super) fn load_values(
    path: &Path,
    component: &Component,
    table: &mut Map<String, Value>,
    source: &mut Source,
) -> Result<()> {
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
    let stored = read(path, &options, source)?;
    let sample_rate = stored.sample_rate.filter(|_| component.takes("period"));
    table.insert("values".into(), as_value(stored, path)?);

    let Some(rate) = sample_rate else { return Ok(()) };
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

/// The array that `{ shape, file }` stands for.
pub(super) fn load_shaped(path: &Path, shape: &Value, source: &mut Source) -> Result<Value> {
    let stored = read(path, &ReadOptions::default(), source)?;
    if *shape != Value::from(&stored.shape[..]) {
        let message = format!("is {shape}, but {} holds {:?}", path.display(), stored.shape);
        return Err(Error::parameter("shape", message));
    }
    as_value(stored, path)
}

fn read(path: &Path, options: &ReadOptions, source: &mut Source) -> Result<FileArray> {
    let unusable = |error: Error| Error::parameter("file", format!("cannot be used: {error}"));
    let require = |values: usize| {
        let (bytes, work) = (values * size_of::<Complex64>(), path.display());
        memory::require(bytes as f64, format_args!("reading {work}"), "use a smaller array")
    };
    // Asking for the size may read the file once more, so it is done only if memory is short.
    if require(MOST_VALUES).is_err() {
        let items = inspect(path, options).map_err(|error| unusable(error.into()))?.items;
        let chosen = items.iter().filter(|item| {
            item.is_numeric && options.variable.as_ref().is_none_or(|name| *name == item.name)
        });
        let sizes = chosen.map(|item| item.shape.iter().copied().fold(1, usize::saturating_mul));
        require(sizes.fold(0, usize::saturating_add).min(MOST_VALUES)).map_err(unusable)?;
    }
    source.read_array(path, options).map_err(unusable)
}

impl Source {
    /// Reads an array, and keeps its warnings.
    pub fn read_array(&mut self, path: &Path, options: &ReadOptions) -> Result<FileArray> {
        let array = read_array(path, options)?;
        for message in &array.warnings {
            let warning = Warning::new(WarningKind::File, format!("{}: {message}", path.display()));
            if !self.warnings.contains(&warning) {
                self.warnings.push(warning);
            }
        }
        Ok(array)
    }
}

/// Within [`Array::sharing`], this copies no large array.
fn as_value(stored: FileArray, path: &Path) -> Result<Value> {
    let array = Array::new(stored.shape, stored.values)?;
    array.validate("file").map_err(|error| error.at(path.display()))?;
    serde_json::to_value(array).map_err(Error::file)
}
