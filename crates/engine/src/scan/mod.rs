//! The scan engine: every cell's energy outside the interference, and its rank.

mod best;
mod ceiling;
mod correlator;
mod couplings;
mod direct;
mod directions;
mod kernel;
mod lanes;
mod layout;
mod near;
mod pages;
mod panel;
mod picked;
mod products;
mod solve;
mod sorted;
mod sweep;
mod tables;
#[cfg(test)]
mod tests;

use std::fmt;

use multistatic_model::{
    Columns, Complex64, Error, ErrorKind, Position, Projection, Result, Subspace, vector,
};

pub(crate) use best::Scored;
pub use direct::DirectScan;
use sweep::{Subject, Sweep};

use crate::lattice::with_order;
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
    sweep: Sweep,
}

impl Scanner {
    /// An engine that holds zeros until a snapshot is loaded.
    pub fn new(radar: &Radar) -> Self {
        let channels = radar.channels().len();
        let whitened = Columns::zeros(radar.window().samples, channels);
        let interference =
            (0..channels).map(|channel| radar.known_interference(channel).clone()).collect();
        let (radar, residual, sweep) = (radar.clone(), whitened.clone(), Sweep::new(channels));
        Self { radar, whitened, residual, interference, noise_scale: 1.0, sweep }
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
        self.noise_scale = 1.0;
        self.clear_interference();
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
        self.noise_scale = 1.0;
        self.clear_interference();
        Ok(())
    }

    /// Treats the noise as if its covariance were `factor` times larger.
    pub(crate) fn inflate_noise(&mut self, factor: f64) {
        self.whitened.iter_mut().for_each(|window| vector::scale(window, factor.sqrt().recip()));
        self.noise_scale *= factor;
        self.clear_interference();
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
        self.check_columns(directions, "interference directions")?;
        let before = self.interference[channel].rank();
        self.interference[channel].extend(directions);
        self.interference[channel].reject_from(before, &mut self.residual[channel]);
        self.sweep.forget_data(channel);
        Ok(())
    }

    /// Takes back all rejections but those of the known interference.
    pub fn clear_interference(&mut self) {
        for (channel, interference) in self.interference.iter_mut().enumerate() {
            let known = self.radar.known_interference(channel).rank();
            interference.truncate(known);
            self.residual[channel].copy_from_slice(&self.whitened[channel]);
            interference.reject(&mut self.residual[channel]);
            self.sweep.forget_data(channel);
            self.sweep.forget_directions_beyond(channel, known);
        }
    }

    /// The energy and rank of every cell.
    pub fn scan(&mut self) -> Result<Scan<'_>> {
        let (sweep, subject) = self.parts()?;
        sweep.all_paths(subject)
    }

    /// The first of the `searched` cells whose energy most exceeds `thresholds[rank]`. It skips
    /// the cells that cannot win.
    pub(crate) fn best(&mut self, searched: &[bool], thresholds: &[f64]) -> Result<Option<Scored>> {
        let (sweep, subject) = self.parts()?;
        sweep.best(subject, searched, thresholds)
    }

    fn parts(&mut self) -> Result<(&mut Sweep, Subject<'_>)> {
        let Self { radar, interference, residual, sweep, .. } = self;
        Ok((sweep, Subject { radar, layout: radar.layout()?, interference, residual }))
    }

    /// The normalised matched-filter energy of every cell on one of [`Radar::paths`], as if
    /// that path were the only one. The rank is 0 where the echo is rejected or unheard.
    pub fn scan_path(&mut self, path: usize) -> Result<Scan<'_>> {
        let (sweep, subject) = self.parts()?;
        sweep.one_path(subject, path)
    }

    /// What a target at any position, on the grid or off it, explains in each channel beyond
    /// the interference. The gains are those in the whitened data.
    pub fn project(&self, position: Position) -> Vec<Projection> {
        let project = |(channel, interference): (usize, &Subspace)| {
            interference.project(&self.radar.signatures(channel, position), &self.residual[channel])
        };
        self.interference.iter().enumerate().map(project).collect()
    }

    /// The cells whose delay on one of [`Radar::paths`] is within `reach` seconds of that of
    /// `position`, in order.
    pub fn cells_near(&self, path: usize, position: Position, reach: f64) -> Result<Vec<usize>> {
        Ok(near::cells_near(&self.radar, self.radar.layout()?, path, position, reach))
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
