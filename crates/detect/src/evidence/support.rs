//! Whether the paths confirm a detection.

use multistatic_engine::Radar;
use multistatic_model::State;
use multistatic_model::real::median;

use super::observation::{Observation, Reading};

/// No survey and no pulse is perfect: delays may scatter by this many 1 / W at any SNR.
const TOLERANCE: f64 = 0.05;
/// Echoes that differ from the model scatter more, the weak ones by up to this many 1 / W.
const WIDEST_SCATTER: f64 = 0.25;
/// An echo more standard errors than this from its predicted delay is displaced.
const GATE: f64 = 4.0;
/// Rayleigh fading takes a path below this share of the usual energy once in twenty.
pub(super) const DEEP_FADE: f64 = 0.05;
/// In a scene with a fault, ghosts abound, and fading is a poorer excuse.
pub(super) const SHALLOW_FADE: f64 = 0.3;
/// Another echo may be the one that a path lacks if it has this share of the usual energy, and is
/// more than noise makes among a few hundred delays.
const SUBSTITUTE: f64 = 0.25;
pub(super) const NOISE_PEAK: f64 = 12.0;
/// What a measured echo leaves peaks at up to this many times its mean.
const RESIDUE_PEAK: f64 = 3.0;
/// So many spare paths may agree by chance.
const FEW_SPARE: usize = 3;

/// What one path says of one detection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    /// An echo is where it should be.
    Agrees,
    /// An echo is near, but too far off.
    Displaced,
    /// No echo is seen, and none need be: the target is weak, or other echoes hide it.
    Faint,
    /// The echo is missing, as a fading target's may be.
    Missing,
    /// The echo is missing, and the path has a strong one that belongs to no confirmed target.
    Elsewhere,
}

impl Verdict {
    pub fn contradicts(self) -> bool {
        matches!(self, Self::Displaced | Self::Elsewhere)
    }
}

pub(super) struct Support {
    /// For each path.
    pub verdicts: Vec<Verdict>,
    /// The median energy of the echoes that are seen.
    pub usual_energy: f64,
    /// The residue beyond the noise that the strongest echo has, going by all of them. It is 0 if
    /// they match the model.
    pub residue: f64,
    /// The energy of the strongest echo.
    pub peak_energy: f64,
    /// Whether the seen echoes together are too far from their delays.
    pub is_scattered: bool,
    /// Whether the fit takes the position further out of the region than a report may, or the speed
    /// beyond those that are searched.
    pub is_outside: bool,
    /// Whether the scene is so full of peaks that this much agreement is chance.
    pub is_chance: bool,
    /// Whether there is energy beyond the strongest paths that any crossing of ellipses has.
    has_spare_energy: bool,
    coordinates: usize,
}

/// The support of each detection. An echo is missing if it has less than the share `fade` of the
/// energy that it should have.
pub(super) fn weigh(radar: &Radar, observation: &Observation, fade: f64) -> Vec<Support> {
    let detections = observation.readings.iter().zip(&observation.states);
    let mut supports: Vec<_> =
        detections.map(|(own, &at)| Support::new(radar, own, at, fade)).collect();
    // Each target that is accepted takes its echoes out of those that speak against the others.
    while let Some(leftovers) = &observation.leftovers {
        let is_open: Vec<bool> = supports.iter().map(|own| !own.is_target()).collect();
        for (index, support) in supports.iter_mut().enumerate() {
            let least = NOISE_PEAK
                .max(SUBSTITUTE * support.usual_energy)
                .max(RESIDUE_PEAK * support.residue);
            for (path, verdict) in support.verdicts.iter_mut().enumerate() {
                let has_echo = |other: usize| observation.readings[other][path].echo.energy > least;
                let mut others = (0..is_open.len()).filter(|&own| own != index && is_open[own]);
                if *verdict == Verdict::Elsewhere
                    && leftovers[path] <= least
                    && !others.any(has_echo)
                {
                    *verdict = Verdict::Missing;
                }
            }
        }
        if supports.iter().map(|own| !own.is_target()).eq(is_open) {
            break;
        }
    }
    supports
}

impl Support {
    /// The support if every missing echo is elsewhere.
    fn new(radar: &Radar, readings: &[Reading], state: State, fade: f64) -> Self {
        let (grid, seen) = (radar.grid(), || readings.iter().filter(|own| own.is_seen()));
        let usual_energy = median(seen().map(|own| own.echo.energy)).unwrap_or(0.0);
        let peak_energy = seen().map(|own| own.echo.energy).fold(0.0, f64::max);
        let total: f64 = seen().map(|own| own.echo.energy).sum();
        let residue = seen().map(|own| (own.residue - 1.0) * peak_energy / total).sum();
        let misfit = |Reading { echo, residue: around, .. }: &Reading| {
            let model = TOLERANCE.powi(2) + f64::min(residue / echo.energy, WIDEST_SCATTER.powi(2));
            let variance = model / radar.waveform().bandwidth().powi(2);
            let offsets = [[echo.offset, echo.standard_error]].into_iter().chain(echo.doppler);
            offsets
                .map(|[offset, error]| offset.powi(2) / (error.powi(2) * around + variance))
                .sum::<f64>()
        };
        let verdict = |own: &Reading| {
            let expected = usual_energy * own.echo.visibility * share_in_window(radar, own);
            match own.is_seen() {
                true if misfit(own) < GATE * GATE => Verdict::Agrees,
                true => Verdict::Displaced,
                false if own.echo.energy / own.floor < fade * expected => Verdict::Elsewhere,
                false => Verdict::Faint,
            }
        };
        let coordinates = grid.free_axes().len();
        let checks = 1 + usize::from(radar.searches_velocity());
        let spare = (checks * seen().count().saturating_sub(coordinates)) as f64;
        let scatter: f64 = seen().map(|own| misfit(own).min(GATE * GATE)).sum();
        let margin = grid.spacing().max(radar.resolution() / 4.0);
        Self {
            verdicts: readings.iter().map(verdict).collect(),
            usual_energy,
            residue,
            peak_energy,
            // Twice the standard error on each spare path, with room for chance where they are few.
            is_scattered: scatter > 4.0 * spare + 8.0,
            is_outside: grid.confine(state.position, margin) != state.position
                || is_too_fast(radar, state),
            is_chance: false,
            has_spare_energy: has_spare_energy(readings, coordinates),
            coordinates,
        }
    }

    pub fn count(&self, is_counted: impl Fn(Verdict) -> bool) -> usize {
        self.verdicts.iter().filter(|&&verdict| is_counted(verdict)).count()
    }

    pub fn seen(&self) -> usize {
        self.count(|own| matches!(own, Verdict::Agrees | Verdict::Displaced))
    }

    /// Whether it is seen on more paths than any crossing of ellipses is.
    pub fn has_spare_path(&self) -> bool {
        self.seen() > self.coordinates && self.has_spare_energy
    }

    /// Whether too many paths speak against the position.
    pub fn is_disputed(&self) -> bool {
        let agreeing = self.count(|own| own == Verdict::Agrees);
        self.is_scattered || outweighs(self.count(Verdict::contradicts), agreeing)
    }

    /// Whether the paths agree on a target, in the region or just outside.
    pub fn is_target(&self) -> bool {
        let spare = self.count(|own| own == Verdict::Agrees).saturating_sub(self.coordinates);
        let missing = self.count(|own| matches!(own, Verdict::Missing | Verdict::Elsewhere));
        self.has_spare_energy && spare > 0 && missing <= 2 * spare && !self.is_disputed()
    }

    /// Whether it passes on so few paths that the sidelobes of any strong echo could have made it.
    pub fn is_marginal(&self) -> bool {
        let agreeing = self.count(|own| own == Verdict::Agrees);
        agreeing <= self.coordinates + FEW_SPARE
            && outweighs(self.verdicts.len() - agreeing, agreeing)
            && self.is_target()
    }

    pub fn is_confirmed(&self) -> bool {
        self.is_target() && !self.is_outside && !self.is_chance
    }
}

/// Whether a state is clearly faster than `grid.max_speed`.
pub(super) fn is_too_fast(radar: &Radar, state: State) -> bool {
    let limits = radar.grid().max_speed().zip(radar.velocity_resolution());
    limits.is_some_and(|(most, resolution)| {
        state.velocity.speed() > most + (resolution / 2.0).min(most / 2.0)
    })
}

/// One path may speak against a target for every three that agree on it.
fn outweighs(against: usize, agreeing: usize) -> bool {
    3 * against > agreeing
}

/// Whether the paths beyond the strongest `coordinates` hold three standard deviations more than
/// their floors. With many paths, noise alone makes a few of them seen.
fn has_spare_energy(readings: &[Reading], coordinates: usize) -> bool {
    let mut levels: Vec<f64> = readings.iter().map(|own| own.echo.energy / own.floor).collect();
    levels.sort_by(|a, b| b.total_cmp(a));
    let spare = levels.get(coordinates..).unwrap_or_default();
    spare.iter().sum::<f64>() > spare.len() as f64 + 3.0 * (spare.len() as f64).sqrt()
}

fn share_in_window(radar: &Radar, reading: &Reading) -> f64 {
    let (window, duration) = (radar.window(), radar.waveform().duration());
    let end = (reading.echo.delay + duration).min(window.time(window.samples));
    ((end - reading.echo.delay.max(window.start)) / duration).max(0.0)
}
