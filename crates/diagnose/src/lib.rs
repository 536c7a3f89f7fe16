//! Measures what is wrong with a recording. The `multistatic` crate puts it into words, and turns
//! it into a corrected scenario; depend on that one instead.

pub mod samples;
