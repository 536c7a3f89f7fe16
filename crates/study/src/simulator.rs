//! Drawing snapshots.

use multistatic_engine::{Echo, Radar};
use multistatic_model::{
    Complex64, Error, Position, Random, Result, State, Velocity, check, limits, memory,
};

use crate::{Fluctuation, Target};

/// Sets the streams of single snapshots apart from those of studies.
const STREAM: u64 = u64::from_be_bytes(*b"simulate");

/// Draws snapshots of a scene. Echoes come from the waveform itself, not from the fast path's
/// lattice, so a detector is never tested against its own approximation.
#[derive(Clone, Debug)]
pub struct Simulator {
    radar: Radar,
    targets: Vec<Target>,
    jitter: f64,
}

/// One draw, and the truth behind it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Snapshot {
    /// The samples, laid out as [`Radar::data_shape`] says.
    pub data: Vec<Complex64>,
    /// The same without the echoes of any target but the first.
    pub cleaned: Vec<Complex64>,
    /// Where each target was.
    pub positions: Vec<Position>,
    /// How each target moved.
    pub velocities: Vec<Velocity>,
    /// Each target's factor on the waveform for each of [`Radar::paths`]. They are zero before
    /// it appears, and once it has vanished.
    pub gains: Vec<Vec<Complex64>>,
}

impl Snapshot {
    /// Each target's position and velocity.
    pub fn states(&self) -> Vec<State> {
        self.positions.iter().zip(&self.velocities).map(|(&at, &own)| State::new(at, own)).collect()
    }
}

impl Simulator {
    /// A simulator of `targets`, together with the radar's noise and known interference.
    pub fn new(radar: &Radar, targets: &[Target]) -> Result<Self> {
        Target::validate_all(targets)?;
        for (index, target) in targets.iter().enumerate() {
            check_velocity(radar, target, &format!("targets[{index}].velocity"))?;
        }
        Ok(Self { radar: radar.clone(), targets: targets.to_vec(), jitter: 0.0 })
    }

    /// Moves each fixed target uniformly by up to `jitter` metres in x and y in each draw.
    pub fn with_jitter(self, jitter: f64) -> Result<Self> {
        check::between("jitter", jitter, 0.0..=limits::COORDINATE)?;
        Ok(Self { jitter, ..self })
    }

    /// Snapshot number `index` of the series that `seed` names. Its targets have moved for `index`
    /// times the [interval](multistatic_engine::RadarSpec::snapshot_interval), if there is one.
    pub fn simulate(&self, seed: u64, index: u64) -> Result<Snapshot> {
        self.draw_scene(&mut Random::new(seed, [STREAM, 0, index]), index, true)
    }

    /// The [`data`](Snapshot::data) of that snapshot alone, in half the memory.
    pub fn samples(&self, seed: u64, index: u64) -> Result<Vec<Complex64>> {
        Ok(self.draw_scene(&mut Random::new(seed, [STREAM, 0, index]), index, false)?.data)
    }

    /// A first snapshot, from a stream of the caller's.
    pub fn draw(&self, random: &mut Random) -> Result<Snapshot> {
        self.draw_scene(random, 0, true)
    }

    /// Requires room for this many copies of a snapshot's samples, and for the work on one echo.
    pub(crate) fn require_memory(radar: &Radar, copies: usize) -> Result<()> {
        const RECORDS_OF_AN_ECHO: usize = 2;
        let values = copies as f64 * radar.data_len() as f64
            + (RECORDS_OF_AN_ECHO * radar.recorded_window().samples) as f64;
        memory::require(
            values * size_of::<Complex64>() as f64,
            format_args!("simulating snapshots of {} values", radar.data_len()),
            "use a shorter window, fewer receivers or fewer threads",
        )
    }

    fn draw_scene(&self, random: &mut Random, index: u64, with_cleaned: bool) -> Result<Snapshot> {
        Self::require_memory(&self.radar, 1 + usize::from(with_cleaned))?;
        let mut data = self.radar.draw_noise(random)?;
        let interference = match self.radar.spec().interference.is_static {
            // The same phases in every snapshot.
            true => self.radar.draw_interference(&mut Random::new(0, [STREAM, 1, 0])),
            false => self.radar.draw_interference(random),
        };
        self.radar.add_echoes(&interference, &mut data);
        let clean = |data: &[Complex64]| if with_cleaned { data.to_vec() } else { Vec::new() };
        let time = index as f64 * self.radar.spec().snapshot_interval().unwrap_or(0.0);
        let (mut cleaned, mut states, mut gains) = (None, Vec::new(), Vec::new());
        for target in &self.targets {
            let state = self.state(target, time, random);
            let mut echoes = echoes(&self.radar, target, state, random);
            if !target.is_there(time) {
                echoes.iter_mut().for_each(|echo| echo.gain = Complex64::ZERO);
            }
            self.radar.add_echoes(&echoes, &mut data);
            cleaned.get_or_insert_with(|| clean(&data));
            states.push(state);
            gains.push(echoes.iter().map(|echo| echo.gain).collect());
        }
        let (positions, velocities) = states.iter().map(|own| (own.position, own.velocity)).unzip();
        let cleaned = cleaned.unwrap_or_else(|| clean(&data));
        Ok(Snapshot { data, cleaned, positions, velocities, gains })
    }

    /// A target's state `time` seconds after the first snapshot. What is random has no history.
    fn state(&self, target: &Target, time: f64, random: &mut Random) -> State {
        let position = self.place(target, random);
        match (target.fixed_position(), target.fixed_velocity()) {
            (Some(_), Some(velocity)) => target.moved(State::new(position, velocity), time),
            (_, velocity) => {
                State::new(position, velocity.unwrap_or_else(|| self.any_velocity(random)))
            }
        }
    }

    fn any_velocity(&self, random: &mut Random) -> Velocity {
        let (grid, mut components) = (self.radar.grid(), [0.0; 3]);
        let most = grid.max_speed().unwrap_or(0.0);
        loop {
            grid.free_axes()
                .into_iter()
                .for_each(|axis| components[axis] = most * (2.0 * random.uniform() - 1.0));
            if Velocity::from(components).speed() <= most {
                return components.into();
            }
        }
    }

    fn place(&self, target: &Target, random: &mut Random) -> Position {
        let [low, high] = match target.fixed_position() {
            Some(centre) => {
                [-self.jitter, self.jitter].map(|reach| centre.moved(0, reach).moved(1, reach))
            }
            None => self.radar.grid().extent(),
        };
        let mut between = |low: f64, high: f64| low + (high - low) * random.uniform();
        Position::new(between(low.x, high.x), between(low.y, high.y), between(low.z, high.z))
    }
}

fn check_velocity(radar: &Radar, target: &Target, key: &str) -> Result<()> {
    let fastest = limits::SPEED_RATIO * radar.geometry().speed();
    let message = match target.fixed_velocity().map(Velocity::speed) {
        None if !radar.searches_velocity() => "is \"random\", which needs `grid.max_speed`; give that, or a velocity".into(),
        Some(speed) if speed > fastest => {
            format!("has a speed of {speed:?} m/s, but may have {fastest:?} at most, a tenth of `geometry.speed`")
        }
        Some(speed) if speed > 0.0 && radar.pulses() > 1 && radar.velocity_resolution().is_none() => {
            "needs `sampling.centre_frequency`, which gives a train its Doppler shift; add that, in hertz".into()
        }
        _ => return Ok(()),
    };
    Err(Error::parameter(key, message))
}

pub(crate) fn echoes(
    radar: &Radar,
    target: &Target,
    state: State,
    random: &mut Random,
) -> Vec<Echo> {
    let amplitude = 10f64.powf(target.snr_db / 20.0);
    let echo = |&path| {
        let fading = match target.fluctuation {
            Fluctuation::Steady => random.phasor(),
            Fluctuation::Rayleigh => random.gaussian(),
        };
        radar.echo_moving(path, state, amplitude * fading)
    };
    radar.paths().iter().map(echo).collect()
}
