//! Arrays of numbers as parameters of a component.

use std::fmt;

use serde::de::{self, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

use crate::{Complex64, Error, Result};

/// An array of complex numbers in row-major order, such as a sampled waveform.
///
/// Files write it as nested lists of real numbers, or as a table with the lists `real` and,
/// if needed, `imag` and `shape`. A large array is written as `shape` and `hex`: the bits of
/// each real and imaginary part as 16 hexadecimal digits. In a scenario file, a component's
/// `file = "..."` is loaded into its parameter `values`, which has this type.
#[derive(Clone, PartialEq, Serialize)]
#[serde(into = "Parts")]
pub struct Array {
    shape: Vec<usize>,
    values: Vec<Complex64>,
}

impl Array {
    /// The array of this shape; fails if `values` has another size.
    pub fn new(shape: Vec<usize>, values: Vec<Complex64>) -> Result<Self> {
        let size = shape.iter().try_fold(1usize, |size, &axis| size.checked_mul(axis));
        if size != Some(values.len()) {
            let message = format!("is {shape:?}, which does not fit {} values", values.len());
            return Err(Error::parameter("shape", message));
        }
        Ok(Self { shape, values })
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
}

impl From<Vec<Complex64>> for Array {
    fn from(values: Vec<Complex64>) -> Self {
        Self { shape: vec![values.len()], values }
    }
}

impl fmt::Debug for Array {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Array").field("shape", &self.shape).finish_non_exhaustive()
    }
}

/// Up to this many values are written out as numbers.
const LEGIBLE: usize = 1024;

#[derive(Serialize)]
#[serde(untagged)]
enum Parts {
    Legible { shape: Vec<usize>, real: Vec<f64>, imag: Vec<f64> },
    Compact { shape: Vec<usize>, hex: String },
}

impl From<Array> for Parts {
    fn from(Array { shape, values }: Array) -> Self {
        if values.len() <= LEGIBLE {
            let (real, imag) = values.iter().map(|value| (value.re, value.im)).unzip();
            return Self::Legible { shape, real, imag };
        }
        let digits =
            |value: &Complex64| format!("{:016x}{:016x}", value.re.to_bits(), value.im.to_bits());
        Self::Compact { shape, hex: values.iter().map(digits).collect() }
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
        Ok(Array { shape: Vec::new(), values: vec![value.into()] })
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<Array, E> {
        self.visit_f64(value as f64)
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<Array, E> {
        self.visit_f64(value as f64)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut rows: A) -> Result<Array, A::Error> {
        let mut array = Array { shape: vec![0], values: Vec::new() };
        while let Some(row) = rows.next_element::<Array>()? {
            if array.shape[0] == 0 {
                array.shape.extend(&row.shape);
            } else if array.shape[1..] != row.shape {
                return Err(de::Error::custom("must have rows of equal length"));
            }
            array.shape[0] += 1;
            array.values.extend(row.values);
        }
        Ok(array)
    }

    fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<Array, A::Error> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Table {
            shape: Option<Vec<usize>>,
            real: Option<Array>,
            imag: Option<Array>,
            hex: Option<String>,
        }
        let Table { shape, real, imag, hex } =
            Table::deserialize(de::value::MapAccessDeserializer::new(table))?;
        let mut real = match (real, hex) {
            (Some(real), None) => real,
            (None, Some(hex)) => from_hex(&hex)
                .ok_or_else(|| de::Error::custom("must have 32 digits of `hex` for each value"))?,
            _ => return Err(de::Error::custom("must have either `real` or `hex`")),
        };
        if let Some(imag) = imag {
            if imag.shape != real.shape {
                return Err(de::Error::custom("must have `real` and `imag` of the same shape"));
            }
            real.values.iter_mut().zip(imag.values).for_each(|(value, imag)| value.im = imag.re);
        }
        Array::new(shape.unwrap_or(real.shape), real.values).map_err(de::Error::custom)
    }
}
