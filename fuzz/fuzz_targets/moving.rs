//! Any detector on any small train of pulses gives a sound report.

#![no_main]

use multistatic_fuzz::{invariants, scenes::Dice};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| invariants::moving_detections(&mut Dice(bytes)));
