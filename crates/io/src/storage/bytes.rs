//! A cheap handle on a range of bytes, which parsers slice without reading it.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use crate::error::{Error, Result, refuse};
use crate::limits;

/// Smaller files are read at once, so that one file for each of many paths needs no descriptors.
const SMALL_FILE: u64 = 64 << 10;

#[derive(Clone)]
pub(crate) struct Bytes {
    source: Arc<Source>,
    start: u64,
    len: u64,
}

enum Source {
    Memory(Vec<u8>),
    File(Mutex<File>),
    /// Pieces that follow each other, each with the position of its first byte.
    Joined(Vec<(u64, Bytes)>),
}

impl Bytes {
    fn whole(source: Source, len: u64) -> Self {
        Self { source: Arc::new(source), start: 0, len }
    }

    pub fn open(path: &Path) -> Result<Self> {
        // Asked before opening, which would wait for ever on a pipe with no writer.
        let metadata = path.metadata()?;
        if !metadata.is_file() {
            refuse!("this is a folder, a pipe or a device; name a file");
        }
        let bytes = Self::from_file(File::open(path)?, metadata.len());
        if bytes.len <= SMALL_FILE {
            return Ok(bytes.head(SMALL_FILE)?.into());
        }
        Ok(bytes)
    }

    pub fn from_file(file: File, len: u64) -> Self {
        Self::whole(Source::File(Mutex::new(file)), len)
    }

    pub fn join(pieces: Vec<Self>) -> Self {
        let mut len = 0;
        let mut placed = Vec::new();
        for piece in pieces.into_iter().filter(|piece| piece.len > 0) {
            let start = len;
            len += piece.len;
            placed.push((start, piece));
        }
        Self::whole(Source::Joined(placed), len)
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    pub fn slice(&self, start: u64, len: u64) -> Result<Self> {
        self.check(start, len)?;
        Ok(Self { source: Arc::clone(&self.source), start: self.start + start, len })
    }

    /// Everything from `start` on.
    pub fn skip(&self, start: u64) -> Result<Self> {
        self.slice(start, self.len.saturating_sub(start))
    }

    /// The first `most` bytes, or all if there are fewer.
    pub fn head(&self, most: u64) -> Result<Vec<u8>> {
        let mut head = vec![0; limits::length(most.min(self.len))];
        self.read_at(0, &mut head)?;
        Ok(head)
    }

    pub fn array_at<const N: usize>(&self, position: u64) -> Result<[u8; N]> {
        let mut array = [0; N];
        self.read_at(position, &mut array)?;
        Ok(array)
    }

    pub fn read_at(&self, position: u64, mut out: &mut [u8]) -> Result<()> {
        self.check(position, out.len() as u64)?;
        let mut position = self.start + position;
        match &*self.source {
            Source::Memory(memory) => {
                out.copy_from_slice(&memory[position as usize..][..out.len()]);
            }
            Source::File(file) => {
                let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
                file.seek(SeekFrom::Start(position))?;
                file.read_exact(out).map_err(|error| match error.kind() {
                    io::ErrorKind::UnexpectedEof => {
                        Error::new("the file became shorter while it was being read")
                    }
                    _ => error.into(),
                })?;
            }
            Source::Joined(pieces) => {
                while !out.is_empty() {
                    let index = pieces.partition_point(|(start, _)| *start <= position) - 1;
                    let (start, piece) = &pieces[index];
                    let len = out.len().min(limits::length(start + piece.len - position));
                    let (now, later) = out.split_at_mut(len);
                    piece.read_at(position - start, now)?;
                    position += len as u64;
                    out = later;
                }
            }
        }
        Ok(())
    }

    pub fn reader(&self) -> Reader {
        Reader { bytes: self.clone(), position: 0 }
    }

    fn check(&self, start: u64, len: u64) -> Result<()> {
        match start.checked_add(len) {
            Some(end) if end <= self.len => Ok(()),
            _ if start > self.len => Err(Error::truncated(start.saturating_add(len), self.len)),
            _ => Err(Error::truncated(len, self.len - start)),
        }
    }
}

impl From<Vec<u8>> for Bytes {
    fn from(memory: Vec<u8>) -> Self {
        let len = memory.len() as u64;
        Self::whole(Source::Memory(memory), len)
    }
}

/// [`Bytes`] for the parsers that want a stream.
pub(crate) struct Reader {
    bytes: Bytes,
    position: u64,
}

impl Read for Reader {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let left = self.bytes.len.saturating_sub(self.position);
        let len = out.len().min(limits::length(left));
        if len > 0 {
            self.bytes.read_at(self.position, &mut out[..len]).map_err(io::Error::other)?;
            self.position += len as u64;
        }
        Ok(len)
    }
}

impl Seek for Reader {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let position = match target {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(step) => self.bytes.len.checked_add_signed(step),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
