//! Sites and paths that a scenario does not type out.

use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::{Value, json};

use super::explain::deserialize;
use super::parse::Source;
use super::settings::one_or_many;
use crate::io::{FileArray, ReadOptions};
use crate::{Error, Result, check, limits};

/// A list in a file: a matrix, or a vector for each column.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Stored {
    /// By default, the recording.
    file: Option<PathBuf>,
    #[serde(default, deserialize_with = "one_or_many")]
    variable: Vec<String>,
    columns: Option<Vec<usize>>,
    /// Sites only: the factor that gives metres.
    scale: Option<f64>,
    /// Paths only: the index of the first site.
    counted_from: Option<usize>,
}

/// Sites at equal steps along a line.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Line {
    first: Vec<f64>,
    step: Vec<f64>,
    count: usize,
}

type Rows = Vec<Vec<f64>>;

/// What a list holds.
#[derive(Clone, Copy, PartialEq)]
enum Entry {
    Site,
    Path,
}

impl Entry {
    fn widths(self) -> &'static [usize] {
        match self {
            Self::Site => &[2, 3],
            Self::Path => &[2],
        }
    }

    /// The columns of an entry, if `header` names each once: as in `id,y_mm,x_mm` or `Rx,Tx`.
    fn columns_in(self, header: &[String]) -> Option<Vec<usize>> {
        let column = |spellings: &[&str]| {
            let has_word = |&column: &usize| {
                let mut words = header[column].split(|letter: char| !letter.is_alphabetic());
                words.any(|word| spellings.iter().any(|own| own.eq_ignore_ascii_case(word)))
            };
            let mut found = (0..header.len()).filter(has_word);
            found.next().filter(|_| found.next().is_none())
        };
        let first = |names: [&[&str]; 2]| names.into_iter().map(column).collect::<Option<Vec<_>>>();
        match self {
            Self::Path => first([&["tx", "transmitter"], &["rx", "receiver"]]),
            Self::Site => {
                let mut columns = first([&["x", "lat", "latitude"], &["y", "lon", "longitude"]])?;
                match column(&["z", "h", "height", "alt", "altitude", "elevation"]) {
                    Some(height) => columns.push(height),
                    // A last column of another name may well be a height.
                    None if columns == [0, 1] && header.len() == 3 => return None,
                    None => {}
                }
                Some(columns)
            }
        }
    }
}

/// Writes out each list of the geometry that is given as a table.
pub(super) fn expand(tree: &mut Value, source: &mut Source) -> Result<()> {
    for name in ["transmitters", "receivers", "paths"] {
        let key = format!("geometry.{name}");
        let Some(list) = tree.pointer_mut(&format!("/geometry/{name}")) else { continue };
        let has = |keys: &[&str]| keys.iter().any(|key| list.get(key).is_some());
        let expanded = if has(&["file", "variable"]) {
            let stored: Stored = deserialize(list, &key)?;
            if name == "paths" { stored.paths(&key, source) } else { stored.sites(&key, source) }
        } else if has(&["first", "step"]) && name != "paths" {
            deserialize::<Line>(list, &key)?.sites()
        } else {
            continue;
        };
        *list = expanded.map_err(|error| error.within(&key))?;
    }
    Ok(())
}

impl Line {
    fn sites(&self) -> Result<Value> {
        check::count("count", self.count, 1..=limits::SITES)?;
        if self.step.len() != self.first.len() {
            return Err(Error::parameter("step", "must have as many coordinates as `first`"));
        }
        let site = |index: usize| -> Vec<f64> {
            self.first
                .iter()
                .zip(&self.step)
                .map(|(first, step)| first + step * index as f64)
                .collect()
        };
        Ok((0..self.count).map(site).collect())
    }
}

impl Stored {
    fn sites(&self, key: &str, source: &mut Source) -> Result<Value> {
        if self.counted_from.is_some() {
            return Err(Error::parameter("counted_from", "is for `paths`; leave it out"));
        }
        let (scale, mut rows) = (self.scale.unwrap_or(1.0), self.rows(key, Entry::Site, source)?);
        check::positive("scale", scale)?;
        rows.iter_mut().flatten().for_each(|coordinate| *coordinate *= scale);
        Ok(json!(rows))
    }

    fn paths(&self, key: &str, source: &mut Source) -> Result<Value> {
        if self.scale.is_some() {
            return Err(Error::parameter("scale", "is for sites; leave it out"));
        }
        let rows = self.rows(key, Entry::Path, source)?;
        if let Some(odd) = rows.iter().flatten().find(|index| index.fract() != 0.0) {
            return Err(self.fault(format!("must hold the indices of sites, but holds {odd}")));
        }
        let least = rows.iter().flatten().copied().fold(f64::INFINITY, f64::min);
        check::count("counted_from", self.counted_from.unwrap_or(0), 0..=1)?;
        let first = self.counted_from.unwrap_or(0) as f64;
        if least < first {
            let message = format!("is {first}, but the list holds the index {least}");
            return Err(Error::parameter("counted_from", message));
        } else if least > 0.0 && self.counted_from.is_none() {
            let message = "is missing, and the list holds no 0; set it to 1 if the first site is \
                           number 1, as in MATLAB, or else to 0";
            return Err(Error::parameter("counted_from", message));
        }
        let path = |row: &Vec<f64>| json!([(row[0] - first) as u64, (row[1] - first) as u64]);
        Ok(rows.iter().map(path).collect())
    }

    /// A row for each entry of the list.
    fn rows(&self, key: &str, entry: Entry, source: &mut Source) -> Result<Rows> {
        let path = match (&self.file, &source.recording) {
            (Some(file), _) => source.resolve(file),
            (None, Some(recording)) => recording.clone(),
            (None, None) => {
                let message = "is missing, and there is no recording to take the `variable` from; \
                               name the file here";
                return Err(Error::parameter("file", message));
            }
        };
        let (mut rows, header) = self.matrix(&path, entry, source)?;
        source.files.insert(key.into(), path);
        let (shape, widths) = ([rows.len(), rows.first().map_or(0, Vec::len)], entry.widths());
        if let Some(columns) = self.columns.clone().or_else(|| entry.columns_in(&header)) {
            let last = shape[1].saturating_sub(1);
            columns.iter().try_for_each(|&column| check::count("columns", column, 0..=last))?;
            rows.iter_mut().for_each(|row| *row = columns.iter().map(|&own| row[own]).collect());
        } else if !widths.contains(&shape[1]) && widths.contains(&shape[0]) && header.is_empty() {
            rows = transposed(&rows);
        } else if header.len() == 3 && shape[1] == 3 && rows.iter().all(|row| row[2].is_nan()) {
            // A last column of text holds no heights.
            rows.iter_mut().for_each(|row| row.truncate(2));
        }
        if let Some(odd) = rows.iter().position(|row| row.iter().any(|own| !own.is_finite())) {
            return Err(self.fault(format!(
                "has text or a number that is not finite in entry {odd}, counted from 0; correct it, \
                 or choose the columns of numbers with `columns`"
            )));
        }
        match rows.first().map_or(0, Vec::len) {
            width if widths.contains(&width) => Ok(rows),
            width => Err(self.fault(format!(
                "gives {} rows of {width} number(s), but each must be {}; choose them with `columns`, \
                 or name a vector for each in `variable`",
                rows.len(),
                if entry == Entry::Path { "[transmitter, receiver]" } else { "[x, y] or [x, y, z]" }
            ))),
        }
    }

    /// The stored rows, and any names of their columns.
    fn matrix(
        &self,
        path: &Path,
        entry: Entry,
        source: &mut Source,
    ) -> Result<(Rows, Vec<String>)> {
        let mut read = |variable: Option<&String>| {
            let mut options = ReadOptions::default();
            (options.variable, options.holds_indices) = (variable.cloned(), entry == Entry::Path);
            options.has_labels = true;
            let array = source.read_array(path, &options);
            let array = array.map_err(|error| self.fault(format!("cannot be used: {error}")))?;
            Ok((self.real_rows(&array)?, array.column_names))
        };
        if self.variable.len() < 2 {
            return read(self.variable.first());
        }
        let vector = |name| read(Some(name)).map(|(rows, _)| rows.concat());
        let columns: Rows = self.variable.iter().map(vector).collect::<Result<_>>()?;
        let lengths: Vec<_> = columns.iter().map(Vec::len).collect();
        if lengths.iter().any(|&length| length != lengths[0]) {
            let message =
                format!("must name equally long vectors, but they have {lengths:?} values");
            return Err(self.fault(message));
        }
        Ok((transposed(&columns), Vec::new()))
    }

    fn real_rows(&self, FileArray { shape, values, .. }: &FileArray) -> Result<Rows> {
        let long_axes = shape.iter().filter(|&&length| length != 1).count();
        if long_axes > 2 || !(1..=3 * limits::SITES.pow(2)).contains(&values.len()) {
            return Err(self.fault(format!("must be a short list, but has shape {shape:?}")));
        }
        if let Some(odd) = values.iter().find(|value| value.im != 0.0) {
            return Err(self.fault(format!("must hold real numbers, but holds {odd}")));
        }
        let rows = values.chunks(shape.last().copied().unwrap_or(1));
        Ok(rows.map(|row| row.iter().map(|value| value.re).collect()).collect())
    }

    /// An error about the stored values.
    fn fault(&self, message: String) -> Error {
        Error::parameter(if self.variable.is_empty() { "file" } else { "variable" }, message)
    }
}

fn transposed(rows: &Rows) -> Rows {
    (0..rows[0].len()).map(|column| rows.iter().map(|row| row[column]).collect()).collect()
}
