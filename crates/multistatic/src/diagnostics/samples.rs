//! Warnings about a snapshot.

use super::{Warning, WarningKind, rounded};
use crate::subspace::FineGridSvd;
use crate::{Complex64, PreparedDetector, Radar, Report, Result, Search, StopReason};

/// Levels are measured over blocks of this many samples.
const BLOCK: usize = 16;
/// The lower quartile of such a block's mean power, on noise of power 1.
const QUARTILE: f64 = 0.82;

/// Checks a snapshot for receivers that are dead, clipped or have gaps.
pub fn check_samples(radar: &Radar, snapshot: &[Complex64]) -> Vec<Warning> {
    let records: Vec<_> = snapshot.chunks(radar.recorded_window().samples).collect();
    let mut warnings: Vec<Warning> = Vec::new();
    for channel in radar.channels() {
        let (receiver, fault) =
            (channel.receiver(), records.get(channel.row()).and_then(|record| fault(record)));
        if let Some((kind, what)) =
            fault.filter(|_| warnings.last().is_none_or(|last| last.receiver != Some(receiver)))
        {
            warnings.push(Warning {
                kind,
                receiver: Some(receiver),
                message: format!("receiver {receiver} {what}"),
            });
        }
    }
    warnings
}

fn fault(record: &[Complex64]) -> Option<(WarningKind, String)> {
    if record.len() >= BLOCK && record.iter().all(|&sample| sample == record[0]) {
        let what = "is dead: its samples never change; check its cable and its file, or leave it out with `geometry.paths`";
        return Some((WarningKind::DeadReceiver, what.into()));
    }
    let runs = record.split(|&sample| sample != Complex64::ZERO).map(<[_]>::len);
    let (zeros, gap) = runs.fold((0, 0), |(zeros, gap), run| (zeros + run, run.max(gap)));
    // Small integers are often zero, so a run must also be too long for chance.
    let chance = (zeros - gap + 1) as f64 / (record.len() - gap + 1) as f64;
    if gap >= BLOCK / 2 && gap as f64 * chance.ln() < -30.0 {
        let what = format!(
            "has a gap of {gap} zeros, as from dropped samples or padding; echoes there are lost, so record again or \
             shorten the window"
        );
        return Some((WarningKind::Gap, what));
    }
    let piled = piled_up(record, 1.0) + piled_up(record, -1.0);
    let what = format!(
        "is clipped: {piled} values sit at their extreme; lower its gain, or set `detector.dynamic_range_db` to ignore \
         the distortion"
    );
    (piled >= 4).then_some((WarningKind::Clipping, what))
}

/// How many parts have the most extreme value on one side, if far more than have the next.
fn piled_up(record: &[Complex64], side: f64) -> usize {
    let (mut top, mut next) = ((0.0, 0), (0.0, 0));
    for part in record
        .iter()
        .flat_map(|sample| [side * sample.re, side * sample.im])
        .filter(|&part| part > 0.0)
    {
        if part < next.0 {
            continue;
        } else if part > top.0 {
            (top, next) = ((part, 1), top);
        } else if part == top.0 {
            top.1 += 1;
        } else {
            next = (part, if part == next.0 { next.1 + 1 } else { 1 });
        }
    }
    // Where the values are only a few counts, the top one is common without any clipping.
    let is_fine = top.0 - next.0 < top.0 / 8.0 || top.0.fract() != 0.0 || top.1 > record.len() / 20;
    if top.1 > 2 * next.1 && next.1 > 0 && is_fine { top.1 } else { 0 }
}

/// Checks the stated noise against a snapshot, and whether `report` stopped short of explaining
/// it. That may take one more search.
pub fn check_report(
    detector: &PreparedDetector,
    snapshot: &[Complex64],
    report: &Report,
) -> Result<Vec<Warning>> {
    let radar = detector.radar();
    let mut search = Search::new(radar);
    search.scanner_mut().load(snapshot)?;
    let mut level = noise_level(&search);
    let is_unfinished = report.stop_reason != StopReason::BelowThreshold;
    let mut warnings = Vec::new();
    // Strong echoes can fill the window too, but then they explain it, or the search ends.
    if is_unfinished && level > 2.5 {
        report
            .detections
            .iter()
            .try_for_each(|detection| search.reject(detection.position, &FineGridSvd::default()))?;
        level = noise_level(&search);
    }
    if !radar.spec().noise.needs_fit()
        && (level < 0.25 || level > 2.5 * report.noise_scale && is_unfinished)
    {
        let message = format!(
            "the data's noise power is about {} times the stated one, so {}; integer samples are read as counts, \
             unscaled, so correct `noise.power` or set `noise.type = \"estimated\"`",
            rounded(level),
            if level < 1.0 { "targets are missed" } else { "noise passes for targets" }
        );
        warnings.push(Warning::new(WarningKind::NoiseLevel, message));
    }
    if is_unfinished
        && detector.rule().target_limit().is_none()
        && has_energy_left(detector, snapshot, report)?
    {
        let message = format!(
            "the search ran to `max_targets` ({}) with energy left over; if strong echoes differ from the model, as \
             measured ones do, {} `detector.dynamic_range_db` (try 25); if there are more targets, raise `max_targets`",
            detector.settings().max_targets,
            if detector.settings().dynamic_range_db.is_some() { "lower" } else { "set" }
        );
        warnings.push(Warning::new(WarningKind::EnergyLeft, message));
    }
    Ok(warnings)
}

/// The median over channels of the whitened noise power outside the interference.
fn noise_level(search: &Search) -> f64 {
    let (scanner, samples) = (search.scanner(), search.radar().window().samples);
    let level = |channel| {
        let left = samples - scanner.interference(channel).rank();
        Some(
            quiet_level(scanner.residual(channel)).filter(|_| left >= BLOCK)? * samples as f64
                / left as f64,
        )
    };
    let mut levels: Vec<f64> = (0..search.radar().channels().len()).filter_map(level).collect();
    levels.sort_by(f64::total_cmp);
    levels.get(levels.len() / 2).copied().unwrap_or(1.0)
}

/// The noise power of a whitened window, from its quieter blocks.
fn quiet_level(window: &[Complex64]) -> Option<f64> {
    let power =
        |block: &[Complex64]| block.iter().map(Complex64::norm_sqr).sum::<f64>() / BLOCK as f64;
    let mut powers: Vec<f64> =
        window.chunks_exact(BLOCK).map(power).filter(|&power| power > 0.0).collect();
    powers.sort_by(f64::total_cmp);
    powers.get(powers.len() / 4).map(|power| power / QUARTILE)
}

fn has_energy_left(
    detector: &PreparedDetector,
    snapshot: &[Complex64],
    report: &Report,
) -> Result<bool> {
    let (mut settings, mut search) = (detector.settings(), Search::new(detector.radar()));
    if report.stop_reason != StopReason::MaxTargets
        || settings.max_targets == crate::limits::TARGETS
    {
        return Ok(report.stop_reason == StopReason::Stalled);
    }
    (settings.max_targets, settings.maps) = (settings.max_targets + 1, false);
    search.scanner_mut().load(snapshot)?;
    Ok(search.run(detector.rule(), settings)?.detections.len() > report.detections.len())
}
