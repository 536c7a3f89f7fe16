//! Text in the encodings that editors use.

use multistatic_io::{decode_text, read_text};

use crate::support::*;

#[test]
fn each_encoding_gives_the_same_text() {
    let scratch = Scratch::new();
    for text in ["µ = 1\r\nb\r", "\u{feff}µ = 1\nb\n"].map(|text| text.replace('µ', "aµ")) {
        let utf16 = |unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
        for bytes in [text.as_bytes().to_vec(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
            assert_eq!(read_text(scratch.file("text", bytes)).unwrap(), "aµ = 1\nb\n");
        }
    }
}

#[test]
fn other_bytes_are_refused() {
    assert_refused(decode_text(b"a\n\xb5"), &["line 2", "0xb5", "UTF-8"]);
    assert_refused(decode_text(b"\xff\xfea"), &["UTF-16"]);
    assert_refused(decode_text(b"\xff\xfe\0\0a\0\0\0"), &["not text"]);
    assert_refused(read_text(fixture("absent.toml")), &["absent.toml", "no such file"]);
}
