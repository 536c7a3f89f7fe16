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
    /// Runs of this many real parts alternate with the runs of their imaginary parts.
    InRuns(usize),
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
        if is_complex { values.paired(1) } else { values }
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

    /// Takes real values that lie `stride` apart as I and Q.
    pub fn paired(self, stride: usize) -> Self {
        let imaginary = if stride > 1 { Imaginary::InRuns(stride) } else { Imaginary::Interleaved };
        Self { imaginary, ..self }
    }

    /// Leaves out the first `count` values, which must end a run.
    pub fn skip(mut self, count: usize) -> Result<Self> {
        let scalars = match &mut self.imaginary {
            Imaginary::Absent => count,
            Imaginary::Interleaved | Imaginary::InRuns(_) => 2 * count,
            Imaginary::Apart(plane) => plane.skip(count).map(|()| count)?,
        };
        self.plane.skip(scalars)?;
        Ok(self)
    }

    pub fn centred(self, centre: f64) -> Self {
        Self { centre, ..self }
    }

    /// Reads consecutive values, starting with the one at index `first`.
    pub(super) fn read_run(&mut self, mut first: usize, mut out: &mut [Complex64]) -> Result<()> {
        while !out.is_empty() {
            let most = match self.imaginary {
                Imaginary::InRuns(run) => RUN.min(run - first % run),
                _ => RUN,
            };
            let (now, later) = out.split_at_mut(most.min(out.len()));
            self.decode(first, now)?;
            (first, out) = (first + now.len(), later);
        }
        Ok(())
    }

    fn decode(&mut self, first: usize, out: &mut [Complex64]) -> Result<()> {
        let Self { plane, imaginary, centre, raw } = self;
        match imaginary {
            Imaginary::Absent => plane.read(first, Parts::Real, raw, out)?,
            Imaginary::Interleaved => plane.read(first, Parts::Both, raw, out)?,
            Imaginary::InRuns(run) => {
                let real = 2 * first - first % *run;
                plane.read(real, Parts::Real, raw, out)?;
                plane.read(real + *run, Parts::Imaginary, raw, out)?;
            }
            Imaginary::Apart(other) => {
                plane.read(first, Parts::Real, raw, out)?;
                other.read(first, Parts::Imaginary, raw, out)?;
            }
        }
        if *centre != 0.0 {
            let is_real = matches!(imaginary, Imaginary::Absent);
            let centre = Complex64::new(*centre, if is_real { 0.0 } else { *centre });
            out.iter_mut().for_each(|value| *value -= centre);
        }
        Ok(())
    }
}

impl Plane {
    fn skip(&mut self, count: usize) -> Result<()> {
        self.bytes = self.bytes.skip((count * self.scalar.number.width()) as u64)?;
        Ok(())
    }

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
