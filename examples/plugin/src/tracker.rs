use multistatic::{Frame, Result, State, Track, Tracker, check};
use serde::{Deserialize, Serialize};

/// An alpha-beta filter on the strongest detection, for scenes with one target at a time.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct AlphaBeta {
    /// The share of each error that corrects the position.
    alpha: f64,
}

#[typetag::serde(name = "alpha-beta")]
impl Tracker for AlphaBeta {
    fn update(&self, frame: &mut Frame<'_>) -> Result<Vec<Track>> {
        let (id, last): (u64, Option<State>) = frame.take_state().unwrap_or_default();
        let strongest = frame.measurements().iter().max_by(|a, b| a.energy.total_cmp(&b.energy));
        let Some(measured) = strongest.cloned() else {
            frame.put_state((id + u64::from(last.is_some()), None::<State>));
            return Ok(Vec::new());
        };
        let mut state = last.map_or(measured.state, |own| own.after(frame.interval())).to_array();
        let beta = self.alpha.powi(2) / (2.0 - self.alpha);
        for (axis, position) in measured.state.position.to_array().into_iter().enumerate() {
            let error = position - state[axis];
            state[axis] += self.alpha * error;
            state[3 + axis] += beta * error / frame.interval();
        }
        frame.put_state((id, Some(State::from(state))));
        Ok(vec![Track::new(id, state.into(), measured.covariance)])
    }

    fn validate(&self) -> Result<()> {
        check::between("alpha", self.alpha, 0.01..=1.0)
    }
}

#[test]
fn conforms() -> Result<()> {
    multistatic::conformance::tracker(std::sync::Arc::new(AlphaBeta { alpha: 0.6 }))
}
