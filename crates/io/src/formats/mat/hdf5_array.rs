//! The values of one HDF5 dataset.

use hdf5_pure::{Dataset, Datatype, DatatypeByteOrder, FloatingPointLayout, Layout};

use super::hdf5_input::Input;
use crate::catalog::Stored;
use crate::error::{Error, Result, guarded, refuse};
use crate::formats::are_parts;
use crate::limits::{self, MIB};
use crate::storage::{Bytes, Number, Order, Scalar, Spool, Values};

/// Bytes unpacked at a time, where rows are short enough.
const WINDOW_BYTES: u64 = 16 * MIB;
/// The limit on a chunk and on a row, neither of which can be unpacked in parts.
const PIECE_BYTES: u64 = 256 * MIB;
const REFERENCE_BYTES: u64 = 8;

/// The dataset as an array, if it holds numbers.
pub(super) fn describe(
    dataset: Dataset,
    shape: Vec<usize>,
    order: Order,
    file: &Input,
) -> Result<Option<Stored>> {
    let Some((scalar, is_complex)) = element(&dataset.datatype().map_err(unreadable)?) else {
        return Ok(None);
    };
    let width = scalar.number.width() as u64 * if is_complex { 2 } else { 1 };
    let len = limits::count_values(&shape)? as u64 * width;
    let file = file.clone();
    let load = move || {
        let bytes = guarded(|| contents(&dataset, len, width, &file))?;
        Ok(Values::new(bytes, scalar, is_complex))
    };
    Stored::new(shape, order, scalar.number, is_complex, load).map(Some)
}

pub(super) fn shape(dataset: &Dataset) -> Result<Vec<usize>> {
    Ok(dataset.shape().map_err(unreadable)?.into_iter().map(limits::length).collect())
}

/// Checks the sizes from which `hdf5_pure` allocates when it follows references.
pub(super) fn check_references(dataset: &Dataset, file: &Input) -> Result<()> {
    if dataset.element_size().map_err(unreadable)? != REFERENCE_BYTES {
        return Err(Error::damaged("a cell array holds no references"));
    }
    check_chunks(dataset, REFERENCE_BYTES, file)
}

pub(super) fn unreadable(cause: hdf5_pure::Error) -> Error {
    Error::new(format!(
        "the HDF5 data is truncated, damaged or of a kind that is not read ({cause}); copy the \
         file again, or save it again: in MATLAB with `save -v7`; in h5py with `libver='earliest'` \
         and gzip or no compression; or as .npy"
    ))
}

/// The `len` bytes of a dataset whose values are `width` bytes wide.
fn contents(dataset: &Dataset, len: u64, width: u64, file: &Input) -> Result<Bytes> {
    file.renew();
    match dataset.layout().map_err(unreadable)? {
        Layout::Contiguous { address: Some(address), size } if size == len => {
            return file.bytes.slice(address, len);
        }
        Layout::Contiguous { address: None, .. } => {
            refuse!("the values were never written, or are in another file; save them again")
        }
        Layout::Contiguous { .. } => return Err(wrong_size()),
        _ => {}
    }
    limits::check_unpacked(file.bytes.len(), len)?;
    check_chunks(dataset, width, file)?;
    let rows = shape(dataset)?.first().map_or(1, |&rows| rows.max(1) as u64);
    let row_bytes = len / rows;
    check_piece(row_bytes)?;
    let window = (WINDOW_BYTES / row_bytes.max(1)).max(1);
    let mut spool = Spool::default();
    for first in (0..rows).step_by(limits::length(window)) {
        file.renew();
        spool.push(&dataset.read_raw_rows(first, window).map_err(unreadable)?)?;
    }
    let bytes = spool.finish()?;
    if bytes.len() == len { Ok(bytes) } else { Err(wrong_size()) }
}

fn wrong_size() -> Error {
    Error::damaged("an array's size does not match its shape")
}

/// `hdf5_pure` allocates what a chunk declares before it looks at the length of the file.
fn check_chunks(dataset: &Dataset, width: u64, file: &Input) -> Result<()> {
    let Some(shape) = dataset.chunk_shape().map_err(unreadable)? else {
        return Ok(());
    };
    check_piece(shape.into_iter().fold(width, u64::saturating_mul))?;
    for chunk in dataset.chunks().map_err(unreadable)? {
        file.bytes.slice(chunk.address, chunk.storage_size)?;
        check_piece(chunk.storage_size)?;
    }
    Ok(())
}

fn check_piece(len: u64) -> Result<()> {
    if len > PIECE_BYTES {
        refuse!(
            "a compressed chunk or channel takes {len} bytes, over the limit of {} MiB; save the \
             data with `-nocompression` or as .npy",
            PIECE_BYTES / MIB
        );
    }
    Ok(())
}

/// The scalar type, and whether each value is a pair of them.
fn element(datatype: &Datatype) -> Option<(Scalar, bool)> {
    let Datatype::Compound { size, members } = datatype else {
        return Some((scalar(datatype)?, false));
    };
    let [re, im] = members.as_slice() else {
        return None;
    };
    let part = scalar(&re.datatype)?;
    let width = part.number.width() as u64;
    let is_pair = are_parts(&re.name, &im.name)
        && scalar(&im.datatype) == Some(part)
        && [re.byte_offset, im.byte_offset, (*size).into()] == [0, width, 2 * width];
    is_pair.then_some((part, true))
}

fn scalar(datatype: &Datatype) -> Option<Scalar> {
    let (number, byte_order) = match datatype {
        Datatype::FixedPoint { size, byte_order, layout }
            if layout.bit_offset == 0
                && u64::from(layout.bit_precision) == 8 * u64::from(*size) =>
        {
            (Number::new(if layout.signed { 'i' } else { 'u' }, (*size).into())?, byte_order)
        }
        Datatype::FloatingPoint { size, byte_order, layout } => match (size, *layout) {
            (4, FloatingPointLayout::IEEE754_BINARY32) => (Number::F32, byte_order),
            (8, FloatingPointLayout::IEEE754_BINARY64) => (Number::F64, byte_order),
            _ => return None,
        },
        _ => return None,
    };
    match byte_order {
        DatatypeByteOrder::LittleEndian => Some(Scalar { number, big_endian: false }),
        DatatypeByteOrder::BigEndian => Some(Scalar { number, big_endian: true }),
        _ => None,
    }
}
