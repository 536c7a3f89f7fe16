use multistatic::{Columns, DetectedTarget, Result, SubspaceEstimator, check};
use serde::{Deserialize, Serialize};

/// The signatures of the detection and of its neighbours along each axis.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Stencil {
    /// The distance to the neighbours, in metres.
    step: f64,
}

#[typetag::serde(name = "stencil")]
impl SubspaceEstimator for Stencil {
    fn directions(&self, target: &DetectedTarget<'_>) -> Result<Vec<Columns>> {
        let (radar, centre) = (target.radar(), target.position());
        let of_channel = |channel| {
            let mut directions = radar.signatures(channel, centre);
            for axis in radar.grid().free_axes() {
                for step in [-self.step, self.step] {
                    directions.extend(radar.signatures(channel, centre.moved(axis, step)).iter());
                }
            }
            directions
        };
        Ok((0..radar.channels().len()).map(of_channel).collect())
    }

    fn validate(&self) -> Result<()> {
        check::positive("step", self.step)
    }
}

#[test]
fn conforms() -> Result<()> {
    multistatic::conformance::subspace_estimator(&Stencil { step: 5.0 })
}
