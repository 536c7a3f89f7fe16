//! Bytes that may be compressed, and are unpacked only when they are wanted.

use std::cell::Cell;
use std::io::{self, Read};

use flate2::Crc;
use flate2::read::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};

use super::{Bytes, Spool};
use crate::error::{Error, Result};
use crate::limits;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Coding {
    Plain,
    Deflate,
    Zlib,
    Gzip,
}

#[derive(Clone)]
pub(crate) struct Packed {
    pub bytes: Bytes,
    pub coding: Coding,
    /// The unpacked length, where the file declares it.
    pub len: Option<u64>,
    /// The checksum of the unpacked bytes, where the coding does not carry its own.
    pub crc: Option<u32>,
}

impl Packed {
    pub fn new(bytes: Bytes, coding: Coding) -> Self {
        let len = (coding == Coding::Plain).then_some(bytes.len());
        Self { bytes, coding, len, crc: None }
    }

    /// Unpacks no more than the first `most` bytes.
    pub fn head(&self, most: u64) -> Result<Bytes> {
        let mut head = Vec::new();
        self.decoder(self.bytes.reader()).take(most).read_to_end(&mut head).map_err(undecodable)?;
        Ok(head.into())
    }

    pub fn unpack(&self) -> Result<Bytes> {
        let is_plain = self.coding == Coding::Plain;
        if is_plain && self.crc.is_none() {
            return Ok(self.bytes.clone());
        }
        limits::check_unpacked(self.bytes.len(), self.len.unwrap_or(0))?;
        let (mut spool, mut crc, mut len) = (Spool::default(), Crc::new(), 0);
        let consumed = Cell::new(0);
        let mut decoder = self.decoder(Counted(self.bytes.reader(), &consumed));
        let mut block = vec![0; 1 << 16];
        while let count @ 1.. = decoder.read(&mut block).map_err(undecodable)? {
            len += count as u64;
            if self.len.is_some_and(|declared| len > declared) {
                return Err(Error::damaged("it unpacks to more than it declares"));
            }
            if self.len.is_none() {
                limits::check_unpacked(consumed.get(), len)?;
            }
            if self.crc.is_some() {
                crc.update(&block[..count]);
            }
            if !is_plain {
                spool.push(&block[..count])?;
            }
        }
        if let Some(declared) = self.len.filter(|&declared| len < declared) {
            return Err(Error::truncated(declared, len));
        }
        if self.crc.is_some_and(|declared| declared != crc.sum()) {
            return Err(Error::damaged("its checksum is wrong"));
        }
        if is_plain { Ok(self.bytes.clone()) } else { spool.finish() }
    }

    fn decoder<'a>(&self, reader: impl Read + 'a) -> Box<dyn Read + 'a> {
        match self.coding {
            Coding::Plain => Box::new(reader),
            Coding::Deflate => Box::new(DeflateDecoder::new(reader)),
            Coding::Zlib => Box::new(ZlibDecoder::new(reader)),
            Coding::Gzip => Box::new(MultiGzDecoder::new(reader)),
        }
    }
}

/// Counts the bytes read, so that a stream of unknown length is judged as it goes.
struct Counted<'a, R>(R, &'a Cell<u64>);

impl<R: Read> Read for Counted<'_, R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.0.read(out).inspect(|&len| self.1.update(|count| count + len as u64))
    }
}

fn undecodable(error: io::Error) -> Error {
    Error::damaged(format_args!("its compressed data cannot be unpacked: {error}"))
}
