//! The tagged elements that a version 5 MAT-file is made of.

use super::codes::{COMPLEX_FLAG, class, element};
use crate::error::{Error, Result};
use crate::limits;
use crate::storage::{Bytes, Plane, Scalar, Values};

pub(super) const TAG_BYTES: u64 = 8;

/// A position among elements that follow each other.
#[derive(Clone)]
pub(super) struct Cursor {
    pub bytes: Bytes,
    pub position: u64,
    pub big_endian: bool,
}

pub(super) struct Element {
    pub code: u32,
    pub data: Bytes,
    /// Where the data starts in the cursor's bytes.
    pub start: u64,
}

/// What every matrix opens with.
pub(super) struct Header {
    pub flags: u32,
    pub shape: Vec<usize>,
    pub name: String,
}

impl Header {
    pub fn class(&self) -> u32 {
        self.flags & 0xff
    }

    pub fn is_complex(&self) -> bool {
        self.flags & COMPLEX_FLAG != 0
    }
}

impl Cursor {
    /// A cursor on other bytes of the same file.
    pub fn on(&self, bytes: Bytes, position: u64) -> Self {
        Self { bytes, position, big_endian: self.big_endian }
    }

    pub fn word(&self, bytes: &Bytes, position: u64) -> Result<u32> {
        let convert = if self.big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
        bytes.array_at(position).map(convert)
    }

    pub fn element(&mut self) -> Result<Element> {
        let first = self.word(&self.bytes, self.position)?;
        // Up to four bytes of data can share the tag with their type and length.
        let (code, start, len) = match first >> 16 {
            0 => (first, self.position + TAG_BYTES, self.word(&self.bytes, self.position + 4)?),
            len @ 1..=4 => (first & 0xffff, self.position + 4, len),
            _ => return Err(Error::damaged("an element has no valid tag")),
        };
        let data = self.bytes.slice(start, len.into())?;
        let taken = start - self.position + data.len();
        self.position += match code {
            element::COMPRESSED => taken,
            _ => taken.next_multiple_of(TAG_BYTES),
        };
        Ok(Element { code, data, start })
    }

    pub fn header(&mut self) -> Result<Header> {
        let flags = self.element()?.data;
        let flags = self.word(&flags, 0)?;
        let shape = if flags & 0xff == class::OPAQUE { Vec::new() } else { self.shape()? };
        Ok(Header { flags, shape, name: name(&self.element()?.data)? })
    }

    fn shape(&mut self) -> Result<Vec<usize>> {
        let lengths = self.element()?.data;
        limits::check_axes(limits::length(lengths.len() / 4))?;
        (0..lengths.len() / 4).map(|axis| Ok(self.word(&lengths, 4 * axis)? as usize)).collect()
    }

    /// The values of a numeric matrix, whose header has just been read.
    pub fn values(&mut self, count: usize, is_complex: bool) -> Result<Values> {
        let real = self.plane(count)?;
        let imaginary = is_complex.then(|| self.plane(count)).transpose()?;
        Ok(Values::from_planes(real, imaginary))
    }

    /// Each part has a type of its own, often narrower than the matrix's class.
    fn plane(&mut self, count: usize) -> Result<Plane> {
        let Element { code, data, .. } = self.element()?;
        match element::number(code) {
            Some(number) if data.len() == (count * number.width()) as u64 => {
                Ok(Plane { bytes: data, scalar: Scalar { number, big_endian: self.big_endian } })
            }
            _ => Err(Error::damaged(format_args!(
                "{} bytes of type {code} are not the {count} values of its shape",
                data.len()
            ))),
        }
    }
}

/// A name, without the zeros that pad it.
pub(super) fn name(bytes: &Bytes) -> Result<String> {
    let head = bytes.head(limits::NAME_BYTES as u64 + 1)?;
    let name = head.split(|&byte| byte == 0).next().unwrap_or_default();
    Ok(String::from_utf8_lossy(name).into_owned())
}
