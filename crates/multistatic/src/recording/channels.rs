//! Which of the radar's channels each stored record is.

use crate::diagnostics::{Warning, WarningKind};
use crate::{Error, Path, PathMode, RadarSpec, Result};

/// One way in which the records of a snapshot may be stored.
#[derive(Clone, Debug)]
pub(super) struct Channels {
    /// The stored axes before that of the samples.
    pub shape: Vec<usize>,
    /// Each stored record's row in the radar's snapshot.
    pub rows: Vec<usize>,
    /// Whether the records are those of `geometry.paths`.
    pub is_listed: bool,
}

impl Channels {
    /// The ways that `recording.as_listed` allows. The first that fits the data is taken.
    pub fn choices(spec: &RadarSpec, as_listed: Option<bool>) -> Result<Vec<Self>> {
        let listed = listed_paths(spec).map(|paths| Self::listed(spec, &paths));
        match (as_listed, listed) {
            (Some(true), Some(listed)) => Ok(vec![listed?]),
            (Some(true), None) => Err(Error::parameter(
                "recording.as_listed",
                "needs a list in `geometry.paths`, and `sampling.paths = \"separate\"`",
            )),
            (None, Some(Ok(listed))) => Ok(vec![Self::full(spec), listed]),
            _ => Ok(vec![Self::full(spec)]),
        }
    }

    /// As the radar has them.
    fn full(spec: &RadarSpec) -> Self {
        let shape = spec.channel_shape();
        Self { rows: (0..shape.iter().product()).collect(), shape, is_listed: false }
    }

    fn listed(spec: &RadarSpec, paths: &[Path]) -> Result<Self> {
        let transmitters = spec.geometry.transmitters().len();
        let rows: Vec<_> =
            paths.iter().map(|path| path.receiver * transmitters + path.transmitter).collect();
        let mut seen = std::collections::HashSet::new();
        if let Some(again) = rows.iter().position(|&row| !seen.insert(row)) {
            let message = format!(
                "lists {} a second time, but a path can have only one channel; remove one of them \
                 from the list and the data",
                paths[again]
            );
            return Err(Error::parameter(format!("geometry.paths[{again}]"), message));
        }
        Ok(Self { shape: vec![rows.len()], rows, is_listed: true })
    }
}

fn listed_paths(spec: &RadarSpec) -> Option<Vec<Path>> {
    spec.geometry.listed_paths().filter(|_| spec.sampling.paths == PathMode::Separate)
}

/// The one of the [choices](Channels::choices) that so many `pipes` carry. They have no shape to
/// tell by.
pub(super) fn for_pipes(choices: &[Channels], pipes: usize) -> Result<&Channels> {
    match choices {
        [full, listed] if full.rows.len() != listed.rows.len() => {
            choices.iter().find(|own| own.rows.len() == pipes).ok_or_else(|| {
                let message = "is needed for a pipe: true if its channels are those of \
                               `geometry.paths`, or false if they are every pair of sites";
                Error::parameter("recording.as_listed", message)
            })
        }
        _ => Ok(&choices[0]),
    }
}

/// Why the data fit none of the [choices](Channels::choices), from the error of each.
pub(super) fn misfit(spec: &RadarSpec, mut errors: Vec<Error>) -> Error {
    let full = errors.remove(0);
    let Some(paths) = listed_paths(spec) else { return full };
    match (errors.pop(), Channels::listed(spec, &paths)) {
        (_, Err(repeated)) => Error::new(full.kind(), format!("{full}. Also, {repeated}")),
        (Some(listed), _) if listed != full => Error::new(
            listed.kind(),
            format!(
                "the data have neither a channel for each of the {} paths in `geometry.paths`, nor \
                 one for every pair of sites.\n  As the first: {listed}\n  As the second: {full}",
                paths.len()
            ),
        ),
        _ => full,
    }
}

/// Whether every path has the echoes of its reverse.
pub(super) fn is_reciprocal(spec: &RadarSpec) -> bool {
    let sites = spec.geometry.transmitters().len();
    let is_reversible = |a| (0..a).all(|b| are_alike(spec, Path::new(a, b), Path::new(b, a)));
    sites == spec.geometry.receivers().len() && (0..sites).all(is_reversible)
}

/// Whether two paths carry the same signal with the same delays, at the grid's corners.
fn are_alike(spec: &RadarSpec, first: Path, second: Path) -> bool {
    let agree = |corner| {
        let apart = spec.geometry.delay(first, corner) - spec.geometry.delay(second, corner);
        apart.abs() * spec.waveform.bandwidth() < 1e-6
    };
    (spec.waveform.transmitters().is_none() || first.transmitter == second.transmitter)
        && spec.grid.extent().into_iter().all(agree)
}

/// Where every path is listed, a file with one axis of channels fits both ways. This is the
/// warning for it, unless the two give each record the same delays.
pub(super) fn doubt_about_order(spec: &RadarSpec) -> Option<Warning> {
    let (paths, geometry) = (listed_paths(spec)?, &spec.geometry);
    let transmitters = geometry.transmitters().len();
    let is_other = |(row, &listed): (usize, &Path)| {
        !are_alike(spec, Path::new(row % transmitters, row / transmitters), listed)
    };
    let message = "`geometry.paths` lists every pair of sites, so the channels are read receiver by \
                   receiver, not in the order of that list; set `recording.as_listed` to true if \
                   they are in that order, or to false if they are not";
    (paths.len() == transmitters * geometry.receivers().len()
        && paths.iter().enumerate().any(is_other))
    .then(|| Warning::new(WarningKind::File, message.into()))
}
