//! The library, tested through its public API. One binary links faster than many.

mod bounds;
mod calibration;
mod conformance;
mod detectors;
mod diagnostics;
mod invariants;
mod properties;
mod recordings;
mod scenarios;
mod scenes;
mod studies;
mod support;
