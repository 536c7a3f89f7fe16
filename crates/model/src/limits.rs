//! The sizes beyond which a scenario is refused, before anything is allocated for it.
//!
//! A later release may raise a limit, and never lowers one.

use std::ops::RangeInclusive;

/// Cells in the search grid.
pub const CELLS: usize = 20_000_000;
/// Transmitters, and likewise receivers.
pub const SITES: usize = 256;
/// Samples in one channel's window, and in one waveform.
pub const SAMPLES: usize = 1 << 23;
/// Values in one snapshot, or in one working matrix.
pub const VALUES: usize = 1 << 26;
/// Pulses in a train.
pub const PULSES: usize = 1 << 16;
/// Velocities that are searched in each cell.
pub const VELOCITIES: usize = 10_000_000;
/// A target's speed, over that of propagation.
pub const SPEED_RATIO: f64 = 0.1;
/// Targets in a scene or a report.
pub const TARGETS: usize = 1000;
/// Magnitude of a coordinate, in metres.
pub const COORDINATE: f64 = 1e12;
/// Noise power. The products that a scan forms then stay within floating point.
pub const POWER: RangeInclusive<f64> = 1e-60..=1e60;
/// Signal-to-noise ratio of a simulated echo, in dB.
pub const SNR_DB: RangeInclusive<f64> = -200.0..=200.0;
