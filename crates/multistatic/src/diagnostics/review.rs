//! Which warnings each snapshot of a recording gets.

use std::collections::VecDeque;

use super::Warning;
use super::WarningKind::{self, *};
use crate::Report;

/// Up to this many snapshots, each one's echoes speak for themselves.
const SHORT_RECORDING: usize = 8;
/// In more, most of this many latest ones must have a warning about their echoes, and at least
/// three. A fault in the set-up lasts; a fading target or a passing echo does not.
const REMEMBERED: usize = 32;
const FEWEST: usize = 3;

/// What the snapshots so far have shown.
pub(crate) struct Review {
    /// The warnings that hold for every later snapshot too.
    standing: Vec<Warning>,
    /// Whether each of the latest snapshots with any detection had a warning about its echoes.
    /// `None` in a short recording.
    troubles: Option<VecDeque<bool>>,
}

impl Review {
    /// Starts on so many `snapshots`, with what is `known` of the recording.
    pub fn new(known: &[Warning], snapshots: usize) -> Self {
        let standing = known.iter().filter(|own| is_lasting(own.kind)).cloned().collect();
        Self { standing, troubles: (snapshots > SHORT_RECORDING).then(VecDeque::new) }
    }

    /// Gives the next snapshot's `report` all of its warnings. `checks` are those about its
    /// samples and its search.
    pub fn complete(&mut self, report: &mut Report, mut checks: Vec<Warning>) {
        if let Some(troubles) = &mut self.troubles
            && !(report.detections.is_empty() && report.warnings.is_empty())
        {
            troubles.push_front(!report.warnings.is_empty());
            troubles.truncate(REMEMBERED);
            let count = troubles.iter().filter(|&&is_troubled| is_troubled).count();
            if count < FEWEST || 3 * count < 2 * troubles.len() {
                report.warnings.clear();
            }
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
