//! The data and the interference of one path, as polynomials in its delay.
//!
//! With the interference basis Q, the rejected data r and a cell's whitened signatures S, the
//! cell needs Sᴴ r and the Gram matrix Sᴴ S - (Sᴴ Q)(Sᴴ Q)ᴴ. Each row of Sᴴ r and Sᴴ Q depends
//! on one delay only, so it is tabulated once for all cells.

use multistatic_model::Complex64;

use super::lanes::{Complex, Four, FourComplex, Lanes, Vectorised};
use super::span::PathSpan;
use crate::lattice::{MAX_ORDER, Rule};

/// The lanes of [`PathTable::diagonal`].
const DATA_RE: usize = 0;
const DATA_IM: usize = 1;
const REJECTED_NORM: usize = 2;
const NORM: usize = 3;

#[derive(Default)]
pub(super) struct PathTable {
    /// For each segment, the coefficients of: the signature's product with the data (two
    /// lanes), its squared norm after rejection, and its squared norm before.
    pub diagonal: Vec<Four>,
    /// For each segment and each block of four interference directions, the coefficients of
    /// the signature's products with them. Empty in a screen, beside cross-Gram tables, and for a lone path.
    pub interference: Vec<FourComplex>,
}

impl PathTable {
    pub fn reset(&mut self, path: &PathSpan, order: usize) {
        let entry = |norm: f64, rejected: f64| {
            let mut entry = Four::default();
            (entry.0[NORM], entry.0[REJECTED_NORM]) = (norm, rejected);
            entry
        };
        self.diagonal.clear();
        self.diagonal.extend(path.norms.iter().map(|&norm| entry(norm, norm)));
        // An echo that misses the window looks like a unit one that was wholly rejected.
        self.diagonal.push(entry(1.0, 0.0));
        self.diagonal.resize((path.segments + 1) * (2 * order - 1), Four::default());
    }

    pub fn set_data<const K: usize>(&mut self, rule: &Rule, nodes: &[Complex64]) {
        let segments = self.diagonal.chunks_exact_mut(2 * K - 1);
        for (entries, values) in segments.zip(nodes.windows(K).step_by(rule.stride())) {
            for (power, entry) in entries[..K].iter_mut().enumerate() {
                let mut sum = Complex64::ZERO;
                for (node, value) in values[..K].iter().enumerate() {
                    sum += value * rule.lagrange(node)[power];
                }
                (entry.0[DATA_RE], entry.0[DATA_IM]) = (sum.re, sum.im);
            }
        }
    }
}

/// Turns the nodes' products with one block of directions into each segment's polynomials, and
/// takes their squares out of the norm after rejection.
pub(super) struct AddBlock<'a, const K: usize> {
    pub rule: &'a Rule,
    pub table: &'a mut PathTable,
    /// For each direction, its products with the nodes and one more value; zeros unless it is new.
    pub nodes: &'a [Vec<Complex64>; 4],
    /// The blocks that each segment has room for; 0 if the polynomials are not kept.
    pub capacity: usize,
    pub block: usize,
    /// Whether the block holds earlier directions.
    pub is_begun: bool,
}

impl<const K: usize> Vectorised for AddBlock<'_, K> {
    #[inline(always)]
    fn run<V: Lanes>(self, zero: V) {
        let Self { rule, table, nodes, capacity, block, is_begun } = self;
        let slots = table.interference.as_chunks_mut::<K>().0;
        let inside = table.diagonal.len() / (2 * K - 1) - 1;
        for (segment, diagonal) in
            table.diagonal.chunks_exact_mut(2 * K - 1).take(inside).enumerate()
        {
            let mut values = [Complex { re: zero, im: zero }; MAX_ORDER];
            for node in (0..K).step_by(2) {
                let mut rows = [zero; 4];
                for (row, nodes) in rows.iter_mut().zip(nodes) {
                    let two = &nodes[segment * rule.stride() + node..][..2];
                    *row = zero.load(&pulp::cast([two[0], two[1]]));
                }
                let [re, im, next_re, next_im] = V::transpose(rows);
                values[node] = Complex { re, im };
                values[node + 1] = Complex { re: next_re, im: next_im };
            }
            let mut polynomial = [Complex { re: zero, im: zero }; K];
            for (node, &value) in values[..K].iter().enumerate() {
                for (sum, &weight) in polynomial.iter_mut().zip(rule.lagrange(node)) {
                    *sum = sum.plus_scaled(value, zero.splat(weight));
                }
            }
            if capacity > 0 {
                for ([re, im], own) in slots[segment * capacity + block].iter_mut().zip(&polynomial)
                {
                    (re.0, im.0) = match is_begun {
                        true => (
                            (own.re + zero.load(&re.0)).to_array(),
                            (own.im + zero.load(&im.0)).to_array(),
                        ),
                        false => (own.re.to_array(), own.im.to_array()),
                    };
                }
            }
            // Lane by lane, so that rounding does not depend on which directions came together.
            let squares = squared(&polynomial, zero);
            for first in (0..2 * K - 1).step_by(4) {
                let (mut left, count) = ([0.0; 4], 4.min(2 * K - 1 - first));
                for term in 0..count {
                    left[term] = diagonal[first + term].0[REJECTED_NORM];
                }
                let [a, b, c, d] = V::transpose(squares.as_chunks::<4>().0[first / 4]);
                let left = (zero.load(&left) - a - b - c - d).to_array();
                for term in 0..count {
                    diagonal[first + term].0[REJECTED_NORM] = left[term];
                }
            }
        }
    }
}

/// The coefficients of a polynomial's squared magnitude.
#[inline(always)]
fn squared<V: Lanes, const K: usize>(polynomial: &[Complex<V>; K], zero: V) -> [V; 2 * MAX_ORDER] {
    let mut squares = [zero; 2 * MAX_ORDER];
    for i in 0..K {
        let own = polynomial[i];
        squares[2 * i] = own.re.mul_add(own.re, own.im.mul_add(own.im, squares[2 * i]));
        let twice = Complex { re: own.re + own.re, im: own.im + own.im };
        for j in i + 1..K {
            let other = polynomial[j];
            squares[i + j] = twice.re.mul_add(other.re, twice.im.mul_add(other.im, squares[i + j]));
        }
    }
    squares
}
