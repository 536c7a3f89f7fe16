//! The JSON of SigMF recordings and collections.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| multistatic_io::fuzzing::sigmf_meta(data));
