//! When a simulated target is there, and where it goes.

use multistatic_model::{Error, Result, State, Velocity, check};
use serde::{Deserialize, Serialize};

use crate::Target;

/// The latest time of a course, in seconds.
const LATEST: f64 = 1e12;

/// A target's `turn`: a steady one about the vertical, at a constant speed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Turn {
    /// The whole change of heading; to the left if positive, as seen from above.
    pub degrees: f64,
    /// When it begins, in seconds after the first snapshot.
    pub from: f64,
    /// When it ends, likewise.
    pub until: f64,
}

impl Target {
    /// Lets it be there only from the time when it `appears` until it `vanishes`, in seconds after
    /// the first snapshot.
    #[must_use]
    pub fn with_life(self, appears: f64, vanishes: impl Into<Option<f64>>) -> Self {
        Self { appears: Some(appears), vanishes: vanishes.into(), ..self }
    }

    /// Lets it turn left by so many `degrees` between two times, in seconds after the first snapshot.
    #[must_use]
    pub fn with_turn(self, degrees: f64, from: f64, until: f64) -> Self {
        Self { turn: Some(Turn { degrees, from, until }), ..self }
    }

    /// Its state `time` seconds after the first snapshot. `None` if it is not there, or random.
    pub fn state_at(&self, time: f64) -> Option<State> {
        let start = State::new(self.fixed_position()?, self.fixed_velocity()?);
        self.is_there(time).then(|| self.moved(start, time))
    }

    pub(crate) fn is_there(&self, time: f64) -> bool {
        // A multiple of the interval may fall just short of the time that was typed for it.
        let time = time * (1.0 + 1e-12);
        time >= self.appears.unwrap_or(0.0) && self.vanishes.is_none_or(|end| time < end)
    }

    /// Its state at `time`, if it appeared in the state `start`.
    pub(crate) fn moved(&self, start: State, time: f64) -> State {
        let appears = self.appears.unwrap_or(0.0);
        let Some(turn) = self.turn.filter(|turn| time > turn.from && turn.degrees != 0.0) else {
            return start.after(time - appears);
        };
        let (start, turning) = (start.after(turn.from - appears), time.min(turn.until) - turn.from);
        let half = turn.degrees.to_radians() * turning / (turn.until - turn.from) / 2.0;
        let turned = |angle: f64, scale: f64| {
            let (Velocity { x, y, z }, (sin, cos)) = (start.velocity, angle.sin_cos());
            Velocity::new(scale * (cos * x - sin * y), scale * (sin * x + cos * y), z)
        };
        // The chord of an arc has the heading of its middle.
        let end = State::new(start.position, turned(half, half.sin() / half)).after(turning);
        State::new(end.position, turned(2.0 * half, 1.0)).after(time - turn.from - turning)
    }

    pub(crate) fn validate_course(&self) -> Result<()> {
        let appears = self.appears.unwrap_or(0.0);
        let after = |key: &str, time: f64, earlier: &str, least: f64| match time > least {
            true => check::between(key, time, least..=LATEST),
            false => Err(Error::parameter(
                key,
                format!("must be later than `{earlier}`, which is {least:?} s, but is {time:?}"),
            )),
        };
        check::between("appears", appears, 0.0..=LATEST)?;
        self.vanishes.map_or(Ok(()), |time| after("vanishes", time, "appears", appears))?;
        let Some(Turn { degrees, from, until }) = self.turn else { return Ok(()) };
        check::between("turn.degrees", degrees, -1e9..=1e9)?;
        check::between("turn.from", from, appears..=LATEST)?;
        after("turn.until", until, "from", from)
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;

    #[test]
    fn a_half_turn_comes_back_one_diameter_to_the_left() {
        let target = Target::new([5.0, 0.0, 1.0], 10.0)
            .with_velocity([std::f64::consts::PI, 0.0, 0.5])
            .with_life(1.0, 8.0)
            .with_turn(180.0, 2.0, 6.0);
        let [x, y, z, vx, vy, _] = target.state_at(7.0).unwrap().to_array();
        // An arc of 4 pi metres has the radius 4.
        let expected = [5.0, 8.0, 4.0, -std::f64::consts::PI, 0.0];
        assert_abs_diff_eq!([x, y, z, vx, vy][..], expected[..], epsilon = 1e-12);
        assert_abs_diff_eq!(target.state_at(4.0).unwrap().position.y, 4.0, epsilon = 1e-12);
        assert_eq!([0.9, 8.0].map(|time| target.state_at(time)), [None; 2]);
    }
}
