//! Polynomial interpolation within one segment.

use std::f64::consts::PI;
use std::ops::{Add, Mul};

use multistatic_model::Complex64;

/// The most nodes that a segment has.
pub(crate) const MAX_ORDER: usize = 8;

/// Runs `$body` with the constant `$k` set to the lattice's order, so that its loops unroll.
macro_rules! with_order {
    ($order:expr, $k:ident => $body:expr) => {
        $crate::lattice::with_order!($order, $k => $body, 2 4 6 7 8)
    };
    ($order:expr, $k:ident => $body:expr, $($known:literal)*) => {
        match $order {
            $($known => {
                const $k: usize = $known;
                $body
            })*
            order => unreachable!("no lattice has order {order}"),
        }
    };
}
pub(crate) use with_order;

/// Chebyshev nodes on [-1, 1] and their Lagrange polynomials.
#[derive(Clone, Debug)]
pub(crate) struct Rule {
    nodes: Vec<f64>,
    /// Whether the end nodes lie on the edges, and so belong to both neighbours. That saves
    /// one filter per segment, but cannot follow a jump.
    shares_ends: bool,
    /// For each node, its polynomial's coefficients from the constant up.
    lagrange: [[f64; MAX_ORDER]; MAX_ORDER],
}

impl Rule {
    pub fn new(order: usize, shares_ends: bool) -> Self {
        let angle = |node: f64| match shares_ends {
            true => node / (order - 1) as f64,
            false => (node + 0.5) / order as f64,
        };
        let nodes: Vec<f64> = (0..order).map(|node| -(PI * angle(node as f64)).cos()).collect();
        let mut lagrange = [[0.0; MAX_ORDER]; MAX_ORDER];
        for (polynomial, &own) in lagrange.iter_mut().zip(&nodes) {
            polynomial[0] = 1.0;
            for &other in nodes.iter().filter(|&&other| other != own) {
                for power in (0..order).rev() {
                    let lower = if power > 0 { polynomial[power - 1] } else { 0.0 };
                    polynomial[power] = (lower - other * polynomial[power]) / (own - other);
                }
            }
        }
        Self { nodes, shares_ends, lagrange }
    }

    /// The number of nodes in a segment: the degree plus one.
    pub fn order(&self) -> usize {
        self.nodes.len()
    }

    /// The number of nodes from one segment's first to the next one's.
    pub fn stride(&self) -> usize {
        self.order() - usize::from(self.shares_ends)
    }

    pub fn nodes(&self) -> &[f64] {
        &self.nodes
    }

    /// The coefficients of a node's polynomial, from the constant up.
    #[inline]
    pub fn lagrange(&self, node: usize) -> &[f64; MAX_ORDER] {
        &self.lagrange[node]
    }

    /// The weight of each node in the value at `x`.
    #[inline]
    pub fn weights(&self, x: f64) -> [f64; MAX_ORDER] {
        let mut weights = [0.0; MAX_ORDER];
        for (weight, polynomial) in weights.iter_mut().zip(&self.lagrange[..self.order()]) {
            *weight = horner(&polynomial[..self.order()], x);
        }
        weights
    }

    /// The weight of each node in the derivative at `x`.
    pub fn slopes(&self, x: f64) -> [f64; MAX_ORDER] {
        self.lagrange.map(|polynomial| {
            (1..MAX_ORDER).rev().fold(0.0, |sum, power| sum * x + power as f64 * polynomial[power])
        })
    }

    /// The polynomial in `x` for the squared norm of an interpolated vector, given the inner
    /// products of the nodes' vectors.
    pub fn squared_norm(&self, product: impl Fn(usize, usize) -> Complex64) -> Vec<f64> {
        let order = self.order();
        let mut polynomial = vec![0.0; 2 * order - 1];
        for first in 0..order {
            for second in first..order {
                let weight = product(first, second).re * if first == second { 1.0 } else { 2.0 };
                for (i, a) in self.lagrange[first][..order].iter().enumerate() {
                    for (j, b) in self.lagrange[second][..order].iter().enumerate() {
                        polynomial[i + j] += weight * a * b;
                    }
                }
            }
        }
        polynomial
    }
}

/// The value at `x` of the polynomial with these coefficients, from the constant up.
#[inline]
pub(crate) fn horner<T>(coefficients: &[T], x: f64) -> T
where
    T: Copy + Default + Add<Output = T> + Mul<f64, Output = T>,
{
    coefficients.iter().rev().fold(T::default(), |sum, &coefficient| sum * x + coefficient)
}
