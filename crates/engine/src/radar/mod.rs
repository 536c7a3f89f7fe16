//! The assembled radar model: built once, immutable, and shared by threads.

mod build;
mod delays;
mod motion;
mod nearby;
mod noise;
mod noise_samples;
mod repeated;
mod rough;
mod spec;
mod spread;
mod synthesis;
mod train_echo;
mod whitening;

use std::any::Any;
use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use multistatic_model::{
    Columns, Complex64, Covariance, Geometry, Grid, Path, Position, Subspace, Waveform, Window,
    vector,
};

use rayon::prelude::*;

pub use build::Survey;
pub(crate) use delays::CELLS_PER_TASK;
pub(crate) use motion::{Arrival, Train};
pub use spec::RadarSpec;
pub use spread::DelaySpread;
pub use synthesis::Echo;
pub(crate) use train_echo::TrainEcho;

use self::noise::Noise;
use crate::lattice::{Baseband, Lattice, MISSES_WINDOW};

/// The samples on all paths, with 32 cells counting as one, from which steps take long enough to share.
const LARGE: usize = 40_000;
/// Shared work is cut into about this many runs.
const RUNS: usize = 64;

/// One record of a snapshot, and the paths whose echoes are summed in it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Channel {
    receiver: usize,
    row: usize,
    paths: Vec<Path>,
    first_path: usize,
}

impl Channel {
    /// The receiver's index.
    pub fn receiver(&self) -> usize {
        self.receiver
    }

    /// Which record of a snapshot this is, counting those without any path too.
    pub fn row(&self) -> usize {
        self.row
    }

    /// The paths, by transmitter. A target has one signature for each.
    pub fn paths(&self) -> &[Path] {
        &self.paths
    }

    /// Where those paths lie in [`Radar::paths`].
    pub fn path_indices(&self) -> Range<usize> {
        self.first_path..self.first_path + self.paths.len()
    }
}

/// A radar that is ready to simulate and to search. Clones share it.
///
/// A *snapshot* is a slice of complex samples in the row-major order of
/// [`data_shape`](Self::data_shape). Methods that take the index of a channel, a path, a
/// receiver or a cell panic if it is out of range.
#[derive(Clone)]
pub struct Radar(Arc<Prepared>);

struct Prepared {
    spec: RadarSpec,
    recorded: Window,
    window: Window,
    channels: Vec<Channel>,
    paths: Vec<Path>,
    delay_ranges: Vec<[f64; 2]>,
    baseband: Baseband,
    train: Train,
    noise: Arc<Noise>,
    lattice: Lattice,
    /// For each channel, the span of its declared echoes in one pulse.
    known: Vec<Subspace>,
    nothing: Subspace,
    scan_cache: OnceLock<Box<dyn Any + Send + Sync>>,
}

impl Radar {
    /// What the radar was built from.
    pub fn spec(&self) -> &RadarSpec {
        &self.0.spec
    }

    /// The sites and delays.
    pub fn geometry(&self) -> &dyn Geometry {
        &*self.0.spec.geometry
    }

    /// The transmitted signals. For responses, it is the pulse with equal parts of each frequency.
    pub fn waveform(&self) -> &dyn Waveform {
        &*self.0.baseband.waveform
    }

    /// The cells to search.
    pub fn grid(&self) -> &Grid {
        &self.0.spec.grid
    }

    /// The sample times of a snapshot. With `sampling.frequencies`, only their number has a meaning.
    pub fn recorded_window(&self) -> Window {
        self.0.recorded
    }

    /// The sample times of whitened data and signatures. They are the recorded ones, unless
    /// passband data are decimated or responses are transformed to delay.
    pub fn window(&self) -> Window {
        self.0.window
    }

    /// The shape of a snapshot: receivers x samples, or receivers x transmitters x samples
    /// when paths are recorded separately. With `[pulses]`, their axis comes before the samples'.
    pub fn data_shape(&self) -> Vec<usize> {
        let mut shape = self.0.spec.channel_shape();
        shape.extend(self.0.spec.pulses.map(|pulses| pulses.count));
        shape.push(self.0.recorded.samples);
        shape
    }

    /// The number of values in a snapshot.
    pub fn data_len(&self) -> usize {
        self.data_shape().iter().product()
    }

    /// The records that hold at least one path.
    pub fn channels(&self) -> &[Channel] {
        &self.0.channels
    }

    /// The paths, by receiver and then by transmitter. Their number is a cell's full rank.
    pub fn paths(&self) -> &[Path] {
        &self.0.paths
    }

    /// The least and the greatest delay over the grid on each of [`paths`](Self::paths), in
    /// seconds.
    pub fn delay_ranges(&self) -> &[[f64; 2]] {
        &self.0.delay_ranges
    }

    /// Every cell's delay on `path`, in seconds.
    pub fn cell_delays(&self, path: Path) -> Vec<f64> {
        let mut all = Vec::with_capacity(self.grid().cells());
        self.for_each_delays(path, 0..self.grid().cells(), |block| all.extend(block));
        all
    }

    /// Whether each path has a channel of its own.
    #[doc(hidden)]
    pub fn has_lone_paths(&self) -> bool {
        self.channels().len() == self.paths().len()
    }

    /// The length c / W, in metres.
    pub fn resolution(&self) -> f64 {
        self.geometry().speed() / self.waveform().bandwidth()
    }

    /// The greatest difference between two positions' delays on any path, in units of 1 / W. Up to
    /// 1, no path resolves them.
    pub fn separation(&self, first: Position, second: Position) -> f64 {
        let apart = |&path| {
            (self.geometry().delay(path, first) - self.geometry().delay(path, second)).abs()
        };
        self.paths().iter().map(apart).fold(0.0, f64::max) * self.waveform().bandwidth()
    }

    /// How fast the delay on `path` grows as `position` moves along `axis`, in seconds per metre.
    ///
    /// # Panics
    /// If `axis` is above 2.
    pub fn delay_slope(&self, path: Path, position: Position, axis: usize) -> f64 {
        let step = 1e-3 * self.resolution().min(self.grid().spacing());
        let delay = |metres| self.geometry().delay(path, position.moved(axis, metres));
        (delay(step) - delay(-step)) / (2.0 * step)
    }

    /// A receiver's noise over [`window`](Self::window).
    pub fn covariance(&self, receiver: usize) -> &Covariance {
        &self.0.noise.baseband[receiver]
    }

    /// The mean power of [whitened](Self::whiten) noise. It is 1, unless responses have fewer
    /// frequencies than [`window`](Self::window) has samples. Along any signature it is 1 even then.
    #[doc(hidden)]
    pub fn whitened_noise_power(&self) -> f64 {
        self.0.noise.whitened_power
    }

    /// The largest relative error of the fast path's echoes, as measured against the waveform.
    /// It is within `sampling.tolerance` unless the waveform is too rough for that.
    pub fn lattice_error(&self) -> f64 {
        self.0.lattice.error()
    }

    /// The whitened signatures in a channel of a target at `position`, one for each of its
    /// paths. An echo with under a millionth of its energy inside the window is a zero column.
    pub fn signatures(&self, channel: usize, position: Position) -> Columns {
        if self.searches_velocity() {
            return self.signatures_moving(channel, position.into());
        }
        let channel = &self.0.channels[channel];
        let mut signatures = Columns::zeros(self.0.window.samples, channel.paths.len());
        for (&path, signature) in channel.paths.iter().zip(signatures.iter_mut()) {
            self.0.lattice.echo(path.transmitter, self.geometry().delay(path, position), signature);
        }
        self.covariance(channel.receiver).whiten_all(&mut signatures);
        signatures
    }

    /// Like [`signatures`](Self::signatures), from the waveform itself instead of the lattice.
    pub fn exact_signatures(&self, channel: usize, position: Position) -> Columns {
        if self.searches_velocity() {
            return self.signatures(channel, position);
        }
        let mut signatures = Columns::new(self.0.window.samples);
        for &path in &self.0.channels[channel].paths {
            signatures.push(&self.0.exact_signature(path, self.geometry().delay(path, position)));
        }
        signatures
    }

    /// `work` on each of `items`, in order. Threads share it if the radar is large enough for that to pay.
    #[doc(hidden)]
    pub fn each<T: Send, R: Send>(
        &self,
        items: impl Iterator<Item = T>,
        work: impl Fn(T) -> R + Send + Sync,
    ) -> Vec<R> {
        if self.paths().len() * (self.whitened_len() + self.grid().cells() / 32) < LARGE {
            return items.map(work).collect();
        }
        // With short runs, no thread waits long for a slower one.
        let items: Vec<_> = items.collect();
        let run = items.len() / RUNS + 1;
        items.into_par_iter().with_max_len(run).map(work).collect()
    }

    /// The one value that the scan keeps with this radar. Its type is the scan's own business.
    pub(crate) fn scan_cache<T: Any + Default + Send + Sync>(&self) -> &T {
        let cache = self.0.scan_cache.get_or_init(|| Box::new(T::default()));
        cache.downcast_ref().expect("the scan asks for one type")
    }

    /// Calls `visit` with the delays on `path` of successive blocks of `cells`.
    pub(crate) fn for_each_delays(
        &self,
        path: Path,
        cells: Range<usize>,
        visit: impl FnMut(&[f64]),
    ) {
        delays::for_each_block(self.geometry(), self.grid(), path, cells, visit);
    }

    pub(crate) fn lattice(&self) -> &Lattice {
        &self.0.lattice
    }
}

impl Prepared {
    fn exact_signature(&self, path: Path, delay: f64) -> Vec<Complex64> {
        let mut signature = self.pulse_echo(&*self.baseband.waveform, path.transmitter, delay);
        self.noise.baseband[path.receiver].whiten(&mut signature);
        signature
    }

    /// The baseband samples of `pulse` after `delay` seconds, or zeros if it misses the window.
    fn pulse_echo(&self, pulse: &dyn Waveform, transmitter: usize, delay: f64) -> Vec<Complex64> {
        let mut echo = vec![Complex64::ZERO; self.window.samples];
        self.baseband.sample_as(pulse, transmitter, self.window.start - delay, &mut echo);
        let whole = self.lattice.whole_energy(transmitter, self.lattice.locate(delay).segment);
        if vector::energy(&echo) <= MISSES_WINDOW * whole {
            echo.fill(Complex64::ZERO);
        }
        echo
    }
}

impl fmt::Debug for Radar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Radar")
            .field("spec", &self.0.spec)
            .field("window", &self.0.window)
            .finish_non_exhaustive()
    }
}
