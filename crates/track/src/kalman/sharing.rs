//! Sharing out one snapshot's detections and echoes among the tracks.

use multistatic_engine::Radar;
use multistatic_model::State;
use pathfinding::kuhn_munkres::kuhn_munkres;
use pathfinding::matrix::Matrix;

use super::target::Target;
use crate::{Frame, Measurement};

/// The new targets that are expected in a snapshot.
pub(super) const BIRTHS: f64 = 0.01;
/// A detection is a ghost if it keeps less than this share of its energy beside the tracked targets.
const UNEXPLAINED: f64 = 0.75;

pub(super) struct Sharing<'a> {
    pub frame: &'a Frame<'a>,
    pub second_look: bool,
    /// The mean number of false detections in a snapshot.
    pub clutter: f64,
    /// The detections that have no track.
    pub free: Vec<&'a Measurement>,
    /// What looks reject: at first, where tracks have been measured.
    pub tracked: Vec<State>,
}

impl<'a> Sharing<'a> {
    /// Serves all `targets`, and gives the detections that are left.
    ///
    /// A free detection may be made of a confirmed target's echoes, so those targets look first, and
    /// without rejecting it. If it is still needed then, it outranks the look of a tentative track.
    pub fn share(mut self, targets: &mut [Target]) -> Vec<&'a Measurement> {
        let (confirmed, tentative) = targets.iter_mut().partition(|own| own.id.is_some());
        if self.serve(confirmed, false) {
            self.free.retain(|own| {
                let beyond = self.frame.look(own.state, own.covariance, &self.tracked);
                beyond.is_some_and(|beyond| beyond.energy >= UNEXPLAINED * own.energy)
            });
        }
        self.serve(tentative, true);
        self.free
    }

    /// Gives each of `targets` a detection, or what a second look finds, or else a miss. Tells whether
    /// a look found any that later looks must reject.
    fn serve(&mut self, mut targets: Vec<&mut Target>, are_tentative: bool) -> bool {
        let (frame, log_volume) = (self.frame, log_volume(self.frame.radar()));
        let log_clutter = self.clutter.ln() - log_volume;
        let mut pairs = self.assign(&targets, (self.clutter + BIRTHS).ln() - log_volume);
        pairs.sort_by_key(|&(_, detection)| std::cmp::Reverse(detection));
        for (target, detection) in pairs {
            let detection = self.free.remove(detection);
            targets[target].update(detection, log_clutter, frame);
            self.tracked.push(detection.state);
        }
        self.tracked.extend(self.free.iter().filter(|_| are_tentative).map(|own| own.state));
        let detected = self.tracked.len();
        for target in targets.into_iter().filter(|own| !own.is_measured) {
            let predicted = target.filter.estimate();
            let look = || frame.look(predicted.state(), predicted.covariance, &self.tracked);
            if let Some(found) = self.second_look.then(look).flatten() {
                target.update(&found, log_clutter, frame);
                // Tentative tracks may be rival accounts of the same echoes.
                self.tracked.extend((!are_tentative).then_some(found.state));
            } else if target.is_masked(frame) {
                target.score.masked_miss();
            } else {
                target.score.miss();
            }
        }
        self.tracked.len() > detected
    }

    /// The likeliest pairs of a target and a free detection. `log_others` is the logarithm of the
    /// density of the detections that belong to no track.
    fn assign(&self, targets: &[&mut Target], log_others: f64) -> Vec<(usize, usize)> {
        const STEPS_IN_A_NAT: f64 = 1e6;
        if targets.is_empty() {
            return Vec::new();
        }
        let gain = |(row, column): (usize, usize)| {
            let Some(detection) = self.free.get(column) else { return 0 };
            let log_density = targets[row].filter.updated(detection, self.frame).1;
            let gain = targets[row].score.log_odds_of_a_hit() + log_density - log_others;
            (gain.max(0.0) * STEPS_IN_A_NAT) as i64
        };
        let gains = Matrix::from_fn(targets.len(), targets.len().max(self.free.len()), gain);
        kuhn_munkres(&gains).1.into_iter().enumerate().filter(|&pair| gains[pair] > 0).collect()
    }
}

/// The logarithm of the volume of the positions and velocities that are searched.
fn log_volume(radar: &Radar) -> f64 {
    let (grid, [low, high]) = (radar.grid(), radar.grid().extent().map(|own| own.to_array()));
    let speeds = grid.max_speed().map_or(1.0, |most| 2.0 * most);
    grid.free_axes().into_iter().map(|axis| ((high[axis] - low[axis]) * speeds).ln()).sum()
}
