//! The scan written straight from its definition: the reference for the fast one.

use faer::Mat;

use super::Scanner;
use crate::{Complex64, RANK_FLOOR};

/// The result of [`Scanner::scan_directly`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DirectScan {
    /// Each cell's energy, in units of the noise variance.
    pub energy: Vec<f64>,
    /// Each cell's rank.
    pub rank: Vec<u32>,
    /// Whether a cell has a squared singular value within a factor of 100 of the rank floor,
    /// so that two correct methods may count its rank differently.
    pub fragile: Vec<bool>,
}

impl Scanner {
    /// What [`scan`](Self::scan) computes, from the waveform itself and a singular value
    /// decomposition for each cell and channel. It is thousands of times slower.
    pub fn scan_directly(&self) -> DirectScan {
        let mut scan = DirectScan::default();
        for cell in 0..self.radar().grid().cells() {
            let position = self.radar().grid().position(cell);
            let (mut energy, mut rank, mut fragile) = (0.0, 0, false);
            for channel in 0..self.radar().channels().len() {
                let signatures = self.radar().exact_signatures(channel, position);
                let norms: Vec<f64> =
                    signatures.energies().iter().map(|e| e.sqrt().max(f64::MIN_POSITIVE)).collect();
                let unit = Mat::from_fn(signatures.rows(), signatures.len(), |m, n| {
                    signatures[n][m] / norms[n]
                });
                let basis = self.interference(channel).basis().view();
                let outside = &unit - basis * (basis.adjoint() * &unit);
                let Ok(svd) = outside.thin_svd() else {
                    fragile = true;
                    continue;
                };
                for (singular, direction) in svd.S().column_vector().iter().zip(svd.U().col_iter())
                {
                    let squared = singular.norm_sqr();
                    fragile |= (RANK_FLOOR / 100.0..RANK_FLOOR * 100.0).contains(&squared);
                    if squared > RANK_FLOOR {
                        let along =
                            direction.iter().zip(self.residual(channel)).map(|(u, r)| u.conj() * r);
                        energy += along.sum::<Complex64>().norm_sqr();
                        rank += 1;
                    }
                }
            }
            scan.energy.push(energy);
            scan.rank.push(rank);
            scan.fragile.push(fragile);
        }
        scan
    }
}
