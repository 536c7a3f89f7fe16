//! Samples with no header, as GNU Radio and SDR programs write them.

use super::datatype::Datatype;
use crate::catalog::{Arrangement, Catalog};
use crate::error::{Result, refuse};
use crate::limits;
use crate::storage::Bytes;

pub(crate) fn parse(bytes: &Bytes, datatype: Datatype) -> Result<Catalog> {
    let (len, width) = (bytes.len(), datatype.width());
    if !len.is_multiple_of(width) {
        refuse!(
            "{len} bytes are not a whole number of {width}-byte samples; the file is truncated, \
             or `datatype` must say what it holds"
        );
    }
    let mut stored = datatype.array(bytes.clone(), vec![limits::length(len / width)])?;
    stored.arrangement = Arrangement::Flat;
    Ok(Catalog::single("raw samples", stored))
}
