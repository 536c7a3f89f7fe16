//! The widened subspace of a target in a train of pulses.
//!
//! An echo is nearly a phase ramp over the pulses times one pulse, and its errors in delay and in
//! Doppler are independent. So its modes are the products of those of the pulse and of the ramp.

use std::f64::consts::TAU;

use multistatic_engine::DetectedTarget;
use multistatic_model::{Columns, Complex64, Modes, Path, Pulses, Result, memory, vector};

use crate::ball::Ball;
use crate::fine_grid::NEGLIGIBLE;

/// The Doppler shift may be this many resolution cells off, which is more than the search's steps leave.
const REACH: f64 = 0.6;
/// Ramps are taken at so many shifts on either side.
const SHIFTS: i32 = 6;

/// The fewest modes on `path` that leave out less than `discard` of the mean signature's energy. The
/// pulses' spread may lose the share `loss` of its own.
pub(crate) fn directions(
    target: &DetectedTarget<'_>,
    ball: &Ball<'_>,
    path: Path,
    discard: f64,
    loss: f64,
) -> Result<Columns> {
    let radar = target.radar();
    let (shifted, mut factor) =
        (radar.shifted_pulses(path, target.state(), REACH)?, Columns::new(radar.window().samples));
    for pulses in &shifted {
        factor.extend(ball.spread(pulses, path).factor(loss)?.iter());
    }
    // The ramps have unit norm, so these carry the whole train's energy.
    factor
        .iter_mut()
        .for_each(|own| vector::scale(own, (radar.pulses() as f64 / shifted.len() as f64).sqrt()));
    let (ramps, total) = (ramps(target, path), factor.energies().iter().sum::<f64>());
    let (pulses, ramps) = (
        Modes::leading(&factor, discard / 4.0, NEGLIGIBLE * total),
        Modes::leading(&ramps, 0.0, NEGLIGIBLE),
    );

    let mut products = Vec::new();
    for (pulse, energy) in pulses.directions.iter().zip(&pulses.energies) {
        products.extend(
            ramps
                .directions
                .iter()
                .zip(&ramps.energies)
                .map(|(ramp, share)| (energy * share, ramp, pulse)),
        );
    }
    products.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut left = total;
    let is_last = |own: &(f64, _, _)| {
        left -= own.0;
        left < discard
    };
    products.truncate(products.iter().position(is_last).map_or(usize::MAX, |last| last + 1));
    // They are copied twice on their way into the interference.
    let values = 3 * products.len() * radar.channels()[0].paths().len() * radar.whitened_len();
    memory::require(
        16.0 * values as f64,
        "widening a target in so long a train",
        "use `msd-is-refined`",
    )?;
    let mut directions = Columns::new(radar.whitened_len());
    for (_, ramp, pulse) in products {
        directions.push(&Vec::from_iter(
            ramp.iter().flat_map(|phase| pulse.iter().map(move |own| phase * own)),
        ));
    }
    Ok(directions)
}

/// The ramps around the target's Doppler shift, with a total energy of 1.
fn ramps(target: &DetectedTarget<'_>, path: Path) -> Columns {
    let radar = target.radar();
    let pulses = radar.spec().pulses.unwrap_or(Pulses::new(1, 1.0));
    let (mut ramps, scale) = (
        Columns::new(pulses.count),
        (f64::from(2 * SHIFTS + 1) * pulses.count as f64).sqrt().recip(),
    );
    for shift in -SHIFTS..=SHIFTS {
        let doppler = radar.doppler(path, target.state())
            + REACH * f64::from(shift) / f64::from(SHIFTS) / pulses.duration();
        ramps.push(&Vec::from_iter(
            (0..pulses.count)
                .map(|pulse| Complex64::from_polar(scale, TAU * doppler * pulses.time(pulse))),
        ));
    }
    ramps
}
