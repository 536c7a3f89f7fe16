//! Scoring one report against the truth. Nothing here depends on the order of detections.

use multistatic_engine::Detection;
use multistatic_model::{Position, State, real};
use pathfinding::kuhn_munkres::kuhn_munkres_min;
use pathfinding::matrix::Matrix;

/// The 95% points of chi-square with one, two and three degrees of freedom.
const CHI_SQUARE_95: [f64; 3] = [3.841_458_820_694, 5.991_464_547_108, 7.814_727_903_251];

/// The GOSPA distance between two sets of positions, in metres, with p = 2 and α = 2.
///
/// Its square is the sum of the squared errors of the best pairing, plus `cutoff`² / 2 for
/// each target that is missed and each that is false.
///
/// ```
/// # use multistatic_study::gospa;
/// let truth = [[0.0, 0.0].into(), [100.0, 0.0].into()];
/// let distance = gospa(&truth, &[[103.0, 4.0].into()], 10.0);
/// assert!((distance - (25.0f64 + 50.0).sqrt()).abs() < 1e-9);
/// ```
pub fn gospa(truth: &[Position], estimates: &[Position], cutoff: f64) -> f64 {
    let cost = |a: &Position, b: &Position| (a.distance(*b) / cutoff).min(1.0).powi(2);
    let (paired, _) = assign(truth, estimates, cost);
    cutoff * (paired + truth.len().abs_diff(estimates.len()) as f64 / 2.0).sqrt()
}

/// Gives each of the fewer items one of the others, at the least total `cost`. Returns that total,
/// and the index of each pair's target and estimate.
fn assign<T>(
    truth: &[T],
    estimates: &[T],
    cost: impl Fn(&T, &T) -> f64,
) -> (f64, Vec<(usize, usize)>) {
    // Whole-number costs make the least total the same whichever pairing reaches it.
    const WHOLE: f64 = (1u128 << 100) as f64;
    if truth.is_empty() || estimates.is_empty() {
        return (0.0, Vec::new());
    }
    let pair =
        |(row, column)| if truth.len() <= estimates.len() { (row, column) } else { (column, row) };
    let (rows, columns) = pair((truth.len(), estimates.len()));
    let (total, chosen) = kuhn_munkres_min(&Matrix::from_fn(rows, columns, |entry| {
        let (target, estimate) = pair(entry);
        (cost(&truth[target], &estimates[estimate]) * WHOLE) as i128
    }));
    (total as f64 / WHOLE, chosen.into_iter().enumerate().map(pair).collect())
}

/// Pairs targets with estimates one to one within `gate`: as many as can be, and of such pairings
/// the one with the least squared error.
pub(crate) fn pair_within(
    truth: &[Position],
    estimates: &[Position],
    gate: f64,
) -> Vec<(usize, usize)> {
    pair_by(truth, estimates, |a, b| a.distance(*b) / gate)
}

/// The same for any `distance`, in units of the gate.
fn pair_by<T>(
    truth: &[T],
    estimates: &[T],
    distance: impl Fn(&T, &T) -> f64,
) -> Vec<(usize, usize)> {
    // One more pair outweighs the errors of all others.
    let miss = truth.len() as f64 + 1.0;
    let cost =
        |a: &T, b: &T| Some(distance(a, b)).filter(|&own| own <= 1.0).map_or(miss, |own| own * own);
    let (_, mut pairs) = assign(truth, estimates, cost);
    pairs.retain(|&(target, estimate)| distance(&truth[target], &estimates[estimate]) <= 1.0);
    pairs
}

/// How near a detection must be to a target to be paired with it.
#[derive(Clone, Copy)]
pub(crate) struct Gates {
    /// In metres.
    pub position: f64,
    /// In metres per second, if velocities are searched.
    pub velocity: Option<f64>,
}

impl Gates {
    fn pair(self, truth: &[State], estimates: &[State]) -> Vec<(usize, usize)> {
        let Some(velocity) = self.velocity else {
            return pair_within(&positions(truth), &positions(estimates), self.position);
        };
        pair_by(truth, estimates, |a, b| {
            let in_position = a.position.distance(b.position) / self.position;
            in_position.max(a.velocity.distance(b.velocity) / velocity)
        })
    }
}

fn positions(states: &[State]) -> Vec<Position> {
    states.iter().map(|state| state.position).collect()
}

/// How one detector fared in one trial.
pub(crate) struct Outcome {
    /// The distance from the first target to the detection that it is paired with.
    pub error: Option<f64>,
    /// The same for its velocity, if it has one.
    pub velocity_error: Option<f64>,
    /// Whether that detection's 95% ellipse holds the target, if it has one.
    pub covered: Option<bool>,
    pub false_targets: usize,
    pub right_count: bool,
    pub all_right: bool,
    pub gospa: f64,
}

impl Outcome {
    pub fn new(truth: &[State], detections: &[Detection], gates: Gates) -> Self {
        // Ties then fall the same way in any order of detection.
        let mut detections: Vec<&Detection> = detections.iter().collect();
        detections.sort_by_key(|detection| detection.state().to_array().map(f64::to_bits));
        let estimates: Vec<State> = detections.iter().map(|detection| detection.state()).collect();
        let pairs = gates.pair(truth, &estimates);
        let hit = pairs.iter().find(|(target, _)| *target == 0).map(|&(_, own)| detections[own]);
        let right_count = detections.len() == truth.len();
        Self {
            error: hit.map(|detection| detection.position.distance(truth[0].position)),
            velocity_error: hit
                .and_then(|detection| Some(detection.velocity?.distance(truth[0].velocity))),
            covered: hit.and_then(|detection| is_covered(detection, truth[0].position)),
            false_targets: detections.len() - pairs.len(),
            right_count,
            all_right: right_count && pairs.len() == truth.len(),
            gospa: gospa(&positions(truth), &positions(&estimates), gates.position),
        }
    }
}

fn is_covered(detection: &Detection, truth: Position) -> Option<bool> {
    let error = [0, 1, 2].map(|axis| detection.position.to_array()[axis] - truth.to_array()[axis]);
    let (distance, axes) = real::mahalanobis_squared(detection.covariance?, error);
    Some(distance <= CHI_SQUARE_95[axes.checked_sub(1)?])
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    fn along_x<const N: usize>(values: [f64; N]) -> [Position; N] {
        values.map(|x| [x, 0.0].into())
    }

    #[test]
    fn the_best_pairing_beats_the_greedy_one_in_any_order() {
        let truth = along_x([0.0, 3.0]);
        assert_relative_eq!(
            gospa(&truth, &along_x([2.0, 5.0]), 100.0),
            8f64.sqrt(),
            max_relative = 1e-12
        );
        assert_eq!(
            gospa(&truth, &along_x([5.0, 2.0]), 100.0),
            gospa(&truth, &along_x([2.0, 5.0]), 100.0)
        );
    }

    #[test]
    fn one_estimate_goes_to_the_nearer_target_alone() {
        assert_eq!(pair_within(&along_x([0.0, 20.0]), &along_x([19.0]), 30.0), [(1, 0)]);
        assert_eq!(pair_within(&along_x([0.0, 20.0]), &along_x([90.0, 19.0]), 30.0), [(1, 1)]);
    }

    #[test]
    fn more_pairs_beat_nearer_ones() {
        let pairs = pair_within(&along_x([0.0, 29.0]), &along_x([28.0, 58.0, 200.0]), 30.0);
        assert_eq!(pairs, [(0, 0), (1, 1)]);
    }

    #[test]
    fn velocities_decide_within_a_cell_and_must_be_near_too() {
        let state = |x: f64, vx: f64| State::new([x, 0.0], [vx, 0.0]);
        let truth = [state(0.0, 20.0), state(2.0, -20.0)];
        let gates = Gates { position: 30.0, velocity: Some(5.0) };
        assert_eq!(gates.pair(&truth, &[state(0.0, -19.0), state(2.0, 21.0)]), [(0, 1), (1, 0)]);
        assert_eq!(gates.pair(&truth, &[state(0.0, 26.0)]), []);
        assert_eq!(Gates { velocity: None, ..gates }.pair(&truth, &[state(0.0, 26.0)]), [(0, 0)]);
    }

    #[test]
    fn a_far_estimate_is_one_miss_and_one_false_target() {
        assert_eq!(gospa(&along_x([0.0]), &along_x([50.0]), 10.0), 10.0);
        assert_relative_eq!(gospa(&[], &along_x([50.0]), 10.0), 50f64.sqrt());
        assert_eq!(gospa(&[], &[], 10.0), 0.0);
    }
}
