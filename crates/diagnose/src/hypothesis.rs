//! The ways in which a scenario may predict the wrong delays.
//!
//! Delays are in 1 / W and lengths in c / W, so that all unknowns have one scale.

use std::sync::Arc;

use multistatic_engine::Radar;
use multistatic_model::{Geometry, Path, Position, SPEED_OF_LIGHT};

use crate::focus::range_doppler_coupling;

/// What an unknown costs, as a log-likelihood: about what an echo earns by fitting, since any
/// unknown can be made to fit one.
pub(crate) const UNKNOWN: f64 = 7.0;

/// A kind of site.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// A transmitter.
    Transmitter,
    /// A receiver.
    Receiver,
}

impl Role {
    /// The site of this kind that a path has.
    pub fn of(self, path: Path) -> usize {
        if self == Self::Transmitter { path.transmitter } else { path.receiver }
    }

    /// All sites of this kind.
    pub fn sites(self, geometry: &dyn Geometry) -> &[Position] {
        if self == Self::Transmitter { geometry.transmitters() } else { geometry.receivers() }
    }
}

/// What may be wrong, and what its one value then is.
#[derive(Clone, Debug)]
pub enum Hypothesis {
    /// Nothing.
    AsStated,
    /// Every path is late by the value, in seconds.
    CommonDelay,
    /// One site is late by the value, in seconds.
    SiteDelay(Role, usize),
    /// The speed is the value, in metres per second.
    Speed,
    /// The targets are at the value's height, in metres.
    Height,
    /// Each target is at a height of its own.
    Heights,
    /// Targets are outside the region.
    Outside,
    /// What the scenario takes for site k is site `order[k]`.
    Order(Role, Vec<usize>),
    /// Swept signals are higher by the value, in hertz.
    FrequencyOffset,
    /// Targets move, and the Doppler shift moves the echoes of swept signals.
    Motion,
    /// The sites are those of this geometry.
    Sites(Arc<dyn Geometry>),
}

/// A target's x, y and z, and its velocity along them, in whatever unit shifts a delay by as much.
pub(crate) type State = [f64; 6];

/// A hypothesis about a radar.
pub(crate) struct Model<'a> {
    pub radar: &'a Radar,
    pub hypothesis: &'a Hypothesis,
    geometry: &'a dyn Geometry,
    /// The parts of a state that are unknown.
    pub unknowns: Vec<usize>,
    /// Each transmitter's range-Doppler coupling, over the greatest, and that greatest one.
    coupling: (Vec<f64>, f64),
    /// The mean length of the paths through the region's centre.
    pub range: f64,
    resolution: f64,
    bandwidth: f64,
}

impl<'a> Model<'a> {
    /// `None` if the hypothesis makes no sense for this radar.
    pub fn new(radar: &'a Radar, hypothesis: &'a Hypothesis) -> Option<Self> {
        let (mut unknowns, mut coupling) = (radar.grid().free_axes(), (Vec::new(), 0.0));
        match hypothesis {
            Hypothesis::Height | Hypothesis::Heights if unknowns != [0, 1] => return None,
            Hypothesis::Heights => unknowns.push(2),
            Hypothesis::FrequencyOffset | Hypothesis::Motion => {
                let all = range_doppler_coupling(radar);
                let greatest =
                    all.iter().map(|own| own.abs()).reduce(f64::max).filter(|&own| own > 0.0)?;
                coupling = (all.iter().map(|own| own / greatest).collect(), greatest);
            }
            _ => {}
        }
        if matches!(hypothesis, Hypothesis::Motion) {
            unknowns.extend(radar.grid().free_axes().iter().map(|axis| axis + 3));
        }
        let geometry =
            if let Hypothesis::Sites(own) = hypothesis { &**own } else { radar.geometry() };
        let (resolution, bandwidth) = (radar.resolution(), radar.waveform().bandwidth());
        let mut model = Self {
            radar,
            hypothesis,
            geometry,
            unknowns,
            coupling,
            range: 0.0,
            resolution,
            bandwidth,
        };
        let centre = model.position(&model.state_within(|| 0.5), 0.0);
        let lengths = radar.paths().iter().map(|&path| model.length(path, centre));
        model.range = (lengths.sum::<f64>() / radar.paths().len() as f64).max(1.0);
        Some(model)
    }

    /// Whether all targets share one more unknown.
    pub fn has_value(&self) -> bool {
        use Hypothesis::*;
        matches!(self.hypothesis, CommonDelay | SiteDelay(..) | Speed | Height | FrequencyOffset)
    }

    /// Whether the hypothesis changes the delays on a path.
    pub fn concerns(&self, path: Path) -> bool {
        match self.hypothesis {
            Hypothesis::SiteDelay(role, site) => role.of(path) == *site,
            Hypothesis::Order(role, order) => order[role.of(path)] != role.of(path),
            _ => true,
        }
    }

    /// A target at rest, whose `share` of the way across the region is asked for each axis.
    pub fn state_within(&self, mut share: impl FnMut() -> f64) -> State {
        let [low, high] = self.radar.grid().extent().map(Position::to_array);
        let along = |axis: usize| match axis {
            0..3 => (low[axis] + share() * (high[axis] - low[axis])) / self.resolution,
            _ => 0.0,
        };
        std::array::from_fn(along)
    }

    pub fn position(&self, state: &State, value: f64) -> Position {
        let lift = if matches!(self.hypothesis, Hypothesis::Height) { value } else { 0.0 };
        [state[0], state[1], state[2] + lift].map(|own| own * self.resolution).into()
    }

    fn sites(&self, path: Path) -> [Position; 2] {
        [self.geometry.transmitters()[path.transmitter], self.geometry.receivers()[path.receiver]]
    }

    fn length(&self, path: Path, position: Position) -> f64 {
        self.sites(path).map(|site| site.distance(position)).iter().sum::<f64>() / self.resolution
    }

    /// The delay that a target's echo has in the channel that the scenario takes for `path`.
    pub fn delay(&self, mut path: Path, state: &State, value: f64) -> f64 {
        let position = self.position(state, value);
        let change = match self.hypothesis {
            Hypothesis::CommonDelay | Hypothesis::SiteDelay(..) if self.concerns(path) => value,
            Hypothesis::Speed => value * self.length(path, position) / self.range,
            Hypothesis::FrequencyOffset => value * self.coupling.0[path.transmitter],
            Hypothesis::Motion => {
                let closing = |site: Position| {
                    let (site, at) = (site.to_array(), position.to_array());
                    let along: f64 =
                        (0..3).map(|axis| (site[axis] - at[axis]) * state[3 + axis]).sum();
                    along / position.distance(site.into()).max(self.resolution)
                };
                self.sites(path).map(closing).iter().sum::<f64>()
                    * self.coupling.0[path.transmitter]
            }
            Hypothesis::Order(Role::Transmitter, order) => {
                path.transmitter = order[path.transmitter];
                0.0
            }
            Hypothesis::Order(Role::Receiver, order) => {
                path.receiver = order[path.receiver];
                0.0
            }
            _ => 0.0,
        };
        self.geometry.delay(path, position) * self.bandwidth + change
    }

    /// What a target costs, or `None` if it cannot be there.
    pub fn target_cost(&self, state: &State, value: f64) -> Option<f64> {
        let (grid, position) = (self.radar.grid(), self.position(state, 0.0));
        let mut inside = grid.confine(position, grid.spacing().max(self.resolution / 4.0));
        if matches!(self.hypothesis, Hypothesis::Heights) {
            inside.z = position.z;
        }
        let (beyond, cost) =
            (inside.distance(position) / self.resolution, UNKNOWN * self.unknowns.len() as f64);
        let is_possible = match self.hypothesis {
            Hypothesis::Outside => beyond < self.range,
            Hypothesis::Speed => beyond == 0.0 && (-0.4..0.7).contains(&(value / self.range)),
            Hypothesis::FrequencyOffset => beyond == 0.0 && value.abs() < self.coupling.1,
            _ => beyond == 0.0,
        };
        is_possible.then_some(if beyond > 0.0 { cost + 3.0 } else { cost })
    }

    /// How unlikely the hypothesis is beforehand, as a log-likelihood. Timing is the usual fault.
    pub fn cost(&self) -> f64 {
        let choices = |role: &Role| (role.sites(self.geometry).len() as f64).ln();
        match self.hypothesis {
            Hypothesis::AsStated | Hypothesis::Outside | Hypothesis::Motion => 0.0,
            Hypothesis::CommonDelay => UNKNOWN,
            Hypothesis::SiteDelay(role, _) => UNKNOWN + 0.5 + choices(role),
            Hypothesis::Speed if self.geometry.speed() > 0.99 * SPEED_OF_LIGHT => UNKNOWN + 5.0,
            Hypothesis::Speed => UNKNOWN + 0.5,
            Hypothesis::Height | Hypothesis::FrequencyOffset => UNKNOWN + 1.5,
            Hypothesis::Heights | Hypothesis::Sites(_) => 3.0,
            Hypothesis::Order(role, _) => 2.0 + 2.0 * choices(role),
        }
    }

    /// The shared unknown in the unit that [`Hypothesis`] gives.
    pub fn in_si(&self, value: f64) -> f64 {
        match self.hypothesis {
            Hypothesis::Speed => self.geometry.speed() / (1.0 + value / self.range),
            Hypothesis::Height => self.radar.grid().position(0).z + value * self.resolution,
            Hypothesis::FrequencyOffset => value / self.coupling.1 * self.bandwidth,
            _ => value / self.bandwidth,
        }
    }

    /// A target's speed in metres per second, if the carrier is known.
    pub fn speed(&self, state: &State) -> Option<f64> {
        let shift = state[3].hypot(state[4]).hypot(state[5]) / self.coupling.1 * self.bandwidth;
        let speed = shift / self.radar.spec().sampling.carrier? * self.geometry.speed();
        speed.is_finite().then_some(speed)
    }
}
