//! From TOML or JSON text to a tree, and from a key back to its line.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use multistatic_io::{decode_text, read_text};
use multistatic_model::memory;
use serde_json::{Map, Value};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::diagnostics::Warning;
use crate::{Error, ErrorKind, Result};

/// The most bytes of a scenario; larger arrays belong in files of their own.
const MOST_BYTES: usize = 256 << 20;
/// From this length on, the memory for reading it is asked for first.
const LONG_BYTES: u64 = 32 << 20;
/// How often over the text of an array is in memory while it is read or written.
pub(super) const COPIES_OF_TEXT: f64 = 4.0;
/// The most values in it, whose tree takes far more memory than their text.
const MOST_VALUES: usize = 2_000_000;

/// Where a scenario's keys came from.
#[derive(Debug, Default)]
pub(super) struct Source {
    pub path: Option<PathBuf>,
    /// The `recording` table as it was written.
    pub settings: super::RecordingSettings,
    lines: HashMap<String, usize>,
    /// The files that it names, by the key that holds their contents or their path.
    pub files: HashMap<String, PathBuf>,
    /// The recording that it was loaded for.
    pub recording: Option<PathBuf>,
    /// What was assumed in reading those files.
    pub warnings: Vec<Warning>,
}

impl Source {
    pub fn new(path: Option<&Path>) -> Self {
        Self { path: path.map(Path::to_owned), ..Self::default() }
    }

    /// The scenario's own file, and those that its components name.
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.path.iter().chain(self.files.values())
    }

    pub fn resolve(&self, relative: &Path) -> PathBuf {
        self.path.as_deref().and_then(Path::parent).unwrap_or(Path::new("")).join(relative)
    }

    /// Names the file, and the line of the error's key or of the nearest table around it.
    pub fn locate(&self, mut error: Error) -> Error {
        let key = error.key().unwrap_or_default().to_owned();
        if let Some(file) = self.files.get(&key).filter(|_| !key.ends_with(".file")) {
            error = error.at(file.display());
        }
        let mut enclosing = std::iter::successors(Some(&key[..]), |key| {
            key.rfind(['.', '[']).map(|end| &key[..end])
        });
        self.at(error, enclosing.find_map(|key| self.lines.get(key)).copied())
    }

    fn at(&self, error: Error, line: Option<usize>) -> Error {
        match (&self.path, line) {
            (Some(path), Some(line)) => error.at(format_args!("{}, line {line}", path.display())),
            (Some(path), None) => error.at(path.display()),
            (None, Some(line)) => error.at(format_args!("line {line}")),
            (None, None) => error,
        }
    }
}

pub(super) fn child(parent: &str, key: &str) -> String {
    if parent.is_empty() { key.to_owned() } else { format!("{parent}.{key}") }
}

/// The text of a scenario file. One with its arrays written out may be longer than other texts.
pub(super) fn read(path: &Path) -> Result<String> {
    let len = path.metadata().map_or(0, |metadata| metadata.len());
    if !(LONG_BYTES..=MOST_BYTES as u64).contains(&len) {
        return Ok(read_text(path)?);
    }
    let read = || {
        let cure = "give large arrays as a `file`";
        memory::require(COPIES_OF_TEXT * len as f64, "reading this scenario", cure)?;
        Ok(decode_text(&std::fs::read(path).map_err(Error::file)?)?)
    };
    read().map_err(|error: Error| error.at(path.display()))
}

pub(super) fn parse(text: &str, path: Option<&Path>) -> Result<(Value, Source)> {
    let text = text.trim_start_matches('\u{feff}');
    let mut source = Source::new(path);
    if text.len() > MOST_BYTES
        || text.bytes().filter(|byte| b",=\n[".contains(byte)).count() > MOST_VALUES
    {
        let message = format!(
            "the scenario has more than {MOST_BYTES} bytes or {MOST_VALUES} values; give large arrays as a `file`"
        );
        return Err(source.locate(Error::new(ErrorKind::Limit, message)));
    }
    let breaks: Vec<usize> = text.match_indices('\n').map(|(at, _)| at).collect();
    let line_at = |byte: usize| breaks.partition_point(|&at| at < byte) + 1;
    let syntax = |format: &str, detail: &dyn std::fmt::Display| {
        Error::new(ErrorKind::File, format!("this is not valid {format}: {detail}"))
    };
    let tree = if text.trim_start().starts_with('{') {
        let tree =
            serde_json::from_str(text).map_err(|error| source.locate(syntax("JSON", &error)))?;
        index_json(text, &line_at, &mut source.lines).map(|()| tree)
    } else {
        let table = DeTable::parse(text).map_err(|error| {
            let line = error.span().map(|span| line_at(span.start));
            let quoted: String = line
                .and_then(|line| text.lines().nth(line - 1))
                .unwrap_or_default()
                .trim()
                .chars()
                .take(60)
                .collect();
            source.at(syntax("TOML", &format_args!("{}, in {quoted:?}", error.message())), line)
        })?;
        from_toml(
            "",
            &Spanned::new(table.span(), DeValue::Table(table.into_inner())),
            &line_at,
            &mut source.lines,
        )
    };
    match tree {
        Ok(tree) => Ok((tree, source)),
        Err(error) => Err(source.locate(error)),
    }
}

type Lines = HashMap<String, usize>;

fn from_toml(
    key: &str,
    value: &Spanned<DeValue<'_>>,
    line_at: &dyn Fn(usize) -> usize,
    lines: &mut Lines,
) -> Result<Value> {
    let refuse = |message: String| Error::parameter(key, message);
    Ok(match value.get_ref() {
        DeValue::String(text) => text.as_ref().into(),
        DeValue::Boolean(truth) => (*truth).into(),
        DeValue::Integer(whole) => {
            let (digits, radix) = (whole.as_str(), whole.radix());
            let number = i64::from_str_radix(digits, radix)
                .map(Value::from)
                .or(u64::from_str_radix(digits, radix).map(Value::from));
            number.map_err(|_| refuse(format!("is too large a whole number: {whole}")))?
        }
        DeValue::Float(real) => {
            let number = real.as_str().parse().ok().filter(|number: &f64| number.is_finite());
            number.ok_or_else(|| refuse(format!("must be a finite number, but is {real}")))?.into()
        }
        DeValue::Datetime(date) => {
            return Err(refuse(format!("must not be a date, but is {date}")));
        }
        DeValue::Array(items) => {
            let item = |(index, item): (usize, &Spanned<DeValue<'_>>)| {
                let (key, line) = (format!("{key}[{index}]"), line_at(item.span().start));
                if line != line_at(value.span().start) || item.get_ref().is_table() {
                    lines.insert(key.clone(), line);
                }
                from_toml(&key, item, line_at, lines)
            };
            items.iter().enumerate().map(item).collect::<Result<_>>()?
        }
        DeValue::Table(entries) => {
            let mut entries: Vec<_> = entries.iter().collect();
            entries.sort_by_key(|(name, _)| name.span().start);
            let mut table = Map::new();
            for (name, entry) in entries {
                let key = child(key, name.get_ref());
                lines.insert(key.clone(), line_at(name.span().start));
                table.insert(name.get_ref().to_string(), from_toml(&key, entry, line_at, lines)?);
            }
            table.into()
        }
    })
}

/// Notes the line of each key of valid JSON, and refuses one that is given twice, which the
/// parser would let pass.
fn index_json(text: &str, line_at: &dyn Fn(usize) -> usize, lines: &mut Lines) -> Result<()> {
    // Each open table or list, and for a list the index of the item in hand.
    let mut open: Vec<(String, Option<usize>)> = Vec::new();
    let (mut key, mut word, mut bytes) = (String::new(), 0..0, text.bytes().enumerate());
    let is_one_line = line_at(text.trim_end().len()) == 1;
    let mut seen = std::collections::HashSet::new();
    while let Some((at, byte)) = bytes.next() {
        match (byte, open.last_mut()) {
            (b'"', _) => {
                let mut escaped = false;
                let end = bytes.find(|&(_, byte)| {
                    let ends = !escaped && byte == b'"';
                    escaped = !escaped && byte == b'\\';
                    ends
                });
                word = at + 1..end.map_or(text.len(), |(end, _)| end);
            }
            (b':', Some((table, _))) => {
                key = child(table, &text[word.clone()]);
                lines.extend((!is_one_line).then(|| (key.clone(), line_at(at))));
                if !seen.insert((table.clone(), &text[word.clone()])) {
                    return Err(Error::parameter(key, "is given twice; keep one"));
                }
            }
            (b'{' | b'[', outer) => {
                let own = outer.and_then(|(list, index)| Some(format!("{list}[{}]", (*index)?)));
                open.push((own.unwrap_or(key.clone()), (byte == b'[').then_some(0)));
            }
            (b',', Some((_, Some(index)))) => *index += 1,
            (b'}' | b']', _) => drop(open.pop()),
            _ => {}
        }
    }
    Ok(())
}
