//! Every site's delay at once, from the direct path or from a reference target.

use multistatic_diagnose::Estimate;
use multistatic_diagnose::beacon::{SiteDelays, site_delays};
use multistatic_diagnose::echoes::{self, Arrivals};
use multistatic_diagnose::hypothesis::Role;
use multistatic_model::real::{decibels, median};

use super::cure::changed;
use super::exam::{Exam, Patient};
use super::timing::{LEAST_DRIFT, Timing};
use super::{CauseKind, Suspect};
use crate::{DirectPath, Error, ErrorKind, Path, Result};

/// A delay of less than this many 1 / W moves no target by much. It is cured only where the echoes
/// disagree, as what it leaves of a strong direct path makes them do.
const HARMLESS: f64 = 0.15;
/// One of this many leaves under -40 dB of it.
const NEGLIGIBLE: f64 = 0.004;

pub(super) fn direct_path(patient: &Patient<'_>, exam: &Exam) -> Result<Vec<Suspect>> {
    let (geometry, window) = (exam.radar.geometry(), exam.radar.window());
    let delay = |path: Path| geometry.delay(path, geometry.transmitters()[path.transmitter]);
    let earliest = window.start - exam.radar.waveform().duration();
    let heard = exam.radar.paths().iter().filter(|&&path| delay(path) > earliest).count();
    if 4 * heard < 3 * exam.radar.paths().len() {
        return Ok(Vec::new());
    }
    let stated = exam.scenario.radar.interference.direct_path;
    let is_rejected = stated.is_some_and(|own| own.reject);
    let rejecting = |reject| {
        let mut direct: DirectPath = stated.unwrap_or_default();
        direct.reject = reject;
        changed(&exam.scenario, |own| own.radar.interference.direct_path = Some(direct))
    };
    let (Some(hearing), Some(cured)) = (rejecting(false), rejecting(true)) else {
        return Ok(Vec::new());
    };
    let arrivals = if is_rejected {
        let radar = patient.open(&hearing)?.radar().clone();
        exam.snapshots
            .iter()
            .map(|own| echoes::arrivals(&radar, &own.samples))
            .collect::<Result<_>>()?
    } else {
        exam.arrivals()?.to_vec()
    };
    let Some(fits) = fits(exam, &arrivals, delay, |own| own.is_checked) else {
        return Ok(Vec::new());
    };
    let is_troubled = exam.is_troubled() || exam.has_unconfirmed();
    let timing = timing(exam, &fits, if is_troubled { NEGLIGIBLE } else { HARMLESS });
    let mut suspect = timing.suspect(exam, &cured, ", by the direct path");
    if !is_rejected && (is_troubled || !timing.is_right()) {
        let message = format!(
            "The direct path from transmitters to receivers is heard at {:.0} dB, but `interference.direct_path` \
             does not reject it.",
            decibels(fits[0].1.energy)
        );
        suspect.cause.message = format!("{message} {}", suspect.cause.message);
        if timing.is_right() {
            suspect = Suspect {
                is_certain: false,
                ..Suspect::new(CauseKind::DirectPath, message, Some(cured))
            };
        }
        suspect.cause.kind = CauseKind::DirectPath;
    } else if timing.is_right() {
        return Ok(Vec::new());
    }
    Ok(vec![suspect])
}

/// The direct path again, if a corrected spectrum may have brought it into focus.
pub(super) fn direct_path_once_sharp(patient: &Patient<'_>, exam: &Exam) -> Result<Vec<Suspect>> {
    let settings = &exam.scenario.recording;
    match settings.conjugate || !settings.frequency_offset.is_empty() {
        true => direct_path(patient, exam),
        false => Ok(Vec::new()),
    }
}

pub(super) fn reference(patient: &Patient<'_>, exam: &Exam) -> Result<Vec<Suspect>> {
    let Some(position) = patient.reference else { return Ok(Vec::new()) };
    let delay = |path| exam.radar.geometry().delay(path, position);
    let fits = fits(exam, exam.arrivals()?, delay, |_| true).ok_or_else(|| {
        let message = "the reference target must give the strongest echo on most paths, but no delays of the sites \
                       make one target of those echoes; record it alone, or diagnose without a reference";
        Error::new(ErrorKind::Data, message)
    })?;
    let timing = timing(exam, &fits, HARMLESS / 3.0);
    let suspect = || timing.suspect(exam, &exam.scenario, ", by the reference target");
    Ok(Vec::from_iter((!timing.is_right()).then(suspect)))
}

/// The fit in each snapshot that has one, with its index, if most have.
fn fits(
    exam: &Exam,
    arrivals: &[Arrivals],
    delay: impl Fn(Path) -> f64,
    is_accepted: impl Fn(&SiteDelays) -> bool,
) -> Option<Vec<(f64, SiteDelays)>> {
    let all = exam.snapshots.iter().zip(arrivals).filter_map(|(snapshot, arrivals)| {
        Some((
            snapshot.index as f64,
            site_delays(&exam.radar, arrivals, &delay).filter(&is_accepted)?,
        ))
    });
    Some(all.collect()).filter(|all: &Vec<_>| 2 * all.len() > arrivals.len())
}

/// The timing that `fits` show, without delays of under `least` in 1 / W.
fn timing(exam: &Exam, fits: &[(f64, SiteDelays)], least: f64) -> Timing {
    let (cell, mut timing) = (exam.radar.waveform().bandwidth().recip(), Timing::default());
    // Each snapshot may have taken another transmitter for the punctual one.
    let first = fits[0].1.transmitters.iter().position(|own| own.value == 0.0).unwrap_or(0);
    let over_time = |role: Role, site: usize| {
        let point = |(index, fit): &(f64, SiteDelays)| {
            let (own, shift) = match role {
                Role::Transmitter => (fit.transmitters[site], -fit.transmitters[first].value),
                Role::Receiver => (fit.receivers[site], fit.transmitters[first].value),
            };
            (*index, Estimate { value: own.value + shift, ..own })
        };
        fits.iter().map(point).collect::<Vec<_>>()
    };
    let receivers: Vec<[Estimate; 2]> = (0..fits[0].1.receivers.len())
        .map(|site| Estimate::trend(&over_time(Role::Receiver, site), LEAST_DRIFT))
        .collect();
    let middle = median(receivers.iter().map(|own| own[0].value)).unwrap_or(0.0);
    let beside = |own: Estimate| Estimate { value: own.value - middle, error: 1.4 * own.error };
    let is_shared = receivers.iter().all(|own| !beside(own[0]).exceeds(least));
    let common = Estimate::pooled(&Vec::from_iter(receivers.iter().map(|own| own[0])));
    if is_shared && common.exceeds(least) {
        timing.common = common.times(cell);
    }
    for (site, [delay, drift]) in receivers.into_iter().enumerate() {
        if !is_shared && delay.exceeds(least) {
            timing.sites.push((Role::Receiver, site, delay.times(cell)));
        }
        timing.drifts.extend((drift.value != 0.0).then(|| (site, drift.times(cell))));
    }
    for site in 0..fits[0].1.transmitters.len() {
        let [delay, _] = Estimate::trend(&over_time(Role::Transmitter, site), f64::INFINITY);
        if delay.exceeds(least) {
            timing.sites.push((Role::Transmitter, site, delay.times(cell)));
        }
    }
    timing
}
