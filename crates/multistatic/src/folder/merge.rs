//! Joining the trials of several folders.

use std::path::Path;

use crate::study::{Study, Tally};
use crate::{Error, ErrorKind, Result};

/// Whether `own` and `parts` hold trials of one detector from different revisions.
pub(super) fn mixes_revisions(study: &Study, own: &Tally, parts: &[(&Path, Tally)]) -> bool {
    let all = || [own].into_iter().chain(parts.iter().map(|(_, tally)| tally));
    let is_outdated = |tally: &&Tally| study.outdated(tally).is_ok_and(|labels| !labels.is_empty());
    all().find(is_outdated).is_some_and(|old| all().any(|other| old.conflicts_with(other)))
}

/// The trials of `own` and `parts`, each once. The parts must not overlap, but `own` may hold
/// some of them from an earlier merge.
pub(super) fn join(study: &Study, mut own: Tally, parts: &[(&Path, Tally)]) -> Result<Tally> {
    let mut joined = study.tally();
    for (path, part) in parts {
        joined.merge(part).map_err(|error| error.at(path.display()))?;
    }
    if joined.includes(&own) {
        return Ok(joined);
    }
    for (path, part) in parts {
        if !own.includes(part) {
            own.merge(part).map_err(|error| {
                let message = format!(
                    "it does not fit the trials that the output folder holds already ({error}); \
                     name all parts, or merge into another folder"
                );
                Error::new(ErrorKind::Data, message).at(path.display())
            })?;
        }
    }
    Ok(own)
}
