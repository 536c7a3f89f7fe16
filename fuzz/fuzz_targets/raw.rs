//! Raw samples, with their `datatype` on the first line.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| multistatic_io::fuzzing::raw(data));
