//! Several targets fitted at once: the likelihood, its gradient and the Fisher information on
//! their positions and velocities.

use std::ops::Range;

use multistatic_model::real::{Matrix6, position_block};
use multistatic_model::{Complex64, Path, Position, State, Velocity};

use super::channel::ChannelFit;
use super::newton::{Fit, Quadratic, levenberg_marquardt};
use crate::radar::Radar;
use crate::scan::Scanner;

/// The likelihood of targets at given positions, beyond the known interference.
///
/// Positions are unknown along the grid's [free axes](multistatic_model::Grid::free_axes). So are
/// velocities if the radar [searches them](Radar::searches_velocity); otherwise they count as zero.
#[derive(Clone, Debug)]
pub struct JointFit {
    positions: Vec<Position>,
    velocities: Vec<Velocity>,
    /// A target's unknowns: each one's index in [`State::to_array`], and the metres that its unit
    /// counts for.
    unknowns: Vec<(usize, f64)>,
    channels: Vec<ChannelFit>,
    /// Over the unknowns of each target, in metres.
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
    /// Fits the gains of targets at rest at `positions` to the data that `scanner` holds.
    pub fn new(scanner: &Scanner, positions: &[Position]) -> Self {
        Self::of_states(scanner, &at_rest(positions))
    }

    /// Like [`new`](Self::new), for targets that may move.
    pub fn of_states(scanner: &Scanner, states: &[State]) -> Self {
        Self::evaluate(scanner.radar(), states, Gains::Fitted(scanner), &[])
    }

    /// The information that targets with the true `gains` give, so that
    /// [`covariance`](Self::covariance) is the Cramér-Rao bound. No data are involved.
    ///
    /// # Panics
    /// Unless each target has a gain for each of [`Radar::paths`].
    pub fn with_gains(radar: &Radar, positions: &[Position], gains: &[Vec<Complex64>]) -> Self {
        Self::of_states_with_gains(radar, &at_rest(positions), gains)
    }

    /// Like [`with_gains`](Self::with_gains), for targets that may move.
    pub fn of_states_with_gains(radar: &Radar, states: &[State], gains: &[Vec<Complex64>]) -> Self {
        Self::evaluate(radar, states, Gains::Given(gains), &[])
    }

    /// Like [`of_states`](Self::of_states), for a `scanner` that still holds this fit's snapshot. Only
    /// the targets in new states cost time, so adding, dropping or swapping one is cheap.
    #[must_use]
    pub fn refit(&self, scanner: &Scanner, states: &[State]) -> Self {
        Self::evaluate(scanner.radar(), states, Gains::Fitted(scanner), &self.channels)
    }

    /// Moves all targets to the nearest peak of the likelihood, by the method of Levenberg and
    /// Marquardt, until a step promises less energy than `tolerance`. At 0.02, no position is a
    /// fifth of its standard error away.
    ///
    /// A target may leave the region by a cell and 2 c / W, so that one just outside is still
    /// fitted exactly. Likewise it may exceed `grid.max_speed` a little.
    #[must_use]
    pub fn optimised(self, scanner: &Scanner, tolerance: f64) -> Self {
        let (radar, each) = (scanner.radar(), self.unknowns.len());
        levenberg_marquardt(scanner, self, radar.resolution(), tolerance, |fit, step| {
            let mut states = fit.moved(step);
            let least = tolerance / states.len() as f64;
            for (target, (state, old)) in states.iter_mut().zip(fit.states()).enumerate() {
                let change = |index: usize| fit.likelihood.diagonal(index) * step[index].powi(2);
                // A target that stays keeps its products.
                *state = match (target * each..(target + 1) * each).map(change).sum::<f64>() {
                    change if change > least => confined(radar, *state),
                    _ => old,
                };
            }
            fit.refit(scanner, &states)
        })
    }

    /// The targets' positions.
    pub fn positions(&self) -> &[Position] {
        &self.positions
    }

    /// The targets' positions and velocities.
    pub fn states(&self) -> Vec<State> {
        self.positions.iter().zip(&self.velocities).map(|(&at, &own)| State::new(at, own)).collect()
    }

    pub(super) fn channel(&self, index: usize) -> &ChannelFit {
        &self.channels[index]
    }

    /// The whitened energy that the targets explain: the log-likelihood, up to a constant.
    pub fn energy(&self) -> f64 {
        self.likelihood.energy
    }

    /// Each target's factor on the waveform for each of [`Radar::paths`], in the snapshot that
    /// `scanner` holds.
    pub fn gains(&self, scanner: &Scanner) -> Vec<Vec<Complex64>> {
        let scale = scanner.noise_scale().sqrt() / scanner.radar().integration_gain();
        let mut all = vec![Vec::new(); self.positions.len()];
        for (fit, channel) in self.channels.iter().zip(scanner.radar().channels()) {
            let (_, gains) = fit.likelihood(None);
            for (own, gains) in all.iter_mut().zip(gains.chunks(channel.paths().len())) {
                own.extend(gains.iter().map(|gain| gain * scale));
            }
        }
        all
    }

    /// Makes the `scanner`'s residual what these targets leave of its snapshot, and takes back its
    /// rejections. That costs far less than rejecting them, and serves a search that reads only the residual.
    #[doc(hidden)]
    pub fn subtract_from(&self, scanner: &mut Scanner) {
        for (index, fit) in self.channels.iter().enumerate() {
            let residual = fit.residual(
                scanner.radar(),
                index,
                scanner.whitened(index),
                &fit.likelihood(None).1,
            );
            scanner.set_residual(index, &residual);
        }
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
        (self.moved(&step).iter().map(|state| state.position).collect(), promised)
    }

    fn moved(&self, step: &[f64]) -> Vec<State> {
        let (mut states, each) = (self.states(), self.unknowns.len());
        for (index, metres) in step.iter().enumerate() {
            states[index / each] =
                shifted(states[index / each], self.unknowns[index % each], *metres);
        }
        states
    }

    /// A target's block of the inverse information, over x, y and z, in square metres. `None`
    /// if the paths do not fix its position.
    pub fn covariance(&self, target: usize) -> Option<[[f64; 3]; 3]> {
        self.state_covariances().swap_remove(target).map(position_block)
    }

    /// Like [`covariance`](Self::covariance), if the other targets' positions were known.
    pub fn conditional_covariance(&self, target: usize) -> Option<[[f64; 3]; 3]> {
        self.covariances_among(target..target + 1).swap_remove(0).map(position_block)
    }

    /// Every target's block of the inverse information, over the entries of [`State::to_array`].
    /// `None` if the paths do not fix its state.
    pub fn state_covariances(&self) -> Vec<Option<[[f64; 6]; 6]>> {
        self.covariances_among(0..self.positions.len())
    }

    /// The covariances of some `targets`, if the others' states were known.
    fn covariances_among(&self, targets: Range<usize>) -> Vec<Option<Matrix6>> {
        let each = self.unknowns.len();
        let spread = |block: Vec<f64>| {
            let mut covariance = [[0.0; 6]; 6];
            for (at, entry) in block.into_iter().enumerate() {
                let [(row, a), (column, b)] = [at / each, at % each].map(|own| self.unknowns[own]);
                covariance[row][column] = entry / (a * b);
            }
            covariance
        };
        let mut blocks =
            self.likelihood.covariances(targets.start * each..targets.end * each, each);
        // A grid of one cell has no unknowns.
        blocks.resize(targets.len(), None);
        blocks.into_iter().map(|block| block.map(spread)).collect()
    }

    fn evaluate(radar: &Radar, states: &[State], gains: Gains<'_>, earlier: &[ChannelFit]) -> Self {
        let (axes, moves) = (radar.grid().free_axes(), radar.searches_velocity());
        let rates = axes.iter().filter(|_| moves).map(|axis| (3 + axis, radar.velocity_lever()));
        let unknowns: Vec<_> = axes.iter().map(|&axis| (axis, 1.0)).chain(rates).collect();
        let velocity = |state: &State| if moves { state.velocity } else { Velocity::ZERO };
        let mut fit = Self {
            positions: states.iter().map(|state| state.position).collect(),
            velocities: states.iter().map(velocity).collect(),
            likelihood: Quadratic::zero(states.len() * unknowns.len()),
            unknowns,
            channels: Vec::new(),
        };
        let (states, nothing) = (fit.states(), ChannelFit::default());
        let channels = radar.each(0..radar.channels().len(), |index| {
            fit.in_channel(radar, index, &states, gains, earlier.get(index).unwrap_or(&nothing))
        });
        for (channel, likelihood) in channels {
            fit.channels.push(channel);
            fit.likelihood.add(&likelihood);
        }
        fit
    }

    /// One channel's fit, and its likelihood over the targets' unknowns.
    fn in_channel(
        &self,
        radar: &Radar,
        index: usize,
        states: &[State],
        gains: Gains<'_>,
        earlier: &ChannelFit,
    ) -> (ChannelFit, Quadratic) {
        let channel = &radar.channels()[index];
        let echoes =
            || states.iter().flat_map(|&own| channel.paths().iter().map(move |&path| (path, own)));
        let (data, given) = match gains {
            Gains::Fitted(scanner) => (Some(scanner.whitened(index)), None),
            Gains::Given(all) => {
                let own = all.iter().flat_map(|own| &own[channel.path_indices()]);
                (None, Some(own.map(|gain| gain * radar.integration_gain()).collect()))
            }
        };
        let arrivals = echoes().map(|(path, own)| radar.arrival(path, own));
        let fit = earlier.refit(radar, index, data, arrivals.collect());
        let (inner, _) = fit.likelihood(given);
        let (count, size) = (inner.gradient.len(), self.likelihood.gradient.len());

        // The chain rule: each term is a target's unknown, an echo's, and the second's change per metre.
        let mut terms = Vec::new();
        for (echo, (path, state)) in echoes().enumerate() {
            let first = echo / channel.paths().len() * self.unknowns.len();
            for (outer, &unknown) in (first..).zip(&self.unknowns) {
                let own = (echo..count).step_by(fit.arrivals().len());
                let slopes = own.zip(slopes(radar, path, state, unknown));
                terms.extend(slopes.map(|(own, slope)| (outer, own, slope)));
            }
        }
        let mut likelihood = Quadratic { energy: inner.energy, ..Quadratic::zero(size) };
        for &(outer, own, slope) in &terms {
            likelihood.gradient[outer] += slope * inner.gradient[own];
            for &(other_outer, other, other_slope) in &terms {
                likelihood.information[outer * size + other_outer] +=
                    slope * inner.information[own * count + other] * other_slope;
            }
        }
        (fit, likelihood)
    }
}

fn at_rest(positions: &[Position]) -> Vec<State> {
    positions.iter().copied().map(State::from).collect()
}

/// `state` with one unknown changed by so many `metres`.
fn shifted(state: State, (index, unit): (usize, f64), metres: f64) -> State {
    let mut entries = state.to_array();
    entries[index] += metres / unit;
    entries.into()
}

/// How an echo's delay, and its rate times the lever, change for each metre of an unknown.
fn slopes(radar: &Radar, path: Path, state: State, unknown: (usize, f64)) -> [f64; 2] {
    let step = 1e-3 * radar.resolution().min(radar.grid().spacing());
    let [less, more] = [-step, step].map(|own| radar.arrival(path, shifted(state, unknown, own)));
    [more.delay - less.delay, (more.rate - less.rate) * radar.velocity_lever()]
        .map(|own| own / (2.0 * step))
}

/// The nearest state that a fit may take.
fn confined(radar: &Radar, state: State) -> State {
    let (grid, speed) = (radar.grid(), state.velocity.speed());
    let margin = 2.0 * radar.velocity_resolution().unwrap_or(0.0);
    let most = grid.max_speed().map_or(0.0, |most| most + margin.min(most));
    let factor = if speed > most { most / speed } else { 1.0 };
    let position = grid.confine(state.position, grid.spacing() + 2.0 * radar.resolution());
    State::new(position, state.velocity.to_array().map(|own| factor * own))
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
    use crate::testing::{moving_radar, radar, scanner};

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

    #[test]
    fn the_gradient_over_states_matches_finite_differences() {
        const STEP: f64 = 1e-4;
        let states =
            [State::new([2.1, 3.3], [0.004, -0.003]), State::new([5.4, 0.7], [-0.002, 0.001])];
        for (pulses, is_static) in [(1, false), (6, false), (6, true)] {
            let scanner = scanner(&moving_radar(2, pulses, is_static, false), 1, &[]);
            let fit = JointFit::of_states(&scanner, &states);
            let largest =
                fit.likelihood.gradient.iter().fold(0.0, |most: f64, own| most.max(own.abs()));
            for (index, slope) in fit.likelihood.gradient.iter().enumerate() {
                let energy = |metres| {
                    let step: Vec<_> =
                        (0..8).map(|own| if own == index { metres } else { 0.0 }).collect();
                    JointFit::of_states(&scanner, &fit.moved(&step)).energy()
                };
                // The derivatives leave out terms of the order of the delay's rate.
                let difference = (energy(STEP) - energy(-STEP)) / (2.0 * STEP);
                assert_relative_eq!(*slope, difference, epsilon = 0.02 * largest);
            }
        }
    }
}
