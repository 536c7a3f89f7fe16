//! Measures what is wrong with a recording. The `multistatic` crate puts it into words, and turns
//! it into a corrected scenario; depend on that one instead.
//!
//! | works on | finds | module |
//! |---|---|---|
//! | samples | gaps, clipping, spikes, an offset, misread bytes, repetition; and undoes some | [`samples`], [`repair`] |
//! | matched filters | a wrong spectrum or frequency | [`focus`] |
//! | matched filters | each path's single echoes | [`echoes`] |
//! | a known echo's delays | every site's clock | [`beacon`] |
//! | unknown echoes' delays | the targets, under each fault of the geometry | [`candidates`], [`hypothesis`], [`explanation`] |

pub mod beacon;
pub mod candidates;
pub mod echoes;
pub mod explanation;
pub mod focus;
pub mod hypothesis;
pub mod repair;
pub mod samples;
mod statistics;

pub use statistics::Estimate;
