//! MATLAB files. Versions 5 to 7 share one format, and version 7.3 is HDF5.

pub(crate) mod codes;
mod element;
mod hdf5;
mod hdf5_array;
mod hdf5_checksum;
mod hdf5_input;
mod hdf5_layout;
mod v5;

use crate::ReadOptions;
use crate::catalog::{Catalog, Entry};
use crate::error::{Error, Result, refuse};
use crate::limits;
use crate::storage::Bytes;

pub(super) const HEADER_BYTES: u64 = 128;
const HDF5_MAGIC: &[u8] = b"\x89HDF\r\n\x1a\n";

pub(super) fn has_signature(head: &[u8]) -> bool {
    head.starts_with(b"MATLAB ") && head.get(124..126).is_some_and(|version| version.contains(&0))
        || head.starts_with(HDF5_MAGIC)
}

pub(crate) fn is_hdf5(bytes: &Bytes) -> bool {
    is_version_73(bytes) || has_hdf5_signature(bytes)
}

fn is_version_73(bytes: &Bytes) -> bool {
    matches!(bytes.array_at(124).as_ref(), Ok(b"\x00\x02IM" | b"\x02\x00MI"))
}

/// HDF5 may open with a block of the user's own, of 512 bytes or that times a power of two.
pub(super) fn has_hdf5_signature(bytes: &Bytes) -> bool {
    let starts = [0].into_iter().chain((9..u64::BITS).map(|power| 1 << power));
    starts.map_while(|start| bytes.array_at::<8>(start).ok()).any(|found| found == HDF5_MAGIC)
}

pub(crate) fn parse(bytes: &Bytes, options: &ReadOptions) -> Result<Catalog> {
    let head = bytes.head(HEADER_BYTES)?;
    let mut listing = Listing {
        entries: Vec::new(),
        matrices: Vec::new(),
        visited: 0,
        wanted: options.variable.as_deref(),
    };
    let format = match head.get(124..) {
        _ if head.starts_with(HDF5_MAGIC) => hdf5::list(bytes, false, &mut listing),
        _ if is_version_4(&head) && !has_hdf5_signature(bytes) => refuse!(
            "this is a version 4 MAT-file, which is not read; load it and save it again with \
             `save -v7` or `scipy.io.savemat`"
        ),
        Some(b"\x00\x01IM") => v5::list(bytes, false, &mut listing),
        Some(b"\x01\x00MI") => v5::list(bytes, true, &mut listing),
        _ if is_hdf5(bytes) => hdf5::list(bytes, is_version_73(bytes), &mut listing),
        _ if head.starts_with(b"MATLAB") && bytes.len() < HEADER_BYTES => {
            Err(Error::truncated(HEADER_BYTES, bytes.len()))
        }
        _ => refuse!(
            "this is not a binary MAT-file or HDF5; save it in MATLAB or Octave with `save -v7`"
        ),
    }?;
    let Listing { entries, matrices, .. } = listing;
    Ok(Catalog { matrices, packed_bytes: bytes.len(), ..Catalog::new(format, entries) })
}

/// Version 4 has no signature. It opens with a type of four decimal digits, in either byte order.
fn is_version_4(head: &[u8]) -> bool {
    let is_type = |code: u32| code < 5000 && code % 1000 < 53;
    head.iter().any(|&byte| byte != 0)
        && head.first_chunk().is_some_and(|&first| {
            is_type(u32::from_le_bytes(first)) || is_type(u32::from_be_bytes(first))
        })
}

/// The entries found so far in a walk through structs and cells.
struct Listing<'a> {
    entries: Vec<Entry>,
    matrices: Vec<(String, Vec<usize>)>,
    visited: usize,
    wanted: Option<&'a str>,
}

impl Listing<'_> {
    /// Counts an item against the limits.
    fn visit(&mut self, name: &str, depth: usize) -> Result<()> {
        self.visited += 1;
        limits::check_items(self.visited)?;
        limits::check_depth(depth)?;
        limits::check_name(name)
    }

    /// Whether to look inside a variable. Naming one spares the unpacking of all the others.
    fn opens(&self, variable: &str) -> bool {
        self.wanted.is_none_or(|wanted| wanted.trim().starts_with(variable))
    }

    /// Which fields to list in an array of structs. Naming one keeps a long array within limits.
    fn wanted_fields<'f>(&self, fields: impl Iterator<Item = &'f str>) -> Vec<bool> {
        let names: Vec<_> = self.wanted.unwrap_or("").trim().split(['.', '(', '{']).collect();
        let named: Vec<_> = fields.map(|field| names[1..].contains(&field)).collect();
        if named.contains(&true) { named } else { vec![true; named.len()] }
    }

    /// Notes the shape of a struct or cell array, which the names of its elements do not show.
    fn note_shape(&mut self, name: &str, shape: &[usize]) {
        if shape.iter().filter(|&&len| len > 1).count() > 1 {
            self.matrices.push((name.to_owned(), shape.to_vec()));
        }
    }

    fn push_other(&mut self, name: &str, shape: &[usize], kind: &str) {
        self.entries.push(Entry::Other {
            name: name.to_owned(),
            shape: shape.to_vec(),
            kind: kind.to_owned(),
        });
    }
}

/// What both formats call the things that are not samples.
mod kind {
    pub const TEXT: &str = "text";
    pub const LOGICAL: &str = "booleans";
    pub const SPARSE: &str = "a sparse matrix";
    pub const OBJECT: &str = "a MATLAB object";
    pub const CELL: &str = "a cell array";
    pub const STRUCT: &str = "a struct";
    pub const EMPTY: &str = "an empty array";
}

/// MATLAB's way to reach a cell, which counts from 1.
fn cell_name(parent: &str, index: usize) -> String {
    format!("{parent}{{{}}}", index + 1)
}

/// MATLAB's way to reach a field of one of `count` structs.
fn field_name(parent: &str, index: usize, count: usize, field: &str) -> String {
    match count {
        1 => format!("{parent}.{field}"),
        _ => format!("{parent}({}).{field}", index + 1),
    }
}
