//! Warnings about the noise level, and about what a search has left unexplained.

use super::{Warning, WarningKind, about_receiver, rounded};
use crate::fitting::cancels_within_train;
use crate::subspace::FineGridSvd;
use crate::{
    Channel, Complex64, Detection, PreparedDetector, Radar, Report, Result, Scanner, StopReason,
};

/// Levels are measured over blocks of this many samples.
const BLOCK: usize = 16;
/// The lower quartile of such a block's mean power, on noise of power 1.
const QUARTILE: f64 = 0.82;
/// Noise this many times the stated one passes for targets.
const TOO_LOUD: f64 = 2.5;
/// Noise below this share of the stated one costs 6 dB.
const TOO_QUIET: f64 = 0.25;

/// Checks the stated noise against a snapshot, and whether `report` stopped short of explaining
/// it. That may take one more search.
pub fn check_report(
    detector: &PreparedDetector,
    snapshot: &[Complex64],
    report: &Report,
) -> Result<Vec<Warning>> {
    let radar = detector.radar();
    let is_unfinished = report.stop_reason != StopReason::BelowThreshold;
    let level = detector.with_search(snapshot, |search| {
        // Strong echoes can fill the window too, but then they explain it, or the search ends.
        if is_unfinished && noise_level(search.scanner()) > TOO_LOUD {
            let mut states = report.detections.iter().map(Detection::state);
            states.try_for_each(|state| search.reject_moving(state, &FineGridSvd::default()))?;
        }
        Ok(noise_level(search.scanner()))
    })?;
    let mut warnings = Vec::new();
    if !radar.spec().noise.needs_fit()
        && (level < TOO_QUIET || level > TOO_LOUD * report.noise_scale && is_unfinished)
    {
        warnings.push(about_level(level));
    } else if !radar.spec().noise.needs_fit() {
        warnings.extend(odd_levels(radar, snapshot, report)?);
    }
    if is_unfinished
        && detector.rule().target_limit().is_none()
        && has_energy_left(detector, snapshot, report)?
    {
        let settings = detector.settings();
        let message = format!(
            "the search ran to `max_targets` ({}) with energy left over; {}",
            settings.max_targets,
            advice(report, settings.dynamic_range_db)
        );
        warnings.push(Warning::new(WarningKind::EnergyLeft, message));
    }
    Ok(warnings)
}

/// What to do about a search that did not end. A raised floor would only hide a fault in the
/// set-up, so that is advised where the echoes show none.
fn advice(report: &Report, dynamic_range_db: Option<f64>) -> String {
    let confirmed = report.detections.iter().filter(|own| own.confirmed).count();
    if confirmed == 0 || !report.warnings.is_empty() {
        "the echoes do not add up to targets, so look for a fault with `multistatic diagnose`"
            .into()
    } else if confirmed == report.detections.len() {
        "all are confirmed, so there may be more: raise `max_targets`".into()
    } else {
        format!(
            "the unconfirmed ones may be what is left of strong echoes that differ from the model; if `multistatic \
             diagnose` finds no fault, {} `detector.dynamic_range_db` to {}",
            if dynamic_range_db.is_some() { "lower" } else { "set" },
            dynamic_range_db.map_or(25.0, |range| (0.75 * range).floor())
        )
    }
}

/// Warnings about single receivers whose noise is not the stated one.
fn odd_levels(radar: &Radar, snapshot: &[Complex64], report: &Report) -> Result<Vec<Warning>> {
    let mut scanner = Scanner::new(radar);
    let mut levels_of = |snapshot: &[Complex64]| -> Result<Vec<_>> {
        let receivers = radar.channels().chunk_by(|a, b| a.receiver() == b.receiver());
        let mut channels = 0..;
        scanner.load(snapshot)?;
        let level = |own: &[Channel]| {
            (own[0].receiver(), level_among(&scanner, channels.by_ref().take(own.len())))
        };
        Ok(receivers.map(level).collect())
    };
    // The lower quartile of so many blocks has a standard error of 0.35 over the root of their number.
    let loud = 1.25 + 1.5 / ((radar.whitened_len() / BLOCK).max(1) as f64).sqrt();
    // Where all are loud, that matters once a detection is near enough to its threshold to be noise.
    let threshold = report.penalty * radar.paths().len() as f64;
    let has_weak_detection = report.detections.iter().any(|own| own.score < threshold);
    let odd_ones = |levels: Vec<(usize, f64)>| -> Vec<_> {
        let least = levels.iter().map(|own| own.1).fold(f64::INFINITY, f64::min);
        let is_loud = |level: f64| {
            level > loud * report.noise_scale
                && (has_weak_detection || level > loud * least && least < loud)
        };
        levels.into_iter().filter(|&(_, level)| level < TOO_QUIET || is_loud(level)).collect()
    };
    let mut odd = odd_ones(levels_of(snapshot)?);
    // Long echoes can fill the window.
    if let Some(loudest) = odd.iter().map(|own| own.1).reduce(f64::max).filter(|&own| own > loud) {
        let rest = crate::fitting::without_echoes(radar, snapshot, loudest.min(TOO_LOUD))?;
        odd = odd_ones(levels_of(&rest)?);
    }
    let warning = |(receiver, level): (usize, f64)| {
        let what = format!(
            "has about {} times the stated noise power, so {}; give `noise.power` for each receiver, or set \
             `noise.type = \"estimated\"`",
            rounded(level),
            effect(level)
        );
        about_receiver(WarningKind::NoiseLevel, receiver, &what)
    };
    Ok(odd.into_iter().map(warning).collect())
}

fn effect(level: f64) -> &'static str {
    if level < 1.0 { "targets are missed" } else { "noise passes for targets" }
}

/// Checks, before any search, whether the noise is far above the stated one once the echoes that
/// stand clear of it are subtracted.
#[cfg(feature = "io")]
pub(crate) fn check_understated_noise(
    radar: &Radar,
    snapshot: &[Complex64],
) -> Result<Vec<Warning>> {
    let mut scanner = Scanner::new(radar);
    let mut level_of =
        |snapshot: &[Complex64]| scanner.load(snapshot).map(|()| noise_level(&scanner));
    let mut level = level_of(snapshot)?;
    while level > TOO_LOUD && !radar.spec().noise.needs_fit() {
        let lower = level_of(&crate::fitting::without_echoes(radar, snapshot, level)?)?;
        if lower > TOO_LOUD.max(level / 1.5) {
            return Ok(vec![about_level(lower)]);
        }
        level = lower;
    }
    Ok(Vec::new())
}

fn about_level(level: f64) -> Warning {
    let message = format!(
        "the data's noise power is about {} times the stated one, so {}; integer samples are read as counts, \
         unscaled, so correct `noise.power` or set `noise.type = \"estimated\"`",
        rounded(level),
        effect(level)
    );
    Warning::new(WarningKind::NoiseLevel, message)
}

fn noise_level(scanner: &Scanner) -> f64 {
    level_among(scanner, 0..scanner.radar().channels().len())
}

/// The median over `channels` of the whitened noise power outside the interference.
fn level_among(scanner: &Scanner, channels: impl Iterator<Item = usize>) -> f64 {
    let (radar, samples) = (scanner.radar(), scanner.radar().whitened_len());
    let cancelled = if cancels_within_train(radar.spec()) { radar.window().samples } else { 0 };
    let level = |channel| {
        let left = samples.saturating_sub(cancelled + scanner.interference(channel).rank());
        Some(
            quiet_level(scanner.residual(channel)).filter(|_| left >= BLOCK)? * samples as f64
                / left as f64,
        )
    };
    let mut levels: Vec<f64> = channels.filter_map(level).collect();
    levels.sort_by(f64::total_cmp);
    levels
        .get(levels.len().saturating_sub(1) / 2)
        .map_or(1.0, |level| level / radar.whitened_noise_power())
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
    let mut settings = detector.settings();
    if report.stop_reason != StopReason::MaxTargets
        || settings.max_targets == crate::limits::TARGETS
    {
        return Ok(report.stop_reason == StopReason::Stalled);
    }
    (settings.max_targets, settings.maps) = (settings.max_targets + 1, false);
    let longer = detector.with_search(snapshot, |search| search.run(detector.rule(), settings))?;
    Ok(longer.detections.len() > report.detections.len())
}
