//! Finds and locates several targets in the raw samples of a distributed MIMO radar, sonar or
//! ultrasound array whose waveforms interfere with each other.
//!
//! ```
//! use multistatic::detector::MsdIsRefined;
//! use multistatic::geometry::Bistatic;
//! use multistatic::noise::Filtered;
//! use multistatic::waveform::CodedPulseTrain;
//! use multistatic::{Detector, Grid, RadarSpec, Sampling, Simulator, Target};
//!
//! let radar = RadarSpec::new(
//!     Bistatic::new([[0.0, 2000.0], [6000.0, 0.0]], [[2000.0, 0.0], [8000.0, 5000.0]]),
//!     CodedPulseTrain::random(6.4e-6, 4, 64, 1),
//!     Sampling::new(5e-8),
//!     Filtered::new(1.0),
//!     Grid::new([3800.0, 4200.0], [3550.0, 3950.0], 10.0),
//! )
//! .prepare()?;
//! let snapshot = Simulator::new(&radar, &[Target::new([4003.0, 3654.0], 25.0)])?.simulate(1, 0)?;
//!
//! let detector = Detector::new(MsdIsRefined::default()).with_pfa(1e-4).prepare(&radar, &())?;
//! let report = detector.detect(&snapshot.data)?;
//! assert_eq!(report.detections.len(), 1);
//! assert!(report.detections[0].position.distance(snapshot.positions[0]) < 2.0);
//! # Ok::<(), multistatic::Error>(())
//! ```
//!
//! # The parts
//!
//! | trait | answers | built-ins |
//! |---|---|---|
//! | [`Waveform`] | what each transmitter sends | [`waveform`] |
//! | [`Geometry`] | each path's delay | [`geometry`] |
//! | [`NoiseModel`] | the covariance of a window | [`noise`] |
//! | [`SubspaceEstimator`] | what a detected target adds to the interference | [`subspace`] |
//! | [`SequentialDetector`] | where the next target is | [`detector`] |
//! | [`Tracker`] | which detections are one target over time | [`tracker`] |
//!
//! A [`RadarSpec`] becomes a [`Radar`], which is immutable and shared by threads. A
//! [`Detector`] becomes a [`PreparedDetector`], which turns snapshots into [`Report`]s, and
//! [`Tracking`] turns a series of them into [`Track`]s. A [`Study`](study::Study) draws curves. Check a component of your own with [`conformance`].
//!
//! # Conventions
//!
//! - Units are SI, and levels are in dB where a name ends in `_db`. Indices count from 0.
//! - Samples are complex baseband, in row-major order, unless [`Sampling`] says that they are
//!   real passband samples or frequency responses.
//! - Constructors never fail: parameters are checked when a radar or a detector is prepared,
//!   in the same way as those of a file.
//! - Long work takes a [`Progress`]; pass `&()` to ignore it. Threads are those of the current
//!   `rayon` pool, and never change a result.
//!
//! # Features
//!
//! Both are on by default. `io` adds scenario files, recordings, their diagnosis, study folders and
//! exports.
//! `plot` adds figures.

pub mod conformance;
pub mod diagnostics;
mod fitting;

#[cfg(feature = "io")]
pub mod components;
#[cfg(feature = "io")]
pub mod diagnosis;
#[cfg(feature = "io")]
pub mod export;
#[cfg(feature = "plot")]
pub mod figures;
#[cfg(feature = "io")]
mod folder;
#[cfg(feature = "io")]
mod recording;
#[cfg(feature = "io")]
mod scenario;

pub use fitting::prepare_from_data;
pub use multistatic_detect::{Calibration, CalibrationMethod, Detector, PreparedDetector};
pub use multistatic_engine::{
    Candidate, Channel, Contribution, DelaySpread, DetectedTarget, Detection, DirectScan, Echo,
    JointFit, PathEcho, Radar, RadarSpec, RangeDoppler, Report, Scan, Scanner, Search,
    SearchSettings, SequentialDetector, StopReason, SubspaceEstimator,
};
#[doc(inline)]
pub use multistatic_geometry as geometry;
pub use multistatic_model::{
    Array, Clutter, Columns, Complex64, Covariance, DirectPath, Error, ErrorKind, Frequencies,
    Geodetic, Geometry, Grid, KnownInterference, Modes, NoiseContext, NoiseModel, NoiseSamples,
    Path, PathMode, Position, Progress, Projection, Pulses, RANK_FLOOR, Random, Result,
    SPEED_OF_LIGHT, Sampling, State, Subspace, Velocity, Waveform, Window, check, limits,
};
#[doc(inline)]
pub use multistatic_noise as noise;
pub use multistatic_study::{Fluctuation, Motion, Placement, Simulator, Snapshot, Target, Turn};
#[doc(inline)]
pub use multistatic_subspace as subspace;
pub use multistatic_track::{Frame, Measurement, Track, TrackReport, Tracker, Tracking};
#[doc(inline)]
pub use multistatic_waveform as waveform;
#[cfg(feature = "io")]
pub use {
    recording::Recording,
    scenario::{RecordingSettings, Scenario, StudySettings},
};

/// The built-in [`SequentialDetector`]s, and thresholds for those of your own.
pub mod detector {
    pub use multistatic_detect::{
        Glrt, GlrtCd, JdlSic, JdlSsr, MsdIs, MsdIsRefined, TruthStarted, TwoStep, thresholds,
    };
}

/// The built-in [`Tracker`].
pub mod tracker {
    pub use multistatic_track::Kalman;
}

/// Whole arrays in NumPy, MATLAB, SigMF, raw IQ, WAV and CSV files. To stream a radar's snapshots,
/// use [`Recording`].
///
/// Values are in row-major order, whatever the file's order, and integers are read unscaled.
///
/// ```
/// use multistatic::io::{ArrayWriter, Kind, ReadOptions, read_array};
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("data.npy");
/// let mut writer = ArrayWriter::create(&path, &[2, 2], Kind::Real, None)?;
/// writer.append_real(&[1.0, 2.0, 3.0, 4.0])?;
/// writer.finish()?;
/// assert_eq!(read_array(&path, &ReadOptions::default())?.shape, [2, 2]);
/// # Ok::<(), multistatic::Error>(())
/// ```
#[cfg(feature = "io")]
pub mod io {
    /// The first name of [`FileArray`], which is not the [`Array`](crate::Array) of parameters.
    #[doc(hidden)]
    pub use multistatic_io::FileArray as Array;
    pub use multistatic_io::{
        ArrayWriter, Contents, Error, FileArray, Item, Kind, Layout, ReadOptions, Result, inspect,
        read_array,
    };
}

/// Monte Carlo studies and their yardsticks.
pub mod study {
    pub use multistatic_study::{
        CoverageMap, Estimate, ResultRow, Setup, Study, StudyResults, SweepValue, Tally,
        TrackResults, gospa, known_cell_pd, position_bound, state_bound,
    };

    #[cfg(feature = "io")]
    pub use crate::folder::StudyFolder;
}

/// The version of this library.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");
