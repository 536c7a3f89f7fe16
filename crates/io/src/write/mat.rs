//! Writes MAT-files of version 5, which MATLAB, Octave and SciPy all load.

use std::io::Write;
use std::path::Path;

use num_complex::Complex64;

use super::atomic::{Draft, write_atomic};
use super::layout::{Description, Kind, encode};
use crate::error::{Result, about, refuse, shape_text};
use crate::formats::mat::codes::{COMPLEX_FLAG, class, element};
use crate::limits;
use crate::storage::{Axis, Number, Order, Scalar, Values};

/// MATLAB's limit on one variable, and on the length of an axis.
const VARIABLE_BYTES: usize = i32::MAX as usize;
/// MATLAB's limit on a name, with the zero that ends it.
const NAME_BYTES: usize = 64;
const TAG_BYTES: usize = 8;

/// A value for [`write_mat`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum MatValue {
    /// An array of doubles. A shape with one axis makes a row, and one with none a scalar.
    Real {
        /// The length of each axis.
        shape: Vec<usize>,
        /// The values in row-major order.
        values: Vec<f64>,
    },
    /// An array of complex doubles.
    Complex {
        /// The length of each axis.
        shape: Vec<usize>,
        /// The values in row-major order.
        values: Vec<Complex64>,
    },
    /// A row of characters. Those beyond U+FFFF are written as U+FFFD.
    Text(String),
    /// A struct with these fields.
    Struct(Vec<(String, MatValue)>),
    /// A row of cells.
    Cell(Vec<MatValue>),
}

impl MatValue {
    /// The bytes of a MAT-file with these variables.
    pub fn file_bytes(variables: &[(&str, Self)]) -> Result<Vec<u8>> {
        check_names(variables.iter().map(|(name, _)| *name))?;
        let mut bytes = file_head();
        for (name, value) in variables {
            push_value(&mut bytes, name, value, 0).map_err(|error| error.in_member(name))?;
        }
        Ok(bytes)
    }

    /// The bytes that add a real row to a MAT-file, once `len` little-endian doubles follow them.
    pub fn row_head(name: &str, len: usize) -> Result<Vec<u8>> {
        check_names([name].into_iter())?;
        let head = numeric_head(name, &[len], Kind::Real)?;
        Ok([head, tag(element::DOUBLE, size_of::<f64>() * len)].concat())
    }
}

impl From<f64> for MatValue {
    fn from(value: f64) -> Self {
        Self::Real { shape: Vec::new(), values: vec![value] }
    }
}

impl From<&str> for MatValue {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

/// Writes named variables to a MAT-file, atomically.
///
/// ```
/// use multistatic_io::{MatValue, write_mat};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("results.mat");
/// let positions = MatValue::Real { shape: vec![1, 2], values: vec![120.0, -40.0] };
/// write_mat(&path, &[("positions", positions), ("detector", "msd-is".into())])?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn write_mat(path: impl AsRef<Path>, variables: &[(&str, MatValue)]) -> Result<()> {
    let path = path.as_ref();
    write_atomic(path, &about(path, || MatValue::file_bytes(variables))?)
}

/// Starts a file whose one variable, `data`, is completed by [`finish_array`].
pub(super) fn start_array(path: &Path, description: &Description) -> Result<Draft> {
    let head = numeric_head("data", &description.shape, description.kind)?;
    let mut draft = Draft::create(path)?;
    draft.out.write_all(&[file_head(), head].concat())?;
    Ok(draft)
}

pub(super) fn finish_array(mut draft: Draft, array: &Description, values: Values) -> Result<()> {
    write_planes(&mut draft.out, &array.shape, array.kind, values)?;
    draft.commit()
}

fn file_head() -> Vec<u8> {
    let text = format!("{:116}", "MATLAB 5.0 MAT-file, written by multistatic");
    // No subsystem data, version 0x0100, little-endian.
    [text.as_bytes(), b"\0\0\0\0\0\0\0\0\0\x01IM"].concat()
}

fn push_value(out: &mut Vec<u8>, name: &str, value: &MatValue, depth: usize) -> Result<()> {
    limits::check_depth(depth)?;
    let mut body = Vec::new();
    let (class, shape) = match value {
        MatValue::Real { shape, values } => {
            return push_numeric(out, name, shape, Kind::Real, values);
        }
        MatValue::Complex { shape, values } => {
            return push_numeric(out, name, shape, Kind::Complex, values);
        }
        MatValue::Text(text) => {
            // Readers disagree on the length of a surrogate pair.
            let unit = |character| u16::try_from(u32::from(character)).unwrap_or(0xfffd);
            let units: Vec<_> = text.chars().map(unit).flat_map(u16::to_le_bytes).collect();
            push_element(&mut body, element::UTF16, &units);
            (class::CHAR, [usize::from(!text.is_empty()), units.len() / 2])
        }
        MatValue::Struct(fields) => {
            check_names(fields.iter().map(|(name, _)| name.as_str()))?;
            // MATLAB wants this length in the short form of an element.
            body.extend((4 << 16 | element::INT32).to_le_bytes());
            body.extend((NAME_BYTES as u32).to_le_bytes());
            let names: String =
                fields.iter().map(|(name, _)| format!("{name:\0<NAME_BYTES$}")).collect();
            push_element(&mut body, element::INT8, names.as_bytes());
            for (_, field) in fields {
                push_value(&mut body, "", field, depth + 1)?;
            }
            (class::STRUCT, [1, 1])
        }
        MatValue::Cell(cells) => {
            for cell in cells {
                push_value(&mut body, "", cell, depth + 1)?;
            }
            (class::CELL, [1, cells.len()])
        }
    };
    out.extend(matrix_head(name, class, &shape, body.len())?);
    out.extend(body);
    Ok(())
}

fn push_numeric<T: Copy + Into<Complex64>>(
    out: &mut Vec<u8>,
    name: &str,
    shape: &[usize],
    kind: Kind,
    values: &[T],
) -> Result<()> {
    if limits::count_values(shape)? != values.len() {
        refuse!("{} values do not make a {} array", values.len(), shape_text(shape));
    }
    out.extend(numeric_head(name, shape, kind)?);
    let mut encoded = Vec::new();
    encode(values, kind, &mut encoded);
    let values = Values::new(encoded.into(), Scalar::little(Number::F64), kind == Kind::Complex);
    write_planes(out, shape, kind, values)
}

fn numeric_head(name: &str, shape: &[usize], kind: Kind) -> Result<Vec<u8>> {
    let plane = TAG_BYTES + size_of::<f64>() * limits::count_values(shape)?;
    match kind {
        Kind::Real => matrix_head(name, class::DOUBLE, shape, plane),
        Kind::Complex => matrix_head(name, class::DOUBLE | COMPLEX_FLAG, shape, 2 * plane),
    }
}

/// Writes row-major values column by column: all real parts, then all imaginary ones.
fn write_planes(
    out: &mut dyn Write,
    shape: &[usize],
    kind: Kind,
    mut values: Values,
) -> Result<()> {
    let reversed: Vec<Axis> = Order::RowMajor.axes(shape).into_iter().rev().collect();
    let parts: &[fn(&Complex64) -> f64] = match kind {
        Kind::Real => &[|value| value.re],
        Kind::Complex => &[|value| value.re, |value| value.im],
    };
    for part in parts {
        out.write_all(&tag(element::DOUBLE, size_of::<f64>() * shape.iter().product::<usize>()))?;
        values.stream(0, &reversed, &mut |block| {
            let bytes: Vec<_> = block.iter().flat_map(|value| part(value).to_le_bytes()).collect();
            Ok(out.write_all(&bytes)?)
        })?;
    }
    Ok(())
}

/// What comes before the `body` bytes of a matrix.
fn matrix_head(name: &str, flags: u32, shape: &[usize], body: usize) -> Result<Vec<u8>> {
    let padding = std::iter::repeat_n(&1, 2usize.saturating_sub(shape.len()));
    let lengths: Vec<_> =
        padding.chain(shape).flat_map(|&len| (len as u32).to_le_bytes()).collect();
    let mut head = Vec::new();
    push_element(&mut head, element::UINT32, &u64::from(flags).to_le_bytes());
    push_element(&mut head, element::INT32, &lengths);
    push_element(&mut head, element::INT8, name.as_bytes());
    let len = head.len() + body;
    if len > VARIABLE_BYTES || shape.iter().any(|&len| len > VARIABLE_BYTES) {
        refuse!(
            "a {} array is over the limit of 2 GiB for a variable in a MAT-file; write .npy",
            shape_text(shape)
        );
    }
    Ok([tag(element::MATRIX, len), head].concat())
}

fn push_element(out: &mut Vec<u8>, code: u32, data: &[u8]) {
    out.extend(tag(code, data.len()));
    out.extend(data);
    out.resize(out.len().next_multiple_of(TAG_BYTES), 0);
}

fn tag(code: u32, len: usize) -> Vec<u8> {
    [code.to_le_bytes(), (len as u32).to_le_bytes()].concat()
}

fn check_names<'a>(names: impl Iterator<Item = &'a str>) -> Result<()> {
    let mut seen = std::collections::HashSet::new();
    for name in names {
        let is_valid = name.len() < NAME_BYTES
            && name.starts_with(|first: char| first.is_ascii_alphabetic())
            && name.chars().all(|next| next.is_ascii_alphanumeric() || next == '_');
        if !is_valid {
            refuse!(
                "`{name}` is not a MATLAB name; use a letter, then up to 62 letters, digits or \
                 underscores"
            );
        }
        if !seen.insert(name) {
            refuse!("the name `{name}` is used twice");
        }
    }
    Ok(())
}
