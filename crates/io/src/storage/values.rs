//! The values of one array, in the order in which they are stored.

use num_complex::Complex64;

use super::scalar::Parts;
use super::{Bytes, Scalar};
use crate::error::Result;

/// Values decoded at a time; their bytes stay in the processor's cache.
pub(super) const RUN: usize = 8192;

/// Scalars of one type, side by side.
#[derive(Clone)]
pub(crate) struct Plane {
    pub bytes: Bytes,
    pub scalar: Scalar,
}

#[derive(Clone)]
enum Imaginary {
    Absent,
    Interleaved,
    Apart(Plane),
}

#[derive(Clone)]
pub(crate) struct Values {
    plane: Plane,
    imaginary: Imaginary,
    /// The count that stands for zero.
    centre: f64,
    raw: Vec<u8>,
}

impl Values {
    /// Real values, or complex ones whose parts alternate.
    pub fn new(bytes: Bytes, scalar: Scalar, is_complex: bool) -> Self {
        let values = Self::from_planes(Plane { bytes, scalar }, None);
        if is_complex { values.paired() } else { values }
    }

    /// Values whose parts are stored apart, as MATLAB does.
    pub fn from_planes(real: Plane, imaginary: Option<Plane>) -> Self {
        Self {
            plane: real,
            imaginary: imaginary.map_or(Imaginary::Absent, Imaginary::Apart),
            centre: 0.0,
            raw: Vec::new(),
        }
    }

    /// Takes real values two at a time, as I and Q.
    pub fn paired(self) -> Self {
        Self { imaginary: Imaginary::Interleaved, ..self }
    }

    pub fn centred(self, centre: f64) -> Self {
        Self { centre, ..self }
    }

    /// Reads consecutive values, starting with the one at index `first`.
    pub(super) fn read_run(&mut self, first: usize, out: &mut [Complex64]) -> Result<()> {
        for (first, out) in (first..).step_by(RUN).zip(out.chunks_mut(RUN)) {
            let (parts, centre) = match self.imaginary {
                Imaginary::Absent => (Parts::Real, self.centre.into()),
                Imaginary::Interleaved => (Parts::Both, Complex64::new(self.centre, self.centre)),
                Imaginary::Apart(_) => (Parts::Real, Complex64::new(self.centre, self.centre)),
            };
            self.plane.read(first, parts, &mut self.raw, out)?;
            if let Imaginary::Apart(plane) = &self.imaginary {
                plane.read(first, Parts::Imaginary, &mut self.raw, out)?;
            }
            if self.centre != 0.0 {
                out.iter_mut().for_each(|value| *value -= centre);
            }
        }
        Ok(())
    }
}

impl Plane {
    fn read(
        &self,
        first: usize,
        parts: Parts,
        raw: &mut Vec<u8>,
        out: &mut [Complex64],
    ) -> Result<()> {
        let width = self.scalar.number.width() * if matches!(parts, Parts::Both) { 2 } else { 1 };
        raw.resize(out.len() * width, 0);
        self.bytes.read_at(first as u64 * width as u64, raw)?;
        self.scalar.decode(raw, parts, out);
        Ok(())
    }
}
