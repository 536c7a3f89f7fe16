//! Several targets fitted at once: the likelihood, its gradient and the Fisher information on
//! their positions.

use multistatic_model::real::Matrix3;
use multistatic_model::{Complex64, Position};

use super::channel::ChannelFit;
use super::newton::{Fit, Quadratic, levenberg_marquardt};
use crate::radar::Radar;
use crate::scan::Scanner;

/// An eigenvalue this small, of information scaled to a unit diagonal, is no information.
const UNOBSERVABLE: f64 = 1e-10;

/// The likelihood of targets at given positions, beyond the known interference.
///
/// Positions are unknown along the grid's [free axes](multistatic_model::Grid::free_axes).
#[derive(Clone, Debug)]
pub struct JointFit {
    positions: Vec<Position>,
    axes: Vec<usize>,
    channels: Vec<ChannelFit>,
    /// Over each free axis of each target, in metres.
    likelihood: Quadratic,
}

/// What one target of a [`JointFit`] adds to all the others, whose positions stay as they are.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Contribution {
    /// The energy, in units of the noise variance.
    pub energy: f64,
    /// The number of dimensions that it lies in.
    pub rank: usize,
    /// For each of [`Radar::paths`], the energy that its echo there adds to all other echoes.
    pub path_energies: Vec<f64>,
}

/// Where the gains come from.
#[derive(Clone, Copy)]
enum Gains<'a> {
    Fitted(&'a Scanner),
    Given(&'a [Vec<Complex64>]),
}

impl JointFit {
    /// Fits the gains of targets at `positions` to the data that `scanner` holds.
    pub fn new(scanner: &Scanner, positions: &[Position]) -> Self {
        Self::evaluate(scanner.radar(), positions, Gains::Fitted(scanner), &[])
    }

    /// The information that targets with the true `gains` give, so that
    /// [`covariance`](Self::covariance) is the Cramér-Rao bound. No data are involved.
    ///
    /// # Panics
    /// Unless each target has a gain for each of [`Radar::paths`].
    pub fn with_gains(radar: &Radar, positions: &[Position], gains: &[Vec<Complex64>]) -> Self {
        Self::evaluate(radar, positions, Gains::Given(gains), &[])
    }

    /// Like [`new`](Self::new), for a `scanner` that still holds this fit's snapshot. Only the
    /// targets at new positions cost time, so adding, dropping or swapping one is cheap.
    #[must_use]
    pub fn refit(&self, scanner: &Scanner, positions: &[Position]) -> Self {
        Self::evaluate(scanner.radar(), positions, Gains::Fitted(scanner), &self.channels)
    }

    /// Moves all targets to the nearest peak of the likelihood, by the method of Levenberg and
    /// Marquardt, until a step promises less energy than `tolerance`. At 0.02, no position is a
    /// fifth of its standard error away.
    ///
    /// A target may leave the region by a cell and 2 c / W, so that one just outside is still
    /// fitted exactly.
    #[must_use]
    pub fn optimised(self, scanner: &Scanner, tolerance: f64) -> Self {
        let (grid, resolution) = (scanner.radar().grid(), scanner.radar().resolution());
        levenberg_marquardt(scanner, self, resolution, tolerance, |fit, step| {
            let (axes, mut positions) = (fit.axes.len(), fit.moved(step));
            let least = tolerance / positions.len() as f64;
            for (target, position) in positions.iter_mut().enumerate() {
                let change = |index: usize| fit.likelihood.diagonal(index) * step[index].powi(2);
                // A target that stays keeps its products.
                *position = match (target * axes..(target + 1) * axes).map(change).sum::<f64>() {
                    change if change > least => {
                        grid.confine(*position, grid.spacing() + 2.0 * resolution)
                    }
                    _ => fit.positions[target],
                };
            }
            fit.refit(scanner, &positions)
        })
    }

    /// The targets' positions.
    pub fn positions(&self) -> &[Position] {
        &self.positions
    }

    pub(super) fn channel(&self, index: usize) -> &ChannelFit {
        &self.channels[index]
    }

    /// The whitened energy that the targets explain: the log-likelihood, up to a constant.
    pub fn energy(&self) -> f64 {
        self.likelihood.energy
    }

    /// What each target adds to the others.
    pub fn contributions(&self) -> Vec<Contribution> {
        let mut all = vec![Contribution::default(); self.positions.len()];
        for channel in self.channels.iter().filter(|_| !self.positions.is_empty()) {
            let paths = channel.arrivals().len() / all.len();
            let (targets, echoes) = (channel.contributions(paths), channel.contributions(1));
            for ((own, (energy, rank)), echoes) in
                all.iter_mut().zip(targets).zip(echoes.chunks(paths))
            {
                (own.energy, own.rank) = (own.energy + energy, own.rank + rank);
                own.path_energies.extend(echoes.iter().map(|(energy, _)| energy));
            }
        }
        all
    }

    /// The positions after a Gauss-Newton step, and the gain in energy that it promises.
    ///
    /// A `damping` above zero shortens the step and turns it towards the gradient.
    pub fn step(&self, damping: f64) -> (Vec<Position>, f64) {
        let (step, promised) = self.likelihood.step(damping, f64::INFINITY);
        (self.moved(&step), promised)
    }

    fn moved(&self, step: &[f64]) -> Vec<Position> {
        let mut positions = self.positions.clone();
        for (index, &metres) in step.iter().enumerate() {
            let position = &mut positions[index / self.axes.len()];
            *position = position.moved(self.axes[index % self.axes.len()], metres);
        }
        positions
    }

    /// A target's block of the inverse information, over x, y and z, in square metres. `None`
    /// if the paths do not fix its position.
    pub fn covariance(&self, target: usize) -> Option<[[f64; 3]; 3]> {
        self.covariances_among(0..self.positions.len()).swap_remove(target)
    }

    /// Like [`covariance`](Self::covariance), if the other targets' positions were known.
    pub fn conditional_covariance(&self, target: usize) -> Option<[[f64; 3]; 3]> {
        self.covariances_among(target..target + 1).swap_remove(0)
    }

    /// Every target's [`covariance`](Self::covariance), for the price of one.
    pub fn covariances(&self) -> Vec<Option<[[f64; 3]; 3]>> {
        self.covariances_among(0..self.positions.len())
    }

    /// The covariances of some `targets`, if the others' positions were known.
    fn covariances_among(&self, targets: std::ops::Range<usize>) -> Vec<Option<Matrix3>> {
        let (axes, all) = (self.axes.len(), self.likelihood.gradient.len());
        let (first, size) = (targets.start * axes, targets.len() * axes);
        // Scaled to a unit diagonal, strong and weak targets count alike.
        let scale = |index| Some(self.likelihood.diagonal(index)).filter(|&own| own > 0.0);
        let scales: Vec<f64> = (first..first + size)
            .map(|index| scale(index).map_or(0.0, |own| own.sqrt().recip()))
            .collect();
        let scaled = |at: usize| {
            let (row, column) = (at / size, at % size);
            self.likelihood.information[(first + row) * all + first + column]
                * scales[row]
                * scales[column]
        };
        let scaled: Vec<f64> = (0..size * size).map(scaled).collect();
        let eigen =
            (size > 0).then(|| multistatic_backend::symmetric_eigen(&scaled, size)).flatten();
        let covariance = |target: usize| {
            let ((values, vectors), own) = (eigen.as_ref()?, target * axes..(target + 1) * axes);
            let mut covariance = [[0.0; 3]; 3];
            for (&value, vector) in values.iter().zip(vectors.chunks(size)) {
                if value <= UNOBSERVABLE {
                    if vector[own.clone()].iter().any(|part| part * part > 1e-6) {
                        return None;
                    }
                    continue;
                }
                for (&row, a) in self.axes.iter().zip(own.clone()) {
                    for (&column, b) in self.axes.iter().zip(own.clone()) {
                        covariance[row][column] +=
                            vector[a] * scales[a] * vector[b] * scales[b] / value;
                    }
                }
            }
            Some(covariance)
        };
        (0..targets.len()).map(covariance).collect()
    }

    fn evaluate(
        radar: &Radar,
        positions: &[Position],
        gains: Gains<'_>,
        earlier: &[ChannelFit],
    ) -> Self {
        let axes = radar.grid().free_axes();
        let likelihood = Quadratic::zero(positions.len() * axes.len());
        let mut fit =
            Self { positions: positions.to_vec(), axes, channels: Vec::new(), likelihood };
        let nothing = ChannelFit::default();
        for index in 0..radar.channels().len() {
            fit.add_channel(radar, index, gains, earlier.get(index).unwrap_or(&nothing));
        }
        fit
    }

    fn add_channel(&mut self, radar: &Radar, index: usize, gains: Gains<'_>, earlier: &ChannelFit) {
        let channel = &radar.channels()[index];
        let echoes = || {
            self.positions
                .iter()
                .flat_map(|&at| channel.paths().iter().map(move |&path| (path, at)))
        };
        let arrivals =
            echoes().map(|(path, at)| (path.transmitter, radar.geometry().delay(path, at)));
        let (data, given) = match gains {
            Gains::Fitted(scanner) => (Some(scanner.whitened(index)), None),
            Gains::Given(all) => (
                None,
                Some(all.iter().flat_map(|own| &own[channel.path_indices()]).copied().collect()),
            ),
        };
        let fit = earlier.refit(radar, index, data, arrivals.collect());
        let (in_delay, _) = fit.likelihood(given);

        // The chain rule: each term is an unknown, an echo, and that echo's delay per metre.
        let mut terms = Vec::new();
        for (echo, (path, at)) in echoes().enumerate() {
            let first = echo / channel.paths().len() * self.axes.len();
            let slopes = self.axes.iter().map(|&axis| radar.delay_slope(path, at, axis));
            terms.extend((first..).zip(slopes).map(|(unknown, slope)| (unknown, echo, slope)));
        }
        let (count, size) = (in_delay.gradient.len(), self.likelihood.gradient.len());
        self.likelihood.energy += in_delay.energy;
        for &(unknown, echo, slope) in &terms {
            self.likelihood.gradient[unknown] += slope * in_delay.gradient[echo];
            for &(other, other_echo, other_slope) in &terms {
                self.likelihood.information[unknown * size + other] +=
                    slope * in_delay.information[echo * count + other_echo] * other_slope;
            }
        }
        self.channels.push(fit);
    }
}

impl Fit for JointFit {
    fn likelihood(&self) -> &Quadratic {
        &self.likelihood
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;
    use crate::testing::{radar, scanner};

    #[test]
    fn the_gradient_matches_finite_differences() {
        const STEP: f64 = 1e-5;
        let positions = [[2.1, 3.3], [6.4, 1.7], [5.2, 6.9]].map(Position::from);
        for transmitters in 1..=3 {
            let scanner = scanner(&radar(transmitters), 1, &[]);
            let gradient = JointFit::new(&scanner, &positions).likelihood.gradient;
            for (index, slope) in gradient.into_iter().enumerate() {
                let energy = |metres| {
                    let mut moved = positions;
                    moved[index / 2] = moved[index / 2].moved(index % 2, metres);
                    JointFit::new(&scanner, &moved).energy()
                };
                let difference = (energy(STEP) - energy(-STEP)) / (2.0 * STEP);
                assert_relative_eq!(slope, difference, epsilon = 1e-6, max_relative = 1e-5);
            }
        }
    }
}
