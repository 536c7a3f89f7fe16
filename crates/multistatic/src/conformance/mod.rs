//! Checks that a component keeps its trait's promises. Call them from your own tests.
//!
//! ```
//! use multistatic::{conformance, waveform::LinearFm};
//!
//! conformance::waveform(&LinearFm::new(1e-5, 5e6))?;
//! # Ok::<(), multistatic::Error>(())
//! ```
//!
//! With the `io` feature, each also checks that the component survives a round trip through
//! its serialised form, and refuses unknown keys.

mod model;
mod search;
mod tracker;

pub use model::{geometry, noise_model, waveform};
pub use search::{sequential_detector, subspace_estimator};
pub use tracker::tracker;

use crate::{Error, ErrorKind, Result};

fn require(holds: bool, broken: impl FnOnce() -> String) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::new(ErrorKind::Parameter, broken())) }
}

#[cfg(feature = "io")]
fn round_trip<T: serde::Serialize + ?Sized>(component: &T) -> Result<()>
where
    Box<T>: serde::de::DeserializeOwned,
{
    let failed = |error| {
        Error::new(
            ErrorKind::Parameter,
            format!("it must load from what it serialises to, but: {error}"),
        )
    };
    let mut tree = serde_json::to_value(component).map_err(failed)?;
    let loaded: Box<T> = serde_json::from_value(tree.clone()).map_err(failed)?;
    let again = serde_json::to_value(&*loaded).map_err(failed)?;
    require(again == tree, || format!("it must survive serialisation, but {tree} became {again}"))?;
    tree["no_such_key"] = 1.into();
    require(serde_json::from_value::<Box<T>>(tree).is_err(), || {
        "it must refuse unknown keys: add `#[serde(deny_unknown_fields)]`, and write a struct without fields as `struct X {}`".into()
    })
}

#[cfg(not(feature = "io"))]
fn round_trip<T: ?Sized>(_: &T) -> Result<()> {
    Ok(())
}
