//! From bytes on a disk to complex values in any order, whatever the format around them.

mod bytes;
mod checksum;
mod gather;
mod packed;
mod scalar;
mod spool;
mod values;

pub(crate) use bytes::Bytes;
pub(crate) use checksum::Checksum;
pub(crate) use gather::{Axis, Order};
pub(crate) use packed::{Coding, Packed};
pub(crate) use scalar::{Number, Scalar};
pub(crate) use spool::Spool;
pub(crate) use values::{Plane, Values};
