//! Reads any strided part of an array into row-major order, in as few reads as it allows.

use num_complex::Complex64;

use super::Values;
use super::values::RUN;
use crate::error::Result;

/// Values held at a time while an array is streamed in another order.
const BLOCK: usize = 1 << 20;

/// Which index varies fastest in storage.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Order {
    /// The last, as in C.
    RowMajor,
    /// The first, as in Fortran and MATLAB.
    ColumnMajor,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Axis {
    pub len: usize,
    /// Values from one index to the next.
    pub stride: usize,
}

impl Axis {
    /// Stands in for an axis that an array does not have.
    pub const SINGLE: Self = Self { len: 1, stride: 0 };
}

impl Order {
    pub fn axes(self, shape: &[usize]) -> Vec<Axis> {
        let axis = |(index, &len): (usize, &usize)| {
            let faster = match self {
                Self::RowMajor => &shape[index + 1..],
                Self::ColumnMajor => &shape[..index],
            };
            Axis { len, stride: faster.iter().product() }
        };
        shape.iter().enumerate().map(axis).collect()
    }
}

impl Values {
    /// Fills `out`, in row-major order, with the values that `axes` reach from index `first`.
    pub fn gather(&mut self, first: usize, axes: &[Axis], out: &mut [Complex64]) -> Result<()> {
        if out.is_empty() {
            return Ok(());
        }
        let shape: Vec<_> = axes.iter().map(|axis| axis.len).collect();
        let mut pairs: Vec<_> = axes.iter().copied().zip(Order::RowMajor.axes(&shape)).collect();
        pairs.retain(|(stored, _)| stored.len > 1);
        pairs.sort_by_key(|(stored, _)| stored.stride);
        let (stored, placed): (Vec<_>, Vec<_>) = pairs.into_iter().unzip();

        // The fastest axes that leave no holes in storage make one run.
        let (mut inner, mut run) = (0, 1);
        while stored.get(inner).is_some_and(|axis| axis.stride == run) {
            run *= stored[inner].len;
            inner += 1;
        }
        let in_order = stored[..inner] == placed[..inner];
        let mut scratch = vec![Complex64::ZERO; if in_order { 0 } else { run.min(RUN) }];
        let mut places = Offsets::new(&placed[..inner]);

        let runs = Offsets::new(&stored[inner..]).zip(Offsets::new(&placed[inner..]));
        for (from, to) in runs.take(out.len() / run) {
            if in_order {
                self.read_run(first + from, &mut out[to..to + run])?;
                continue;
            }
            for done in (0..run).step_by(RUN) {
                let values = &mut scratch[..RUN.min(run - done)];
                self.read_run(first + from + done, values)?;
                for (value, place) in values.iter().zip(&mut places) {
                    out[to + place] = *value;
                }
            }
        }
        Ok(())
    }

    /// Hands `sink` what [`gather`](Self::gather) would give, a bounded block at a time.
    pub fn stream(
        &mut self,
        first: usize,
        axes: &[Axis],
        sink: &mut dyn FnMut(&[Complex64]) -> Result<()>,
    ) -> Result<()> {
        let (outer, inner) = axes.split_first().unwrap_or((&Axis::SINGLE, &[]));
        let row: usize = inner.iter().map(|axis| axis.len).product();
        if row > BLOCK {
            return (0..outer.len)
                .try_for_each(|index| self.stream(first + index * outer.stride, inner, sink));
        }
        let Some(rows) = BLOCK.checked_div(row) else {
            return Ok(());
        };
        let mut block = Vec::new();
        for index in (0..outer.len).step_by(rows) {
            let len = rows.min(outer.len - index);
            let axes = [&[Axis { len, ..*outer }], inner].concat();
            block.resize(len * row, Complex64::ZERO);
            self.gather(first + index * outer.stride, &axes, &mut block)?;
            sink(&block)?;
        }
        Ok(())
    }
}

/// The offset of every index of some axes, the first axis fastest, over and over.
struct Offsets<'a> {
    axes: &'a [Axis],
    index: Vec<usize>,
    offset: usize,
}

impl<'a> Offsets<'a> {
    fn new(axes: &'a [Axis]) -> Self {
        Self { axes, index: vec![0; axes.len()], offset: 0 }
    }
}

impl Iterator for Offsets<'_> {
    type Item = usize;

    fn next(&mut self) -> Option<usize> {
        let current = self.offset;
        for (index, axis) in self.index.iter_mut().zip(self.axes) {
            if *index + 1 < axis.len {
                *index += 1;
                self.offset += axis.stride;
                break;
            }
            self.offset -= *index * axis.stride;
            *index = 0;
        }
        Some(current)
    }
}
