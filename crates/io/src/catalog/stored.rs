//! A numeric array in a file, and what the file says about it.

use std::sync::Arc;

use super::Timeline;
use crate::error::{Result, refuse};
use crate::limits;
use crate::storage::{Axis, Checksum, Number, Order, Values};

#[derive(Clone)]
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
    /// Empty, unless a header names each column of a table.
    pub column_names: Vec<String>,
    pub checksum: Option<Checksum>,
    pub warnings: Vec<String>,
    load: Arc<dyn Fn() -> Result<Values> + Send + Sync>,
}

/// How much a format says about the meaning of an array's axes.
#[derive(Clone)]
pub(crate) enum Arrangement {
    /// A shape, but not which axis is time.
    Shaped,
    /// The same, but the first axis counts the elements of a struct or cell array.
    Stacked,
    /// Rows and columns, neither of which is a batch. The first row may be in doubt.
    Table(Option<FirstRow>),
    /// Nothing, not even the number of channels.
    Flat,
    /// Channels x samples.
    Frames(Box<Timeline>),
}

/// A table's first row that counts the columns, and so could be a header as well as samples.
#[derive(Clone, Copy)]
pub(crate) struct FirstRow {
    pub line: usize,
    pub is_likely_header: bool,
}

impl FirstRow {
    pub fn warning(self, is_header: bool) -> String {
        let (taken, remedy) = match is_header {
            true => ("a header", "if it holds samples, put a line of column names above it"),
            false => ("samples", "if it is a header, delete it"),
        };
        format!("line {} counts the columns, and is taken as {taken}; {remedy}", self.line)
    }
}

impl Stored {
    /// An array whose values `load` finds when they are wanted.
    pub fn new(
        shape: Vec<usize>,
        order: Order,
        number: Number,
        is_complex: bool,
        load: impl Fn() -> Result<Values> + Send + Sync + 'static,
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
            column_names: Vec::new(),
            checksum: None,
            warnings: Vec::new(),
            load: Arc::new(load),
        })
    }

    pub fn named(self, name: &str) -> Self {
        Self { name: name.to_owned(), ..self }
    }

    /// Takes neighbours along an axis of a real array as I and Q.
    pub fn paired(mut self, axis: usize) -> Result<Self> {
        if self.shape.get(axis).is_none_or(|len| !len.is_multiple_of(2)) {
            refuse!(
                "`datatype` is complex, but an odd number of channels, columns or values cannot be \
                 pairs of I and Q; leave `datatype` out"
            );
        }
        let (stride, load) = (self.axes()[axis].stride, self.load);
        self.shape[axis] /= 2;
        Ok(Self { is_complex: true, load: Arc::new(move || Ok(load()?.paired(stride))), ..self })
    }

    pub fn doubtful_row(&self) -> Option<FirstRow> {
        match self.arrangement {
            Arrangement::Table(row) => row,
            _ => None,
        }
    }

    /// Ends the doubt about a table's first row, with a warning. A header is left out.
    pub fn settle_first_row(mut self, is_header: impl Fn(FirstRow) -> bool) -> Result<Self> {
        let Some(row) = self.doubtful_row() else {
            return Ok(self);
        };
        self.arrangement = Arrangement::Table(None);
        self.warnings.push(row.warning(is_header(row)));
        if is_header(row) {
            let values = (self.load)()?.skip(self.shape[1])?;
            self.load = Arc::new(move || Ok(values.clone()));
            self.shape[0] -= 1;
        }
        Ok(self)
    }

    pub fn timeline(&self) -> Option<&Timeline> {
        match &self.arrangement {
            Arrangement::Frames(timeline) => Some(timeline),
            _ => None,
        }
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
