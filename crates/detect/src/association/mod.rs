//! From single echoes to targets, by their delays and Doppler shifts alone.
//!
//! `crossings` lists the positions at which echoes of several paths agree, and `selection` chooses
//! a few of them that together explain the echoes. Neither looks at the samples.

mod crossings;
mod multilateration;
mod selection;

pub(crate) use crossings::{Crossing, crossings};
pub(crate) use selection::{Member, selections};
