//! The scenario as a study's folder keeps it.

use std::path::Path;

use serde_json::Value;

use super::written::checksum;
use crate::io::{ArrayWriter, Kind};
use crate::scenario::Tree;
use crate::{Array, Error, Result, Scenario, VERSION};

/// If the large arrays have more values than this in all, they go into files of their own.
const MOST_AS_TEXT: usize = 1 << 16;

#[derive(Debug)]
pub(super) struct StoredScenario {
    tree: Tree,
    /// The files of the tree's arrays, unless they are written as text.
    files: Vec<String>,
    /// What the checkpoint holds.
    pub value: Value,
}

impl StoredScenario {
    pub fn new(scenario: &Scenario) -> Result<Self> {
        let tree = scenario.tree(None, Vec::new())?;
        if tree.array_values() <= MOST_AS_TEXT {
            let value = serde_json::to_value(&tree).map_err(Error::file)?;
            return Ok(Self { tree, files: Vec::new(), value });
        }
        let files: Vec<_> = tree.arrays.iter().map(file_name).collect();
        Ok(Self { value: tree.with_files(&files), tree, files })
    }

    /// The text of `resolved.toml`.
    pub fn to_toml(&self) -> Result<String> {
        let mut value = self.value.clone();
        if let Some(table) = value.as_object_mut() {
            table.shift_insert(1, "written_by".into(), format!("multistatic {VERSION}").into());
        }
        toml::to_string(&value).map_err(Error::file)
    }

    /// Writes the arrays' files that `folder` lacks. Their names follow from their contents.
    pub fn write_arrays(&self, folder: &Path) -> Result<()> {
        let arrays = self.files.iter().map(|name| folder.join(name)).zip(&self.tree.arrays);
        for (path, array) in arrays.filter(|(path, _)| !path.exists()) {
            let is_real = array.values().iter().all(|value| value.im == 0.0);
            let kind = if is_real { Kind::Real } else { Kind::Complex };
            let mut writer = ArrayWriter::create(path, array.shape(), kind, None)?;
            writer.append(array.values())?;
            writer.finish()?;
        }
        Ok(())
    }

    /// Requires `other`, which is from `folder`, to be this scenario.
    pub fn check_same(&self, other: &Scenario, folder: &Path) -> Result<()> {
        let other = other.tree(None, self.tree.arrays.clone())?;
        let Some(key) = difference("", &other.value, &self.tree.value) else { return Ok(()) };
        let message = format!(
            "it holds the study of another scenario: `{key}` has changed; choose another folder"
        );
        Err(Error::file(message).at(folder.display()))
    }
}

fn file_name(array: &Array) -> String {
    let shape = array.shape().iter().map(|&len| len as u64);
    let values = array.values().iter().flat_map(|value| [value.re.to_bits(), value.im.to_bits()]);
    format!("array-{:016x}.npy", checksum(shape.chain(values)))
}

/// The first key at which two trees differ. The order of detectors counts.
fn difference(key: &str, a: &Value, b: &Value) -> Option<String> {
    match (a, b) {
        (Value::Object(first), Value::Object(second)) => {
            let child = |name: &String| match name.as_str() {
                "shared" => key.to_owned(),
                _ => format!("{key}.{name}").trim_start_matches('.').to_owned(),
            };
            let inner = first
                .keys()
                .chain(second.keys())
                .find_map(|name| difference(&child(name), &a[name], &b[name]));
            inner.or((key == "study.detectors" && !first.keys().eq(second.keys()))
                .then(|| key.to_owned()))
        }
        (Value::Array(a), Value::Array(b)) if a.len() == b.len() => a
            .iter()
            .zip(b)
            .enumerate()
            .find_map(|(index, (a, b))| difference(&format!("{key}[{index}]"), a, b)),
        // Loading makes a whole number of 1.0.
        _ if a.is_f64() || b.is_f64() => (a.as_f64() != b.as_f64()).then(|| key.to_owned()),
        _ => (a != b).then(|| key.to_owned()),
    }
}
