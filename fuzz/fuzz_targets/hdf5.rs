//! MAT-files of version 7.3, and plain HDF5.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| multistatic_io::fuzzing::hdf5(data));
