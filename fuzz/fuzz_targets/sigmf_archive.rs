//! SigMF archives.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| multistatic_io::fuzzing::sigmf_archive(data));
