//! The scan written straight from its definition: the reference for the fast one.

use multistatic_model::{RANK_FLOOR, vector};

use super::Scanner;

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
    /// decomposition for each cell and channel. It is thousands of times slower. It takes every
    /// target to be at rest.
    pub fn scan_directly(&self) -> DirectScan {
        let mut scan = DirectScan::default();
        for cell in 0..self.radar().grid().cells() {
            let position = self.radar().grid().position(cell);
            let (mut energy, mut rank, mut fragile) = (0.0, 0, false);
            for channel in 0..self.radar().channels().len() {
                let mut outside = self.radar().exact_signatures(channel, position);
                for signature in outside.iter_mut() {
                    vector::scale(
                        signature,
                        vector::energy(signature).max(f64::MIN_POSITIVE).sqrt().recip(),
                    );
                }
                self.interference(channel).reject_all(&mut outside);
                let Some((values, directions)) =
                    multistatic_backend::left_singular(outside.values(), outside.rows())
                else {
                    fragile = true;
                    continue;
                };
                for (singular, direction) in values.iter().zip(directions.chunks(outside.rows())) {
                    let squared = singular * singular;
                    fragile |= (RANK_FLOOR / 100.0..RANK_FLOOR * 100.0).contains(&squared);
                    if squared > RANK_FLOOR {
                        energy += vector::dot(direction, self.residual(channel)).norm_sqr();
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
