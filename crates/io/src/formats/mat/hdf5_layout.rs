//! Rewrites, as they are read, the forms of HDF5's layout message that `hdf5_pure` does not know.
//!
//! The message says where an array is stored. The first MATLAB releases with version 7.3 write
//! versions 1 and 2, whose facts version 3 holds in fewer bytes. HDF5 2.0 writes version 5 for
//! compressed arrays. It is version 4 with wider sizes in the chunk index, which states their width.

use std::ops::Range;

use super::hdf5_checksum::checksum;

const LAYOUT_MESSAGE: [u8; 2] = [8, 0];
const MESSAGE_HEADER_BYTES: usize = 8;
const ADDRESS_BYTES: usize = 8;

const COMPACT: u8 = 0;
const CONTIGUOUS: u8 = 1;
const CHUNKED: u8 = 2;

/// Rewrites the layout message in a block of metadata, if there is one that needs it.
pub(super) fn translate(block: &mut [u8]) {
    if block.starts_with(b"OHDR") || block.starts_with(b"OCHK") {
        lower_version_5(block);
    } else if let Some(place) = find_layout(block)
        && let Some(mut layout) = modern_layout(&block[place.clone()])
    {
        layout.resize(place.len(), 0);
        block[place].copy_from_slice(&layout);
    }
}

/// In an object header of version 2, or its continuation, which end with a checksum.
fn lower_version_5(block: &mut [u8]) -> Option<()> {
    let (header, sum) = block.split_last_chunk_mut()?;
    // A continuation does not say whether its messages are numbered, so both forms are tried.
    let (start, numberings) = match *header {
        [b'O', b'H', b'D', b'R', 2, flags, ..] => {
            let times = if flags & 0x20 == 0 { 0 } else { 16 };
            let thresholds = if flags & 0x10 == 0 { 0 } else { 4 };
            (6 + times + thresholds + (1 << (flags & 3)), [flags & 4 != 0; 2])
        }
        _ => (4, [false, true]),
    };
    let version = numberings.into_iter().find_map(|form| find_version_5(header, start, form))?;
    if checksum(header).to_le_bytes() == *sum {
        header[version] = 4;
        *sum = checksum(header).to_le_bytes();
    }
    Some(())
}

/// The start of a chunked layout of version 5, if whole messages fill the header from `position`.
fn find_version_5(header: &[u8], mut position: usize, is_numbered: bool) -> Option<usize> {
    let prefix = if is_numbered { 6 } else { 4 };
    let mut found = None;
    while let Some(&[kind, low, high, ..]) = header.get(position..position + prefix) {
        let start = position + prefix;
        position = start + usize::from(u16::from_le_bytes([low, high]));
        let body = header.get(start..position)?;
        if kind == LAYOUT_MESSAGE[0] && body.starts_with(&[5, CHUNKED]) {
            found = Some(start);
        }
    }
    found
}

/// The body of the layout message, if the block is nothing but the messages of an object header.
fn find_layout(block: &[u8]) -> Option<Range<usize>> {
    let (mut position, mut layout) = (0, None);
    while position < block.len() {
        let &[low, high, len_low, len_high, _flags, 0, 0, 0] = block[position..].first_chunk()?
        else {
            return None;
        };
        let start = position + MESSAGE_HEADER_BYTES;
        position = start + usize::from(u16::from_le_bytes([len_low, len_high]));
        if [low, high] == LAYOUT_MESSAGE {
            layout = Some(start..position);
        }
    }
    layout.filter(|_| position == block.len())
}

/// Version 3 of a layout message of version 1 or 2.
fn modern_layout(early: &[u8]) -> Option<Vec<u8>> {
    let &[1 | 2, axes, class, _, _, _, _, _, ref rest @ ..] = early else {
        return None;
    };
    let (address, rest) =
        rest.split_at_checked(if class == COMPACT { 0 } else { ADDRESS_BYTES })?;
    // The last length is that of one value in bytes.
    let (lengths, rest) = rest.split_at_checked(4 * usize::from(axes))?;
    match class {
        COMPACT => {
            let (len, data) = rest.split_first_chunk()?;
            let len = u16::try_from(u32::from_le_bytes(*len)).ok()?;
            Some([&[3, class], &len.to_le_bytes(), data.get(..len.into())?].concat())
        }
        CONTIGUOUS => {
            let mut lengths = lengths.as_chunks().0.iter().map(|&len| u32::from_le_bytes(len));
            let size = lengths.try_fold(1u64, |size, len| size.checked_mul(len.into()))?;
            Some([&[3, class], address, &size.to_le_bytes()].concat())
        }
        CHUNKED => Some([&[3, class, axes], address, lengths].concat()),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ADDRESS: &[u8] = &[0, 16, 0, 0, 0, 0, 0, 0];
    /// Three values of two bytes.
    const LENGTHS: &[u8] = &[3, 0, 0, 0, 2, 0, 0, 0];

    fn message(parts: &[&[u8]]) -> Vec<u8> {
        let mut message = [&[8, 0, 32, 0, 1, 0, 0, 0], &parts.concat()[..]].concat();
        message.resize(40, 0);
        message
    }

    fn read(mut block: Vec<u8>) -> Vec<u8> {
        translate(&mut block);
        block
    }

    #[test]
    fn each_early_layout_is_rewritten() {
        let early = |class| [2, 2, class, 0, 0, 0, 0, 0];
        assert_eq!(
            read(message(&[&early(COMPACT), LENGTHS, &[6, 0, 0, 0], b"values"])),
            message(&[&[3, COMPACT, 6, 0], b"values"])
        );
        assert_eq!(
            read(message(&[&early(CONTIGUOUS), ADDRESS, LENGTHS])),
            message(&[&[3, CONTIGUOUS], ADDRESS, &[6]])
        );
        assert_eq!(
            read(message(&[&early(CHUNKED), ADDRESS, LENGTHS])),
            message(&[&[3, CHUNKED, 2], ADDRESS, LENGTHS])
        );
    }

    #[test]
    fn other_blocks_are_left_alone() {
        let modern = message(&[&[3, CHUNKED, 2], ADDRESS, LENGTHS]);
        let mut not_messages = message(&[&[2, 2, CHUNKED, 0, 0, 0, 0, 0], ADDRESS, LENGTHS]);
        not_messages.push(0);
        for block in [modern, not_messages] {
            assert_eq!(read(block.clone()), block);
        }
    }
}
