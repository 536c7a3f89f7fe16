//! One channel's likelihood, as a function of the delays of the echoes in it, and of their rates
//! where velocities are searched.

use std::ops::Range;
use std::sync::Arc;

use multistatic_model::{Columns, Complex64, Gram, vector};

use super::newton::Quadratic;
use crate::radar::{Arrival, Radar, TrainEcho};

/// The whitened inner products, outside the known interference, of some echoes' signatures, their
/// derivatives, and the data.
///
/// The *unknowns* are all delays and then, where velocities are searched, all rates times the lever.
#[derive(Clone, Debug, Default)]
pub(super) struct ChannelFit {
    arrivals: Vec<Arrival>,
    /// The rows that each echo has: its signature, and a derivative for each of its unknowns.
    parts: usize,
    /// Each signature's squared norm before the known interference is rejected.
    norms: Vec<f64>,
    /// Those rows, echo by echo. The last column is the data's.
    products: Vec<Complex64>,
    /// Each echo's parts, which take long to make: `trains` if velocities are searched, or else `shapes`.
    shapes: Vec<Arc<Shape>>,
    trains: Vec<Arc<[TrainEcho; 3]>>,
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
        let (count, parts) = (arrivals.len(), 2 + usize::from(radar.searches_velocity()));
        let (width, old_width) = (parts * count + 1, self.width());
        let (mut norms, mut products) =
            (vec![0.0; count], vec![Complex64::ZERO; (width - 1) * width]);
        let kept = || earlier.iter().enumerate().filter_map(|(echo, old)| Some((echo, (*old)?)));
        let columns: Vec<_> = kept()
            .flat_map(|(echo, old)| {
                (0..parts).map(move |part| [echo, old].map(|own| parts * own + part))
            })
            .chain([[width - 1, old_width - 1]])
            .collect();
        kept().for_each(|(echo, old)| norms[echo] = self.norms[old]);
        for &[row, old_row] in &columns[..columns.len() - 1] {
            let (new, old) = (&mut products[row * width..], &self.products[old_row * old_width..]);
            columns.iter().for_each(|&[column, old_column]| new[column] = old[old_column]);
        }
        let mut fit = Self { arrivals, parts, norms, products, ..Self::default() };
        if radar.searches_velocity() {
            let kept = earlier.iter().map(|old| old.map(|old| self.trains[old].clone()));
            fit.measure_trains(radar, channel, data, kept.collect());
        } else {
            let shape = |(old, &own): (&Option<usize>, _)| {
                old.map_or_else(
                    || Arc::new(Shape::new(radar, channel, own)),
                    |old| self.shapes[old].clone(),
                )
            };
            fit.shapes = earlier.iter().zip(&fit.arrivals).map(shape).collect();
            fit.measure(data, |echo| earlier[echo].is_none());
        }
        fit
    }

    fn width(&self) -> usize {
        self.parts * self.arrivals.len() + 1
    }

    fn set(&mut self, row: usize, column: usize, product: Complex64) {
        let width = self.width();
        self.products[column * width + row] = product.conj();
        self.products[row * width + column] = product;
    }

    /// Fills in the rows and columns of the new echoes.
    fn measure(&mut self, data: Option<&[Complex64]>, is_new: impl Fn(usize) -> bool) {
        let (count, width) = (self.shapes.len(), self.width());
        for echo in (0..count).filter(|&echo| is_new(echo)) {
            let own = self.shapes[echo].clone();
            self.norms[echo] = own.norm;
            for (row, part) in (2 * echo..).zip(own.over(&own.samples)) {
                self.products[row * width + width - 1] = data
                    .map_or(Complex64::ZERO, |data| vector::dot(part, &data[own.samples.clone()]));
            }
            for other in (0..count).filter(|&other| other <= echo || !is_new(other)) {
                for (row, products) in (2 * echo..).zip(own.products(&self.shapes[other])) {
                    (2 * other..)
                        .zip(products)
                        .for_each(|(column, own)| self.set(row, column, own));
                }
            }
        }
    }

    /// The same for the echoes of a train, of which those that are `kept` are not new.
    fn measure_trains(
        &mut self,
        radar: &Radar,
        channel: usize,
        data: Option<&[Complex64]>,
        kept: Vec<Option<Arc<[TrainEcho; 3]>>>,
    ) {
        let (receiver, width) = (radar.channels()[channel].receiver(), self.width());
        for (echo, old) in kept.iter().enumerate() {
            self.trains.push(old.clone().unwrap_or_else(|| {
                let mut parts = radar.train_echo_and_slopes(receiver, self.arrivals[echo]);
                self.norms[echo] = parts[0].energy();
                for (row, part) in (3 * echo..).zip(&mut parts) {
                    // The data have lost what is stationary already.
                    self.products[row * width + width - 1] =
                        data.map_or(Complex64::ZERO, |data| part.dot_window(data));
                    part.reject_stationary(radar, channel);
                }
                Arc::new(parts)
            }));
        }
        let is_new = |row: usize| kept[row / 3].is_none();
        for row in (0..width - 1).filter(|&row| is_new(row)) {
            for column in (0..width - 1).filter(|&column| column <= row || !is_new(column)) {
                let product =
                    self.trains[row / 3][row % 3].dot(&self.trains[column / 3][column % 3]);
                self.set(row, column, product);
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
        let width = self.width();
        Gram::new(order.len() + 1, |row, column| match (order.get(row), order.get(column)) {
            (Some(row), Some(column)) => self.products[row * width + column],
            (None, Some(column)) => self.products[column * width + width - 1].conj(),
            (_, None) => Complex64::ZERO,
        })
    }

    /// One row of each echo: its signature for part 0.
    fn rows(&self, part: usize) -> impl Iterator<Item = usize> {
        (0..self.arrivals.len()).map(move |echo| self.parts * echo + part)
    }

    /// The likelihood around these unknowns, and the gains that it is for: the `given` ones, or else
    /// those that fit best.
    pub fn likelihood(&self, given: Option<Vec<Complex64>>) -> (Quadratic, Vec<Complex64>) {
        let order: Vec<_> = (0..self.parts).flat_map(|part| self.rows(part)).collect();
        let (count, mut gram) = (self.arrivals.len(), self.gram(&order));
        let (energy, _) = gram.eliminate(&self.norms);
        let gains = given.unwrap_or_else(|| gram.gains(count));
        let size = order.len() - count;
        let unknowns = || gains.iter().cycle().take(size).enumerate();
        let mut likelihood = Quadratic { energy, ..Quadratic::zero(size) };
        for (own, gain) in unknowns() {
            likelihood.gradient[own] = 2.0 * (gain.conj() * gram.get(count + own, order.len())).re;
            for (other, other_gain) in unknowns() {
                likelihood.information[own * size + other] =
                    2.0 * (gain.conj() * gram.get(count + own, count + other) * other_gain).re;
            }
        }
        (likelihood, gains)
    }

    /// The arrivals after a `step` in the unknowns.
    pub fn stepped(&self, radar: &Radar, step: &[f64]) -> Vec<Arrival> {
        let (mut arrivals, (delays, rates)) =
            (self.arrivals.clone(), step.split_at(self.arrivals.len()));
        arrivals.iter_mut().zip(delays).for_each(|(own, step)| own.delay += step);
        arrivals
            .iter_mut()
            .zip(rates)
            .for_each(|(own, step)| own.rate += step / radar.velocity_lever());
        arrivals
    }

    /// For each run of `block` echoes, the energy and the rank that it adds to the others.
    pub fn contributions(&self, block: usize) -> Vec<(f64, usize)> {
        self.gram(&self.rows(0).collect::<Vec<_>>()).leave_one_out(&self.norms, block)
    }

    /// What the echoes, with these `gains`, and the known interference leave of whitened `data`.
    pub fn residual(
        &self,
        radar: &Radar,
        channel: usize,
        data: &[Complex64],
        gains: &[Complex64],
    ) -> Vec<Complex64> {
        let mut residual = data.to_vec();
        if radar.searches_velocity() {
            for (echo, gain) in self.trains.iter().zip(gains) {
                echo[0].add_to(-gain, &mut residual);
            }
            return residual;
        }
        radar.known_interference(channel).reject(&mut residual);
        for (echo, gain) in self.shapes.iter().zip(gains) {
            let [signature, _] = echo.over(&echo.samples);
            vector::add_scaled(&mut residual[echo.samples.clone()], -gain, signature);
        }
        residual
    }
}

/// An echo and its derivative in delay, whitened and outside the known interference.
#[derive(Debug)]
struct Shape {
    /// From the sample `first` on.
    parts: Columns,
    first: usize,
    /// Both are zero outside these samples.
    samples: Range<usize>,
    /// The echo's squared norm before that interference is rejected.
    norm: f64,
}

impl Shape {
    fn new(radar: &Radar, channel: usize, arrival: Arrival) -> Self {
        let mut parts = radar.lattice().echo_and_slope(arrival.transmitter, arrival.delay);
        radar.covariance(radar.channels()[channel].receiver()).whiten_all(&mut parts);
        let norm = vector::energy(&parts[0]);
        radar.known_interference(channel).reject_all(&mut parts);
        let [echo, slope] = [0, 1].map(|part| vector::support(&parts[part]));
        let samples = echo.start.min(slope.start)..echo.end.max(slope.end);
        let whole = Self { parts, first: 0, samples, norm };
        if !(1..whole.parts.rows() / 2).contains(&whole.samples.len()) {
            return whole;
        }
        // A fit keeps many, and a window may be far longer than an echo.
        let mut parts = Columns::new(whole.samples.len());
        parts.extend(whole.over(&whole.samples));
        Self { parts, first: whole.samples.start, ..whole }
    }

    /// Its parts over some of its samples.
    fn over(&self, samples: &Range<usize>) -> [&[Complex64]; 2] {
        [0, 1].map(|part| &self.parts[part][samples.start - self.first..samples.end - self.first])
    }

    /// Each of its parts' products with those of `other`.
    fn products(&self, other: &Self) -> [[Complex64; 2]; 2] {
        let shared =
            self.samples.start.max(other.samples.start)..self.samples.end.min(other.samples.end);
        match shared.is_empty() {
            true => Default::default(),
            false => vector::dots(self.over(&shared), other.over(&shared)),
        }
    }
}
