//! The matched-filter baselines, which treat the waveforms as orthogonal.

use multistatic_engine::{Candidate, Search, SequentialDetector};
use multistatic_model::{Result, check};
use serde::{Deserialize, Serialize};

use crate::thresholds;

/// `jdl-sic`: joint detection and localisation with successive interference cancellation, our
/// reconstruction of the method of arXiv 1701.01532.
///
/// It sums the normalised matched-filter energies of the paths still active at a cell, takes
/// the largest sum, and accepts it if it exceeds the penalty times those paths. Each path is
/// then switched off at the cells within `ring` / W of the detection on that path.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct JdlSic {
    ring: f64,
    equal_tail: bool,
}

impl Default for JdlSic {
    fn default() -> Self {
        Self { ring: 1.0, equal_tail: false }
    }
}

impl JdlSic {
    /// Sets the half-width of the cancelled ring, in units of 1 / W; 1 by default.
    #[must_use]
    pub fn with_ring(self, ring: f64) -> Self {
        Self { ring, ..self }
    }

    /// Sets whether cells with fewer active paths get [thresholds of equal
    /// tail](thresholds::equal_tail); by default they do not.
    #[must_use]
    pub fn with_equal_tail(self, equal_tail: bool) -> Self {
        Self { equal_tail, ..self }
    }
}

/// `jdl-ssr`: joint detection and localisation with successive space removal, a reconstruction
/// like [`JdlSic`].
///
/// It has the same statistic, but drops every cell within `ring` / W of a detection on any
/// path. A target that shares an ellipse with a stronger one is lost.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct JdlSsr {
    ring: f64,
}

impl Default for JdlSsr {
    fn default() -> Self {
        Self { ring: 1.0 }
    }
}

impl JdlSsr {
    /// Sets the half-width of the removed ring, in units of 1 / W; 1 by default.
    #[must_use]
    pub fn with_ring(self, ring: f64) -> Self {
        Self { ring }
    }
}

/// For each path, the cells at which it is switched off, in order.
struct Cancelled(Vec<Vec<usize>>);

fn check_ring(ring: f64) -> Result<()> {
    check::between("ring", ring, 0.0..=1e6)
}

fn ring_cells(
    search: &Search,
    path: usize,
    candidate: &Candidate,
    ring: f64,
) -> Result<Vec<usize>> {
    search.scanner().cells_near(
        path,
        candidate.position,
        ring / search.radar().waveform().bandwidth(),
    )
}

fn largest_sum(
    search: &mut Search,
    cancelled: &[Vec<usize>],
    thresholds: &[f64],
) -> Result<Option<Candidate>> {
    let cells = search.radar().grid().cells();
    let (mut sums, mut counts) = (vec![0.0; cells], vec![0; cells]);
    for path in 0..search.radar().paths().len() {
        let scan = search.scanner_mut().scan_path(path)?;
        let mut first = 0;
        for &end in cancelled.get(path).into_iter().flatten().chain([&cells]) {
            if first < end {
                sums[first..end]
                    .iter_mut()
                    .zip(&scan.energy[first..end])
                    .for_each(|(sum, energy)| *sum += energy);
                counts[first..end]
                    .iter_mut()
                    .zip(&scan.rank[first..end])
                    .for_each(|(count, rank)| *count += rank);
            }
            first = end + 1;
        }
    }
    search.exclude((0..cells).filter(|&cell| counts[cell] == 0));
    let score = |cell: usize| sums[cell] - thresholds[counts[cell] as usize];
    let best = search.best_by(|cell| sums[cell]);
    search.set_map(score);
    Ok(best.map(|cell| {
        Candidate::new(search.radar().grid().position(cell), score(cell), counts[cell] as usize)
    }))
}

#[typetag::serde(name = "jdl-sic")]
impl SequentialDetector for JdlSic {
    fn test(&self, search: &mut Search) -> Result<Option<Candidate>> {
        let thresholds = if self.equal_tail { thresholds::equal_tail } else { thresholds::linear };
        let thresholds = thresholds(search.radar(), search.penalty());
        let cancelled = search.take_state().unwrap_or(Cancelled(Vec::new()));
        let candidate = largest_sum(search, &cancelled.0, &thresholds);
        search.put_state(cancelled);
        candidate
    }

    fn accept(&self, search: &mut Search, candidate: &Candidate) -> Result<()> {
        let Cancelled(mut cancelled) = search.take_state().unwrap_or(Cancelled(Vec::new()));
        cancelled.resize(search.radar().paths().len(), Vec::new());
        for (path, cells) in cancelled.iter_mut().enumerate() {
            cells.extend(ring_cells(search, path, candidate, self.ring)?);
            cells.sort();
        }
        search.put_state(Cancelled(cancelled));
        Ok(())
    }

    fn validate(&self) -> Result<()> {
        check_ring(self.ring)
    }
}

#[typetag::serde(name = "jdl-ssr")]
impl SequentialDetector for JdlSsr {
    fn test(&self, search: &mut Search) -> Result<Option<Candidate>> {
        largest_sum(search, &[], &thresholds::linear(search.radar(), search.penalty()))
    }

    fn accept(&self, search: &mut Search, candidate: &Candidate) -> Result<()> {
        for path in 0..search.radar().paths().len() {
            search.exclude(ring_cells(search, path, candidate, self.ring)?);
        }
        Ok(())
    }

    fn validate(&self) -> Result<()> {
        check_ring(self.ring)
    }
}
