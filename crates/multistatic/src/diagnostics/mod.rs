//! Signs that a scenario or a recording is not what its author meant.

mod motion;
mod report;
#[cfg(feature = "io")]
mod review;
mod samples;
mod setup;

pub use multistatic_engine::{Warning, WarningKind};
pub use report::check_report;
#[cfg(feature = "io")]
pub(crate) use report::check_understated_noise;
#[cfg(feature = "io")]
pub(crate) use review::{Review, add_new, is_about_echoes};
pub use samples::check_samples;
pub use setup::check_radar;

/// A warning about one receiver, which `what` goes on to describe.
fn about_receiver(kind: WarningKind, receiver: usize, what: &str) -> Warning {
    let mut warning = Warning::new(kind, format!("receiver {receiver} {what}"));
    warning.receiver = Some(receiver);
    warning
}

/// A number to three digits, for a message.
pub(crate) fn rounded(value: f64) -> String {
    let short = format!("{value:.2e}");
    if value == 0.0 || (1e-3..1e6).contains(&value.abs()) {
        short.parse().unwrap_or(value).to_string()
    } else {
        short
    }
}
