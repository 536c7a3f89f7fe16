//! The number types that files store, and their conversion to `f64`.

use num_complex::Complex64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Number {
    I8,
    I16,
    I24,
    I32,
    I64,
    U8,
    U16,
    U32,
    U64,
    F16,
    F32,
    F64,
}

impl Number {
    /// The type with NumPy's letter (`i`, `u` or `f`) and this width in bytes.
    pub fn new(letter: char, width: u64) -> Option<Self> {
        Some(match (letter, width) {
            ('i', 1) => Self::I8,
            ('i', 2) => Self::I16,
            ('i', 3) => Self::I24,
            ('i', 4) => Self::I32,
            ('i', 8) => Self::I64,
            ('u', 1) => Self::U8,
            ('u', 2) => Self::U16,
            ('u', 4) => Self::U32,
            ('u', 8) => Self::U64,
            ('f', 2) => Self::F16,
            ('f', 4) => Self::F32,
            ('f', 8) => Self::F64,
            _ => return None,
        })
    }

    pub fn width(self) -> usize {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 | Self::F16 => 2,
            Self::I24 => 3,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::I64 | Self::U64 | Self::F64 => 8,
        }
    }

    /// The lowest and highest value of an integer type.
    pub fn range(self) -> Option<(f64, f64)> {
        let levels = 256f64.powi(self.width() as i32);
        match self {
            Self::F16 | Self::F32 | Self::F64 => None,
            Self::U8 | Self::U16 | Self::U32 | Self::U64 => Some((0.0, levels - 1.0)),
            _ => Some((-levels / 2.0, levels / 2.0 - 1.0)),
        }
    }

    pub fn name(self) -> String {
        let family = match self.range() {
            None => "float",
            Some((0.0, _)) => "uint",
            Some(_) => "int",
        };
        format!("{family}{}", 8 * self.width())
    }
}

/// A number type with its byte order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Scalar {
    pub number: Number,
    pub big_endian: bool,
}

/// Which parts of the complex values a run of scalars holds.
#[derive(Clone, Copy)]
pub(super) enum Parts {
    /// The real parts; the imaginary ones are set to zero.
    Real,
    Imaginary,
    Both,
}

impl Scalar {
    pub fn little(number: Number) -> Self {
        Self { number, big_endian: false }
    }

    /// Converts a run of scalars. The type is matched once, so each loop is compiled on its own.
    pub(super) fn decode(self, raw: &mut [u8], parts: Parts, out: &mut [Complex64]) {
        if self.big_endian {
            raw.chunks_exact_mut(self.number.width()).for_each(<[u8]>::reverse);
        }
        match self.number {
            Number::I8 => fill(raw, parts, out, |b| i8::from_le_bytes(b).into()),
            Number::I16 => fill(raw, parts, out, |b| i16::from_le_bytes(b).into()),
            Number::I24 => {
                fill(raw, parts, out, |[a, b, c]| (i32::from_le_bytes([0, a, b, c]) >> 8).into());
            }
            Number::I32 => fill(raw, parts, out, |b| i32::from_le_bytes(b).into()),
            Number::I64 => fill(raw, parts, out, |b| i64::from_le_bytes(b) as f64),
            Number::U8 => fill(raw, parts, out, |[byte]| byte.into()),
            Number::U16 => fill(raw, parts, out, |b| u16::from_le_bytes(b).into()),
            Number::U32 => fill(raw, parts, out, |b| u32::from_le_bytes(b).into()),
            Number::U64 => fill(raw, parts, out, |b| u64::from_le_bytes(b) as f64),
            Number::F16 => fill(raw, parts, out, |b| half_float(u16::from_le_bytes(b))),
            Number::F32 => fill(raw, parts, out, |b| f32::from_le_bytes(b).into()),
            Number::F64 => fill(raw, parts, out, f64::from_le_bytes),
        }
    }
}

fn fill<const WIDTH: usize>(
    raw: &[u8],
    parts: Parts,
    out: &mut [Complex64],
    convert: impl Fn([u8; WIDTH]) -> f64,
) {
    let scalars = raw.as_chunks().0;
    match parts {
        Parts::Real => {
            for (value, &re) in out.iter_mut().zip(scalars) {
                *value = convert(re).into();
            }
        }
        Parts::Imaginary => {
            for (value, &im) in out.iter_mut().zip(scalars) {
                value.im = convert(im);
            }
        }
        Parts::Both => {
            for (value, &[re, im]) in out.iter_mut().zip(scalars.as_chunks().0) {
                *value = Complex64::new(convert(re), convert(im));
            }
        }
    }
}

/// IEEE 754 binary16: a sign, five bits of exponent and ten of fraction.
fn half_float(bits: u16) -> f64 {
    let fraction = f64::from(bits & 0x3ff);
    let magnitude = match i32::from(bits >> 10 & 0x1f) {
        0 => fraction * 2f64.powi(-24),
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        exponent => (1024.0 + fraction) * 2f64.powi(exponent - 25),
    };
    if bits >> 15 == 1 { -magnitude } else { magnitude }
}
