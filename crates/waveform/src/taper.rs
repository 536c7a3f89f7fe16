//! The envelope of a pulse that is not made of chips.

use std::f64::consts::FRAC_PI_2;

/// A flat top between raised-cosine edges, which stand for the receive filter's rise time.
#[derive(Clone, Copy)]
pub(crate) struct Taper {
    length: f64,
    edge: f64,
}

impl Taper {
    /// Each edge takes 1 / `bandwidth`, or half the pulse if that is less.
    pub fn new(length: f64, bandwidth: f64) -> Self {
        Self { length, edge: bandwidth.recip().min(length / 2.0) }
    }

    pub fn at(self, time: f64) -> f64 {
        match time.min(self.length - time) / self.edge {
            ..=0.0 => 0.0,
            1.0.. => 1.0,
            rising => (FRAC_PI_2 * rising).sin().powi(2),
        }
    }

    pub fn breakpoints(self) -> Vec<f64> {
        vec![0.0, self.edge, self.length - self.edge, self.length]
    }
}
