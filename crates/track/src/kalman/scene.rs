//! All tracks, tentative ones included, and what one snapshot does to them.

use multistatic_engine::Radar;
use multistatic_model::{Result, State};
use pathfinding::kuhn_munkres::kuhn_munkres;
use pathfinding::matrix::Matrix;

use super::Kalman;
use super::filter::Filter;
use super::score::Score;
use crate::samples::RESIDUE_SHARE;
use crate::{Frame, Measurement, Track};

/// The new targets that are expected in a snapshot.
const BIRTHS: f64 = 0.01;
/// The false detections in a snapshot: at least, and over how many snapshots they are counted.
const LEAST_CLUTTER: f64 = 1e-4;
const CLUTTER_MEMORY: f64 = 100.0;
/// A track that ends with fewer measurements than this was clutter.
const SHORT_LIVED: usize = 5;
/// A target's residue lies within this many 1 / W of its echoes.
const RESIDUE_REACH: f64 = 4.0;

#[derive(Debug, Default)]
pub(super) struct Scene {
    /// The oldest first.
    targets: Vec<Target>,
    ids: u64,
    /// The mean number of false detections in a snapshot.
    clutter: f64,
}

#[derive(Debug)]
struct Target {
    /// It is given when the track is first reported.
    id: Option<u64>,
    filter: Filter,
    score: Score,
    is_measured: bool,
}

impl Target {
    fn state(&self) -> State {
        self.filter.estimate().state()
    }

    /// `log_clutter` is the logarithm of the density of false detections.
    fn update(&mut self, measurement: &Measurement, log_clutter: f64) {
        let (filter, log_density) = self.filter.updated(measurement);
        self.score.hit(measurement, log_density - log_clutter);
        (self.filter, self.is_measured) = (filter.mixed(), true);
    }

    /// Whether it may be a part of `host`: one that no path resolves from it, or a weak one close by.
    fn may_be_residue_of(&self, host: &Self, radar: &Radar) -> bool {
        let (own, other) = (self.state(), host.state());
        let is_weak = self.score.energy < RESIDUE_SHARE * host.score.energy;
        let is_beside = radar.separation(own.position, other.position)
            < if is_weak { RESIDUE_REACH } else { 1.0 };
        is_beside && radar.separation_moving(State::new(other.position, own.velocity), other) < 1.0
    }
}

impl Scene {
    pub fn update(&mut self, settings: &Kalman, frame: &mut Frame<'_>) -> Result<Vec<Track>> {
        let (radar, mut measurements) = (frame.radar().clone(), frame.measurements().to_vec());
        let (axes, log_volume) = (radar.grid().free_axes(), log_volume(&radar));
        // Without a spare path nothing is confirmed, which then says nothing against a detection.
        measurements.iter_mut().for_each(|own| own.confirmed |= radar.paths().len() <= axes.len());
        for target in &mut self.targets {
            target.filter.predict(frame.interval(), &axes);
            target.score.predict();
            target.is_measured = false;
        }

        let clutter = self.clutter + LEAST_CLUTTER;
        let log_clutter = clutter.ln() - log_volume;
        let pairs = self.assign(&measurements, (clutter + BIRTHS).ln() - log_volume);
        for &(target, measurement) in &pairs {
            self.targets[target].update(&measurements[measurement], log_clutter);
        }
        for target in self.targets.iter_mut().filter(|own| !own.is_measured) {
            let predicted = target.filter.estimate();
            let masks =
                |own: &Measurement| radar.separation_moving(own.state, predicted.state()) < 1.0;
            if settings.second_look
                && let Some(found) = frame.look(predicted.state(), predicted.covariance)?
            {
                target.update(&found, log_clutter);
            } else if target.id.is_some()
                && target.score.hits >= SHORT_LIVED
                && measurements.iter().any(masks)
            {
                target.score.masked_miss();
            } else {
                target.score.miss();
            }
        }
        self.delete();

        for (index, first) in measurements.iter().enumerate() {
            if pairs.iter().all(|&(_, taken)| taken != index) {
                let filter = Filter::new(first, settings.acceleration, &radar, frame.interval());
                let score = Score::new(first, (BIRTHS / clutter).ln());
                self.targets.push(Target { id: None, filter, score, is_measured: true });
            }
        }
        Ok(self.report(&radar))
    }

    /// The likeliest pairs of a target and a measurement. `log_others` is the logarithm of the
    /// density of the measurements that belong to no track.
    fn assign(&self, measurements: &[Measurement], log_others: f64) -> Vec<(usize, usize)> {
        const STEPS_IN_A_NAT: f64 = 1e6;
        if self.targets.is_empty() {
            return Vec::new();
        }
        let gain = |(row, column): (usize, usize)| {
            let Target { filter, score, .. } = &self.targets[row];
            let Some(measurement) = measurements.get(column) else { return 0 };
            let gain = score.log_odds_of_a_hit() + filter.updated(measurement).1 - log_others;
            (gain.max(0.0) * STEPS_IN_A_NAT) as i64
        };
        let rows = self.targets.len();
        let gains = Matrix::from_fn(rows, rows.max(measurements.len()), gain);
        kuhn_munkres(&gains).1.into_iter().enumerate().filter(|&pair| gains[pair] > 0).collect()
    }

    fn delete(&mut self) {
        let deleted = self.targets.extract_if(.., |own| own.score.is_deleted());
        let hits: usize = deleted.map(|own| own.score.hits).filter(|&own| own < SHORT_LIVED).sum();
        self.clutter += (hits as f64 - self.clutter) / CLUTTER_MEMORY;
    }

    /// Gives an id to each track that has earned one, the strongest first, and lists all that are
    /// likely.
    fn report(&mut self, radar: &Radar) -> Vec<Track> {
        let is_due = |own: &Target| own.id.is_none() && own.is_measured && own.score.is_confirmed();
        let mut due: Vec<_> =
            (0..self.targets.len()).filter(|&at| is_due(&self.targets[at])).collect();
        due.sort_by(|&a, &b| self.targets[b].score.energy.total_cmp(&self.targets[a].score.energy));
        for index in due {
            let mut hosts =
                self.targets.iter().filter(|own| own.id.is_some() && own.score.is_likely());
            if !hosts.any(|host| self.targets[index].may_be_residue_of(host, radar)) {
                self.targets[index].id = Some(self.ids);
                self.ids += 1;
            }
        }
        let track = |target: &Target| {
            let estimate = target.filter.estimate();
            let track = Track::new(target.id?, estimate.state(), estimate.covariance);
            Some(Track { coasting: !target.is_measured, ..track })
        };
        self.targets.iter().filter(|own| own.score.is_likely()).filter_map(track).collect()
    }
}

/// The logarithm of the volume of the positions and velocities that are searched.
fn log_volume(radar: &Radar) -> f64 {
    let (grid, [low, high]) = (radar.grid(), radar.grid().extent().map(|own| own.to_array()));
    let speeds = grid.max_speed().map_or(1.0, |most| 2.0 * most);
    grid.free_axes().into_iter().map(|axis| ((high[axis] - low[axis]) * speeds).ln()).sum()
}
