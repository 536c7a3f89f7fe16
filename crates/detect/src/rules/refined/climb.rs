//! Maximising the joint likelihood off the grid.

use multistatic_core::{JointFit, Position, Scanner};

/// A step that gains less energy than this moves no target by a fifth of its standard error.
const SETTLED: f64 = 0.02;
const MOST_STEPS: usize = 30;

/// Levenberg-Marquardt from `start`, within a cell of the region. Only steps that gain are
/// taken, so a corner of the signatures ends the climb instead of throwing it off.
pub(super) fn climb(scanner: &Scanner, start: &[Position]) -> JointFit {
    let grid = scanner.radar().grid();
    let [low, high] = grid.extent().map(Position::to_array);
    let confine = |position: Position| {
        let own = position.to_array();
        Position::from(std::array::from_fn::<_, 3, _>(|axis| {
            own[axis].clamp(low[axis] - grid.spacing(), high[axis] + grid.spacing())
        }))
    };
    let (mut fit, mut damping) = (JointFit::new(scanner, start), 0.0);
    for _ in 0..MOST_STEPS {
        let (positions, promised) = fit.step(damping);
        if !(SETTLED..f64::INFINITY).contains(&promised) {
            break;
        }
        let moved = JointFit::new(scanner, &positions.into_iter().map(confine).collect::<Vec<_>>());
        let gained = moved.energy() - fit.energy();
        damping = if gained > promised / 4.0 { damping / 4.0 } else { (4.0 * damping).max(1.0) };
        if gained > 0.0 {
            fit = moved;
        }
    }
    fit
}
