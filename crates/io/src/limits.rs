//! The sizes beyond which a file is refused. `docs/formats.md` lists them for users.

use crate::error::{Result, excerpt, refuse, shape_text};

pub(crate) const MIB: u64 = 1 << 20;

/// Values in one snapshot, or in an array that is read whole: 512 MiB of memory.
pub(crate) const VALUES_IN_MEMORY: usize = 1 << 25;
/// Axes of one array.
const AXES: usize = 32;
/// Levels of structs, cells and groups inside each other.
const DEPTH: usize = 32;
/// Variables, fields, cells or members that are listed from one file.
pub(crate) const ITEMS: usize = 100_000;
/// Captures in one SigMF recording.
pub(crate) const CAPTURES: usize = 1_000_000;
/// Bytes in the name of one of them, with those of all that hold it.
pub(crate) const NAME_BYTES: usize = 1024;
/// Bytes of a text that is read whole.
pub(crate) const TEXT_BYTES: u64 = 64 * MIB;

const UNPACKED_FLOOR: u64 = 256 * MIB;
const UNPACKED_RATIO: u64 = 100;

/// The most that `packed` bytes may unpack to. Noisy samples shrink by a factor of ten at best.
fn unpacked_bytes(packed: u64) -> u64 {
    packed.saturating_mul(UNPACKED_RATIO).max(UNPACKED_FLOOR)
}

pub(crate) fn check_unpacked(packed: u64, unpacked: u64) -> Result<()> {
    if unpacked > unpacked_bytes(packed) {
        refuse!(
            "{packed} bytes would unpack to {unpacked} or more, over the limit of {} MiB or \
             {UNPACKED_RATIO} times the packed size; save the data without compression",
            UNPACKED_FLOOR / MIB
        );
    }
    Ok(())
}

/// The number of values in an array. Its strides and its size in bytes cannot overflow after this.
pub(crate) fn count_values(shape: &[usize]) -> Result<usize> {
    check_axes(shape.len())?;
    let widest_value = size_of::<num_complex::Complex64>();
    let bytes = shape.iter().try_fold(widest_value, |bytes, &len| bytes.checked_mul(len.max(1)));
    if bytes.is_none_or(|bytes| bytes > isize::MAX as usize) {
        refuse!("the shape {} is larger than any file can hold", shape_text(shape));
    }
    Ok(shape.iter().product())
}

/// A length from a file. One that does not fit saturates, and so fails the next check of size.
pub(crate) fn length(declared: u64) -> usize {
    usize::try_from(declared).unwrap_or(usize::MAX)
}

pub(crate) fn check_depth(depth: usize) -> Result<()> {
    if depth > DEPTH {
        refuse!("the nesting is over the limit of {DEPTH} levels; save the array on its own");
    }
    Ok(())
}

pub(crate) fn check_items(count: usize) -> Result<()> {
    if count > ITEMS {
        refuse!("the file holds more than the limit of {ITEMS} items; save the array on its own");
    }
    Ok(())
}

pub(crate) fn check_name(name: &str) -> Result<()> {
    if name.len() > NAME_BYTES {
        refuse!("the name `{}` is over the limit of {NAME_BYTES} bytes", excerpt(name));
    }
    Ok(())
}

pub(crate) fn check_axes(count: usize) -> Result<()> {
    if count > AXES {
        refuse!("an array has {count} axes, over the limit of {AXES}");
    }
    Ok(())
}
