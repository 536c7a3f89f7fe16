//! Warnings about a train that does not suit `grid.max_speed`.

use super::{Warning, WarningKind, rounded};
use crate::Radar;

/// The search takes one delay for a whole train. A target may cross so many 1 / W in it.
const MIGRATION: f64 = 2.0;

/// Checks the velocities that are searched against the pulses' rate and the train's length.
pub(super) fn check(radar: &Radar) -> Vec<Warning> {
    let pulses = radar.spec().pulses.filter(|own| own.count > 1);
    let (Some(pulses), Some(speed), Some(frequency)) =
        (pulses, radar.grid().max_speed(), radar.centre_frequency())
    else {
        return Vec::new();
    };
    let steepest = radar.paths().iter().map(|&path| radar.steepest_slope(path)).fold(0.0, f64::max);
    let (delay_rate, mut warnings) = (speed * steepest, Vec::new());
    let (shift, pulse_rate) = (frequency * delay_rate, pulses.interval.recip());
    if 2.0 * shift > pulse_rate {
        let message = format!(
            "`grid.max_speed` ({speed} m/s) allows Doppler shifts of ±{} Hz, which span more than the pulse rate ({} Hz), \
             so a target may be given the wrong velocity; lower it to {} m/s, or `pulses.interval` to {} s",
            rounded(shift),
            rounded(pulse_rate),
            at_most(speed * pulse_rate / (2.0 * shift)),
            at_most((2.0 * shift).recip())
        );
        warnings.push(Warning::new(WarningKind::AliasedSpeed, message));
    }
    if radar.spec().interference.is_static && shift >= pulse_rate {
        let message = format!(
            "from {} m/s on, some Doppler shifts are multiples of the pulse rate, so `interference.static` takes those \
             echoes for clutter; lower `grid.max_speed` below that, or shorten `pulses.interval`",
            at_most(speed * pulse_rate / shift)
        );
        warnings.push(Warning::new(WarningKind::BlindVelocity, message));
    }
    let per_pulse = delay_rate * pulses.interval * radar.spec().bandwidth();
    let cells = per_pulse * (pulses.count - 1) as f64;
    if cells > MIGRATION {
        let most = (MIGRATION / per_pulse) as usize + 1;
        let message = format!(
            "a target at `grid.max_speed` crosses {} resolution cells during a train, but the search takes one delay for \
             all of it, so weak targets faster than {} m/s may be missed; lower `pulses.count` to {most}, or shorten \
             `pulses.interval`",
            rounded(cells),
            at_most(speed * MIGRATION / cells)
        );
        warnings.push(Warning::new(WarningKind::RangeMigration, message));
    }
    warnings
}

/// A limit for a message, which is not passed by rounding.
fn at_most(limit: f64) -> String {
    let unit = 10f64.powf(limit.log10().floor() - 2.0);
    rounded((limit / unit).floor() * unit)
}
