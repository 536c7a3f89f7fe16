//! The fast scan equals the dense one.

#![no_main]

use multistatic_fuzz::{invariants, scenes::Dice};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    invariants::scans(&mut Dice(bytes));
});
