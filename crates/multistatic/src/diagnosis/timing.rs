//! The sites' clocks: what to say of their errors, and how to cure them.

use multistatic_diagnose::Estimate;
use multistatic_diagnose::hypothesis::Role;
use serde_json::json;

use super::cure::{self, changed, significant};
use super::exam::Exam;
use super::{CauseKind, Suspect, text};
use crate::Scenario;

/// A drift of less than this many 1 / W over the whole recording is not told from a fixed delay.
pub(super) const LEAST_DRIFT: f64 = 0.3;
/// So many sites' delays are put into words.
const LISTED: usize = 8;

/// All in seconds. Those that are not told from zero are zero.
#[derive(Default)]
pub(super) struct Timing {
    pub common: Estimate,
    /// How late single sites are beside that.
    pub sites: Vec<(Role, usize, Estimate)>,
    /// How much later receivers get with each snapshot.
    pub drifts: Vec<(usize, Estimate)>,
}

impl Timing {
    pub fn is_right(&self) -> bool {
        self.common.value == 0.0 && self.sites.is_empty() && self.drifts.is_empty()
    }

    /// The suspect, whose message says what it is `known_by`.
    pub fn suspect(&self, exam: &Exam, scenario: &Scenario, known_by: &str) -> Suspect {
        let lateness = |size: Estimate| {
            let amount = text::quantity(size.times(size.value.signum()), "s");
            format!("{amount} {}", if size.value < 0.0 { "early" } else { "late" })
        };
        let mut parts = Vec::new();
        if self.common.value != 0.0 {
            parts
                .push(format!("every path is {}, by a delay common to all", lateness(self.common)));
        }
        let site = |&(role, site, size): &(Role, usize, Estimate)| {
            format!("{} {site} is {}", text::role(role), lateness(size))
        };
        parts.extend(self.sites.iter().take(LISTED).map(site));
        parts.extend(
            (self.sites.len() > LISTED)
                .then(|| format!("{} more sites are off", self.sites.len() - LISTED)),
        );
        let worst = self
            .drifts
            .iter()
            .map(|own| own.1)
            .max_by(|a, b| a.value.abs().total_cmp(&b.value.abs()));
        if let Some(worst) = worst {
            let receivers =
                text::sites("receiver", &Vec::from_iter(self.drifts.iter().map(|own| own.0)));
            parts.push(format!(
                "there is drift at {receivers}, of up to {} a snapshot",
                text::quantity(worst, "s")
            ));
        }
        let (kind, size) = match (worst, &self.sites[..]) {
            (Some(_), _) => (CauseKind::Drift, worst),
            (None, []) => (CauseKind::CommonDelay, Some(self.common)),
            (None, [(.., size)]) => (CauseKind::SiteDelay, Some(*size)),
            (None, _) => (CauseKind::SiteDelay, None),
        };
        let message = format!("The timing is off{known_by}: {}.", parts.join("; "));
        size.into_iter()
            .fold(Suspect::new(kind, message, self.cured(exam, scenario)), Suspect::of_size)
    }

    fn cured(&self, exam: &Exam, scenario: &Scenario) -> Option<Scenario> {
        let geometry = exam.radar.geometry();
        let (mut cured, mut sites) = (cure::with_fixed_window(scenario)?, self.sites.clone());
        let less = |stated: f64, size: Estimate| {
            significant(Estimate { value: stated - size.value, ..size })
        };
        match cured
            .radar
            .sampling
            .start
            .as_mut()
            .filter(|_| !scenario.radar.sampling.has_responses())
        {
            _ if self.common.value == 0.0 => {}
            Some(start) => *start = less(*start, self.common),
            None => sites.extend(
                (0..geometry.receivers().len()).map(|site| (Role::Receiver, site, self.common)),
            ),
        }
        if !sites.is_empty() {
            cured = cure::with_geometry(&cured, |table| {
                for (role, site, size) in sites {
                    let none = || json!(vec![0.0; role.sites(geometry).len()]);
                    let stated =
                        table.entry(cure::keys(role)[1]).or_insert_with(none).get_mut(site)?;
                    *stated = less(stated.as_f64()?, size.times(-1.0)).into();
                }
                Some(())
            })?;
        }
        changed(&cured, |own| {
            let stated = &mut own.recording.drift;
            for &(receiver, size) in &self.drifts {
                stated.resize(geometry.receivers().len(), stated.first().copied().unwrap_or(0.0));
                stated[receiver] = less(stated[receiver], size.times(-1.0));
            }
        })
    }
}
