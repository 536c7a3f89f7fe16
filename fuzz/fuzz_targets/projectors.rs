//! The projectors' identities.

#![no_main]

use multistatic_fuzz::{invariants, scenes::Dice};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| invariants::projectors(&mut Dice(bytes)));
