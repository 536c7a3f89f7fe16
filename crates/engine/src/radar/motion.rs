//! How motion shows in an echo: its delay changes within a train and within a pulse, and the
//! carrier's phase follows.

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use multistatic_model::{Complex64, Path, Pulses, State, Velocity, Waveform};

use super::{Radar, RadarSpec};

/// What a radar's train makes of motion.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Train {
    /// A lone pulse is a train of one, whose interval is its duration.
    pub pulses: Pulses,
    /// The centre frequency, in hertz, or 0 if none is known.
    pub frequency: f64,
    /// The time after a pulse starts at which it measures a delay, in seconds.
    pub middle: f64,
    /// In a dechirped sweep, a Doppler shift passes for the delay that the target has this many seconds
    /// later. They are part of `middle`, but the carrier's phase is that of the true time.
    pub coupling: f64,
    /// A delay rate times this many seconds is a delay that is as easily resolved. Fits scale rates
    /// and velocities by it, so that all their unknowns are alike.
    pub lever: f64,
}

impl Train {
    pub fn new(spec: &RadarSpec) -> Self {
        let (sampling, waveform) = (&spec.sampling, &spec.waveform);
        let frequency = sampling.carrier.or(sampling.centre_frequency).unwrap_or(0.0);
        let coupling = sampling.slope.map_or(0.0, |slope| frequency / slope);
        let (duration, middle) = match sampling.slope {
            Some(_) => {
                let sweep = sampling.period * sampling.samples.unwrap_or(0) as f64;
                (sweep, sweep / 2.0 + coupling)
            }
            None if sampling.has_responses() => (spec.bandwidth().recip(), 0.0),
            None => (waveform.duration(), waveform.onset() + waveform.duration() / 2.0),
        };
        let pulses = spec.pulses.filter(|own| own.count > 1).unwrap_or(Pulses::new(1, duration));
        let lever = frequency * pulses.duration() / spec.bandwidth();
        Self { pulses, frequency, middle, coupling, lever }
    }

    /// The change in a delay's rate that one resolution cell in Doppler spans.
    pub fn rate_resolution(&self) -> f64 {
        (self.frequency * self.pulses.duration()).recip()
    }

    /// The delay's rate that gives a Doppler shift of so many `hertz`, or 0 without a centre frequency.
    pub fn rate(&self, hertz: f64) -> f64 {
        if self.frequency > 0.0 { -hertz / self.frequency } else { 0.0 }
    }

    /// What a delay of so many `seconds` does to the carrier.
    pub fn turn(&self, seconds: f64) -> Complex64 {
        Complex64::cis(-TAU * self.frequency * seconds)
    }
}

/// An echo without its gain: a transmitter, and its delay as a polynomial in the time since the
/// middle of the train arrived.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Arrival {
    pub transmitter: usize,
    /// In seconds.
    pub delay: f64,
    /// In seconds per second.
    pub rate: f64,
    /// The coefficients of the second to the fourth power.
    bend: [f64; 3],
}

impl Arrival {
    pub fn new(transmitter: usize, delay: f64, rate: f64) -> Self {
        Self { transmitter, delay, rate, bend: [0.0; 3] }
    }

    /// How long after the middle pulse the one arrives that is `sent` so many seconds after it.
    pub fn arrives(&self, sent: f64) -> f64 {
        sent + self.growth(sent + self.growth(sent))
    }

    /// How much the delay has grown after `time` seconds.
    pub fn growth(&self, time: f64) -> f64 {
        let [second, third, fourth] = self.bend;
        time * (self.rate + time * (second + time * (third + time * fourth)))
    }
}

impl Radar {
    pub(crate) fn train(&self) -> &Train {
        &self.0.train
    }

    /// Whether velocities are searched too, as `grid.max_speed` asks.
    pub fn searches_velocity(&self) -> bool {
        self.grid().max_speed().is_some()
    }

    /// The number of pulses in a snapshot.
    pub fn pulses(&self) -> usize {
        self.train().pulses.count
    }

    /// The speed c / (f T), in metres per second, for a centre frequency f and a train or a lone
    /// pulse of T seconds. It is to velocity what [`resolution`](Self::resolution) is to position.
    /// `None` without a centre frequency.
    pub fn velocity_resolution(&self) -> Option<f64> {
        self.centre_frequency().map(|_| self.geometry().speed() * self.train().rate_resolution())
    }

    /// The Doppler shift on `path` of a target in `state`, in hertz: positive if the path shortens.
    /// It is 0 without a centre frequency.
    pub fn doppler(&self, path: Path, state: State) -> f64 {
        -self.train().frequency * self.arrival(path, state).rate
    }

    /// The most that a metre along the grid changes the delay on `path`, in seconds, among cells all over
    /// the region.
    #[doc(hidden)]
    pub fn steepest_slope(&self, path: Path) -> f64 {
        const PROBES: usize = 1000;
        let (grid, axes) = (self.grid(), self.grid().free_axes());
        // A golden-ratio stride falls into no pattern with the grid's rows.
        let probe = |index: usize| {
            ((index as f64 * 0.618_033_988_75).fract() * grid.cells() as f64) as usize
        };
        let length = |cell| {
            axes.iter()
                .map(|&axis| self.delay_slope(path, grid.position(cell), axis))
                .fold(0.0, f64::hypot)
        };
        let [x, y, z] = grid.counts();
        let corners = (0..8)
            .map(|own| own % 2 * (x - 1) + own / 2 % 2 * (y - 1) * x + own / 4 * (z - 1) * x * y);
        (0..PROBES).map(probe).chain(corners).map(length).fold(0.0, f64::max)
    }

    /// The seconds by which a velocity is multiplied to weigh like a position, or 0 if velocities
    /// are not searched.
    #[doc(hidden)]
    pub fn velocity_lever(&self) -> f64 {
        if self.searches_velocity() { self.train().lever } else { 0.0 }
    }

    /// The distance between two states, in metres, with the velocities scaled by that lever.
    #[doc(hidden)]
    pub fn state_distance(&self, first: State, second: State) -> f64 {
        let apart = self.velocity_lever() * first.velocity.distance(second.velocity);
        first.position.distance(second.position).hypot(apart)
    }

    /// Like [`separation`](Self::separation), in delay or in Doppler, whichever is greater. Doppler
    /// counts if velocities are searched, in units of 1 / T.
    pub fn separation_moving(&self, first: State, second: State) -> f64 {
        let in_delay = self.separation(first.position, second.position);
        let apart = |&path| (self.doppler(path, first) - self.doppler(path, second)).abs();
        let paths = self.paths().iter().filter(|_| self.searches_velocity());
        paths.map(|path| apart(path) * self.train().pulses.duration()).fold(in_delay, f64::max)
    }

    /// The state of a target that was `seen` so where the middle of the middle pulse met it, which is
    /// a while after that pulse started.
    #[doc(hidden)]
    pub fn state_at_start(&self, seen: State) -> State {
        let delays = self.paths().iter().map(|&path| self.geometry().delay(path, seen.position));
        seen.after(-self.train().middle - delays.sum::<f64>() / (2 * self.paths().len()) as f64)
    }

    /// The centre frequency, in hertz, if it is known.
    pub fn centre_frequency(&self) -> Option<f64> {
        Some(self.train().frequency).filter(|&own| own > 0.0)
    }

    /// The delay on `path` of what arrives `time` seconds after the middle pulse starts.
    pub(super) fn delay_at(&self, path: Path, state: State, time: f64) -> f64 {
        let geometry = self.geometry();
        let (receiver, slowness) = (geometry.receivers()[path.receiver], geometry.speed().recip());
        // Each round shrinks the error in the place of reflection by the ratio of the speeds.
        let reflection = (0..3).fold(state.position, |position, _| {
            state.after(time - slowness * position.distance(receiver)).position
        });
        geometry.delay(path, reflection)
    }

    /// The echo on `path` of a target in `state`.
    pub(crate) fn arrival(&self, path: Path, state: State) -> Arrival {
        let at_rest = self.geometry().delay(path, state.position);
        if state.velocity == Velocity::ZERO {
            return Arrival::new(path.transmitter, at_rest, 0.0);
        }
        let Train { middle, coupling, pulses, .. } = *self.train();
        let (middle, step) = (middle - coupling, pulses.duration() / 4.0);
        let arrives =
            (0..3).fold(middle + at_rest, |time, _| middle + self.delay_at(path, state, time));
        let delay = self.delay_at(path, state, arrives);
        // The polynomial through five times across the train.
        let [[odd, even], [far_odd, far_even]] = [step, 2.0 * step].map(|time| {
            let [early, late] = [-time, time].map(|own| self.delay_at(path, state, arrives + own));
            [(late - early) / 2.0, (late + early) / 2.0 - delay]
        });
        let bend = [
            (16.0 * even - far_even) / 12.0 / step.powi(2),
            (far_odd - 2.0 * odd) / 6.0 / step.powi(3),
            (far_even - 4.0 * even) / 12.0 / step.powi(4),
        ];
        let rate = (8.0 * odd - far_odd) / 6.0 / step;
        Arrival { transmitter: path.transmitter, delay: delay + coupling * rate, rate, bend }
    }
}

/// One pulse of an echo as motion stretches and shifts it, less the delay and the phase of its middle.
#[derive(Debug, serde::Serialize)]
pub(crate) struct MovingPulse {
    pulse: Arc<dyn Waveform>,
    #[serde(skip)]
    train: Train,
    #[serde(skip)]
    arrival: Arrival,
    /// When its middle arrives, in seconds after that of the middle pulse.
    time: f64,
}

impl MovingPulse {
    /// The pulse of `arrival` that is sent `time` seconds after the middle one.
    pub fn new(radar: &Radar, arrival: Arrival, time: f64) -> Self {
        let (pulse, train) = (radar.0.baseband.waveform.clone(), *radar.train());
        Self { pulse, train, arrival, time: arrival.arrives(time) }
    }

    /// How much later than the middle pulse's its own middle is delayed, in seconds.
    pub fn lag(&self) -> f64 {
        self.arrival.growth(self.time)
    }

    /// How much later than its middle the part at `time` is delayed, in seconds.
    fn lateness(&self, time: f64) -> f64 {
        self.arrival.growth(self.time + (time - self.train.middle)) - self.lag()
    }

    /// Where a `time` of the pulse as it was sent ends up.
    fn stretched(&self, time: f64) -> f64 {
        (0..3).fold(time, |guess, _| time + self.lateness(guess))
    }
}

/// Without `typetag`'s attribute, as no scenario names it.
impl Waveform for MovingPulse {
    fn value(&self, transmitter: usize, time: f64) -> Complex64 {
        let late = self.lateness(time);
        self.pulse.value(transmitter, time - late) * self.train.turn(late)
    }

    fn duration(&self) -> f64 {
        self.pulse.duration()
    }

    fn onset(&self) -> f64 {
        self.pulse.onset()
    }

    fn bandwidth(&self) -> f64 {
        self.pulse.bandwidth()
    }

    fn support(&self) -> Range<f64> {
        let Range { start, end } = self.pulse.support();
        self.stretched(start)..self.stretched(end)
    }

    fn breakpoints(&self) -> Vec<f64> {
        self.pulse.breakpoints().into_iter().map(|time| self.stretched(time)).collect()
    }

    fn typetag_name(&self) -> &'static str {
        self.pulse.typetag_name()
    }

    fn typetag_deserialize(&self) {}
}
