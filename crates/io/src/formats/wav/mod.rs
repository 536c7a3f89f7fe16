//! WAV, with its RF64 form for files over 4 GiB.
//!
//! Only the header is parsed here, so that samples are read by position like those of any format.
//! The `hound` crate reads neither RF64 nor the 64-bit floats that SciPy writes by default.

mod length;

use self::length::data_length;
use super::datatype::Datatype;
use crate::ReadOptions;
use crate::catalog::{Arrangement, Catalog, Stored, Timeline};
use crate::error::{Error, Result, refuse};
use crate::limits;
use crate::storage::{Bytes, Number, Order, Scalar, Values};

const INTEGERS: u16 = 1;
const FLOATS: u16 = 3;
/// The real format code is further on in the chunk.
const EXTENSIBLE: u16 = 0xfffe;

struct Format {
    number: Number,
    channels: usize,
    sample_rate: u32,
    /// Bits of each sample that carry the signal; they are the highest.
    valid_bits: u16,
}

pub(super) fn has_signature(head: &[u8]) -> bool {
    matches!(head.get(..4), Some(b"RIFF" | b"RF64" | b"BW64")) && head.get(8..12) == Some(b"WAVE")
}

pub(crate) fn parse(bytes: &Bytes, options: &ReadOptions) -> Result<Catalog> {
    if !has_signature(&bytes.head(12)?) {
        refuse!("this is not a little-endian WAV file; save it again as PCM or float WAV");
    }
    let (format, declared, rest) = find_chunks(bytes)?;
    let Format { number, channels, .. } = format;
    let frame = (channels * number.width()) as u64;
    let data = rest.slice(0, data_length(declared, frame, &rest)?)?;
    let warning = (data.len() != declared).then(|| {
        format!(
            "the header gives {declared} bytes of samples, but the file holds {}, which are all \
             read; it was streamed or not closed, so check that its end is there",
            data.len()
        )
    });
    if !data.len().is_multiple_of(frame) {
        return Err(Error::damaged("its data ends in the middle of a frame"));
    }
    let shape = vec![channels, limits::length(data.len() / frame)];
    let load = move || Ok(Values::new(data.clone(), Scalar::little(number), false));
    let mut stored = Stored::new(shape, Order::ColumnMajor, number, false, load)?;
    stored.warnings.extend(warning);
    stored.sample_rate = (format.sample_rate > 0).then_some(format.sample_rate.into());
    stored.unused_bits = (8 * number.width() as u16).saturating_sub(format.valid_bits);
    if number == Number::U8 {
        stored.centre = 128.0;
    }
    let datatype = Datatype::from_options(options)?;
    let timeline = Timeline { may_be_iq: datatype.is_none(), ..Timeline::default() };
    stored.arrangement = Arrangement::Frames(Box::new(timeline));
    if datatype.is_some_and(|datatype| datatype.is_complex) {
        stored = stored.paired(0)?;
    }
    Ok(Catalog::single("WAV", stored))
}

/// The format, the declared length of the samples, and the file from their start on.
fn find_chunks(bytes: &Bytes) -> Result<(Format, u64, Bytes)> {
    let (mut format, mut long_len) = (None, None);
    let (mut position, mut count) = (12, 0);
    loop {
        count += 1;
        limits::check_items(count)?;
        let len = u32::from_le_bytes(bytes.array_at(position + 4)?);
        let chunk = |len: u64| bytes.slice(position + 8, len);
        match &bytes.array_at(position)? {
            b"fmt " => format = Some(parse_format(&chunk(len.into())?)?),
            b"ds64" => long_len = Some(u64::from_le_bytes(chunk(len.into())?.array_at(8)?)),
            b"data" => {
                let format = format.ok_or_else(|| Error::damaged("its data has no format"))?;
                let declared = long_len.filter(|_| len == u32::MAX).unwrap_or(len.into());
                return Ok((format, declared, bytes.skip(position + 8)?));
            }
            _ => {}
        }
        position += 8 + u64::from(len).next_multiple_of(2);
    }
}

fn parse_format(chunk: &Bytes) -> Result<Format> {
    let field = |position| chunk.array_at(position).map(u16::from_le_bytes);
    let (channels, frame, bits) = (field(2)?, field(12)?, field(14)?);
    let (code, valid_bits) = match field(0)? {
        EXTENSIBLE => (field(24)?, Some(field(18)?).filter(|&valid| valid > 0).unwrap_or(bits)),
        code => (code, bits),
    };
    let width = bits.div_ceil(8).into();
    let number = match code {
        INTEGERS if width == 1 => Some(Number::U8),
        INTEGERS => Number::new('i', width),
        FLOATS => Number::new('f', width),
        _ => None,
    };
    let Some(number) = number else {
        refuse!("the samples have format code {code} and {bits} bits; save them as PCM or float");
    };
    if channels == 0 || u64::from(frame) != u64::from(channels) * width {
        return Err(Error::damaged(format_args!(
            "{channels} channels of {bits} bits do not make frames of {frame} bytes"
        )));
    }
    let sample_rate = u32::from_le_bytes(chunk.array_at(4)?);
    Ok(Format { number, channels: channels.into(), sample_rate, valid_bits })
}
