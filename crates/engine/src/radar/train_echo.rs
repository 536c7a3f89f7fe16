//! The whitened echo of a whole train, as a short sum of products.
//!
//! From pulse to pulse an echo's phase turns fast, but its shape changes slowly. So the shape is
//! computed exactly at a few pulses, the *knots*, and is taken as linear between them. Each knot
//! gives one term: its shape, times weights over the pulses that carry the exact phase.

use std::f64::consts::TAU;
use std::ops::Range;

use multistatic_model::{Columns, Complex64, RANK_FLOOR, State, vector};

use super::Radar;
use super::motion::{Arrival, MovingPulse};

/// Between knots, a shape may err by this many times `sampling.tolerance`.
const KNOT_TOLERANCE: f64 = 10.0;
/// A pulse that is shorter than this share of the train tells nothing of the rate by itself.
const SHORT_PULSE: f64 = 0.002;
/// The step of the derivative in delay, in units of 1 / W.
const DELAY_STEP: f64 = 1e-6;

/// Pulses x samples, as the sum of its terms.
#[derive(Clone, Debug, Default)]
pub(crate) struct TrainEcho(Vec<Term>);

/// One shape, with a weight for each of some pulses.
#[derive(Clone, Debug)]
struct Term {
    pulses: Range<usize>,
    weights: Vec<Complex64>,
    shape: Vec<Complex64>,
}

impl Term {
    fn weights_of(&self, pulses: &Range<usize>) -> &[Complex64] {
        &self.weights[pulses.start - self.pulses.start..pulses.end - self.pulses.start]
    }

    fn rows(&self) -> Range<usize> {
        self.pulses.start * self.shape.len()..self.pulses.end * self.shape.len()
    }
}

impl TrainEcho {
    /// The inner product, with this echo conjugated.
    pub fn dot(&self, other: &Self) -> Complex64 {
        let mut sum = Complex64::ZERO;
        for (a, b) in self.0.iter().flat_map(|a| other.0.iter().map(move |b| (a, b))) {
            let shared = a.pulses.start.max(b.pulses.start)..a.pulses.end.min(b.pulses.end);
            if !shared.is_empty() {
                sum += vector::dot(a.weights_of(&shared), b.weights_of(&shared))
                    * vector::dot(&a.shape, &b.shape);
            }
        }
        sum
    }

    pub fn energy(&self) -> f64 {
        self.dot(self).re
    }

    /// The same with a window of all pulses.
    pub fn dot_window(&self, window: &[Complex64]) -> Complex64 {
        let of = |term: &Term| -> Complex64 {
            let pulses = window[term.rows()].chunks_exact(term.shape.len()).zip(&term.weights);
            pulses.map(|(pulse, weight)| weight.conj() * vector::dot(&term.shape, pulse)).sum()
        };
        self.0.iter().map(of).sum()
    }

    /// Adds `gain` times this echo to a window of all pulses.
    pub fn add_to(&self, gain: Complex64, window: &mut [Complex64]) {
        for term in &self.0 {
            let pulses = window[term.rows()].chunks_exact_mut(term.shape.len());
            for (pulse, weight) in pulses.zip(&term.weights) {
                vector::add_scaled(pulse, gain * weight, &term.shape);
            }
        }
    }

    /// Takes out what `radar` rejects of a channel's mean pulse.
    pub fn reject_stationary(&mut self, radar: &Radar, channel: usize) {
        if !radar.rejects_stationary(channel) {
            return;
        }
        let (count, mut mean) = (radar.pulses(), vec![Complex64::ZERO; radar.window().samples]);
        for term in &self.0 {
            let weight = term.weights.iter().sum::<Complex64>() / count as f64;
            vector::add_scaled(&mut mean, weight, &term.shape);
        }
        radar.keep_stationary(channel, &mut mean);
        self.0.push(Term { pulses: 0..count, weights: vec![-Complex64::ONE; count], shape: mean });
    }
}

/// One echo on its way to terms.
struct Knots<'a> {
    radar: &'a Radar,
    receiver: usize,
    arrival: Arrival,
    /// Each knot's pulse and whitened shape, in order.
    shapes: Vec<(usize, Vec<Complex64>)>,
    /// The carrier's phase in each pulse.
    phases: Vec<Complex64>,
}

impl<'a> Knots<'a> {
    fn new(radar: &'a Radar, receiver: usize, arrival: Arrival) -> Self {
        let (train, last) = (radar.train(), radar.pulses() - 1);
        let phase = |pulse| train.turn(arrival.growth(arrival.arrives(train.pulses.time(pulse))));
        let phases = (0..=last).map(phase).collect();
        let mut knots = Self { radar, receiver, arrival, shapes: Vec::new(), phases };
        knots.shapes.push((0, knots.whitened(knots.sampled(0, 0.0))));
        if last > 0 {
            knots.reach(last, knots.whitened(knots.sampled(last, 0.0)));
        }
        knots
    }

    /// A pulse's samples without its phase, if it came so many seconds `later`.
    fn sampled(&self, pulse: usize, later: f64) -> Vec<Complex64> {
        let radar = self.radar;
        let moving = MovingPulse::new(radar, self.arrival, radar.train().pulses.time(pulse));
        let delay = self.arrival.delay + moving.lag() + later;
        radar.0.pulse_echo(&moving, self.arrival.transmitter, delay)
    }

    fn whitened(&self, mut shape: Vec<Complex64>) -> Vec<Complex64> {
        self.radar.covariance(self.receiver).whiten(&mut shape);
        shape
    }

    /// Adds a knot at the pulse `end`, after those that the pulses before it need.
    fn reach(&mut self, end: usize, shape: Vec<Complex64>) {
        let (start, first) = &self.shapes[self.shapes.len() - 1];
        if end > start + 1 {
            let middle = (start + end) / 2;
            let share = (middle - start) as f64 / (end - start) as f64;
            let exact = self.whitened(self.sampled(middle, 0.0));
            let mut error = exact.clone();
            vector::add_scaled(&mut error, (share - 1.0).into(), first);
            vector::add_scaled(&mut error, (-share).into(), &shape);
            let tolerance = KNOT_TOLERANCE * self.radar.spec().sampling.tolerance;
            if vector::energy(&error) > tolerance.powi(2) * vector::energy(&exact) {
                self.reach(middle, exact);
                return self.reach(end, shape);
            }
        }
        self.shapes.push((end, shape));
    }

    /// `shape` over the pulses around a knot, each weighted by `factor` too.
    fn term(&self, knot: usize, shape: Vec<Complex64>, factor: impl Fn(usize) -> f64) -> Term {
        let own = self.shapes[knot].0;
        let first = knot.checked_sub(1).map_or(own, |before| self.shapes[before].0 + 1);
        let end = self.shapes.get(knot + 1).map_or(own + 1, |after| after.0);
        let weight = |pulse: usize| {
            let reach = if pulse < own { own + 1 - first } else { end - own };
            self.phases[pulse] * (1.0 - pulse.abs_diff(own) as f64 / reach as f64) * factor(pulse)
        };
        Term { pulses: first..end, weights: (first..end).map(weight).collect(), shape }
    }

    fn echo(&self) -> TrainEcho {
        let terms = self.shapes.iter().enumerate();
        TrainEcho(terms.map(|(knot, (_, shape))| self.term(knot, shape.clone(), |_| 1.0)).collect())
    }

    /// The derivatives in the delay, and in the rate times the lever.
    fn slopes(&self) -> [TrainEcho; 2] {
        let (radar, train) = (self.radar, self.radar.train());
        let (step, mut slopes) =
            (DELAY_STEP / radar.waveform().bandwidth(), [Vec::new(), Vec::new()]);
        let carrier = Complex64::new(0.0, -TAU * train.frequency);
        let has_long_pulses = !radar.spec().sampling.has_responses()
            && radar.waveform().duration() > SHORT_PULSE * train.pulses.duration();
        for (knot, (pulse, shape)) in self.shapes.iter().enumerate() {
            let (plain, mut in_delay) = (self.sampled(*pulse, 0.0), self.sampled(*pulse, step));
            in_delay.iter_mut().zip(&plain).for_each(|(own, plain)| *own = (*own - plain) / step);
            // A greater rate delays the echo, carrier and all, by its time from the train's middle.
            if has_long_pulses {
                let middle = self.arrival.delay + train.middle;
                let within =
                    in_delay.iter().zip(&plain).enumerate().map(|(sample, (own, plain))| {
                        (own + carrier * plain) * (radar.window().time(sample) - middle)
                    });
                slopes[1].push(
                    self.term(knot, self.whitened(within.collect()), |_| train.lever.recip()),
                );
            }
            let in_delay = self.whitened(in_delay);
            let mut across = in_delay.clone();
            vector::add_scaled(&mut across, carrier, shape);
            slopes[1].push(self.term(knot, across, |pulse| train.pulses.time(pulse) / train.lever));
            slopes[0].push(self.term(knot, in_delay, |_| 1.0));
        }
        slopes.map(TrainEcho)
    }
}

impl Radar {
    /// The whitened echo at a `receiver`.
    pub(crate) fn train_echo(&self, receiver: usize, arrival: Arrival) -> TrainEcho {
        Knots::new(self, receiver, arrival).echo()
    }

    /// The same, and its derivatives in the delay and in the rate times the lever.
    pub(crate) fn train_echo_and_slopes(
        &self,
        receiver: usize,
        arrival: Arrival,
    ) -> [TrainEcho; 3] {
        let knots = Knots::new(self, receiver, arrival);
        let [in_delay, in_rate] = knots.slopes();
        [knots.echo(), in_delay, in_rate]
    }

    /// Like [`signatures`](Self::signatures), for a target that moves. Its velocity counts if the
    /// radar [searches velocity](Self::searches_velocity). A signature then holds one pulse after
    /// another, and lacks what `[interference]` rejects.
    pub fn signatures_moving(&self, channel: usize, state: State) -> Columns {
        if !self.searches_velocity() {
            return self.signatures(channel, state.position);
        }
        let paths = self.channels()[channel].paths();
        let mut signatures = Columns::zeros(self.whitened_len(), paths.len());
        for (&path, signature) in paths.iter().zip(signatures.iter_mut()) {
            let mut echo = self.train_echo(path.receiver, self.arrival(path, state));
            let whole = echo.energy();
            echo.reject_stationary(self, channel);
            if echo.energy() > RANK_FLOOR * whole {
                echo.add_to(Complex64::ONE, signature);
            }
        }
        signatures
    }
}
