//! SigMF's names for sample types, which also describe raw files.

use crate::ReadOptions;
use crate::catalog::Stored;
use crate::error::{Result, excerpt, refuse};
use crate::storage::{Bytes, Number, Order, Scalar, Values};

pub(super) const GRAMMAR: &str = "`c` or `r`, then one of f64, f32, i32, u32, i16, u16, i8 or u8, then \
                       `_le` or `_be` unless it has 8 bits";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Datatype {
    scalar: Scalar,
    pub is_complex: bool,
}

impl Datatype {
    pub fn parse(name: &str) -> Option<Self> {
        let name = name.trim().to_ascii_lowercase();
        let (stem, order) = name.split_once('_').unwrap_or((&name, ""));
        let (is_complex, component) = match stem.split_at_checked(1)? {
            ("c", component) => (true, component),
            ("r", component) => (false, component),
            _ => return None,
        };
        let number = match component {
            "f64" => Number::F64,
            "f32" => Number::F32,
            "i32" => Number::I32,
            "u32" => Number::U32,
            "i16" => Number::I16,
            "u16" => Number::U16,
            "i8" => Number::I8,
            "u8" => Number::U8,
            _ => return None,
        };
        let big_endian = match order {
            "le" => false,
            "be" => true,
            "" if number.width() == 1 => false,
            _ => return None,
        };
        Some(Self { scalar: Scalar { number, big_endian }, is_complex })
    }

    /// The user's `datatype`, in which the byte order may be left out.
    pub fn from_options(options: &ReadOptions) -> Result<Option<Self>> {
        let Some(name) = &options.datatype else {
            return Ok(None);
        };
        match Self::parse(name).or_else(|| Self::parse(&format!("{}_le", name.trim()))) {
            None => refuse!("`datatype` is `{}`; it must be {GRAMMAR}", excerpt(name)),
            datatype => Ok(datatype),
        }
    }

    /// The type that SDR programs mean by an extension.
    pub fn from_extension(extension: &str) -> Option<Self> {
        Self::parse(match extension {
            "cf32" | "fc32" | "cfile" | "complex" => "cf32_le",
            "cf64" | "fc64" => "cf64_le",
            "cs32" | "sc32" | "ci32" => "ci32_le",
            "cs16" | "sc16" | "ci16" => "ci16_le",
            "cs8" | "sc8" | "ci8" => "ci8",
            "cu16" => "cu16_le",
            "cu8" => "cu8",
            "f32" => "rf32_le",
            "f64" => "rf64_le",
            "s16" => "ri16_le",
            "s8" => "ri8",
            _ => return None,
        })
    }

    /// Bytes in one sample of one channel.
    pub fn width(self) -> u64 {
        self.scalar.number.width() as u64 * if self.is_complex { 2 } else { 1 }
    }

    /// The array that `bytes` hold, its first axis fastest.
    pub fn array(self, bytes: Bytes, shape: Vec<usize>) -> Result<Stored> {
        let Self { scalar, is_complex } = self;
        let load = move || Ok(Values::new(bytes.clone(), scalar, is_complex));
        let mut stored = Stored::new(shape, Order::ColumnMajor, scalar.number, is_complex, load)?;
        stored.centre = self.centre();
        Ok(stored)
    }

    /// Takes neighbours along an axis of a real array as the I and Q of this complex type.
    pub fn pair(self, stored: &Stored, axis: usize) -> Result<Stored> {
        let mut paired = stored.clone().paired(axis)?;
        if paired.number == self.scalar.number {
            paired.centre = self.centre();
        }
        Ok(paired)
    }

    /// The user's `datatype`, if it says that an array which is stored as real is complex.
    pub fn of_pairs(stored: &Stored, options: &ReadOptions) -> Option<Self> {
        let datatype = Self::from_options(options).ok()??;
        (datatype.is_complex && !stored.is_complex).then_some(datatype)
    }

    /// Unsigned IQ is offset binary. RTL-SDR dongles put zero between two counts.
    fn centre(self) -> f64 {
        match self.scalar.number {
            Number::U8 if self.is_complex => 127.5,
            Number::U16 if self.is_complex => 2f64.powi(15),
            Number::U32 if self.is_complex => 2f64.powi(31),
            _ => 0.0,
        }
    }
}
