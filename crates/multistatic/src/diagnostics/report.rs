//! Warnings about the noise level, and about what a search has left unexplained.

use super::{Warning, WarningKind, rounded};
use crate::subspace::FineGridSvd;
use crate::{Complex64, PreparedDetector, Report, Result, Scanner, StopReason};

/// Levels are measured over blocks of this many samples.
const BLOCK: usize = 16;
/// The lower quartile of such a block's mean power, on noise of power 1.
const QUARTILE: f64 = 0.82;
/// Noise this many times the stated one passes for targets.
const TOO_LOUD: f64 = 2.5;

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
            let mut positions = report.detections.iter().map(|detection| detection.position);
            positions.try_for_each(|position| search.reject(position, &FineGridSvd::default()))?;
        }
        Ok(noise_level(search.scanner()))
    })?;
    let mut warnings = Vec::new();
    if !radar.spec().noise.needs_fit()
        && (level < 0.25 || level > TOO_LOUD * report.noise_scale && is_unfinished)
    {
        warnings.push(about_level(level));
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

/// Checks, before any search, whether the noise is far above the stated one once the echoes that
/// stand clear of it are subtracted.
#[cfg(feature = "io")]
pub(crate) fn check_understated_noise(
    radar: &crate::Radar,
    snapshot: &[Complex64],
) -> Result<Vec<Warning>> {
    let mut scanner = Scanner::new(radar);
    let mut level_of =
        |snapshot: &[Complex64]| scanner.load(snapshot).map(|()| noise_level(&scanner));
    let mut level = level_of(snapshot)?;
    while level > TOO_LOUD && !radar.spec().noise.needs_fit() {
        let lower = level_of(&crate::fitting::without_echoes(radar, snapshot, level, 0)?)?;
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
        if level < 1.0 { "targets are missed" } else { "noise passes for targets" }
    );
    Warning::new(WarningKind::NoiseLevel, message)
}

/// The median over channels of the whitened noise power outside the interference.
fn noise_level(scanner: &Scanner) -> f64 {
    let samples = scanner.radar().window().samples;
    let level = |channel| {
        let left = samples - scanner.interference(channel).rank();
        Some(
            quiet_level(scanner.residual(channel)).filter(|_| left >= BLOCK)? * samples as f64
                / left as f64,
        )
    };
    let mut levels: Vec<f64> = (0..scanner.radar().channels().len()).filter_map(level).collect();
    levels.sort_by(f64::total_cmp);
    levels.get(levels.len() / 2).map_or(1.0, |level| level / scanner.radar().whitened_noise_power())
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
