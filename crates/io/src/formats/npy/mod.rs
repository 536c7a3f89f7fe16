//! NumPy's `.npy`: a Python literal that describes the array, then its values.

mod literal;

use self::literal::Literal;
use super::are_parts;
use crate::catalog::{Catalog, Entry, Stored};
use crate::error::{Error, Result, excerpt, refuse};
use crate::limits;
use crate::storage::{Bytes, Number, Order, Scalar, Values};

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";
/// The limit on a header, which is also NumPy's own.
const HEADER_BYTES: u64 = 10_000;
/// Enough of a file to hold any header and what precedes it.
pub(super) const HEAD_BYTES: u64 = HEADER_BYTES + 12;

pub(crate) fn parse(bytes: &Bytes) -> Result<Catalog> {
    let whole = bytes.clone();
    let entry = entry("", bytes, bytes.len(), move || Ok(whole.clone()))?;
    Ok(Catalog::new("NumPy .npy", vec![entry]))
}

/// Describes the array in a file of `len` bytes that starts with `head` and that `open` gives.
pub(super) fn entry(
    name: &str,
    head: &Bytes,
    len: u64,
    open: impl Fn() -> Result<Bytes> + Send + Sync + 'static,
) -> Result<Entry> {
    let (text_start, text_len) = locate_header(head)?;
    let data_start = text_start + text_len;
    let text = head.slice(text_start, text_len)?.head(text_len)?;
    let text = String::from_utf8_lossy(&text);
    let header = Literal::parse(&text);
    let Some((dtype, order, shape)) = header.as_ref().and_then(fields) else {
        return Err(Error::damaged(format_args!("its header is `{}`", excerpt(text.trim()))));
    };
    let count = limits::count_values(&shape)?;
    let Some((scalar, is_complex)) = element(dtype) else {
        return Ok(Entry::Other { name: name.to_owned(), shape, kind: type_name(dtype) });
    };

    let needed = (count * scalar.number.width()) as u64 * if is_complex { 2 } else { 1 };
    let found = len.saturating_sub(data_start);
    if needed > found {
        return Err(Error::truncated(needed, found));
    }
    let load = move || Ok(Values::new(open()?.slice(data_start, needed)?, scalar, is_complex));
    let mut stored = Stored::new(shape, order, scalar.number, is_complex, load)?.named(name);
    if found > needed {
        stored.warnings.push(format!(
            "{} bytes after the array are left out; stack arrays before saving them",
            found - needed
        ));
    }
    Ok(Entry::Numeric(stored))
}

/// Where the header's text starts, and its length.
fn locate_header(head: &Bytes) -> Result<(u64, u64)> {
    if head.head(MAGIC.len() as u64)? != MAGIC {
        refuse!("this is not a NumPy array; save it with `numpy.save`");
    }
    let (start, len) = match head.array_at(6)? {
        [1] => (10, u16::from_le_bytes(head.array_at(8)?).into()),
        [2 | 3] => (12, u32::from_le_bytes(head.array_at(8)?).into()),
        [version] => refuse!("the .npy version is {version}; versions 1 to 3 are read"),
    };
    if len > HEADER_BYTES {
        refuse!("the header takes {len} bytes, over the limit of {HEADER_BYTES}");
    }
    Ok((start, len))
}

/// The header's type, order and shape.
fn fields<'a>(header: &'a Literal) -> Option<(&'a Literal<'a>, Order, Vec<usize>)> {
    let order = match header.get("fortran_order")? {
        Literal::Word("True") => Order::ColumnMajor,
        Literal::Word("False") => Order::RowMajor,
        _ => return None,
    };
    let length = |length: &Literal| match length {
        // Python 2 marks long integers.
        Literal::Word(digits) => digits.trim_end_matches('L').parse().ok().map(limits::length),
        _ => None,
    };
    let shape = header.get("shape")?.items()?.iter().map(length).collect::<Option<_>>()?;
    Some((header.get("descr")?, order, shape))
}

/// The scalar type, and whether each value is a pair of them.
fn element(dtype: &Literal) -> Option<(Scalar, bool)> {
    if let Literal::Text(code) = dtype {
        return plain_element(code);
    }
    // NumPy has no complex integers, so SDR code keeps them as records.
    let [re, im] = dtype.items()? else {
        return None;
    };
    match (re.items()?, im.items()?) {
        ([Literal::Text(re), Literal::Text(code)], [Literal::Text(im), Literal::Text(same)])
            if code == same && are_parts(re, im) =>
        {
            plain_element(code).and_then(|(scalar, pair)| (!pair).then_some((scalar, true)))
        }
        _ => None,
    }
}

/// Reads a code such as `<c16`: byte order, letter and width.
fn plain_element(code: &str) -> Option<(Scalar, bool)> {
    let mut characters = code.chars();
    let (order, letter) = (characters.next()?, characters.next()?);
    let (number, is_complex) = match (letter, characters.as_str().parse().ok()?) {
        ('c', width @ (8 | 16)) => (Number::new('f', width / 2)?, true),
        (_, width) => (Number::new(letter, width)?, false),
    };
    let big_endian = match order {
        '<' => false,
        '>' => true,
        '|' if number.width() == 1 => false,
        _ => return None,
    };
    Some((Scalar { number, big_endian }, is_complex))
}

fn type_name(dtype: &Literal) -> String {
    let Literal::Text(code) = dtype else {
        return "records".to_owned();
    };
    match code.chars().nth(1) {
        Some('b') => "booleans".to_owned(),
        Some('O') => "pickled Python objects".to_owned(),
        Some('S' | 'U') => "text".to_owned(),
        _ => format!("values of type {}", excerpt(code)),
    }
}
