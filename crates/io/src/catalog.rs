//! What every format is parsed into: a list of arrays whose values are not read yet.

use crate::error::{Error, Result, refuse, shape_text};
use crate::limits;
use crate::storage::{Axis, Number, Order, Values};

/// Names shown in a message before the rest are only counted.
const LISTED: usize = 12;

pub(crate) struct Catalog {
    pub format: &'static str,
    pub entries: Vec<Entry>,
    /// The entries belong together, in order, as one file for each receiver would.
    pub is_collection: bool,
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

/// A numeric array in a file.
pub(crate) struct Stored {
    /// Empty in the formats that hold one array only.
    pub name: String,
    pub shape: Vec<usize>,
    pub order: Order,
    pub number: Number,
    pub is_complex: bool,
    /// The count that stands for zero.
    pub centre: f64,
    /// The lowest bits of an integer that are always zero.
    pub unused_bits: u16,
    pub sample_rate: Option<f64>,
    pub arrangement: Arrangement,
    pub warnings: Vec<String>,
    load: Box<dyn Fn() -> Result<Values> + Send>,
}

/// How much a format says about the meaning of an array's axes.
pub(crate) enum Arrangement {
    /// A shape, but not which axis is time.
    Shaped,
    /// Rows and columns, neither of which is a batch.
    Table,
    /// Nothing, not even the number of channels.
    Flat,
    /// Channels x samples.
    Frames(Timeline),
}

#[derive(Default)]
pub(crate) struct Timeline {
    /// The length of the captures, if there are several and all are equally long.
    pub capture_samples: Option<usize>,
    /// The file says that each capture is a snapshot.
    pub is_batch: bool,
    /// The last sample that does not follow on from the one before it, and by how many it jumps.
    pub last_jump: Option<(usize, i128)>,
    /// The format cannot tell two real channels from I and Q.
    pub may_be_iq: bool,
}

impl Timeline {
    /// Refuses a recording that is not continuous from sample `first` on.
    pub fn check_continuous(&self, first: usize) -> Result<()> {
        match self.last_jump {
            Some((sample, jump)) if sample > first => refuse!(
                "samples were dropped: `core:global_index` jumps by {jump} at sample {sample}, so \
                 later delays would be wrong; record again, or start after it with `offset`"
            ),
            _ => Ok(()),
        }
    }
}

impl Stored {
    /// An array whose values `load` finds when they are wanted.
    pub fn new(
        shape: Vec<usize>,
        order: Order,
        number: Number,
        is_complex: bool,
        load: impl Fn() -> Result<Values> + Send + 'static,
    ) -> Result<Self> {
        limits::count_values(&shape)?;
        Ok(Self {
            name: String::new(),
            shape,
            order,
            number,
            is_complex,
            centre: 0.0,
            unused_bits: 0,
            sample_rate: None,
            arrangement: Arrangement::Shaped,
            warnings: Vec::new(),
            load: Box::new(load),
        })
    }

    pub fn named(self, name: &str) -> Self {
        Self { name: name.to_owned(), ..self }
    }

    /// Takes neighbours along the fastest axis of a real array as I and Q.
    pub fn paired(mut self) -> Result<Self> {
        let fastest = match self.order {
            Order::RowMajor => self.shape.last_mut(),
            Order::ColumnMajor => self.shape.first_mut(),
        };
        match fastest {
            Some(len) if len.is_multiple_of(2) => *len /= 2,
            _ => refuse!(
                "`datatype` is complex, but an odd number of channels or columns cannot be pairs \
                 of I and Q; leave `datatype` out"
            ),
        }
        let load = self.load;
        Ok(Self { is_complex: true, load: Box::new(move || Ok(load()?.paired())), ..self })
    }

    pub fn count(&self) -> usize {
        self.shape.iter().product()
    }

    pub fn axes(&self) -> Vec<Axis> {
        self.order.axes(&self.shape)
    }

    pub fn full_scale(&self) -> Option<(f64, f64)> {
        let (low, high) = self.number.range()?;
        let step = 2f64.powi(self.unused_bits.into());
        Some((low - self.centre, high + 1.0 - step - self.centre))
    }

    pub fn load(&self) -> Result<Values> {
        let values = (self.load)().map_err(|error| error.in_member(&self.name))?;
        Ok(values.centred(self.centre))
    }
}

impl Entry {
    pub fn name(&self) -> &str {
        match self {
            Self::Numeric(Stored { name, .. }) | Self::Other { name, .. } => name,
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
        Self { format, entries, is_collection: false }
    }

    pub fn single(format: &'static str, stored: Stored) -> Self {
        Self::new(format, vec![Entry::Numeric(stored)])
    }

    /// The array that `variable` names, the streams of a collection, or the only array that `fits`.
    pub fn choose(
        mut self,
        variable: Option<&str>,
        fits: impl Fn(&Stored) -> bool,
    ) -> Result<Vec<Stored>> {
        let index = match (variable, self.entries.as_slice()) {
            (_, []) => refuse!("the file holds no arrays"),
            (_, [only]) if only.name().is_empty() => 0,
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
            refuse!(
                "`variable` is `{name}`, which is not in the file; it holds {}",
                list(self.entries.iter())
            );
        }
        refuse!(
            "`{name}` is not an array itself; set `variable` to one of {}",
            list(inside.into_iter())
        )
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

fn list<'a>(entries: impl ExactSizeIterator<Item = &'a Entry>) -> String {
    let hidden = entries.len().saturating_sub(LISTED);
    let describe = |entry: &Entry| match entry {
        Entry::Numeric(stored) => format!("`{}` ({})", stored.name, shape_text(&stored.shape)),
        Entry::Other { name, kind, .. } => format!("`{name}` ({kind})"),
    };
    let shown = entries.take(LISTED).map(describe).collect::<Vec<_>>().join(", ");
    if hidden == 0 { shown } else { format!("{shown} and {hidden} more") }
}
