//! MATLAB files.

pub(crate) mod codes;
