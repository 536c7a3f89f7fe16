//! Which warnings each snapshot of a recording gets.

use std::collections::VecDeque;

use super::Warning;
use super::WarningKind::{self, *};
use crate::{Report, StopReason};

/// Up to this many snapshots, each one's echoes speak for themselves. In more, a warning about them
/// must be the rule: a fault in the set-up lasts, and a fading target or a passing echo does not.
const SHORT_RECORDING: usize = 8;
/// The most snapshots that are remembered for that.
const REMEMBERED: usize = 512;
/// Checking a search may take another, so only this many are checked.
const CHECKED_SEARCHES: usize = 3;

/// What the snapshots so far have shown.
pub(crate) struct Review {
    /// The warnings that hold for every later snapshot too.
    standing: Vec<Warning>,
    snapshots: usize,
    /// Whether each of the latest snapshots with any detection had a warning about its echoes.
    troubles: VecDeque<bool>,
    /// How many of those had.
    troubled: usize,
    /// How many searches did not end by themselves, and how many have been checked.
    unfinished: usize,
    checked: usize,
}

impl Review {
    /// Starts on so many `snapshots`, with what is `known` of the recording.
    pub fn new(known: &[Warning], snapshots: usize) -> Self {
        let standing = known.iter().filter(|own| is_lasting(own.kind)).cloned().collect();
        Self {
            standing,
            snapshots,
            troubles: VecDeque::new(),
            troubled: 0,
            unfinished: 0,
            checked: 0,
        }
    }

    /// Notes one more search, and tells whether to [check](super::check_report) it: if it is the
    /// first, or did not end and such searches are a twentieth of the recording.
    pub fn is_due(&mut self, report: &Report, is_first: bool) -> bool {
        let is_unfinished = report.stop_reason != StopReason::BelowThreshold;
        self.unfinished += usize::from(is_unfinished);
        let is_common = is_unfinished && 20 * self.unfinished >= self.snapshots;
        let is_due = (is_first || is_common) && self.checked < CHECKED_SEARCHES;
        self.checked += usize::from(is_due);
        is_due
    }

    /// Gives the next snapshot's `report` all of its warnings. `checks` are those about its
    /// samples and its search.
    pub fn complete(&mut self, report: &mut Report, mut checks: Vec<Warning>) {
        let has_echoes = !(report.detections.is_empty() && report.warnings.is_empty());
        if has_echoes
            && self.snapshots > SHORT_RECORDING
            && !self.lasts(!report.warnings.is_empty())
        {
            report.warnings.clear();
        }
        // These faults pass for echoes or for noise, and other warnings would mislead.
        let mut known = self.standing.iter().chain(&checks);
        if known.any(|own| matches!(own.kind, Spike | ConstantOffset | Datatype | ContinuousSignal))
        {
            report.warnings.retain(|own| own.kind == UnexplainedEchoes);
            checks.retain(|own| own.kind != NoiseLevel || own.receiver.is_none());
        }
        let (lasting, passing): (Vec<_>, _) =
            checks.into_iter().partition(|own| is_lasting(own.kind));
        add_new(&mut self.standing, lasting);
        report.warnings.splice(..0, self.standing.iter().cloned().chain(passing));
    }

    /// Notes one more snapshot, and tells whether two thirds of the latest half of the recording
    /// are troubled, and an eighth of all of it.
    fn lasts(&mut self, is_troubled: bool) -> bool {
        self.troubles.push_front(is_troubled);
        self.troubled += usize::from(is_troubled);
        if self.troubles.len() > (self.snapshots / 2).clamp(SHORT_RECORDING, REMEMBERED) {
            self.troubled -= usize::from(self.troubles.pop_back() == Some(true));
        }
        self.troubled >= (self.snapshots / 8).clamp(3, REMEMBERED / 4)
            && 3 * self.troubled >= 2 * self.troubles.len()
    }
}

/// Whether a warning is about the set-up or the hardware, rather than one snapshot.
fn is_lasting(kind: WarningKind) -> bool {
    !matches!(kind, Gap | Spike | EnergyLeft) && !is_about_echoes(kind)
}

/// Whether a warning comes from the evidence for a snapshot's detections.
pub(crate) fn is_about_echoes(kind: WarningKind) -> bool {
    matches!(
        kind,
        DeafReceiver | OddSite | PathsDisagree | UnexplainedEchoes | HeldAtEdge | HiddenEcho
    )
}

/// Adds those of `warnings` that `known` has none like.
pub(crate) fn add_new(known: &mut Vec<Warning>, warnings: impl IntoIterator<Item = Warning>) {
    for warning in warnings {
        if !known.iter().any(|own| (own.kind, own.receiver) == (warning.kind, warning.receiver)) {
            known.push(warning);
        }
    }
}
