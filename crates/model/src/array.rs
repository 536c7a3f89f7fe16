//! Arrays of numbers as parameters of a component.

use std::cell::RefCell;
use std::fmt;
use std::sync::Arc;

use serde::de::{self, MapAccess, SeqAccess, Visitor};
use serde::ser::SerializeStruct;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{Complex64, Error, Result};

/// An array of complex numbers in row-major order, such as a sampled waveform.
///
/// Files write it as nested lists of real numbers, or as a table with the lists `real` and,
/// if needed, `imag` and `shape`. A large array is written as `shape` and `hex`: the bits of
/// each real and imaginary part as 16 hexadecimal digits. In a scenario file, a component's
/// `file = "..."` is loaded into its parameter `values`, which has this type.
///
/// Clones share their values.
#[derive(Clone, PartialEq)]
pub struct Array {
    shape: Vec<usize>,
    values: Arc<Vec<Complex64>>,
}

thread_local! {
    /// The list of [`Array::sharing`], while that runs.
    static SHARED: RefCell<Option<Vec<Array>>> = const { RefCell::new(None) };
}

impl Array {
    /// The array of this shape; fails if `values` has another size.
    pub fn new(shape: Vec<usize>, values: Vec<Complex64>) -> Result<Self> {
        let size = shape.iter().try_fold(1usize, |size, &axis| size.checked_mul(axis));
        if size != Some(values.len()) {
            let message = format!("is {shape:?}, which does not fit {} values", values.len());
            return Err(Error::parameter("shape", message));
        }
        Ok(Self { shape, values: values.into() })
    }

    /// The length of each axis.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The values, last axis fastest.
    pub fn values(&self) -> &[Complex64] {
        &self.values
    }

    /// Requires at least one value and no NaN or infinity; `key` names the array in the error.
    pub fn validate(&self, key: &str) -> Result<()> {
        if self.values.is_empty() {
            return Err(Error::parameter(key, "is empty"));
        }
        match self.values.iter().position(|value| !value.is_finite()) {
            None => Ok(()),
            Some(index) => Err(Error::parameter(
                key,
                format!("must be finite, but value {index} is {}", self.values[index]),
            )),
        }
    }

    /// Runs `work`, in which this thread writes and reads a large array as `{ shared = INDEX }`,
    /// its place in `arrays`. Components pass through serde, and their arrays would otherwise
    /// pass as text of several times their size.
    #[doc(hidden)]
    pub fn sharing<T>(arrays: &mut Vec<Self>, work: impl FnOnce() -> T) -> T {
        struct Loan<'a> {
            lender: &'a mut Vec<Array>,
            outer: Option<Vec<Array>>,
        }
        impl Drop for Loan<'_> {
            fn drop(&mut self) {
                *self.lender = SHARED.replace(self.outer.take()).unwrap_or_default();
            }
        }
        let _loan = Loan { outer: SHARED.replace(Some(std::mem::take(arrays))), lender: arrays };
        work()
    }

    /// Its place in the list of [`sharing`](Self::sharing), where equal arrays have one place.
    fn share(&self) -> Option<usize> {
        let is_equal = |other: &Self| {
            self.shape == other.shape
                && (Arc::ptr_eq(&self.values, &other.values) || self.values == other.values)
        };
        SHARED.with_borrow_mut(|arrays| {
            let arrays = arrays.as_mut()?;
            arrays.iter().position(is_equal).or_else(|| {
                arrays.push(self.clone());
                Some(arrays.len() - 1)
            })
        })
    }
}

impl From<Vec<Complex64>> for Array {
    fn from(values: Vec<Complex64>) -> Self {
        Self { shape: vec![values.len()], values: values.into() }
    }
}

impl fmt::Debug for Array {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Array").field("shape", &self.shape).finish_non_exhaustive()
    }
}

/// Up to this many values are written out as numbers.
const LEGIBLE: usize = 1024;

impl Serialize for Array {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let is_legible = self.values.len() <= LEGIBLE;
        if !is_legible && let Some(index) = self.share() {
            return serializer.collect_map([("shared", index)]);
        }
        let mut table = serializer.serialize_struct("Parts", if is_legible { 3 } else { 2 })?;
        table.serialize_field("shape", &self.shape)?;
        if is_legible {
            let (real, imag): (Vec<f64>, Vec<f64>) =
                self.values.iter().map(|value| (value.re, value.im)).unzip();
            table.serialize_field("real", &real)?;
            table.serialize_field("imag", &imag)?;
        } else {
            table.serialize_field("hex", &format_args!("{}", Hex(&self.values)))?;
        }
        table.end()
    }
}

struct Hex<'a>(&'a [Complex64]);

impl fmt::Display for Hex<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut parts = self.0.iter().flat_map(|value| [value.re, value.im]);
        parts.try_for_each(|part| write!(f, "{:016x}", part.to_bits()))
    }
}

fn from_hex(hex: &str) -> Option<Array> {
    let part = |at: usize| u64::from_str_radix(hex.get(at..at + 16)?, 16).ok().map(f64::from_bits);
    let values =
        (0..hex.len()).step_by(32).map(|at| Some(Complex64::new(part(at)?, part(at + 16)?)));
    values.collect::<Option<Vec<_>>>().map(Array::from)
}

impl<'de> Deserialize<'de> for Array {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ArrayVisitor)
    }
}

struct ArrayVisitor;

impl<'de> Visitor<'de> for ArrayVisitor {
    type Value = Array;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("lists of numbers, or a table with `real` and `imag`")
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<Array, E> {
        Ok(Array { shape: Vec::new(), values: vec![value.into()].into() })
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<Array, E> {
        self.visit_f64(value as f64)
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<Array, E> {
        self.visit_f64(value as f64)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut rows: A) -> Result<Array, A::Error> {
        let (mut shape, mut values) = (vec![0], Vec::new());
        while let Some(row) = rows.next_element::<Array>()? {
            if shape[0] == 0 {
                shape.extend(&row.shape);
            } else if shape[1..] != row.shape {
                return Err(de::Error::custom("must have rows of equal length"));
            }
            shape[0] += 1;
            values.extend_from_slice(&row.values);
        }
        Ok(Array { shape, values: values.into() })
    }

    fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<Array, A::Error> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Table {
            shape: Option<Vec<usize>>,
            real: Option<Array>,
            imag: Option<Array>,
            hex: Option<String>,
            shared: Option<usize>,
        }
        let Table { shape, real, imag, hex, shared } =
            Table::deserialize(de::value::MapAccessDeserializer::new(table))?;
        let shared = shared
            .and_then(|index| SHARED.with_borrow(|arrays| arrays.as_ref()?.get(index).cloned()));
        let real = match (real, hex, shared) {
            (None, None, Some(array)) if shape.is_none() && imag.is_none() => return Ok(array),
            (Some(real), None, None) => real,
            (None, Some(hex), None) => from_hex(&hex)
                .ok_or_else(|| de::Error::custom("must have 32 digits of `hex` for each value"))?,
            _ => return Err(de::Error::custom("must have either `real` or `hex`")),
        };
        let mut values = Arc::unwrap_or_clone(real.values);
        if let Some(imag) = imag {
            if imag.shape != real.shape {
                return Err(de::Error::custom("must have `real` and `imag` of the same shape"));
            }
            values.iter_mut().zip(imag.values()).for_each(|(value, imag)| value.im = imag.re);
        }
        Array::new(shape.unwrap_or(real.shape), values).map_err(de::Error::custom)
    }
}
