//! Which of a folder's files are the study's own, and so may be replaced.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::export::{check_replaceable, is_own_figure};

pub(super) const RESOLVED: &str = "resolved.toml";
/// What a study's results go into, from any front.
pub(super) const RESULTS: [&str; 10] = [
    "results.csv",
    "results.mat",
    "curves.png",
    "curves.svg",
    "counts.png",
    "counts.svg",
    "scene.png",
    "scene.svg",
    "coverage.png",
    "coverage.svg",
];

/// By name, the length and the checksum of a file's last two contents. They are saved before the
/// file is written, so either may be there after a kill.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Written(BTreeMap<String, Vec<(u64, u64)>>);

/// What shows that a study has been in a folder, for files that are not listed.
#[derive(Clone, Copy, Debug)]
pub(super) struct Traces {
    pub has_lock: bool,
    pub has_checkpoint: bool,
}

impl Written {
    /// Requires that `name` is absent, or as the study wrote it. Files that are not listed, such
    /// as those beside a checkpoint of format 1, are known by how they start.
    pub fn check(&self, folder: &Path, name: &str, traces: Traces) -> Result<()> {
        let path = folder.join(name);
        check_replaceable(&path, |head| match (self.0.get(name), name) {
            (Some(known), _) => {
                let len = path.metadata().map_or(0, |metadata| metadata.len());
                known.iter().any(|own| own.0 == len)
                    && fs::read(&path).is_ok_and(|bytes| known.contains(&fingerprint(&bytes)))
            }
            (None, RESOLVED) => {
                (traces.has_lock || traces.has_checkpoint)
                    && head.starts_with(b"version = 1\nwritten_by = \"multistatic ")
            }
            (None, "results.csv") => {
                traces.has_checkpoint && head.starts_with(b"detector,snr_db,trials,pd,")
            }
            (None, "results.mat") => {
                traces.has_checkpoint
                    && head.starts_with(b"MATLAB 5.0 MAT-file, written by multistatic")
                    && head.get(176..184) == Some(b"detector")
            }
            (None, _) => is_own_figure(head),
        })
    }

    pub fn lists(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    /// Notes that `name`, which has passed the check, is about to hold `bytes`.
    pub fn note(&mut self, folder: &Path, name: &str, bytes: &[u8]) {
        let present = fs::read(folder.join(name)).ok().map(|bytes| fingerprint(&bytes));
        let mut known: Vec<_> = present.into_iter().chain([fingerprint(bytes)]).collect();
        known.dedup();
        self.0.insert(name.into(), known);
    }
}

fn fingerprint(bytes: &[u8]) -> (u64, u64) {
    (bytes.len() as u64, checksum(bytes.iter().map(|&byte| byte.into())))
}

/// FNV-1a, with a rotation so that whole words mix too. Folders depend on its values.
pub(super) fn checksum(words: impl Iterator<Item = u64>) -> u64 {
    words.fold(0xcbf2_9ce4_8422_2325, |sum, word| {
        (sum ^ word).wrapping_mul(0x100_0000_01b3).rotate_left(29)
    })
}
