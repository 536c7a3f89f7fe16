//! Several targets fitted at once, off the grid: likelihood, its gradient and the Fisher
//! information on the positions, with all gains unknown.

use multistatic_model::real::dot;
use multistatic_model::{Columns, Complex64, Position};

use crate::radar::Radar;
use crate::scan::Scanner;

/// A signature with less than this of its squared norm outside the earlier ones adds nothing.
const DEPENDENT: f64 = 1e-10;
/// An eigenvalue this small, of information scaled to a unit diagonal, is no information.
const UNOBSERVABLE: f64 = 1e-10;

/// The likelihood of targets at given positions, beyond the known interference.
///
/// Positions are unknown along the grid's [free axes](multistatic_model::Grid::free_axes).
#[derive(Clone, Debug)]
pub struct JointFit {
    positions: Vec<Position>,
    axes: Vec<usize>,
    energy: f64,
    /// The energy's derivative along each axis of each target, per metre.
    gradient: Vec<f64>,
    information: Vec<Vec<f64>>,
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
        Self::evaluate(scanner.radar(), positions, Gains::Fitted(scanner))
    }

    /// The information that targets with the true `gains` give, so that
    /// [`covariance`](Self::covariance) is the Cramér-Rao bound. No data are involved.
    ///
    /// # Panics
    /// Unless each target has a gain for each of [`Radar::paths`].
    pub fn with_gains(radar: &Radar, positions: &[Position], gains: &[Vec<Complex64>]) -> Self {
        Self::evaluate(radar, positions, Gains::Given(gains))
    }

    /// The targets' positions.
    pub fn positions(&self) -> &[Position] {
        &self.positions
    }

    /// The whitened energy that the targets explain: the log-likelihood, up to a constant.
    pub fn energy(&self) -> f64 {
        self.energy
    }

    /// The positions after a Gauss-Newton step, and the gain in energy that it promises.
    ///
    /// A `damping` above zero shortens the step and turns it towards the gradient.
    pub fn step(&self, damping: f64) -> (Vec<Position>, f64) {
        let mut step = vec![0.0; self.gradient.len()];
        for (value, direction) in
            self.principal_axes().into_iter().filter(|(value, _)| *value > UNOBSERVABLE)
        {
            let along = dot(&direction, &self.gradient) / (value + damping);
            step.iter_mut().zip(direction).for_each(|(step, part)| *step += along * part);
        }
        let mut positions = self.positions.clone();
        for (index, &metres) in step.iter().enumerate() {
            let position = &mut positions[index / self.axes.len()];
            *position = position.moved(self.axes[index % self.axes.len()], metres);
        }
        let curvature: f64 =
            self.information.iter().zip(&step).map(|(row, own)| own * dot(row, &step)).sum();
        (positions, dot(&self.gradient, &step) - curvature / 2.0)
    }

    /// A target's block of the inverse information, over x, y and z, in square metres. `None`
    /// if the paths do not fix its position.
    pub fn covariance(&self, target: usize) -> Option<[[f64; 3]; 3]> {
        let own = target * self.axes.len()..(target + 1) * self.axes.len();
        if own.is_empty() || own.clone().any(|index| self.information[index][index] <= 0.0) {
            return None;
        }
        let mut covariance = [[0.0; 3]; 3];
        for (value, direction) in self.principal_axes() {
            if value <= UNOBSERVABLE {
                let involved =
                    |index: usize| direction[index].powi(2) * self.information[index][index] > 1e-6;
                if own.clone().any(involved) {
                    return None;
                }
                continue;
            }
            for (&row, a) in self.axes.iter().zip(&direction[own.clone()]) {
                for (&column, b) in self.axes.iter().zip(&direction[own.clone()]) {
                    covariance[row][column] += a * b / value;
                }
            }
        }
        Some(covariance)
    }

    /// Like [`covariance`](Self::covariance), if the other targets' positions were known.
    pub fn conditional_covariance(&self, target: usize) -> Option<[[f64; 3]; 3]> {
        let own = target * self.axes.len()..(target + 1) * self.axes.len();
        let information =
            self.information[own.clone()].iter().map(|row| row[own.clone()].to_vec()).collect();
        let (positions, gradient) = (vec![self.positions[target]], self.gradient[own].to_vec());
        Self { positions, axes: self.axes.clone(), energy: self.energy, gradient, information }
            .covariance(0)
    }

    /// The eigenvalues of the information scaled to a unit diagonal, so that strong and weak
    /// targets count alike, and the eigenvectors scaled back.
    fn principal_axes(&self) -> Vec<(f64, Vec<f64>)> {
        let size = self.gradient.len();
        if size == 0 {
            return Vec::new();
        }
        let diagonal = (0..size).map(|index| self.information[index][index]);
        let scales: Vec<f64> =
            diagonal.map(|own| if own > 0.0 { own.sqrt().recip() } else { 0.0 }).collect();
        let scaled = |at: usize| {
            self.information[at / size][at % size] * scales[at / size] * scales[at % size]
        };
        let scaled: Vec<f64> = (0..size * size).map(scaled).collect();
        let (values, vectors) =
            multistatic_backend::symmetric_eigen(&scaled, size).unwrap_or_default();
        let direction =
            |vector: &[f64]| vector.iter().zip(&scales).map(|(part, scale)| part * scale).collect();
        values.into_iter().zip(vectors.chunks(size).map(direction)).collect()
    }

    fn evaluate(radar: &Radar, positions: &[Position], gains: Gains<'_>) -> Self {
        let axes = radar.grid().free_axes();
        let size = positions.len() * axes.len();
        let (gradient, information) = (vec![0.0; size], vec![vec![0.0; size]; size]);
        let mut fit =
            Self { positions: positions.to_vec(), axes, energy: 0.0, gradient, information };
        if !positions.is_empty() {
            (0..radar.channels().len()).for_each(|channel| fit.add_channel(radar, channel, gains));
        }
        fit
    }

    fn add_channel(&mut self, radar: &Radar, index: usize, gains: Gains<'_>) {
        let channel = &radar.channels()[index];
        let paths = channel.paths();
        let echoes = self.positions.len() * paths.len();
        let echo = |echo: usize| (echo / paths.len(), paths[echo % paths.len()]);

        // The signatures, then their derivatives in delay, then the data.
        let mut columns = Columns::zeros(radar.window().samples, 2 * echoes);
        for (column, (target, path)) in (0..echoes).map(echo).enumerate() {
            let delay =
                radar.lattice().locate(radar.geometry().delay(path, self.positions[target]));
            if radar.lattice().echo(path.transmitter, delay, &mut columns[column]) {
                radar.lattice().slope(path.transmitter, delay, &mut columns[echoes + column]);
            }
        }
        radar.covariance(channel.receiver()).whiten_all(&mut columns);
        let norms = columns.energies();
        match gains {
            Gains::Fitted(scanner) => columns.push(scanner.whitened(index)),
            Gains::Given(_) => columns.push(&vec![Complex64::ZERO; columns.rows()]),
        }
        radar.known_interference(index).reject_all(&mut columns);
        let mut gram = columns.gram();
        let (energy, fitted) = eliminate(&mut gram, &norms[..echoes]);
        self.energy += energy;

        let gains = match gains {
            Gains::Fitted(_) => fitted,
            Gains::Given(gains) => {
                gains.iter().flat_map(|own| &own[channel.path_indices()]).copied().collect()
            }
        };
        // Moving a target along an axis changes each of its echoes by this times its derivative.
        let mut changes = Vec::new();
        for (column, (target, path)) in (0..echoes).map(echo).enumerate() {
            for (index, &axis) in self.axes.iter().enumerate() {
                let change = gains[column] * radar.delay_slope(path, self.positions[target], axis);
                changes.push((target * self.axes.len() + index, echoes + column, change));
            }
        }
        for &(unknown, slope, change) in &changes {
            self.gradient[unknown] += 2.0 * (change.conj() * gram[2 * echoes][slope]).re;
            for &(other, other_slope, other_change) in &changes {
                self.information[unknown][other] +=
                    2.0 * (change.conj() * gram[other_slope][slope] * other_change).re;
            }
        }
    }
}

/// Projects the signatures, the first columns, out of the others in their Gram matrix. Returns
/// the energy of the last column that they explain, and their gains in it.
fn eliminate(gram: &mut Columns, norms: &[f64]) -> (f64, Vec<Complex64>) {
    let data = gram.len() - 1;
    let mut energy = 0.0;
    let mut inverse_pivots = vec![0.0; norms.len()];
    for (index, norm) in norms.iter().enumerate() {
        let pivot = gram[index][index].re;
        if pivot <= DEPENDENT * norm {
            continue;
        }
        inverse_pivots[index] = pivot.recip();
        energy += gram[data][index].norm_sqr() / pivot;
        let below = gram[index][index + 1..].to_vec();
        for column in gram.iter_mut().skip(index + 1) {
            let factor = column[index] / pivot;
            column[index + 1..]
                .iter_mut()
                .zip(&below)
                .for_each(|(entry, own)| *entry -= own * factor);
        }
    }
    let mut gains = vec![Complex64::ZERO; norms.len()];
    for index in (0..norms.len()).rev() {
        let later: Complex64 =
            (index + 1..norms.len()).map(|other| gram[other][index] * gains[other]).sum();
        gains[index] = (gram[data][index] - later) * inverse_pivots[index];
    }
    (energy, gains)
}
