//! One channel's likelihood, as a function of the delays of the echoes in it.

use std::ops::Range;

use multistatic_model::{Columns, Complex64, vector};

use super::gram::Gram;
use super::newton::Quadratic;
use crate::radar::Radar;

/// An echo without its gain: a transmitter, and a delay in seconds.
pub(super) type Arrival = (usize, f64);

/// The whitened inner products, outside the known interference, of some echoes' signatures, their
/// derivatives in delay, and the data. Nothing here is as long as a window.
#[derive(Clone, Debug, Default)]
pub(super) struct ChannelFit {
    arrivals: Vec<Arrival>,
    /// Each signature's squared norm before the known interference is rejected.
    norms: Vec<f64>,
    /// A row for each signature and, after it, its derivative. The last column is the data's.
    products: Vec<Complex64>,
}

impl ChannelFit {
    /// The fit of `arrivals` to the same whitened `data`. What concerns only echoes that this fit
    /// has too is copied, so adding, dropping or moving a few costs in proportion to them.
    pub fn refit(
        &self,
        radar: &Radar,
        channel: usize,
        data: Option<&[Complex64]>,
        arrivals: Vec<Arrival>,
    ) -> Self {
        let earlier: Vec<Option<usize>> =
            arrivals.iter().map(|own| self.arrivals.iter().position(|old| old == own)).collect();
        let (count, old_width) = (arrivals.len(), 2 * self.arrivals.len() + 1);
        let width = 2 * count + 1;
        let (mut norms, mut products) =
            (vec![0.0; count], vec![Complex64::ZERO; 2 * count * width]);
        let old_index = |index: usize| match earlier.get(index / 2) {
            Some(old) => old.map(|old| 2 * old + index % 2),
            None => Some(old_width - 1),
        };
        for (row, products) in products.chunks_exact_mut(width).enumerate() {
            let Some(old_row) = old_index(row) else { continue };
            norms[row / 2] = self.norms[old_row / 2];
            for (column, product) in products.iter_mut().enumerate() {
                if let Some(old_column) = old_index(column) {
                    *product = self.products[old_row * old_width + old_column];
                }
            }
        }
        let mut fit = Self { arrivals, norms, products };
        if earlier.contains(&None) {
            fit.measure(radar, channel, data, |echo| earlier[echo].is_none());
        }
        fit
    }

    /// Fills in the rows and columns of the new echoes. Each is weighted by the inverse covariance
    /// once, after which its product with any other echo spans only that echo's samples.
    fn measure(
        &mut self,
        radar: &Radar,
        channel: usize,
        data: Option<&[Complex64]>,
        is_new: impl Fn(usize) -> bool,
    ) {
        let covariance = radar.covariance(radar.channels()[channel].receiver());
        let echoes: Vec<_> = self.arrivals.iter().map(|&own| Shape::new(radar, own)).collect();
        let (width, mut weighted) =
            (2 * echoes.len() + 1, vec![Complex64::ZERO; radar.window().samples]);
        for row in (0..width - 1).filter(|row| is_new(row / 2)) {
            let own = &echoes[row / 2];
            weighted.fill(Complex64::ZERO);
            weighted[own.samples.clone()].copy_from_slice(own.part(row % 2));
            covariance.whiten(&mut weighted);
            if row % 2 == 0 {
                self.norms[row / 2] = vector::energy(&weighted);
            }
            radar.known_interference(channel).reject(&mut weighted);
            self.products[row * width + width - 1] =
                data.map_or(Complex64::ZERO, |data| vector::dot(&weighted, data));
            covariance.whiten_adjoint(&mut weighted);
            for column in (0..width - 1).filter(|&column| column <= row || !is_new(column / 2)) {
                let other = &echoes[column / 2];
                let product = vector::dot(&weighted[other.samples.clone()], other.part(column % 2));
                self.products[column * width + row] = product.conj();
                self.products[row * width + column] = product;
            }
        }
    }

    pub fn arrivals(&self) -> &[Arrival] {
        &self.arrivals
    }

    /// An echo's squared norm, before the known interference is rejected.
    pub fn norm(&self, echo: usize) -> f64 {
        self.norms[echo]
    }

    /// The Gram matrix of the rows that `order` lists, and of the data.
    fn gram(&self, order: &[usize]) -> Gram {
        let width = 2 * self.arrivals.len() + 1;
        Gram::new(order.len() + 1, |row, column| match (order.get(row), order.get(column)) {
            (Some(row), Some(column)) => self.products[row * width + column],
            (None, Some(column)) => self.products[column * width + width - 1].conj(),
            (_, None) => Complex64::ZERO,
        })
    }

    fn signatures(&self) -> impl Iterator<Item = usize> {
        (0..2 * self.arrivals.len()).step_by(2)
    }

    /// The likelihood around these delays, and the gains that it is for: the `given` ones, or else
    /// those that fit best.
    pub fn likelihood(&self, given: Option<Vec<Complex64>>) -> (Quadratic, Vec<Complex64>) {
        let count = self.arrivals.len();
        let order: Vec<_> = self.signatures().chain(self.signatures().map(|row| row + 1)).collect();
        let mut gram = self.gram(&order);
        let (energy, _) = gram.eliminate(&self.norms);
        let gains = given.unwrap_or_else(|| gram.gains(count));
        let mut likelihood = Quadratic { energy, ..Quadratic::zero(count) };
        for (own, gain) in gains.iter().enumerate() {
            likelihood.gradient[own] = 2.0 * (gain.conj() * gram.get(count + own, 2 * count)).re;
            for (other, other_gain) in gains.iter().enumerate() {
                likelihood.information[own * count + other] =
                    2.0 * (gain.conj() * gram.get(count + own, count + other) * other_gain).re;
            }
        }
        (likelihood, gains)
    }

    /// For each run of `block` echoes, the energy and the rank that it adds to the others.
    pub fn contributions(&self, block: usize) -> Vec<(f64, usize)> {
        self.gram(&self.signatures().collect::<Vec<_>>()).leave_one_out(&self.norms, block)
    }

    /// What the echoes, with these `gains`, and the known interference leave of whitened `data`.
    pub fn residual(
        &self,
        radar: &Radar,
        channel: usize,
        data: &[Complex64],
        gains: &[Complex64],
    ) -> Vec<Complex64> {
        let mut residual = vec![Complex64::ZERO; data.len()];
        for (&arrival, gain) in self.arrivals.iter().zip(gains) {
            let echo = Shape::new(radar, arrival);
            vector::add_scaled(&mut residual[echo.samples.clone()], -gain, echo.part(0));
        }
        radar.covariance(radar.channels()[channel].receiver()).whiten(&mut residual);
        vector::add_scaled(&mut residual, Complex64::ONE, data);
        radar.known_interference(channel).reject(&mut residual);
        residual
    }
}

/// An echo and its derivative in delay, before whitening, over the samples that they touch.
struct Shape {
    samples: Range<usize>,
    parts: Columns,
}

impl Shape {
    fn new(radar: &Radar, (transmitter, delay): Arrival) -> Self {
        let (samples, parts) = radar.lattice().echo_and_slope(transmitter, delay);
        Self { samples, parts }
    }

    fn part(&self, index: usize) -> &[Complex64] {
        &self.parts[index][..self.samples.len()]
    }
}
