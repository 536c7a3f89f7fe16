//! NumPy's `.npy`: a Python literal that describes the array, then its values.

use npyz::{DType, Endianness, NpyHeader, TypeChar, TypeStr};

use crate::catalog::{Catalog, Entry, Stored};
use crate::error::{Error, Result, excerpt, guarded, refuse};
use crate::limits;
use crate::storage::{Bytes, Number, Order, Scalar, Values};

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";
/// The limit on a header, which is also NumPy's own.
pub(super) const HEADER_BYTES: u64 = 10_000;
/// A record type is tuples in a list in the header's dictionary.
const DEEPEST_BRACKET: usize = 3;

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
    open: impl Fn() -> Result<Bytes> + 'static,
) -> Result<Entry> {
    let (text_start, data_start) = locate_header(head)?;
    let raw = head.slice(0, data_start)?.head(data_start)?;
    let other = |shape, kind: String| {
        Ok(Entry::Other {
            name: name.to_owned(),
            shape,
            kind,
        })
    };
    if !is_plain(&String::from_utf8_lossy(&raw[text_start..]))? {
        return other(Vec::new(), "nested records".to_owned());
    }
    let header = guarded(|| {
        NpyHeader::from_reader(raw.as_slice())
            .map_err(|_| Error::damaged("its header does not describe an array"))
    })?;
    let shape: Vec<_> = header.shape().iter().copied().map(limits::length).collect();
    let count = limits::count_values(&shape)?;
    let Some((scalar, is_complex)) = element(&header.dtype()) else {
        return other(shape, type_name(&header.dtype()));
    };

    let needed = (count * scalar.number.width()) as u64 * if is_complex { 2 } else { 1 };
    let found = len.saturating_sub(data_start);
    if needed > found {
        return Err(Error::truncated(needed, found));
    }
    let order = match header.order() {
        npyz::Order::C => Order::RowMajor,
        npyz::Order::Fortran => Order::ColumnMajor,
    };
    let load = move || {
        Ok(Values::new(
            open()?.slice(data_start, needed)?,
            scalar,
            is_complex,
        ))
    };
    let mut stored = Stored::new(shape, order, scalar.number, is_complex, load)?.named(name);
    if found > needed {
        stored.warnings.push(format!(
            "{} bytes after the array are left out; stack arrays before saving them",
            found - needed
        ));
    }
    Ok(Entry::Numeric(stored))
}

/// Where the header's text starts and ends.
fn locate_header(head: &Bytes) -> Result<(usize, u64)> {
    if head.head(MAGIC.len() as u64)? != MAGIC {
        refuse!("this is not a NumPy array; save it with `numpy.save`");
    }
    let (start, len): (usize, u64) = match head.array_at(6)? {
        [1] => (10, u16::from_le_bytes(head.array_at(8)?).into()),
        [2 | 3] => (12, u32::from_le_bytes(head.array_at(8)?).into()),
        [version] => refuse!("the .npy version is {version}; versions 1 to 3 are read"),
    };
    if len > HEADER_BYTES {
        refuse!("the header takes {len} bytes, over the limit of {HEADER_BYTES}");
    }
    Ok((start, start as u64 + len))
}

/// Screens a header for what `npyz` does not survive: it multiplies the lengths unchecked, and
/// takes exponential time over nested brackets. False if the brackets go too deep.
fn is_plain(header: &str) -> Result<bool> {
    let unusual = || Error::damaged(format_args!("its header is `{}`", excerpt(header.trim())));
    let quote = if header.contains('\'') { '\'' } else { '"' };
    if header.contains(['\\', if quote == '"' { '\'' } else { '"' }])
        || header.contains(&quote.to_string().repeat(3))
    {
        return Err(unusual());
    }
    let (mut depth, mut product) = (0usize, 1u64);
    for unquoted in header.split(quote).step_by(2) {
        for character in unquoted.chars() {
            match character {
                '{' | '[' | '(' if depth == DEEPEST_BRACKET => return Ok(false),
                '{' | '[' | '(' => depth += 1,
                '}' | ']' | ')' => depth = depth.saturating_sub(1),
                _ => {}
            }
        }
        for word in unquoted.split(|c: char| c.is_ascii_whitespace() || "{}[](),:".contains(c)) {
            if matches!(word, "" | "True" | "False") {
                continue;
            }
            if !word.bytes().all(|byte| byte.is_ascii_digit()) {
                return Err(unusual());
            }
            match word
                .parse()
                .ok()
                .and_then(|len: u64| product.checked_mul(len.max(1)))
            {
                Some(larger) => product = larger,
                None => refuse!("the header declares a shape larger than any file can hold"),
            }
        }
    }
    Ok(true)
}

/// The scalar type, and whether each value is a pair of them.
fn element(dtype: &DType) -> Option<(Scalar, bool)> {
    match dtype {
        DType::Plain(plain) => plain_element(plain),
        // NumPy has no complex integers, so SDR code keeps them as records.
        DType::Record(fields) => match fields.as_slice() {
            [re, im] if re.dtype == im.dtype && super::are_parts(&re.name, &im.name) => {
                element(&re.dtype).and_then(|(scalar, pair)| (!pair).then_some((scalar, true)))
            }
            _ => None,
        },
        DType::Array(..) => None,
    }
}

fn plain_element(plain: &TypeStr) -> Option<(Scalar, bool)> {
    let width = plain.size_field();
    let (number, is_complex) = match plain.type_char() {
        TypeChar::Int => (Number::new('i', width)?, false),
        TypeChar::Uint => (Number::new('u', width)?, false),
        TypeChar::Float => (Number::new('f', width)?, false),
        TypeChar::Complex => (Number::new('f', width / 2)?, true),
        _ => return None,
    };
    let big_endian = plain.endianness() == Endianness::Big;
    Some((Scalar { number, big_endian }, is_complex))
}

fn type_name(dtype: &DType) -> String {
    let DType::Plain(plain) = dtype else {
        return "records".to_owned();
    };
    match plain.type_char() {
        TypeChar::Bool => "booleans".to_owned(),
        TypeChar::Object => "pickled Python objects".to_owned(),
        TypeChar::ByteStr | TypeChar::UnicodeStr => "text".to_owned(),
        _ => format!("values of type {plain}"),
    }
}
