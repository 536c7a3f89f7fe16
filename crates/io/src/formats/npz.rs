//! NumPy's `.npz`: a zip archive of `.npy` files.

use super::archive::{Member, zip_members};
use super::npy;
use crate::catalog::{Catalog, Entry};
use crate::error::Result;
use crate::storage::Bytes;

pub(crate) fn parse(bytes: &Bytes) -> Result<Catalog> {
    let entries = zip_members(bytes)?.into_iter().map(entry).collect::<Result<_>>()?;
    Ok(Catalog { packed_bytes: bytes.len(), ..Catalog::new("NumPy .npz", entries) })
}

fn entry(Member { name, contents }: Member) -> Result<Entry> {
    let Some(name) = name.strip_suffix(".npy") else {
        return Ok(Entry::Other {
            name,
            shape: Vec::new(),
            kind: "another kind of file".to_owned(),
        });
    };
    let len = contents.len.unwrap_or(0);
    contents
        .head(npy::HEAD_BYTES)
        .and_then(|head| npy::entry(name, &head, len, move || contents.unpack()))
        .map_err(|error| error.in_member(name))
}
