use multistatic::subspace::FineGridSvd;
use multistatic::{Candidate, Result, Search, SequentialDetector, check};
use serde::{Deserialize, Serialize};

/// Binary integration: a cell is a target if enough paths each exceed the penalty. One strong
/// ellipse, or the crossing of two, then counts for nothing.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Voting {
    /// How many paths must agree.
    votes: usize,
}

#[typetag::serde(name = "voting")]
impl SequentialDetector for Voting {
    fn test(&self, search: &mut Search) -> Result<Option<Candidate>> {
        let (paths, penalty) = (search.radar().paths().len(), search.penalty());
        check::count("detector.votes", self.votes, 1..=paths)?;
        // For each cell, its strongest paths' energies, in falling order.
        let mut strongest = vec![0.0; search.radar().grid().cells() * self.votes];
        for path in 0..paths {
            let scan = search.scanner_mut().scan_path(path)?;
            for (leaders, &(mut energy)) in strongest.chunks_mut(self.votes).zip(scan.energy) {
                for leader in leaders {
                    (*leader, energy) = (energy.max(*leader), energy.min(*leader));
                }
            }
        }
        let score = |cell: usize| strongest[(cell + 1) * self.votes - 1] - penalty;
        let best = search.best_by(score);
        Ok(best.map(|cell| {
            Candidate::new(search.radar().grid().position(cell), score(cell), self.votes)
        }))
    }

    fn accept(&self, search: &mut Search, candidate: &Candidate) -> Result<()> {
        search.exclude_unresolved(candidate.position)?;
        search.reject(candidate.position, &FineGridSvd::default())
    }
}

#[test]
fn conforms() -> Result<()> {
    multistatic::conformance::sequential_detector(&Voting { votes: 4 })
}
