//! Any detector on any small scene gives a sound report.

#![no_main]

use multistatic_fuzz::{invariants, scenes::Dice};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| invariants::detections(&mut Dice(bytes)));
