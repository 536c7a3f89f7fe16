//! The paper's widened subspace.

use multistatic_engine::{Channel, DetectedTarget, SubspaceEstimator};
use multistatic_model::{Columns, Modes, Result, check};
use serde::{Deserialize, Serialize};

use crate::ball::Ball;
use crate::train;

/// A mode with less than this of the signature's energy is rounding noise.
pub(crate) const NEGLIGIBLE: f64 = 1e-10;
/// The ball's energy is kept to this share of what may be discarded.
const PRECISION: f64 = 1e-4;
/// The default spacing is c / W over this: 0.05 m in the paper's example.
const DEFAULT_STEPS: f64 = 600.0;

/// `fine-grid-svd`: the leading singular vectors of the signatures around the detection.
///
/// For each path, the signatures on a fine grid within c / W are whitened and rejected by the
/// earlier interference. Of their left singular vectors it keeps the fewest, at least one, for
/// which the mean energy left out, times the target's squared gain, is below `epsilon`.
///
/// Beyond half a million points a quadrature replaces the sum, so a finer grid costs nothing.
///
/// Where velocities are searched, the Doppler shift may be off too, by 0.6 of its resolution.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct FineGridSvd {
    #[serde(skip_serializing_if = "Option::is_none")]
    spacing: Option<f64>,
    epsilon: f64,
}

impl Default for FineGridSvd {
    fn default() -> Self {
        Self::new(1.0)
    }
}

impl FineGridSvd {
    /// Leaves a residue below `epsilon` noise variances on each path; 1 by default.
    pub fn new(epsilon: f64) -> Self {
        Self { spacing: None, epsilon }
    }

    /// The limit of a fine grid: an integral over the ball, which costs the same wherever the
    /// region clips it. It is what any spacing below a billionth of c / W gives.
    pub fn continuous() -> Self {
        Self::default().with_spacing(f64::MIN_POSITIVE)
    }

    /// Sets the fine grid's spacing, in metres; by default it is c / W over 600.
    #[must_use]
    pub fn with_spacing(self, spacing: f64) -> Self {
        Self { spacing: Some(spacing), ..self }
    }
}

#[typetag::serde(name = "fine-grid-svd")]
impl SubspaceEstimator for FineGridSvd {
    fn directions(&self, target: &DetectedTarget<'_>) -> Result<Vec<Columns>> {
        let radar = target.radar();
        let ball = Ball::new(
            radar,
            target.position(),
            self.spacing.unwrap_or(radar.resolution() / DEFAULT_STEPS),
        );
        let in_channel = |(index, channel): (usize, &Channel)| {
            let (projection, mut directions) =
                (target.projection(index), Columns::new(radar.whitened_len()));
            for (column, &path) in channel.paths().iter().enumerate() {
                let own = projection.signature_energies[column];
                let discard = self.epsilon / projection.gains[column].norm_sqr();
                let loss = PRECISION * (discard / own).min(0.01);
                if radar.searches_velocity() {
                    directions
                        .extend(train::directions(target, &ball, path, discard, loss)?.iter());
                    continue;
                }
                let mut factor = ball.spread(radar, path).factor(loss)?;
                let scale = if own > 0.0 { own } else { factor.energies().iter().sum() };
                target.interference(index).reject_all(&mut factor);
                directions
                    .extend(Modes::leading(&factor, discard, NEGLIGIBLE * scale).directions.iter());
            }
            Ok(directions)
        };
        radar.each(radar.channels().iter().enumerate(), in_channel).into_iter().collect()
    }

    fn handles_velocity(&self) -> bool {
        true
    }

    fn validate(&self) -> Result<()> {
        self.spacing.map_or(Ok(()), |spacing| check::positive("spacing", spacing))?;
        check::positive("epsilon", self.epsilon)
    }
}
