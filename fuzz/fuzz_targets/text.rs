//! Text in any encoding.

#![no_main]

use multistatic_io::decode_text;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if let Ok(text) = decode_text(data) {
        assert!(!text.contains(['\r', '\0']));
        assert_eq!(decode_text(text.as_bytes()).ok(), Some(text));
    }
});
