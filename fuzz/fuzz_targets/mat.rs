//! MAT-files of version 5 to 7.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| multistatic_io::fuzzing::mat(data));
