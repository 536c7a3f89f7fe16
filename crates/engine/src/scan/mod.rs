//! The scan: cells' energies outside the interference, and their ranks.
//!
//! ```text
//! once for a radar     span          the lattice segments that each path's cells cover
//! for a snapshot and   correlator    a window's products with the echoes of all lattice nodes
//! each new direction   tables        those products as polynomials in each path's delay
//! ```
//!
//! From there, three ways lead on:
//!
//! | way | gives | runs when |
//! |---|---|---|
//! | `screen` | the best cell, or those that pass | that is all that is asked, and it can tell |
//! | `sweep` | every cell | a map is wanted, the grid is small, or the screen gives up |
//! | `velocity` | either, over velocities too | `grid.max_speed` is set |
//!
//! A sweep keeps each cell's delays in a `panel`, and its `kernel` takes four cells at a time: a few
//! polynomials, then N x N equations for a channel's N paths. `plan::Form::choose` picks its form:
//!
//! | form | runs when | gain |
//! |---|---|---|
//! | closed forms | N is 1 or 2 | |
//! | `PerCell`: each cell's products between signatures are stored | by default | |
//! | `Tabulated`: they are tabulated over pairs of nodes, and rejection updates that | N is 3 or more, and the tables are small beside the cells | 1.6 |
//! | panels rebuilt for each scan | they exceed 900 MiB | memory |
//!
//! The kernel is compiled for each order of the lattice, for AVX2 and for any other processor.
//! `direct` is the plain scan that tests hold all of this against.

mod cell_delays;
mod correlator;
mod cross_gram;
mod direct;
mod kernel;
mod lanes;
mod matched;
mod near;
mod panel;
mod path_table;
mod plan;
mod point;
mod products;
mod screen;
mod solve;
mod span;
mod sweep;
mod tables;
#[cfg(test)]
mod tests;
mod velocity;

use std::fmt;
use std::sync::Arc;

pub use direct::DirectScan;
pub use matched::DelayRange;
use multistatic_model::{
    Columns, Complex64, Error, ErrorKind, Position, Progress, Projection, Relay, Result, State,
    Subspace, Velocity, memory, vector,
};
use screen::Screen;
use sweep::{ScanInput, Sweep};
use velocity::VelocitySweep;
pub use velocity::{RangeDoppler, SearchPoint};

use crate::radar::{CELLS_PER_TASK, Radar};

/// The cells of one task, in groups of four.
const GROUPS_PER_TASK: usize = CELLS_PER_TASK / 4;

/// One value for each cell of the grid, in the grid's order.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Scan<'a> {
    /// The energy of the whitened data in the part of the cell's subspace that lies outside
    /// the interference, summed over channels. On noise alone it is Gamma(`rank`, 1).
    pub energy: &'a [f64],
    /// The dimension of that part, summed over channels.
    pub rank: &'a [u32],
    /// Where velocities are searched, the one at which the cell has its greatest energy. That energy
    /// is then no longer Gamma, and counts at full rank. Otherwise, and for one path, this is empty.
    pub velocity: &'a [Velocity],
}

/// One thread's scan engine: a whitened snapshot and the interference rejected from it so far.
///
/// Its buffers are reused from one snapshot to the next. Methods that take the index of a
/// channel or a path panic if it is out of range.
pub struct Scanner {
    radar: Radar,
    whitened: Columns,
    residual: Columns,
    interference: Vec<Subspace>,
    noise_scale: f64,
    /// The whitened data as they were loaded, while the noise is inflated.
    uninflated: Option<Columns>,
    /// Counts the changes to the data and the interference.
    version: u64,
    observer: Observer,
    sweep: Sweep,
    screen: Screen,
    velocities: VelocitySweep,
}

/// Who watches the search, and the part of it that the next scan is.
#[derive(Clone, Default)]
pub(crate) struct Observer {
    pub relay: Arc<Relay>,
    pub scans_done: usize,
    pub scans_expected: usize,
}

impl Observer {
    fn checkpoint(&self, share_of_scan: f64) -> Result<()> {
        self.relay
            .reach((self.scans_done as f64 + share_of_scan) / self.scans_expected.max(1) as f64);
        self.relay.step(0)
    }
}

impl Scanner {
    /// An engine that holds zeros until a snapshot is loaded.
    pub fn new(radar: &Radar) -> Self {
        let channels = radar.channels().len();
        let whitened = Columns::zeros(radar.whitened_len(), channels);
        let interference =
            (0..channels).map(|channel| radar.known_interference(channel).clone()).collect();
        let (radar, residual, sweep) = (radar.clone(), whitened.clone(), Sweep::new(radar));
        let (noise_scale, uninflated, version, observer) = (1.0, None, 0, Observer::default());
        Self {
            radar,
            whitened,
            residual,
            interference,
            noise_scale,
            uninflated,
            version,
            observer,
            sweep,
            screen: Screen::default(),
            velocities: VelocitySweep::default(),
        }
    }

    /// The radar that it scans for.
    pub fn radar(&self) -> &Radar {
        &self.radar
    }

    /// Whitens a snapshot and starts again with only the known interference rejected.
    pub fn load(&mut self, data: &[Complex64]) -> Result<()> {
        let outcome = self.radar.whiten_into(data, &mut self.whitened);
        if outcome.is_err() {
            self.whitened.iter_mut().for_each(|window| window.fill(Complex64::ZERO));
        }
        self.start_on_new_data();
        outcome
    }

    /// Like [`load`](Self::load), for data that are white already: a column for each channel.
    pub fn load_whitened(&mut self, whitened: &Columns) -> Result<()> {
        self.check_columns(whitened, "whitened data")?;
        if whitened.len() != self.whitened.len() {
            let message = format!(
                "whitened data must have {} channels, but have {}",
                self.whitened.len(),
                whitened.len()
            );
            return Err(Error::new(ErrorKind::Data, message));
        }
        self.whitened.clone_from(whitened);
        self.start_on_new_data();
        Ok(())
    }

    fn start_on_new_data(&mut self) {
        for (channel, window) in self.whitened.iter_mut().enumerate() {
            self.radar.reject_stationary(channel, window);
        }
        (self.noise_scale, self.uninflated) = (1.0, None);
        self.clear_interference();
    }

    /// Starts again from the snapshot as it was loaded, with the noise covariance taken as
    /// `factor` times the stated one.
    pub(crate) fn restart(&mut self, factor: f64) {
        if let Some(loaded) = self.uninflated.take() {
            self.whitened = loaded;
        }
        if factor != 1.0 {
            self.uninflated = Some(self.whitened.clone());
            self.whitened
                .iter_mut()
                .for_each(|window| vector::scale(window, factor.sqrt().recip()));
        }
        self.noise_scale = factor;
        self.clear_interference();
    }

    /// A number that changes whenever the data or the interference do.
    pub(crate) fn version(&self) -> u64 {
        self.version
    }

    pub(crate) fn observer(&mut self) -> &mut Observer {
        &mut self.observer
    }

    /// Fails if the search has been interrupted.
    pub(crate) fn check_progress(&self) -> Result<()> {
        self.observer.checkpoint(0.0)
    }

    /// The factor by which `dynamic_range_db` has multiplied the noise covariance, or 1. The
    /// whitened data were divided by its square root.
    pub fn noise_scale(&self) -> f64 {
        self.noise_scale
    }

    /// A channel's whitened data.
    pub fn whitened(&self, channel: usize) -> &[Complex64] {
        &self.whitened[channel]
    }

    /// A channel's whitened data without its part in the interference.
    pub fn residual(&self, channel: usize) -> &[Complex64] {
        &self.residual[channel]
    }

    /// A channel's interference subspace.
    pub fn interference(&self, channel: usize) -> &Subspace {
        &self.interference[channel]
    }

    /// Adds whitened `directions` to a channel's interference.
    pub fn reject(&mut self, channel: usize, directions: &Columns) -> Result<()> {
        self.reject_in(channel, vec![directions.clone()])
    }

    /// The same for the channels from `first` on.
    pub(crate) fn reject_in(&mut self, first: usize, directions: Vec<Columns>) -> Result<()> {
        for (own, interference) in directions.iter().zip(&self.interference[first..]) {
            self.check_columns(own, "interference directions")?;
            // A list that grows may need its old room and twice the new.
            let values = 2 * (interference.rank() + own.len() + 1) * own.rows();
            memory::require(
                16.0 * values as f64,
                "rejecting another target",
                "shorten the window or lower `max_targets`",
            )?;
        }
        let (radar, channels) = (&self.radar, first..first + directions.len());
        let parts = self.interference[channels.clone()]
            .iter_mut()
            .zip(self.residual.iter_mut().skip(first));
        radar.each(
            parts.zip(directions).zip(channels.clone()),
            |(((interference, residual), mut directions), channel)| {
                let before = interference.rank();
                // The residual must stay free of what the data have lost.
                directions.iter_mut().for_each(|own| radar.reject_stationary(channel, own));
                interference.absorb(directions);
                interference.reject_from(before, residual);
            },
        );
        channels.for_each(|channel| self.forget(channel));
        Ok(())
    }

    /// Takes back all rejections but those of the known interference.
    pub fn clear_interference(&mut self) {
        for channel in 0..self.interference.len() {
            self.interference[channel].truncate(self.radar.known_interference(channel).rank());
            self.residual[channel].copy_from_slice(&self.whitened[channel]);
            self.interference[channel].reject(&mut self.residual[channel]);
            self.forget(channel);
        }
    }

    /// Makes `residual` that of a channel, with only the known interference rejected.
    pub(crate) fn set_residual(&mut self, channel: usize, residual: &[Complex64]) {
        self.interference[channel].truncate(self.radar.known_interference(channel).rank());
        self.residual[channel].copy_from_slice(residual);
        self.forget(channel);
    }

    /// Tells all tables that a channel's residual and interference have changed.
    fn forget(&mut self, channel: usize) {
        let kept = self.interference[channel].rank();
        self.version += 1;
        self.sweep.forget(channel, kept);
        if let Some(own) = self.screen.channels.get_mut(channel) {
            own.tables.forget(kept);
        }
    }

    /// The energy and rank of every cell. On a large grid, and where velocities are searched, this
    /// takes far longer than [finding the best](crate::Search::best_cell).
    pub fn scan(&mut self) -> Result<Scan<'_>> {
        if self.radar.searches_velocity() {
            return self.scan_velocities();
        }
        self.with_input(|sweep, _, scan| sweep.all_paths(scan, scan.radar.plans(scan.progress)?))
    }

    fn with_input<'a, T>(
        &'a mut self,
        work: impl FnOnce(&'a mut Sweep, &mut Screen, ScanInput<'_>) -> Result<T>,
    ) -> Result<T> {
        let Self { radar, interference, residual, observer, sweep, screen, .. } = self;
        let (progress, checkpoint) = (&*observer.relay, &|share| observer.checkpoint(share));
        work(sweep, screen, ScanInput { radar, interference, residual, progress, checkpoint })
    }

    /// The normalised matched-filter energy of every cell on one of [`Radar::paths`], as if
    /// that path were the only one. The rank is 0 where the echo is rejected or misses the window.
    /// Where velocities are searched, it is the greatest over all Doppler shifts.
    pub fn scan_path(&mut self, path: usize) -> Result<Scan<'_>> {
        if self.radar.searches_velocity() {
            return self.scan_path_velocities(path);
        }
        self.with_input(|sweep, _, scan| {
            sweep.one_path(scan, scan.radar.plans(scan.progress)?, path)
        })
    }

    /// What a target at any position, on the grid or off it, explains in each channel beyond
    /// the interference. The gains are those in the whitened data.
    pub fn project(&self, position: Position) -> Vec<Projection> {
        self.project_moving(position.into())
    }

    /// Like [`project`](Self::project), for a target that may move.
    pub fn project_moving(&self, state: State) -> Vec<Projection> {
        let project = |(channel, interference): (usize, &Subspace)| {
            interference.project_residual(
                &self.radar.signatures_moving(channel, state),
                &self.residual[channel],
            )
        };
        self.radar.each(self.interference.iter().enumerate(), project)
    }

    /// For each of `positions`, the sum of the energies that [`project`](Self::project) gives, for less work.
    #[doc(hidden)]
    pub fn energies_at(&self, positions: &[Position]) -> Vec<f64> {
        let Self { radar, interference, residual, .. } = self;
        let solved = point::energies_and_ranks(radar, interference, residual, positions);
        solved.into_iter().map(|(energy, _)| energy).collect()
    }

    fn check_columns(&self, columns: &Columns, what: &str) -> Result<()> {
        let samples = self.whitened.rows();
        if columns.rows() == samples
            && columns.iter().all(|column| vector::energy(column).is_finite())
        {
            return Ok(());
        }
        let message = format!(
            "{what} must be finite and {samples} samples long; these are {} long",
            columns.rows()
        );
        Err(Error::new(ErrorKind::Data, message))
    }
}

/// A path's channel, and its place in it.
fn find_path(radar: &Radar, path: usize) -> (usize, usize) {
    let index = radar.channels().partition_point(|channel| channel.path_indices().end <= path);
    (index, path - radar.channels()[index].path_indices().start)
}

impl fmt::Debug for Scanner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scanner").field("interference", &self.interference).finish_non_exhaustive()
    }
}
