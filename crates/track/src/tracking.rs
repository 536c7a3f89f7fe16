//! A detector and a tracker at work on one series of snapshots.

use std::any::Any;
use std::sync::Arc;

use multistatic_detect::{Detector, PreparedDetector};
use multistatic_engine::{Radar, Report, Search};
use multistatic_model::{Complex64, Error, Progress, Result, check};

use crate::gaussian::Gaussian;
use crate::samples::Samples;
use crate::{Frame, Track, Tracker};

/// The Pfa of a second look, where the detector has a `penalty` instead.
const DEFAULT_PFA: f64 = 1e-3;

/// The tracks at one snapshot, from that snapshot and earlier ones.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TrackReport {
    /// The snapshot's index.
    pub snapshot: usize,
    /// Its time after the first one, in seconds.
    pub time: f64,
    /// The confirmed tracks, by id.
    pub tracks: Vec<Track>,
    /// What the detector found in this snapshot alone, and the warnings.
    pub search: Report,
}

/// Follows targets through one series of evenly spaced snapshots.
#[derive(Debug)]
pub struct Tracking {
    tracker: Arc<dyn Tracker>,
    detector: PreparedDetector,
    pfa: f64,
    interval: f64,
    search: Search,
    snapshots: usize,
    state: Option<Box<dyn Any + Send>>,
}

impl Tracking {
    /// Prepares `detector` for `radar`, which must have a
    /// [snapshot interval](multistatic_engine::RadarSpec::snapshot_interval).
    pub fn new(
        tracker: Arc<dyn Tracker>,
        detector: &Detector,
        radar: &Radar,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let interval = Self::require_interval(radar.spec().snapshot_interval())?;
        Self::from_parts(tracker, detector.prepare(radar, progress)?, detector.pfa(), interval)
    }

    /// Like [`new`](Self::new), for a detector that was calibrated to `pfa`, and snapshots that are
    /// `interval` seconds apart.
    #[doc(hidden)]
    pub fn from_parts(
        tracker: Arc<dyn Tracker>,
        detector: PreparedDetector,
        pfa: Option<f64>,
        interval: f64,
    ) -> Result<Self> {
        tracker.validate().map_err(|error| error.within("tracker"))?;
        check::between("sampling.snapshot_interval", interval, 1e-12..=1e9)?;
        if detector.radar().grid().free_axes().is_empty() {
            return Err(Error::parameter(
                "grid",
                "is one cell, in which nothing can move; widen it",
            ));
        }
        let (search, pfa) = (Search::new(detector.radar()), pfa.unwrap_or(DEFAULT_PFA));
        Ok(Self { tracker, detector, pfa, interval, search, snapshots: 0, state: None })
    }

    /// The `interval`, or the error that asks for one.
    #[doc(hidden)]
    pub fn require_interval(interval: Option<f64>) -> Result<f64> {
        let message = "is missing; to track, give the seconds from one snapshot to the next";
        interval.ok_or_else(|| Error::parameter("sampling.snapshot_interval", message))
    }

    /// The detector.
    pub fn detector(&self) -> &PreparedDetector {
        &self.detector
    }

    /// The number of snapshots so far.
    pub fn snapshots(&self) -> usize {
        self.snapshots
    }

    /// Searches the next snapshot, and updates the tracks.
    pub fn update(&mut self, snapshot: &[Complex64]) -> Result<TrackReport> {
        self.update_with(snapshot, self.detector.detect(snapshot)?)
    }

    /// Like [`update`](Self::update), for a snapshot that the [detector](Self::detector) has
    /// searched already, perhaps on another thread.
    pub fn update_with(
        &mut self,
        snapshot: &[Complex64],
        mut search: Report,
    ) -> Result<TrackReport> {
        self.search.scanner_mut().load(snapshot)?;
        let samples = Samples::new(&mut self.search, &search, self.pfa);
        let (measurements, interval) = (samples.measurements(), self.interval);
        let mut frame = Frame { samples, measurements, interval, state: &mut self.state };
        let mut tracks = self.tracker.update(&mut frame)?;
        tracks.sort_by_key(|track| track.id);
        check_tracks(&tracks)?;
        let geometry = self.detector.radar().geometry();
        tracks.iter_mut().for_each(|track| track.geodetic = geometry.to_geodetic(track.position));
        let (snapshot, time) = (self.snapshots, self.snapshots as f64 * interval);
        (self.snapshots, search.time) = (snapshot + 1, Some(time));
        Ok(TrackReport { snapshot, time, tracks, search })
    }
}

fn check_tracks(tracks: &[Track]) -> Result<()> {
    let is_finite = |own: &&Track| Gaussian::new(own.state(), own.state_covariance).is_finite();
    let message = if let Some(track) = tracks.iter().find(|own| !is_finite(own)) {
        format!("must give finite numbers, but gave {track:?}")
    } else if let Some(pair) = tracks.windows(2).find(|pair| pair[0].id == pair[1].id) {
        format!("must give each track its own id, but gave {} twice", pair[0].id)
    } else {
        return Ok(());
    };
    Err(Error::parameter("tracker", message))
}
