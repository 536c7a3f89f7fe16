//! A diagnosis in plain words.

use std::fmt;

use multistatic_diagnose::Estimate;
use multistatic_diagnose::hypothesis::Role;

use super::{Cause, CauseKind, Diagnosis, Fault, subset};
use crate::Position;

/// A longer line of a cure is cut, as a list of many sites is.
const LONGEST_CURE: usize = 100;

/// Such as "400.1 ± 3.2 ns". Only seconds and hertz take a prefix.
pub(super) fn quantity(size: Estimate, unit: &str) -> String {
    const PREFIXES: [&str; 8] = ["p", "n", "µ", "m", "", "k", "M", "G"];
    let thousands = match unit {
        "s" | "Hz" => (size.value.abs().max(size.error).log10() / 3.0).floor().clamp(-4.0, 3.0),
        _ => 0.0,
    };
    let Estimate { value, error } = size.times(1e3f64.powf(-thousands));
    let decimals = (1.0 - error.log10().floor()).clamp(0.0, 9.0) as usize;
    format!(
        "{value:.decimals$} ± {error:.decimals$} {}{unit}",
        PREFIXES[(thousands + 4.0) as usize]
    )
}

pub(super) fn role(role: Role) -> &'static str {
    if role == Role::Receiver { "receiver" } else { "transmitter" }
}

/// Such as "receivers 1 and 2".
pub(super) fn sites(role: &str, sites: &[usize]) -> String {
    let plural = if sites.len() == 1 { "" } else { "s" };
    format!("{role}{plural} {}", listed(sites.iter().map(usize::to_string).collect()))
}

fn listed(mut items: Vec<String>) -> String {
    match items.pop() {
        Some(last) if !items.is_empty() => format!("{} and {last}", items.join(", ")),
        last => last.unwrap_or_default(),
    }
}

/// Positions, to a tenth of the `resolution`.
pub(super) fn places(positions: &[Position], resolution: f64) -> String {
    let decimals = (1.0 - resolution.log10().floor()).clamp(0.0, 12.0) as usize;
    let place = |own: &Position| {
        let coordinates = own.to_array().map(|metres| format!("{metres:.decimals$}"));
        format!("({}) m", coordinates[..if own.z == 0.0 { 2 } else { 3 }].join(", "))
    };
    listed(positions.iter().map(place).collect())
}

pub(super) fn order(kind: Role, order: &[usize]) -> String {
    let moved: Vec<usize> = (0..order.len()).filter(|&site| order[site] != site).collect();
    let what = if kind == Role::Receiver { "channels" } else { "signals" };
    match moved.len() {
        2 => format!("The {what} of {} are exchanged (swapped).", sites(role(kind), &moved)),
        _ => format!(
            "The {what} are in another order: they are those of {}.",
            sites(role(kind), order)
        ),
    }
}

/// The fault that has these causes, with what would tell them apart.
pub(super) fn fault(causes: Vec<Cause>) -> Fault {
    use CauseKind::*;
    let test = |cause: &Cause| match cause.kind {
        Speed => "measure the speed, or record targets at very different ranges",
        Height => "add a site well above or below the others",
        Conjugate => "send a tone above the carrier, and see on which side it comes out",
        ReceiverOrder | TransmitterOrder => {
            "switch on one transmitter, or connect one receiver, at a time"
        }
        FrequencyOffset | Motion => "record a target at rest",
        _ => "record the direct path, or a target of known position for `--reference`",
    };
    let mut tests: Vec<&str> = Vec::new();
    for test in causes.iter().map(test) {
        tests.extend((!tests.contains(&test)).then_some(test));
    }
    Fault { to_tell_apart: (causes.len() > 1).then(|| tests.join("; or ")), causes }
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.message)?;
        self.cure.iter().try_for_each(|line| match line.char_indices().nth(LONGEST_CURE) {
            Some((end, _)) => write!(f, "\n        {} ...", &line[..end]),
            None => write!(f, "\n        {line}"),
        })
    }
}

impl fmt::Display for Diagnosis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for Fault { causes, to_tell_apart } in &self.faults {
            writeln!(f, "Fault: {}", causes[0])?;
            for cause in &causes[1..] {
                writeln!(f, "  This fits about as well: {cause}")?;
            }
            to_tell_apart
                .iter()
                .try_for_each(|test| writeln!(f, "  To tell them apart, {test}."))?;
        }
        let confirmed = self.detections.iter().filter(|own| own.confirmed);
        let confirmed: Vec<Position> = confirmed.map(|own| own.position).collect();
        let is_cured = self.faults.iter().any(|fault| !fault.causes[0].cure.is_empty());
        match (self.faults.is_empty(), self.warnings.is_empty()) {
            (true, true) => writeln!(f, "Diagnosis: nothing found.")?,
            (true, false) => writeln!(
                f,
                "None of the usual causes makes the echoes agree better, but there are warnings."
            )?,
            _ => {}
        }
        let resolution = self.scenario.radar.grid.spacing();
        write!(
            f,
            "{} `detect` confirms ",
            if is_cured { "With the likeliest cure," } else { "As it stands," }
        )?;
        match confirmed.len() {
            0 => write!(f, "no target")?,
            1 => write!(f, "a target at {}", places(&confirmed, resolution))?,
            _ => write!(f, "targets at {}", places(&confirmed, resolution))?,
        }
        if self.snapshot > 0 {
            write!(f, " in snapshot {}", self.snapshot)?;
        }
        let all = subset::paths(&self.scenario).len();
        if self.paths.len() < all {
            write!(f, ", going by {} of the {all} paths", self.paths.len())?;
        }
        match self.detections.len() - confirmed.len() {
            0 => write!(f, ".")?,
            count => write!(f, ", and leaves {count} detection(s) unconfirmed.")?,
        }
        // The reader has followed that advice already.
        let advice = |own: &&str| !own.contains("`multistatic diagnose`");
        self.warnings.iter().try_for_each(|warning| {
            let parts: Vec<_> =
                warning.message.split_inclusive(['.', ';']).filter(advice).collect();
            write!(f, "\nWarning: {}", parts.concat().trim_end_matches(['.', ';']))
        })
    }
}
