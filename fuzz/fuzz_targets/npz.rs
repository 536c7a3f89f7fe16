//! NumPy's `.npz`.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| multistatic_io::fuzzing::npz(data));
