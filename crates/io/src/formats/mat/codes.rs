//! The numbers by which a version 5 MAT-file marks its contents.

/// In the flags of a matrix: an imaginary part follows the real one.
pub(crate) const COMPLEX_FLAG: u32 = 0x800;
/// In the flags of a matrix: the values are true and false.
pub(crate) const LOGICAL_FLAG: u32 = 0x200;

/// How the bytes of an element are stored.
pub(crate) mod element {
    use crate::storage::Number;

    pub const INT8: u32 = 1;
    pub const INT32: u32 = 5;
    pub const UINT32: u32 = 6;
    pub const DOUBLE: u32 = 9;
    pub const MATRIX: u32 = 14;
    pub const COMPRESSED: u32 = 15;
    pub const UTF16: u32 = 17;

    pub fn number(code: u32) -> Option<Number> {
        Some(match code {
            INT8 => Number::I8,
            2 => Number::U8,
            3 => Number::I16,
            4 => Number::U16,
            INT32 => Number::I32,
            UINT32 => Number::U32,
            7 => Number::F32,
            DOUBLE => Number::F64,
            12 => Number::I64,
            13 => Number::U64,
            _ => return None,
        })
    }
}

/// What a matrix is to MATLAB.
pub(crate) mod class {
    use crate::storage::Number;

    pub const CELL: u32 = 1;
    pub const STRUCT: u32 = 2;
    pub const CHAR: u32 = 4;
    pub const SPARSE: u32 = 5;
    pub const DOUBLE: u32 = 6;
    pub const OPAQUE: u32 = 17;

    pub fn number(code: u32) -> Option<Number> {
        Some(match code {
            DOUBLE => Number::F64,
            7 => Number::F32,
            8 => Number::I8,
            9 => Number::U8,
            10 => Number::I16,
            11 => Number::U16,
            12 => Number::I32,
            13 => Number::U32,
            14 => Number::I64,
            15 => Number::U64,
            _ => return None,
        })
    }
}
