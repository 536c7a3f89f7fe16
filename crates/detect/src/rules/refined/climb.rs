//! Maximising the joint likelihood off the grid.

use multistatic_engine::{JointFit, Scanner};
use multistatic_model::{Grid, Position};

/// A step that gains less energy than this moves no target by a fifth of its standard error.
const SETTLED: f64 = 0.02;
const MOST_STEPS: usize = 30;

/// The nearest position within a cell of the region.
pub(super) fn confine(grid: &Grid, position: Position) -> Position {
    let ([low, high], own) = (grid.extent().map(Position::to_array), position.to_array());
    [0, 1, 2]
        .map(|axis| own[axis].clamp(low[axis] - grid.spacing(), high[axis] + grid.spacing()))
        .into()
}

/// Levenberg-Marquardt from `start`, within a cell of the region. Only steps that gain are
/// taken, so a corner of the signatures ends the climb instead of throwing it off.
pub(super) fn climb(scanner: &Scanner, start: &[Position]) -> JointFit {
    let confine = |position| confine(scanner.radar().grid(), position);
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
