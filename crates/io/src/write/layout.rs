//! What the formats share: an array's description, and the bytes of its values.

use num_complex::Complex64;

/// Whether an array is written with imaginary parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// 64-bit floats.
    Real,
    /// Pairs of 64-bit floats.
    Complex,
}

#[derive(Debug)]
pub(super) struct Description {
    pub shape: Vec<usize>,
    pub kind: Kind,
    pub sample_rate: Option<f64>,
    pub channel_axes: usize,
    /// Whether the axis before the last is that of a train's pulses.
    pub has_pulses: bool,
}

/// Replaces `out` with the values as little-endian 64-bit floats.
pub(super) fn encode<T: Copy + Into<Complex64>>(values: &[T], kind: Kind, out: &mut Vec<u8>) {
    out.clear();
    for &value in values {
        let value: Complex64 = value.into();
        out.extend(value.re.to_le_bytes());
        if kind == Kind::Complex {
            out.extend(value.im.to_le_bytes());
        }
    }
}
