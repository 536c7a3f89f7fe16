//! Finds where the samples of a WAV file end, which its header may not know.
//!
//! A program that writes to a pipe cannot go back to fill in the length, and one that is killed
//! leaves the length of its last update.

use crate::error::Result;
use crate::storage::Bytes;

/// Padding and closing tags are looked for in this many bytes.
const TAIL_BYTES: u64 = 1 << 16;
/// More chunks than any writer puts after the samples.
const MOST_CHUNKS: usize = 1000;
const CHUNK_HEADER_BYTES: u64 = 8;
/// How the tags start that programs append, as chunks or bare.
const TAGS: [&[u8]; 5] = [b"LIST", b"id3 ", b"ID3", b"TAG", b"APETAGEX"];

/// The bytes of samples at the start of `rest`. It is over `rest`'s length if that was cut short.
pub(super) fn data_length(declared: u64, frame: u64, rest: &Bytes) -> Result<u64> {
    let is_right = match rest.skip(declared) {
        Ok(tail) => tail.len() < frame || is_trailer(&tail, declared)?,
        Err(_) => !is_placeholder(declared),
    };
    if is_right {
        return Ok(declared);
    }
    let len = rest.len() - closing_chunk_length(rest)?;
    Ok(len - len % frame)
}

/// Streaming writers give about the largest signed or unsigned number that the field holds.
fn is_placeholder(declared: u64) -> bool {
    declared >= 1 << 62 || [1 << 31, 1 << 32].iter().any(|&top| declared.abs_diff(top) <= 1 << 17)
}

/// Whether what follows `declared` bytes of samples is padding or metadata, and not more samples.
fn is_trailer(tail: &Bytes, declared: u64) -> Result<bool> {
    if declared == 0 && is_padding(tail)? {
        return Ok(false);
    }
    // A chunk of odd length should be padded, but not every writer does that.
    Ok(is_metadata(tail.clone())? || declared % 2 == 1 && is_metadata(tail.skip(1)?)?)
}

fn is_metadata(mut tail: Bytes) -> Result<bool> {
    for _ in 0..MOST_CHUNKS {
        let head = tail.head(CHUNK_HEADER_BYTES)?;
        if TAGS.iter().any(|tag| head.starts_with(tag)) || is_padding(&tail)? {
            return Ok(true);
        }
        match chunk_length(&head).filter(|&len| len <= tail.len()) {
            Some(len) => tail = tail.skip(len.next_multiple_of(2).min(tail.len()))?,
            None => break,
        }
    }
    Ok(false)
}

fn is_padding(tail: &Bytes) -> Result<bool> {
    Ok(tail.len() <= TAIL_BYTES && tail.head(TAIL_BYTES)?.iter().all(|&byte| byte == 0))
}

/// The length, with its header, of the chunk that `bytes` could be the start of.
fn chunk_length(bytes: &[u8]) -> Option<u64> {
    let (name, rest) = bytes.split_first_chunk::<4>()?;
    let len = u32::from_le_bytes(*rest.first_chunk()?);
    let is_name = name.iter().all(|byte| matches!(byte, b' '..=b'~'));
    is_name.then_some(CHUNK_HEADER_BYTES + u64::from(len))
}

/// The length of a tag chunk that ends just where the file does, or 0.
fn closing_chunk_length(rest: &Bytes) -> Result<u64> {
    let end = rest.skip(rest.len().saturating_sub(TAIL_BYTES))?.head(TAIL_BYTES)?;
    let is_closing = |chunk: &&[u8]| {
        TAGS.iter().any(|tag| chunk.starts_with(tag))
            && chunk_length(chunk).map(|len| len.next_multiple_of(2)) == Some(chunk.len() as u64)
    };
    let chunk = (0..end.len()).map(|start| &end[start..]).find(is_closing);
    Ok(chunk.map_or(0, |chunk| chunk.len() as u64))
}
