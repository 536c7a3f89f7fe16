//! The library, tested through its public API. One binary links faster than many.

mod bounds;
mod calibration;
mod channels;
mod conformance;
mod crowds;
mod detectors;
mod diagnosis;
mod diagnostics;
mod evidence;
mod fits;
mod invariants;
mod lists;
mod noise;
mod properties;
mod pulses;
mod recordings;
mod residues;
mod responses;
mod scenarios;
mod scenes;
mod search;
mod stationary;
mod studies;
mod support;
mod tracks;
mod trains;
