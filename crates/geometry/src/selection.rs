//! A subset of a geometry's sites and paths.

use multistatic_model::{Error, Path, Result, check};
use serde::{Deserialize, Serialize};

/// The `only` or `except` table of a geometry, which leaves the layout of the data as it is.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Selection {
    /// Indices of transmitters.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub transmitters: Option<Vec<usize>>,
    /// Indices of receivers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub receivers: Option<Vec<usize>>,
    /// Pairs of a transmitter's index and a receiver's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub paths: Option<Vec<[usize; 2]>>,
}

impl Selection {
    pub(crate) fn is_unset(&self) -> bool {
        *self == Self::default()
    }

    /// For each list that is given, whether it names `path`.
    pub(crate) fn names(&self, path: Path) -> impl Iterator<Item = bool> {
        let verdicts = [
            self.transmitters.as_ref().map(|own| own.contains(&path.transmitter)),
            self.receivers.as_ref().map(|own| own.contains(&path.receiver)),
            self.paths.as_ref().map(|own| own.contains(&[path.transmitter, path.receiver])),
        ];
        verdicts.into_iter().flatten()
    }

    /// `sites` is the number of transmitters, and of receivers.
    pub(crate) fn validate(&self, sites: [usize; 2]) -> Result<()> {
        let lists = [("transmitters", &self.transmitters), ("receivers", &self.receivers)];
        for ((key, indices), sites) in lists.into_iter().zip(sites) {
            let mut indices = indices.iter().flatten();
            indices.try_for_each(|&index| check::count(key, index, 0..=sites.saturating_sub(1)))?;
        }
        validate_paths(self.paths.as_deref().unwrap_or_default(), sites)
    }
}

/// Requires `paths` to join some of so many transmitters and receivers.
pub(crate) fn validate_paths(
    paths: &[[usize; 2]],
    [transmitters, receivers]: [usize; 2],
) -> Result<()> {
    let Some(index) = paths.iter().position(|path| path[0] >= transmitters || path[1] >= receivers)
    else {
        return Ok(());
    };
    let message = format!(
        "must be [transmitter, receiver], counted from 0 among {transmitters} and {receivers}, but is {:?}",
        paths[index]
    );
    Err(Error::parameter(format!("paths[{index}]"), message))
}
