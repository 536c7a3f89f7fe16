//! The classical chain: detect on each path, associate, multilaterate.

use multistatic_engine::{Candidate, Search, SequentialDetector};
use multistatic_model::real::{Matrix6, position_block};
use multistatic_model::{Result, check};
use serde::{Deserialize, Serialize};

use crate::association::{self, Member};

/// `two-step`: targets from the delays of single echoes, with no second look at the samples.
///
/// 1. Each receiver's [echoes](multistatic_engine::Scanner::echoes) are detected down to
///    `echo_threshold_db`, with sidelobes and other transmitters' signals removed.
/// 2. Their ellipses are crossed. Of the positions that at least `min_paths` paths agree on, the
///    set that explains the most echoes with the fewest targets is chosen.
/// 3. Each position is the weighted least-squares fit of its echoes' delays, and each velocity
///    that of their Doppler shifts.
///
/// A target's score is the energy of its echoes, less their misfit and the penalty times the
/// radar's paths. Its rank is the number of its echoes. It makes no maps.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct TwoStep {
    echo_threshold_db: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    min_paths: Option<usize>,
}

impl Default for TwoStep {
    fn default() -> Self {
        Self { echo_threshold_db: 8.5, min_paths: None }
    }
}

impl TwoStep {
    /// Sets the least energy of an echo, in dB above the noise variance; 8.5 by default. Where
    /// velocities are searched it rises a little, so that noise makes no more echoes.
    #[must_use]
    pub fn with_echo_threshold_db(self, echo_threshold_db: f64) -> Self {
        Self { echo_threshold_db, ..self }
    }

    /// Sets on how many paths a target must have an echo. By default that is as many as a position
    /// has coordinates.
    #[must_use]
    pub fn with_min_paths(self, min_paths: usize) -> Self {
        Self { min_paths: Some(min_paths), ..self }
    }

    /// All targets, the best last.
    fn locate(&self, search: &mut Search) -> Result<Pending> {
        let (least, most) = (10f64.powf(self.echo_threshold_db / 10.0), search.max_targets());
        let echoes = search.scanner_mut().echoes(least, most.saturating_mul(2).max(16))?;
        let (radar, coordinates) = (search.radar(), search.radar().grid().free_axes().len());
        let min_paths = self.min_paths.unwrap_or(coordinates).min(radar.paths().len());
        let mut crossings = association::crossings(radar, &echoes);
        crossings.retain(|crossing| crossing.echoes.len() >= min_paths);
        let threshold = search.penalty() * radar.paths().len() as f64;
        let target = |Member { crossing, energy }: Member<'_>| {
            let position = radar.grid().confine(crossing.state.position, radar.grid().spacing());
            let candidate = Candidate::new(position, energy - threshold, crossing.echoes.len());
            (
                candidate
                    .with_velocity(radar.searches_velocity().then_some(crossing.state.velocity)),
                crossing.covariance,
            )
        };
        let best = association::selections(&echoes, &crossings, coordinates.min(min_paths))
            .into_iter()
            .next();
        let mut targets: Vec<_> = best.into_iter().flatten().map(target).collect();
        targets.sort_by(|a, b| a.0.score.total_cmp(&b.0.score));
        Ok(Pending(targets))
    }
}

/// The targets that are not reported yet, with their covariances.
struct Pending(Vec<(Candidate, Matrix6)>);

#[typetag::serde(name = "two-step")]
impl SequentialDetector for TwoStep {
    fn test(&self, search: &mut Search) -> Result<Option<Candidate>> {
        let pending = search.take_state().map_or_else(|| self.locate(search), Ok)?;
        // With no crossing left, the test fails; the search set is as full as ever.
        let nothing = Candidate::new(search.radar().grid().position(0), 0.0, 0);
        let next = pending.0.last().map_or(nothing, |(candidate, _)| *candidate);
        search.put_state(pending);
        Ok(Some(next))
    }

    fn accept(&self, search: &mut Search, candidate: &Candidate) -> Result<()> {
        let Pending(mut targets) = search.take_state().unwrap_or(Pending(Vec::new()));
        if let Some(detection) = search.detections_mut().last_mut() {
            let covariance = targets.pop().map(|(_, covariance)| covariance);
            detection.covariance = covariance.map(position_block);
            detection.state_covariance = detection.velocity.and(covariance);
        }
        // What a fit leaves of one strong echo can agree on a second position beside the first.
        targets.retain(|(other, _)| {
            search.radar().separation_moving(other.state(), candidate.state()) > 1.0
        });
        search.put_state(Pending(targets));
        // No test uses it, but the next target's gains are then fitted beyond this one.
        search.reject_moving(candidate.state(), &multistatic_subspace::OnGrid::default())
    }

    fn handles_velocity(&self) -> bool {
        true
    }

    fn validate(&self) -> Result<()> {
        check::between("echo_threshold_db", self.echo_threshold_db, 3.0..=100.0)?;
        self.min_paths.map_or(Ok(()), |paths| check::count("min_paths", paths, 1..=1 << 16))
    }
}
