//! Text as editors and shells save it.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::error::{Result, about, refuse};
use crate::limits::{MIB, TEXT_BYTES};

/// Reads a text file of up to 64 MiB and decodes it with [`decode_text`].
pub fn read_text(path: impl AsRef<Path>) -> Result<String> {
    let path = path.as_ref();
    about(path, || read_all_text(File::open(path)?))
}

pub(crate) fn read_all_text(reader: impl Read) -> Result<String> {
    let mut bytes = Vec::new();
    reader.take(TEXT_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > TEXT_BYTES {
        refuse!("the text is over the limit of {} MiB; check the path", TEXT_BYTES / MIB);
    }
    decode_text(&bytes)
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and ends every line with `\n`.
///
/// ```
/// assert_eq!(multistatic_io::decode_text(b"\xff\xfea\0\r\0\n\0")?, "a\n");
/// # Ok::<(), multistatic_io::Error>(())
/// ```
pub fn decode_text(bytes: &[u8]) -> Result<String> {
    let text = match utf16_unit(bytes) {
        Some(unit) => decode_utf16(bytes, unit)?,
        None => decode_utf8(bytes)?,
    };
    if text.contains('\0') {
        refuse!("the file is not text in UTF-8 or UTF-16; check the path, or save it as UTF-8");
    }
    let text = text.trim_start_matches('\u{feff}');
    Ok(if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.to_owned()
    })
}

/// How to read a code unit, if the text is UTF-16. Without a mark, an ASCII first character tells.
pub(crate) fn utf16_unit(bytes: &[u8]) -> Option<fn([u8; 2]) -> u16> {
    match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => Some(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => Some(u16::from_be_bytes),
        _ => None,
    }
}

fn decode_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String> {
    let (pairs, odd_byte) = bytes.as_chunks();
    match char::decode_utf16(pairs.iter().copied().map(unit)).collect() {
        Ok(text) if odd_byte.is_empty() => Ok(text),
        _ => refuse!("the file starts as UTF-16 text but is not valid UTF-16; save it as UTF-8"),
    }
}

fn decode_utf8(bytes: &[u8]) -> Result<String> {
    match str::from_utf8(bytes) {
        Ok(text) => Ok(text.to_owned()),
        Err(error) => {
            let (valid, rest) = bytes.split_at(error.valid_up_to());
            let line = 1 + valid.iter().filter(|&&byte| byte == b'\n').count();
            refuse!(
                "line {line} holds the byte {:#04x}, which is not UTF-8; save the file as UTF-8",
                rest[0]
            )
        }
    }
}
