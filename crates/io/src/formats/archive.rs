//! Lists the members of zip and tar archives. Nothing is ever extracted under a member's name.

use std::fmt::Display;

use zip::{CompressionMethod, ZipArchive};

use crate::error::{Error, Result, guarded, refuse};
use crate::limits;
use crate::storage::{Bytes, Coding, Packed};

pub(super) struct Member {
    pub name: String,
    pub contents: Packed,
}

pub(super) fn is_zip(head: &[u8]) -> bool {
    head.starts_with(b"PK\x03\x04") || head.starts_with(b"PK\x05\x06")
}

pub(super) fn zip_members(bytes: &Bytes) -> Result<Vec<Member>> {
    guarded(|| {
        let mut archive = ZipArchive::new(bytes.reader()).map_err(unreadable)?;
        limits::check_items(archive.len())?;
        let mut members = Vec::new();
        for index in 0..archive.len() {
            let file = archive.by_index_raw(index).map_err(unreadable)?;
            let name = String::from_utf8_lossy(file.name_raw()).into_owned();
            limits::check_name(&name)?;
            let coding = match file.compression() {
                _ if file.encrypted() => refuse!("`{name}` is encrypted; unpack the archive first"),
                CompressionMethod::STORE => Coding::Plain,
                CompressionMethod::DEFLATE => Coding::Deflate,
                _ => refuse!("`{name}` is not compressed with deflate; unpack the archive first"),
            };
            let start = file.data_start().ok_or_else(|| unreadable("a member has no data"))?;
            let contents = Packed {
                bytes: bytes.slice(start, file.compressed_size())?,
                coding,
                len: Some(file.size()),
                crc: Some(file.crc32()),
            };
            if !file.is_dir() {
                members.push(Member { name, contents });
            }
        }
        Ok(members)
    })
}

pub(super) fn tar_members(bytes: &Bytes) -> Result<Vec<Member>> {
    guarded(|| {
        check_tar_headers(bytes)?;
        let mut archive = tar::Archive::new(bytes.reader());
        let mut members = Vec::new();
        for entry in archive.entries_with_seek().map_err(unreadable)? {
            let entry = entry.map_err(unreadable)?;
            if entry.header().entry_type().is_file() {
                let name = String::from_utf8_lossy(&entry.path_bytes()).into_owned();
                limits::check_name(&name)?;
                let contents = bytes.slice(entry.raw_file_position(), entry.size())?;
                members.push(Member { name, contents: Packed::new(contents, Coding::Plain) });
            }
        }
        Ok(members)
    })
}

/// The `tar` crate loads extended headers whole, so their sizes are looked at first.
fn check_tar_headers(bytes: &Bytes) -> Result<()> {
    let mut archive = tar::Archive::new(bytes.reader());
    let headers = archive.entries_with_seek().map_err(unreadable)?.raw(true);
    // A raw walk loses its way after a member whose size is in an extended header.
    for (index, entry) in headers.map_while(std::io::Result::ok).enumerate() {
        limits::check_items(index + 1)?;
        if !entry.header().entry_type().is_file() && entry.size() > limits::MIB {
            return Err(unreadable("a header is over the limit of 1 MiB"));
        }
    }
    Ok(())
}

fn unreadable(cause: impl Display) -> Error {
    let cause = crate::error::excerpt(&cause.to_string());
    Error::new(format!("the archive is truncated or damaged ({cause}); copy or save it again"))
}
