//! What every format is parsed into: a list of arrays whose values are not read yet.

mod alignment;
mod name;
mod stack;
mod stored;
mod summary;
mod timeline;

pub(crate) use self::alignment::check_aligned;
pub(crate) use self::stored::{Arrangement, FirstRow, Stored};
pub(crate) use self::summary::{Group, groups};
pub(crate) use self::timeline::{Clock, Timeline};
use crate::error::{Error, Result, refuse, shape_text};

/// Names shown in a message before the rest are only counted.
const LISTED: usize = 12;

pub(crate) struct Catalog {
    pub format: &'static str,
    pub entries: Vec<Entry>,
    /// The entries belong together, in order, as one file for each receiver would.
    pub is_collection: bool,
    /// The name and shape of each struct or cell array that is more than a row or a column.
    pub matrices: Vec<(String, Vec<usize>)>,
    /// The length of a file that may hold compressed elements, which bounds what they unpack to.
    pub packed_bytes: u64,
}

pub(crate) enum Entry {
    Numeric(Stored),
    /// Text, an object or anything else that cannot be samples.
    Other {
        name: String,
        shape: Vec<usize>,
        kind: String,
    },
}

impl Entry {
    pub fn name(&self) -> &str {
        match self {
            Self::Numeric(Stored { name, .. }) | Self::Other { name, .. } => name,
        }
    }

    pub fn shape(&self) -> &[usize] {
        match self {
            Self::Numeric(Stored { shape, .. }) | Self::Other { shape, .. } => shape,
        }
    }

    /// The shape of an array, or what else the entry is.
    pub fn contents(&self) -> String {
        match self {
            Self::Numeric(stored) => shape_text(&stored.shape),
            Self::Other { kind, .. } => kind.clone(),
        }
    }

    /// The array, if it is more than a setting saved beside the samples.
    fn as_array(&self) -> Option<&Stored> {
        match self {
            Self::Numeric(stored) if stored.count() > 1 => Some(stored),
            _ => None,
        }
    }

    fn into_numeric(self) -> Result<Stored> {
        match self {
            Self::Numeric(stored) if stored.count() == 0 => {
                let message =
                    format!("there are no samples (the shape is {})", shape_text(&stored.shape));
                Err(Error::new(message).in_member(&stored.name))
            }
            Self::Numeric(stored) => Ok(stored),
            Self::Other { name, kind, .. } if name.is_empty() => {
                refuse!("the file holds {kind}; save the samples as a plain array of numbers")
            }
            Self::Other { name, kind, .. } => {
                refuse!("`{name}` holds {kind}; save the samples as a plain array of numbers")
            }
        }
    }
}

impl Catalog {
    pub fn new(format: &'static str, entries: Vec<Entry>) -> Self {
        Self { format, entries, is_collection: false, matrices: Vec::new(), packed_bytes: 0 }
    }

    pub fn single(format: &'static str, stored: Stored) -> Self {
        Self::new(format, vec![Entry::Numeric(stored)])
    }

    /// The array or stack that `variable` names, the streams of a collection, or the only array
    /// that `fits`.
    pub fn choose(
        mut self,
        variable: Option<&str>,
        fits: impl Fn(&Stored) -> bool,
    ) -> Result<Vec<Stored>> {
        let index = match (variable, self.entries.as_slice()) {
            (_, []) => refuse!("the file holds no arrays"),
            (_, [only]) if only.name().is_empty() => 0,
            (Some(name), _) if self.is_stack(name.trim()) => {
                return Ok(vec![self.stack(name.trim())?]);
            }
            (Some(name), _) => self.find(name)?,
            (None, _) if self.is_collection => {
                return self.entries.into_iter().map(Entry::into_numeric).collect();
            }
            (None, [_]) => 0,
            (None, _) => self.find_fitting(fits)?,
        };
        Ok(vec![self.entries.swap_remove(index).into_numeric()?])
    }

    fn find(&self, name: &str) -> Result<usize> {
        let name = name.trim();
        if let Some(index) = self.entries.iter().position(|entry| entry.name() == name) {
            return Ok(index);
        }
        let is_inside = |entry: &&Entry| {
            let rest = entry.name().strip_prefix(name);
            rest.is_some_and(|rest| rest.starts_with(['.', '{', '(', '/']))
        };
        let inside: Vec<_> = self.entries.iter().filter(is_inside).collect();
        if inside.is_empty() {
            return Err(self.not_found(name));
        }
        refuse!(
            "`{name}` is not an array itself; set `variable` to one of {}",
            list(inside.into_iter())
        )
    }

    fn not_found(&self, name: &str) -> Error {
        Error::new(format!(
            "`variable` is `{name}`, which is not in the file; it holds {}",
            list(self.entries.iter())
        ))
    }

    fn find_fitting(&self, fits: impl Fn(&Stored) -> bool) -> Result<usize> {
        let entries = &self.entries;
        let arrays: Vec<_> =
            (0..entries.len()).filter(|&index| entries[index].as_array().is_some()).collect();
        let mut fitting = arrays.clone();
        fitting.retain(|&index| entries[index].as_array().is_some_and(&fits));
        let names = |indices: &[usize]| list(indices.iter().map(|&index| &entries[index]));
        match (arrays.as_slice(), fitting.as_slice()) {
            // A lone array is taken even if it does not fit, so that the caller says why not.
            ([only], _) | (_, [only]) => Ok(*only),
            ([], _) => refuse!("the file holds no array of samples, only {}", list(entries.iter())),
            (_, []) => refuse!(
                "no array fits the scenario's receivers and samples; set `variable` to one of {} \
                 to see why",
                names(&arrays)
            ),
            _ => refuse!("several arrays fit; set `variable` to one of {}", names(&fitting)),
        }
    }
}

fn list<'a>(entries: impl Iterator<Item = &'a Entry>) -> String {
    let groups = groups(entries);
    let describe = |group: &Group| {
        let first = group.entries[0];
        match group.entries.len() {
            1 => format!("`{}` ({})", first.name(), first.contents()),
            count => format!(
                "`{}` ({count} elements, such as `{}`, {})",
                group.name,
                first.name(),
                first.contents()
            ),
        }
    };
    let shown = groups.iter().take(LISTED).map(describe).collect::<Vec<_>>().join(", ");
    match groups.len().saturating_sub(LISTED) {
        0 => shown,
        hidden => format!("{shown} and {hidden} more"),
    }
}
