//! Faults that leave the echoes sharp but at other delays than the scenario predicts.

use multistatic_diagnose::echoes::{self, Arrivals};
use multistatic_diagnose::explanation::{Explanation, explain};
use multistatic_diagnose::hypothesis::{Hypothesis, Role};
use multistatic_diagnose::{Estimate, candidates};
use rayon::prelude::*;

use super::cure::{self, significant};
use super::exam::{Exam, Patient, unless_unusable};
use super::timing::{LEAST_DRIFT, Timing};
use super::{CauseKind, Suspect, spectrum, text};
use crate::{Position, Result, Scenario};

/// What a cause must gain over the scenario as stated, as a log-likelihood: in all, and for each
/// echo, since the errors of measured echoes are not independent.
const LEAST_GAIN: [f64; 2] = [3.0, 0.05];
/// Causes within this of the best fit equally well.
const TIE: [f64; 2] = [6.0, 0.1];
/// What keeps timing the likeliest where many measured echoes leave the order to chance.
const TIMING_FIRST: [f64; 2] = [0.0, 0.03];
/// A cause that gains this much stands even if its cure is not enough.
const SURE_GAIN: f64 = 15.0;
const MOST_CAUSES: usize = 5;
/// Where `detect` is content, only the echoes within this many 1 / W of its targets' count.
const NEAR: f64 = 3.0;
/// A conjugated spectrum is as unlikely as exchanged transmitters, and a little commoner.
const CONJUGATE_COST: f64 = 3.0;

/// A hypothesis, and how it explains each snapshot.
struct Trial {
    hypothesis: Hypothesis,
    explanations: Vec<Explanation>,
}

impl Trial {
    fn mean(&self, part: impl Fn(&Explanation) -> f64) -> f64 {
        self.explanations.iter().map(part).sum::<f64>() / self.explanations.len() as f64
    }

    fn margin(&self, [in_all, for_each]: [f64; 2]) -> f64 {
        in_all.max(for_each * self.mean(|own| own.echoes as f64))
    }

    /// The value at snapshot 0, and its drift.
    fn trend(&self, exam: &Exam) -> [Estimate; 2] {
        let found = exam.snapshots.iter().zip(&self.explanations).filter(|own| own.1.echoes > 0);
        let points: Vec<_> =
            found.map(|(snapshot, own)| (snapshot.index as f64, own.value)).collect();
        let is_clock = matches!(
            self.hypothesis,
            Hypothesis::CommonDelay | Hypothesis::SiteDelay(Role::Receiver, _)
        );
        let least = LEAST_DRIFT / exam.radar.waveform().bandwidth();
        Estimate::trend(&points, if is_clock { least } else { f64::INFINITY })
    }
}

/// The causes that explain the delays about equally well, and clearly better than no fault does.
pub(super) fn causes(patient: &Patient<'_>, exam: &Exam) -> Result<Vec<Suspect>> {
    let moved = with_gate_moved(exam).map(|scenario| patient.examine(&scenario)).transpose();
    let Some(Some(moved)) = unless_unusable(moved)? else { return ranked_causes(patient, exam) };
    let mut suspects = ranked_causes(patient, &moved)?;
    for suspect in suspects.iter_mut().filter(|own| own.cause.kind == CauseKind::CommonDelay) {
        suspect.cured.iter_mut().for_each(|own| own.recording.gate = exam.scenario.recording.gate);
    }
    Ok(suspects)
}

/// A wrong `start` moves the gate too. If that cuts into the strongest detection's echoes, this is
/// the scenario with the gate moved their way.
fn with_gate_moved(exam: &Exam) -> Option<Scenario> {
    let ([first, last], radar) = (exam.scenario.recording.gate?, &exam.radar);
    let strongest =
        exam.main().report.detections.iter().max_by(|a, b| a.score.total_cmp(&b.score))?;
    let reach = NEAR / radar.waveform().bandwidth();
    let is_cut_at = |edge: f64| {
        let delays =
            radar.paths().iter().map(|&path| radar.geometry().delay(path, strongest.position));
        4 * delays.filter(|delay| (delay - edge).abs() < reach).count() > radar.paths().len()
    };
    let (_, side) = [(first, -1.0), (last, 1.0)].into_iter().find(|own| is_cut_at(own.0))?;
    let gate = [first, last]
        .map(|edge| Estimate { value: edge + side * 1.5 * reach, error: reach / 100.0 });
    cure::changed(&exam.scenario, |own| own.recording.gate = Some(gate.map(significant)))
}

fn ranked_causes(patient: &Patient<'_>, exam: &Exam) -> Result<Vec<Suspect>> {
    let (radar, is_content) = (&exam.radar, !exam.is_troubled());
    let arrivals = if is_content { near_targets(exam)? } else { exam.arrivals()?.to_vec() };
    let confirmed = |report: &crate::Report| {
        report.detections.iter().filter(|own| own.confirmed).map(|own| own.position).collect()
    };
    let hints: Vec<Vec<Position>> =
        exam.snapshots.iter().map(|own| confirmed(&own.report)).collect();
    let try_on = |arrivals: &[Arrivals], hypothesis: Hypothesis| {
        let all =
            arrivals.iter().zip(&hints).map(|(own, hints)| explain(radar, own, &hypothesis, hints));
        Some(Trial { explanations: all.collect::<Option<_>>()?, hypothesis })
    };
    let Some(stated) = try_on(&arrivals, Hypothesis::AsStated) else { return Ok(Vec::new()) };
    let mut hypotheses = candidates::hypotheses(radar, &stated.explanations[exam.main_place()]);
    let exchanged = cure::with_latitude_for_longitude(&exam.scenario);
    hypotheses.extend(exchanged.map(|own| Hypothesis::Sites(own.radar.geometry)));
    let progress = patient.progress;
    progress.begin("Trying causes", hypotheses.len() as u64);
    let trials =
        hypotheses.into_par_iter().map(|own| progress.step(1).map(|()| try_on(&arrivals, own)));
    let trials: Vec<_> = trials.collect::<Result<_>>()?;

    let gain = |trial: &Trial| trial.mean(|own| own.merit) - stated.mean(|own| own.merit);
    let mut ranked: Vec<_> =
        trials.iter().flatten().map(|own| (gain(own), own, suspect(exam, own))).collect();
    // Chirps that sweep both ways stay sharp when conjugated, and pass for each other.
    let mut conjugate = None;
    if !is_content && radar.spec().sampling.carrier.is_none() {
        let all = exam
            .snapshots
            .iter()
            .map(|own| echoes::arrivals(radar, &spectrum::conjugated(&own.samples)));
        conjugate = try_on(&all.collect::<Result<Vec<_>>>()?, Hypothesis::AsStated);
    }
    ranked.extend(
        conjugate
            .iter()
            .map(|own| (gain(own) - CONJUGATE_COST, own, Some(spectrum::conjugate_suspect(exam)))),
    );
    ranked.retain(|(gain, trial, suspect)| suspect.is_some() && *gain > trial.margin(LEAST_GAIN));
    for (gain, trial, _) in &mut ranked {
        if matches!(trial.hypothesis, Hypothesis::CommonDelay) {
            *gain += trial.margin(TIMING_FIRST);
        }
    }
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    let Some(floor) = ranked.first().map(|(gain, best, _)| gain - best.margin(TIE)) else {
        return Ok(Vec::new());
    };
    let tied = ranked.into_iter().take(MOST_CAUSES).filter(|own| own.0 > floor);
    let complete = |(gain, trial, suspect): (f64, &Trial, Option<Suspect>)| {
        let delays = trial.explanations[exam.main_place()].delays.clone();
        Some(Suspect { is_certain: is_content || gain > SURE_GAIN, delays, ..suspect? })
    };
    Ok(tied.filter_map(complete).collect())
}

/// The echoes of the confirmed targets. Others, such as a wall's, are no fault if they do no harm.
fn near_targets(exam: &Exam) -> Result<Vec<Arrivals>> {
    let (radar, mut all) = (&exam.radar, exam.arrivals()?.to_vec());
    for (arrivals, snapshot) in all.iter_mut().zip(&exam.snapshots) {
        for (echoes, &path) in arrivals.iter_mut().zip(radar.paths()) {
            let delay = |own: &crate::Detection| {
                radar.geometry().delay(path, own.position) * radar.waveform().bandwidth()
            };
            let delays: Vec<f64> = snapshot.report.detections.iter().map(delay).collect();
            echoes.retain(|echo| delays.iter().any(|delay| (echo.delay - delay).abs() < NEAR));
        }
    }
    Ok(all)
}

/// `None` if the hypothesis finds no target, or a value that is no different from the stated one.
fn suspect(exam: &Exam, trial: &Trial) -> Option<Suspect> {
    let (scenario, radar, [size, drift]) = (&exam.scenario, &exam.radar, trial.trend(exam));
    let positions: Vec<Position> =
        trial.explanations.iter().flat_map(|own| own.positions.clone()).collect();
    let (resolution, cell) = (radar.resolution(), radar.waveform().bandwidth().recip());
    let differs_from =
        |stated: f64| Estimate { value: size.value - stated, ..size }.exceeds(0.0).then_some(());
    // The bounds on an axis, widened to hold the targets with some cells to spare.
    let holding = |axis: usize, [low, high]: [f64; 2]| {
        let (spacing, along) =
            (radar.grid().spacing(), positions.iter().map(|own| own.to_array()[axis]));
        let cells = |metres: f64| {
            if metres > 0.0 { ((metres + 2.0 * resolution) / spacing).ceil() } else { 0.0 }
        };
        let (below, above) = along
            .fold((0.0, 0.0), |(a, b), own| (cells(low - own).max(a), cells(own - high).max(b)));
        [low - below * spacing, high + above * spacing]
            .map(|value| significant(Estimate { value, error: spacing / 1e4 }))
    };
    positions.first()?;
    Some(match &trial.hypothesis {
        Hypothesis::CommonDelay | Hypothesis::SiteDelay(..) => {
            let mut timing = Timing::default();
            let (is_late, mut receivers) =
                (size.exceeds(0.25 * cell), 0..radar.geometry().receivers().len());
            if let Hypothesis::SiteDelay(role, site) = trial.hypothesis {
                timing.sites.extend(is_late.then_some((role, site, size)));
                receivers = site..site + 1;
            } else if is_late {
                timing.common = size;
            }
            timing
                .drifts
                .extend(receivers.map(|site| (site, drift)).filter(|_| drift.value != 0.0));
            (!timing.is_right()).then(|| timing.suspect(exam, scenario, ""))?
        }
        Hypothesis::Speed => {
            let stated = radar.geometry().speed();
            differs_from(stated)?;
            let message = format!(
                "The propagation speed is {}, not {stated} m/s.",
                text::quantity(size, "m/s")
            );
            let cured = cure::with_geometry(scenario, |table| {
                table.insert("speed".into(), significant(size).into()).map(drop)
            });
            Suspect::new(CauseKind::Speed, message, cured).of_size(size)
        }
        Hypothesis::Height => {
            differs_from(radar.grid().position(0).z)?;
            let message = format!(
                "The targets are off the grid's plane, at a height of {}.",
                text::quantity(size, "m")
            );
            let cured =
                cure::with_region(
                    scenario,
                    |axis, own| if axis == 2 { [significant(size); 2] } else { own },
                );
            Suspect::new(CauseKind::Height, message, cured).of_size(size)
        }
        Hypothesis::Heights => {
            let main = &trial.explanations[exam.main_place()].positions;
            (positions.len() > 1).then_some(())?;
            let message = format!(
                "The targets are at different heights, near {}.",
                text::places(main, resolution)
            );
            let cured =
                cure::with_region(
                    scenario,
                    |axis, own| if axis == 2 { holding(axis, own) } else { own },
                );
            Suspect::new(CauseKind::Height, message, cured)
        }
        Hypothesis::Outside => {
            let is_outside =
                |own: &&Position| radar.grid().confine(**own, radar.grid().spacing()) != **own;
            let outside: Vec<_> = positions.iter().filter(is_outside).copied().take(3).collect();
            outside.first()?;
            let message = format!(
                "Echoes come from outside the region, near {}.",
                text::places(&outside, resolution)
            );
            Suspect::new(CauseKind::Outside, message, cure::with_region(scenario, holding))
        }
        Hypothesis::Order(role, order) => {
            let kind = if *role == Role::Receiver {
                CauseKind::ReceiverOrder
            } else {
                CauseKind::TransmitterOrder
            };
            Suspect::new(kind, text::order(*role, order), cure::reordered(scenario, *role, order))
        }
        Hypothesis::FrequencyOffset => {
            differs_from(0.0).map(|()| spectrum::offset_suspect(exam, &[size]))?
        }
        Hypothesis::Motion => {
            let speed =
                trial.explanations.iter().flat_map(|own| own.speeds.clone()).reduce(f64::max);
            let pace = speed.map_or(String::new(), |own| {
                format!(", as motion at about {} m/s would", crate::diagnostics::rounded(own))
            });
            let mut suspect = spectrum::motion_suspect(&format!("move the chirps in delay{pace}"));
            suspect.cause.value = speed;
            suspect
        }
        Hypothesis::Sites(_) => {
            let message =
                "Latitude and longitude are exchanged: a site is [latitude, longitude, height].";
            Suspect::new(
                CauseKind::LatitudeLongitude,
                message,
                cure::with_latitude_for_longitude(scenario),
            )
        }
        Hypothesis::AsStated => return None,
    })
}
