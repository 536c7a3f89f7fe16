//! Sites in Cartesian coordinates.

use multistatic_model::{Error, Geometry, Path, Position, Result, SPEED_OF_LIGHT, check};
use serde::{Deserialize, Serialize};

use crate::selection::{Selection, validate_paths};

/// `bistatic`: straight lines at one speed. The delay is (|x - t| + |x - r|) / c, plus any
/// fixed delays of the transmitter t and the receiver r.
///
/// ```
/// # use multistatic_model::{Geometry, Path};
/// # use multistatic_geometry::Bistatic;
/// let sonar = Bistatic::new([[0.0, 0.0]], [[600.0, 0.0]]).with_speed(1000.0);
/// assert_eq!(sonar.delay(Path::new(0, 0), [300.0, 400.0].into()), 1.0);
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Bistatic {
    pub(crate) transmitters: Vec<Position>,
    pub(crate) receivers: Vec<Position>,
    #[serde(default = "light")]
    pub(crate) speed: f64,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) transmitter_delays: Vec<f64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) receiver_delays: Vec<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) paths: Option<Vec<[usize; 2]>>,
    #[serde(default, skip_serializing_if = "Selection::is_unset")]
    pub(crate) only: Selection,
    #[serde(default, skip_serializing_if = "Selection::is_unset")]
    pub(crate) except: Selection,
}

pub(crate) fn light() -> f64 {
    SPEED_OF_LIGHT
}

impl Bistatic {
    /// Sites at these positions, in metres, with all paths and the speed of light.
    pub fn new<P: Into<Position>>(
        transmitters: impl IntoIterator<Item = P>,
        receivers: impl IntoIterator<Item = P>,
    ) -> Self {
        Self {
            transmitters: transmitters.into_iter().map(Into::into).collect(),
            receivers: receivers.into_iter().map(Into::into).collect(),
            speed: light(),
            transmitter_delays: Vec::new(),
            receiver_delays: Vec::new(),
            paths: None,
            only: Selection::default(),
            except: Selection::default(),
        }
    }

    /// Sets the propagation speed, in metres per second.
    #[must_use]
    pub fn with_speed(self, speed: f64) -> Self {
        Self { speed, ..self }
    }

    /// Adds a fixed delay to each site, in seconds, such as that of a cable. An empty list
    /// means none.
    #[must_use]
    pub fn with_delays(self, transmitter_delays: Vec<f64>, receiver_delays: Vec<f64>) -> Self {
        Self { transmitter_delays, receiver_delays, ..self }
    }

    /// Keeps only these paths.
    #[must_use]
    pub fn with_paths(self, paths: impl IntoIterator<Item = Path>) -> Self {
        Self {
            paths: Some(paths.into_iter().map(|path| [path.transmitter, path.receiver]).collect()),
            ..self
        }
    }

    /// Uses only the paths that every list of `only` names, and that no list of `except` names.
    #[must_use]
    pub fn with_selection(self, only: Selection, except: Selection) -> Self {
        Self { only, except, ..self }
    }

    fn delay_on(&self, path: Path) -> impl Fn(Position) -> f64 + use<> {
        let (transmitter, receiver, speed) =
            (self.transmitters[path.transmitter], self.receivers[path.receiver], self.speed);
        let fixed = |delays: &[f64], site: usize| delays.get(site).copied().unwrap_or(0.0);
        let offset = fixed(&self.transmitter_delays, path.transmitter)
            + fixed(&self.receiver_delays, path.receiver);
        move |position| {
            (position.distance(transmitter) + position.distance(receiver)) / speed + offset
        }
    }
}

#[typetag::serde(name = "bistatic")]
impl Geometry for Bistatic {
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
        self.delay_on(path)(position)
    }

    fn validate(&self) -> Result<()> {
        let (transmitters, receivers) = (self.transmitters.len(), self.receivers.len());
        for (key, delays, sites) in [
            ("transmitter_delays", &self.transmitter_delays, transmitters),
            ("receiver_delays", &self.receiver_delays, receivers),
        ] {
            if !delays.is_empty() && delays.len() != sites {
                return Err(Error::parameter(
                    key,
                    format!(
                        "must have a value for each of {sites} sites, but has {}",
                        delays.len()
                    ),
                ));
            }
            delays.iter().try_for_each(|&delay| check::finite(key, delay))?;
        }
        let sites = [transmitters, receivers];
        validate_paths(self.paths.as_deref().unwrap_or_default(), sites)?;
        self.only.validate(sites).map_err(|error| error.within("only"))?;
        self.except.validate(sites).map_err(|error| error.within("except"))
    }

    fn has_path(&self, path: Path) -> bool {
        let is_listed = |paths: &Vec<_>| paths.contains(&[path.transmitter, path.receiver]);
        self.only.names(path).all(|is_named| is_named)
            && !self.except.names(path).any(|is_named| is_named)
            && self.paths.as_ref().is_none_or(is_listed)
    }

    fn listed_paths(&self) -> Option<Vec<Path>> {
        let path = |&[transmitter, receiver]: &[usize; 2]| Path::new(transmitter, receiver);
        Some(self.paths.as_ref()?.iter().map(path).collect())
    }

    fn delays(&self, path: Path, positions: &[Position], out: &mut [f64]) {
        let delay = self.delay_on(path);
        // Wider vectors take the roots faster, and round them alike.
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || out.iter_mut().zip(positions).for_each(|(out, &position)| *out = delay(position)),
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn heights_and_fixed_delays_count() {
        let geometry = Bistatic::new([[0.0, 0.0, 12.0]], [[3.0, 4.0, 0.0]])
            .with_speed(2.0)
            .with_delays(vec![0.25], vec![1.0]);
        assert_eq!(geometry.delay(Path::new(0, 0), [3.0, 4.0].into()), 13.0 / 2.0 + 1.25);
    }

    #[test]
    fn a_path_to_a_missing_site_is_named() {
        let geometry = Bistatic::new([[0.0, 0.0]], [[1.0, 0.0]])
            .with_paths([Path::new(0, 0), Path::new(0, 1)]);
        assert_eq!(geometry.validate().unwrap_err().key(), Some("paths[1]"));
    }
}
