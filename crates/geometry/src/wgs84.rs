//! Sites on the Earth.

use std::sync::OnceLock;

use map_3d::Ellipsoid;
use multistatic_model::{Geodetic, Geometry, Path, Position, Result, check};
use serde::{Deserialize, Serialize};

use crate::{Bistatic, Selection};

/// `wgs84`: like [`Bistatic`], with sites in latitude, longitude and height.
///
/// The grid, the targets and the clutter are in metres east, north and up of `origin`, so a
/// flat grid is the plane tangent to the ellipsoid there. Detections carry their latitude,
/// longitude and height. Rays are straight: refraction is not modelled.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Wgs84 {
    origin: Geodetic,
    transmitters: Vec<Geodetic>,
    receivers: Vec<Geodetic>,
    #[serde(default = "crate::bistatic::light")]
    speed: f64,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    transmitter_delays: Vec<f64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    receiver_delays: Vec<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    paths: Option<Vec<[usize; 2]>>,
    #[serde(default, skip_serializing_if = "Selection::is_unset")]
    only: Selection,
    #[serde(default, skip_serializing_if = "Selection::is_unset")]
    except: Selection,
    #[serde(skip)]
    local: OnceLock<Bistatic>,
}

impl Wgs84 {
    /// Sites at `[latitude, longitude, height]`, in degrees and metres, around `origin`.
    pub fn new<G: Into<Geodetic>>(
        origin: G,
        transmitters: impl IntoIterator<Item = G>,
        receivers: impl IntoIterator<Item = G>,
    ) -> Self {
        Self {
            origin: origin.into(),
            transmitters: transmitters.into_iter().map(Into::into).collect(),
            receivers: receivers.into_iter().map(Into::into).collect(),
            speed: crate::bistatic::light(),
            transmitter_delays: Vec::new(),
            receiver_delays: Vec::new(),
            paths: None,
            only: Selection::default(),
            except: Selection::default(),
            local: OnceLock::new(),
        }
    }

    /// Sets the propagation speed, in metres per second.
    #[must_use]
    pub fn with_speed(self, speed: f64) -> Self {
        Self { speed, local: OnceLock::new(), ..self }
    }

    /// Adds a fixed delay to each site, in seconds. An empty list means none.
    #[must_use]
    pub fn with_delays(self, transmitter_delays: Vec<f64>, receiver_delays: Vec<f64>) -> Self {
        Self { transmitter_delays, receiver_delays, local: OnceLock::new(), ..self }
    }

    /// Keeps only these paths.
    #[must_use]
    pub fn with_paths(self, paths: impl IntoIterator<Item = Path>) -> Self {
        let paths = Some(paths.into_iter().map(|path| [path.transmitter, path.receiver]).collect());
        Self { paths, local: OnceLock::new(), ..self }
    }

    /// Uses only the paths that every list of `only` names, and that no list of `except` names.
    #[must_use]
    pub fn with_selection(self, only: Selection, except: Selection) -> Self {
        Self { only, except, local: OnceLock::new(), ..self }
    }

    /// Where a point on Earth lies in the grid's frame.
    pub fn to_position(&self, point: impl Into<Geodetic>) -> Position {
        let ((latitude, longitude, height), origin) = (radians(point.into()), radians(self.origin));
        let (east, north, up) = map_3d::geodetic2enu(
            latitude,
            longitude,
            height,
            origin.0,
            origin.1,
            origin.2,
            Ellipsoid::WGS84,
        );
        Position::new(east, north, up)
    }

    fn local(&self) -> &Bistatic {
        let convert =
            |sites: &[Geodetic]| sites.iter().map(|&site| self.to_position(site)).collect();
        self.local.get_or_init(|| Bistatic {
            transmitters: convert(&self.transmitters),
            receivers: convert(&self.receivers),
            speed: self.speed,
            transmitter_delays: self.transmitter_delays.clone(),
            receiver_delays: self.receiver_delays.clone(),
            paths: self.paths.clone(),
            only: self.only.clone(),
            except: self.except.clone(),
        })
    }
}

fn radians(point: Geodetic) -> (f64, f64, f64) {
    (point.latitude.to_radians(), point.longitude.to_radians(), point.height)
}

fn validate_point(key: &str, point: Geodetic) -> Result<()> {
    check::between(&format!("{key}[0]"), point.latitude, -90.0..=90.0)?;
    check::between(&format!("{key}[1]"), point.longitude, -360.0..=360.0)?;
    check::between(&format!("{key}[2]"), point.height, -2e4..=1e9)
}

#[typetag::serde(name = "wgs84")]
impl Geometry for Wgs84 {
    fn transmitters(&self) -> &[Position] {
        self.local().transmitters()
    }

    fn receivers(&self) -> &[Position] {
        self.local().receivers()
    }

    fn speed(&self) -> f64 {
        self.speed
    }

    fn delay(&self, path: Path, position: Position) -> f64 {
        self.local().delay(path, position)
    }

    fn validate(&self) -> Result<()> {
        validate_point("origin", self.origin)?;
        for (key, sites) in [("transmitters", &self.transmitters), ("receivers", &self.receivers)] {
            sites
                .iter()
                .enumerate()
                .try_for_each(|(index, &site)| validate_point(&format!("{key}[{index}]"), site))?;
        }
        self.local().validate()
    }

    fn has_path(&self, path: Path) -> bool {
        self.local().has_path(path)
    }

    fn listed_paths(&self) -> Option<Vec<Path>> {
        self.local().listed_paths()
    }

    fn delays(&self, path: Path, positions: &[Position], out: &mut [f64]) {
        self.local().delays(path, positions, out);
    }

    fn to_geodetic(&self, Position { x, y, z }: Position) -> Option<Geodetic> {
        let origin = radians(self.origin);
        let (latitude, longitude, height) =
            map_3d::enu2geodetic(x, y, z, origin.0, origin.1, origin.2, Ellipsoid::WGS84);
        Some([latitude.to_degrees(), longitude.to_degrees(), height].into())
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;

    #[test]
    fn a_degree_along_the_equator_follows_the_circle() {
        let geometry = Wgs84::new([0.0, 0.0, 0.0], [[0.0, 1.0, 0.0]], [[0.0, 0.0, 50.0]]);
        let (radius, angle) = (6_378_137.0, 1f64.to_radians());
        let expected = Position::new(radius * angle.sin(), 0.0, radius * (angle.cos() - 1.0));
        assert_abs_diff_eq!(geometry.transmitters()[0].distance(expected), 0.0, epsilon = 1e-6);
        assert_abs_diff_eq!(geometry.receivers()[0].z, 50.0, epsilon = 1e-6);
    }

    #[test]
    fn positions_come_back_as_they_went_in() {
        for origin in
            [[48.1, 11.5, 500.0], [-33.9, 179.99, 0.0], [0.0, -70.0, -20.0], [89.5, 10.0, 3.0]]
        {
            let geometry = Wgs84::new(origin, [origin], [origin]);
            let position = Position::new(12_000.0, -7_000.0, 900.0);
            let back = geometry.to_position(geometry.to_geodetic(position).unwrap());
            assert_abs_diff_eq!(back.distance(position), 0.0, epsilon = 1e-3);
        }
    }
}
