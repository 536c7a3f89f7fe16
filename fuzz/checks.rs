//! The checks of the numerical targets, which the property tests share. To keep an input that
//! fails, pass its bytes to the same check in `crates/multistatic/tests/library/properties.rs`.

#[path = "../crates/multistatic/tests/library/invariants.rs"]
pub mod invariants;
#[path = "../crates/multistatic/tests/library/scenes.rs"]
pub mod scenes;
