//! How well the single paths support each detection of any detector.
//!
//! Any two ellipses cross, so a high score is no proof of a position. `observation` measures what
//! each path has at each detection's delay, `support` weighs that, and `findings` puts into words
//! what is wrong with the whole scene.
//!
//! A first look costs one joint fit, and assumes the worst of all that it has not measured. Only
//! if that leaves a doubt does a second look search what the detections leave of each path, and
//! only for a detection on few paths does it go beyond the region's delays.

mod findings;
mod observation;
mod support;

use multistatic_engine::{
    DelayRange, Detection, Radar, Report, Scanner, SearchSettings, StopReason, Warning, WarningKind,
};
use multistatic_model::Result;

use observation::Observation;
use support::{DEEP_FADE, SHALLOW_FADE, Support};

/// So many detections are fitted together. The work grows with the cube of their number.
const FITTED_TOGETHER: usize = 48;

/// Adds the evidence to a `report` of the snapshot that `scanner` holds.
pub(crate) fn add(
    scanner: &mut Scanner,
    settings: SearchSettings,
    report: &mut Report,
) -> Result<()> {
    let radar = scanner.radar().clone();
    report.warnings.extend(findings::hidden_echo(&radar, settings, report));
    scanner.clear_interference();
    let is_whole = report.detections.len() <= FITTED_TOGETHER;
    let is_finished = report.stop_reason == StopReason::BelowThreshold;
    for detections in report.detections.chunks_mut(FITTED_TOGETHER) {
        let (supports, warnings) = weigh(scanner, detections, is_finished)?;
        for (detection, support) in detections.iter_mut().zip(&supports) {
            (detection.paths_seen, detection.confirmed) = (support.seen(), support.is_confirmed());
            if !detection.confirmed {
                widen_to_region(&radar, detection);
            }
        }
        report.warnings.extend(warnings.into_iter().filter(|_| is_whole));
    }
    Ok(())
}

fn weigh(
    scanner: &mut Scanner,
    detections: &[Detection],
    is_finished: bool,
) -> Result<(Vec<Support>, Vec<Warning>)> {
    let radar = scanner.radar().clone();
    let judge = |observation: &Observation| {
        let supports = support::weigh(&radar, observation, DEEP_FADE);
        let warnings = findings::about_scene(&radar, observation, &supports);
        (supports, warnings)
    };
    let mut observation = Observation::first_look(scanner, detections);
    let (mut supports, mut warnings) = judge(&observation);
    let is_sound = warnings.is_empty() && supports.iter().all(Support::is_confirmed);
    if !(is_sound && is_finished && observation.leaves_only_noise) {
        observation.second_look(scanner, DelayRange::Region)?;
        (supports, warnings) = judge(&observation);
    }
    if supports.iter().any(Support::is_marginal) {
        observation.second_look(scanner, DelayRange::Wide)?;
        (supports, warnings) = judge(&observation);
    }
    // Echoes that are out of focus leave so many peaks that a few paths agree everywhere.
    let marginal = supports.iter().filter(|own| own.is_marginal()).count();
    let is_blurred = !is_finished && marginal >= 2 && 2 * marginal >= supports.len();
    if is_blurred && warnings.iter().all(|own| own.kind != WarningKind::UnexplainedEchoes) {
        warnings.push(findings::blurred_echoes());
    }
    if !warnings.is_empty() {
        observation.allow_for_sidelobes(&radar);
        supports = support::weigh(&radar, &observation, SHALLOW_FADE);
    }
    supports.iter_mut().for_each(|own| own.is_chance = is_blurred && own.is_marginal());
    Ok((supports, warnings))
}

/// Adds the variance of a position that may be anywhere in the region, and of any searched velocity.
fn widen_to_region(radar: &Radar, detection: &mut Detection) {
    let [low, high] = radar.grid().extent().map(|corner| corner.to_array());
    for axis in radar.grid().free_axes() {
        let of_position = (high[axis] - low[axis]).powi(2) / 12.0;
        detection.covariance.iter_mut().for_each(|own| own[axis][axis] += of_position);
        if let Some((covariance, speed)) =
            detection.state_covariance.as_mut().zip(radar.grid().max_speed())
        {
            covariance[axis][axis] += of_position;
            covariance[3 + axis][3 + axis] += speed * speed / 3.0;
        }
    }
}
