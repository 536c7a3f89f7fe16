//! Scoring one report against the truth. Nothing here depends on the order of detections.

use multistatic_engine::Detection;
use multistatic_model::{Position, real};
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
    // Whole-number costs make the least total the same whichever pairing reaches it.
    const WHOLE: f64 = (1u128 << 100) as f64;
    let (fewer, more) =
        if truth.len() <= estimates.len() { (truth, estimates) } else { (estimates, truth) };
    let cost = |(row, column): (usize, usize)| {
        ((fewer[row].distance(more[column]) / cutoff).min(1.0).powi(2) * WHOLE) as i128
    };
    let paired = if fewer.is_empty() {
        0
    } else {
        kuhn_munkres_min(&Matrix::from_fn(fewer.len(), more.len(), cost)).0
    };
    cutoff * (paired as f64 / WHOLE + (more.len() - fewer.len()) as f64 / 2.0).sqrt()
}

/// How one detector fared in one trial.
pub(crate) struct Outcome {
    /// The distance from the first target to the nearest detection within the gate.
    pub error: Option<f64>,
    /// Whether that detection's 95% ellipse holds the target, if it has one.
    pub covered: Option<bool>,
    pub false_targets: usize,
    pub right_count: bool,
    pub gospa: f64,
}

impl Outcome {
    pub fn new(truth: &[Position], detections: &[Detection], gate: f64) -> Self {
        let nearest = |target: Position| {
            let distances =
                detections.iter().map(|detection| (detection.position.distance(target), detection));
            distances.filter(|(distance, _)| *distance <= gate).min_by(|a, b| a.0.total_cmp(&b.0))
        };
        let hit = truth.first().and_then(|&target| nearest(target));
        let found = truth.iter().filter(|&&target| nearest(target).is_some()).count();
        let estimates: Vec<Position> =
            detections.iter().map(|detection| detection.position).collect();
        Self {
            error: hit.map(|(distance, _)| distance),
            covered: hit.and_then(|(_, detection)| is_covered(detection, truth[0])),
            false_targets: detections.len().saturating_sub(found),
            right_count: detections.len() == truth.len(),
            gospa: gospa(truth, &estimates, gate),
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
    fn a_far_estimate_is_one_miss_and_one_false_target() {
        assert_eq!(gospa(&along_x([0.0]), &along_x([50.0]), 10.0), 10.0);
        assert_relative_eq!(gospa(&[], &along_x([50.0]), 10.0), 50f64.sqrt());
        assert_eq!(gospa(&[], &[], 10.0), 0.0);
    }
}
