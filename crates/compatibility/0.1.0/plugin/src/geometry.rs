use multistatic::{Geometry, Path, Position, Result, check};
use serde::{Deserialize, Serialize};

/// Sound in water that flows past fixed sites.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct InCurrent {
    transmitters: Vec<Position>,
    receivers: Vec<Position>,
    /// Through the water, in metres per second.
    speed: f64,
    /// The water's velocity in x and y, in metres per second.
    current: [f64; 2],
}

impl InCurrent {
    /// When the drifting wavefront from `from` reaches `to`.
    fn travel_time(&self, from: Position, to: Position) -> f64 {
        let [u, v] = self.current;
        let (along, spare) =
            (u * (to.x - from.x) + v * (to.y - from.y), self.speed.powi(2) - u * u - v * v);
        ((along * along + spare * from.distance(to).powi(2)).sqrt() - along) / spare
    }
}

#[typetag::serde(name = "in-current")]
impl Geometry for InCurrent {
    fn transmitters(&self) -> &[Position] {
        &self.transmitters
    }

    fn receivers(&self) -> &[Position] {
        &self.receivers
    }

    fn speed(&self) -> f64 {
        self.speed
    }

    fn delay(&self, path: Path, position: Position) -> f64 {
        self.travel_time(self.transmitters[path.transmitter], position)
            + self.travel_time(position, self.receivers[path.receiver])
    }

    fn validate(&self) -> Result<()> {
        check::between("current", self.current[0].hypot(self.current[1]), 0.0..=self.speed / 2.0)
    }
}

#[test]
fn conforms() -> Result<()> {
    let sites = vec![Position::default()];
    let geometry = InCurrent {
        transmitters: sites.clone(),
        receivers: sites,
        speed: 1500.0,
        current: [2.0, 0.0],
    };
    multistatic::conformance::geometry(
        &geometry,
        &multistatic::Grid::new([0.0, 50.0], [0.0, 50.0], 1.0),
    )
}
