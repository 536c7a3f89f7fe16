//! Least squares on the inner products of a few vectors, the last of which is the data.

use crate::{Complex64, RANK_FLOOR, vector};

/// A signature with less than this of its squared norm outside the earlier ones adds nothing.
const DEPENDENT: f64 = 1e-10;
/// From this length on, wide vectors are worth their call.
const LONG_COLUMN: usize = 10;

/// The lower triangle of a Hermitian matrix of inner products.
#[derive(Clone, Debug)]
pub struct Gram {
    size: usize,
    values: Vec<Complex64>,
}

impl Gram {
    /// `product(i, j)` is vector i, conjugated, times vector j, for i ≥ j.
    pub fn new(size: usize, mut product: impl FnMut(usize, usize) -> Complex64) -> Self {
        let mut values = vec![Complex64::ZERO; size * size];
        for column in 0..size {
            (column..size).for_each(|row| values[column * size + row] = product(row, column));
        }
        Self { size, values }
    }

    /// Vector `row`, conjugated, times vector `column`.
    #[inline]
    pub fn get(&self, row: usize, column: usize) -> Complex64 {
        match row >= column {
            true => self.values[column * self.size + row],
            false => self.values[row * self.size + column].conj(),
        }
    }

    /// Projects the first vectors, one for each of their squared `norms`, out of the later ones.
    /// Returns the data's energy in their span, and the span's dimension.
    pub fn eliminate(&mut self, norms: &[f64]) -> (f64, usize) {
        self.eliminate_above(DEPENDENT, norms)
    }

    /// The same, leaving out each vector that keeps no more than the share `floor` of its norm.
    pub fn eliminate_above(&mut self, floor: f64, norms: &[f64]) -> (f64, usize) {
        let (size, mut energy, mut rank) = (self.size, 0.0, 0);
        for (index, norm) in norms.iter().enumerate() {
            let (own, later) = self.values[index * size..].split_at_mut(size);
            let pivot = own[index].re;
            if pivot <= floor * norm || *norm == 0.0 {
                own[index] = Complex64::ZERO;
                continue;
            }
            (energy, rank) = (energy + own[size - 1].norm_sqr() / pivot, rank + 1);
            for (column, first) in later.chunks_exact_mut(size).zip(index + 1..) {
                let factor = own[first].conj() / pivot;
                if size - first >= LONG_COLUMN {
                    vector::add_scaled(&mut column[first..], -factor, &own[first..]);
                } else {
                    let entries = column[first..].iter_mut().zip(&own[first..]);
                    entries.for_each(|(entry, own)| *entry -= own * factor);
                }
            }
        }
        (energy, rank)
    }

    /// The least-squares gains of the `count` vectors that have been eliminated.
    pub fn gains(&self, count: usize) -> Vec<Complex64> {
        let mut gains = vec![Complex64::ZERO; count];
        for index in (0..count).rev().filter(|&index| self.get(index, index).re > 0.0) {
            let later: Complex64 =
                (index + 1..count).map(|other| self.get(index, other) * gains[other]).sum();
            gains[index] = (self.get(index, self.size - 1) - later) / self.get(index, index).re;
        }
        gains
    }

    /// For each run of `block` vectors, the energy and the rank that it adds to all the others.
    ///
    /// Each half is judged with the other half projected out, which takes no more than a few
    /// eliminations of the whole.
    pub fn leave_one_out(mut self, norms: &[f64], block: usize) -> Vec<(f64, usize)> {
        let count = norms.len();
        if count <= block {
            return (count > 0)
                .then(|| self.eliminate_above(RANK_FLOOR, norms))
                .into_iter()
                .collect();
        }
        let middle = count / block / 2 * block;
        let judge = |own: std::ops::Range<usize>, others: std::ops::Range<usize>| {
            let order: Vec<usize> = others.clone().chain(own.clone()).chain([count]).collect();
            let mut whole = Self::new(count + 1, |row, column| self.get(order[row], order[column]));
            let skipped = others.len();
            whole.eliminate(&norms[others]);
            Self::new(own.len() + 1, |row, column| whole.get(skipped + row, skipped + column))
                .leave_one_out(&norms[own], block)
        };
        [judge(0..middle, middle..count), judge(middle..count, 0..middle)].concat()
    }
}
