//! Whitening gives the identity covariance.

#![no_main]

use multistatic_fuzz::{invariants, scenes::Dice};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| invariants::whitening(&mut Dice(bytes)));
