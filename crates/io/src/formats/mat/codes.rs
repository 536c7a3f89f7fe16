//! The numbers by which a version 5 MAT-file marks its contents.

/// In the flags of a matrix: an imaginary part follows the real one.
pub(crate) const COMPLEX_FLAG: u32 = 0x800;

/// How the bytes of an element are stored.
pub(crate) mod element {
    pub const INT8: u32 = 1;
    pub const INT32: u32 = 5;
    pub const UINT32: u32 = 6;
    pub const DOUBLE: u32 = 9;
    pub const MATRIX: u32 = 14;
    pub const UTF16: u32 = 17;
}

/// What a matrix is to MATLAB.
pub(crate) mod class {
    pub const CELL: u32 = 1;
    pub const STRUCT: u32 = 2;
    pub const CHAR: u32 = 4;
    pub const DOUBLE: u32 = 6;
}
