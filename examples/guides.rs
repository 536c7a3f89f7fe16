//! Compiles and runs the Rust in the README and the guides, as documentation tests.

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
mod readme {}

#[cfg(doctest)]
#[doc = include_str!("../docs/extending.md")]
mod extending {}

#[cfg(doctest)]
#[doc = include_str!("../docs/studies.md")]
mod studies {}

#[cfg(doctest)]
#[doc = include_str!("../docs/tracking.md")]
mod tracking {}
