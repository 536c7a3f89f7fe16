//! Faults in the bytes, the samples and the noise. Most have a warning of their own, which says
//! that they are there.

use std::sync::Arc;

use multistatic_diagnose::{Estimate, focus, samples};
use multistatic_model::real::median;

use super::cure::{self, changed};
use super::exam::{Exam, Patient, unless_unusable};
use super::{CauseKind, Suspect, text};
use crate::diagnostics::WarningKind;
use crate::noise::{Estimated, White};
use crate::{Result, Scenario};

/// The usual types of a sample, after the letter for complex or real.
const DATATYPES: [&str; 9] =
    ["f32_le", "f64_le", "i16_le", "i8", "u8", "i32_le", "f32_be", "f64_be", "i16_be"];
/// The matched filter of noise has a contrast of about 7.
const CLEAR_CONTRAST: f64 = 15.0;
/// A floor this many times the stated noise makes false alarms common.
const LOUD_FLOOR: f64 = 1.5;

pub(super) fn datatype(patient: &Patient<'_>, exam: &Exam) -> Result<Vec<Suspect>> {
    if !exam.is_troubled() && !exam.has(WarningKind::Datatype) {
        return Ok(Vec::new());
    }
    Ok(other_datatype(patient, &exam.scenario, true)?.into_iter().collect())
}

/// The datatype under which echoes stand out far better than under the stated one. It is looked for
/// only if echoes do stand out under that one, or only if they do not, as `has_echoes` says.
pub(super) fn other_datatype(
    patient: &Patient<'_>,
    scenario: &Scenario,
    has_echoes: bool,
) -> Result<Option<Suspect>> {
    let Some(file) = patient.files().first() else { return Ok(None) };
    let format = crate::io::inspect(file, &Default::default()).map(|own| own.format);
    // A SigMF file whose length belies its datatype cannot be inspected, and nor can a raw one.
    let is_sigmf = file.to_string_lossy().contains(".sigmf");
    if !is_sigmf && format.is_ok_and(|own| !own.starts_with("raw")) {
        return Ok(None);
    }
    let contrast = |scenario: &Scenario| {
        let mut plain = scenario.clone();
        // Contrast needs no level, and this one passes any magnitude that a file may hold.
        (plain.radar.noise, plain.recording.noise_only) = (Arc::new(White::new(1e20)), Vec::new());
        let mut recording = patient.open(&plain)?;
        let samples = recording.snapshot(recording.snapshots() / 2)?;
        let is_misread =
            samples.chunks(recording.radar().recorded_window().samples).any(samples::is_misread);
        Ok(if is_misread {
            0.0
        } else {
            focus::contrast(&focus::focus(recording.radar(), &samples)?)
        })
    };
    let stated = unless_unusable(contrast(scenario))?.unwrap_or(0.0);
    if (stated > CLEAR_CONTRAST) != has_echoes {
        return Ok(None);
    }
    let (mut least, mut best) = (CLEAR_CONTRAST.max(1.5 * stated), None);
    let letter = if scenario.radar.sampling.carrier.is_some() { 'r' } else { 'c' };
    for name in DATATYPES.map(|own| format!("{letter}{own}")) {
        let mut cured = scenario.clone();
        let settings = &mut cured.recording;
        *if is_sigmf { &mut settings.sigmf_datatype } else { &mut settings.datatype } =
            Some(name.clone());
        if let Some(own) = unless_unusable(contrast(&cured))?.filter(|&own| own > least) {
            let message = format!(
                "The file's datatype is wrong: its echoes stand out when it is read as `{name}`."
            );
            (least, best) = (own, Some(Suspect::new(CauseKind::Datatype, message, Some(cured))));
        }
    }
    Ok(best)
}

/// The suspect for a warning that `exam` has, whose message `what` starts.
fn warned_of(
    exam: &Exam,
    (warning, kind): (WarningKind, CauseKind),
    what: &str,
    change: impl FnOnce(&mut Scenario),
) -> Result<Vec<Suspect>> {
    let warnings = exam.warnings.iter().filter(|own| own.kind == warning);
    let receivers: Vec<usize> = warnings.filter_map(|own| own.receiver).collect();
    let place = if receivers.is_empty() {
        "every receiver".into()
    } else {
        text::sites("receiver", &receivers)
    };
    let suspect =
        || Suspect::new(kind, format!("{what} at {place}."), changed(&exam.scenario, change));
    Ok(exam.has(warning).then(suspect).into_iter().collect())
}

pub(super) fn spikes(_: &Patient<'_>, exam: &Exam) -> Result<Vec<Suspect>> {
    let what = "Single samples are spikes, far above their neighbours,";
    warned_of(exam, (WarningKind::Spike, CauseKind::Spike), what, |own| {
        own.recording.blank_spikes = true
    })
}

pub(super) fn constant_offset(_: &Patient<'_>, exam: &Exam) -> Result<Vec<Suspect>> {
    let kinds = (WarningKind::ConstantOffset, CauseKind::ConstantOffset);
    warned_of(exam, kinds, "The samples have a constant (DC) offset", |own| {
        own.recording.remove_mean = true
    })
}

fn estimate_noise(scenario: &mut Scenario) {
    scenario.radar.noise = Arc::new(Estimated::default());
}

pub(super) fn noise_level(_: &Patient<'_>, exam: &Exam) -> Result<Vec<Suspect>> {
    let kinds = (WarningKind::NoiseLevel, CauseKind::NoiseLevel);
    warned_of(exam, kinds, "The noise power is not the stated one", estimate_noise)
}

/// Noise that is loud only within the waveform's band, or a tone. Any echo that is not modelled
/// raises the floor too, so this comes last.
pub(super) fn noise_colour(_: &Patient<'_>, exam: &Exam) -> Result<Vec<Suspect>> {
    if exam.scenario.radar.noise.needs_fit() || !exam.has_unconfirmed() {
        return Ok(Vec::new());
    }
    let floor = focus::floor_without_echoes(&exam.radar, &exam.main().samples)?;
    let message = format!(
        "Within the waveform's band the noise is about {floor:.1} times the stated one, as it is if it is \
         coloured or has interference in it."
    );
    let suspect =
        Suspect::new(CauseKind::NoiseLevel, message, changed(&exam.scenario, estimate_noise));
    Ok(Vec::from_iter((floor > LOUD_FLOOR).then_some(Suspect { is_certain: false, ..suspect })))
}

pub(super) fn continuous_transmission(_: &Patient<'_>, exam: &Exam) -> Result<Vec<Suspect>> {
    let (radar, window) = (&exam.radar, exam.radar.recorded_window());
    let records = exam.main().samples.chunks(window.samples);
    let periods = records.filter_map(|record| samples::repetition(radar, record));
    let Some(period) = exam.has(WarningKind::ContinuousSignal).then(|| median(periods)).flatten()
    else {
        return Ok(Vec::new());
    };
    // It is measured to a sample. A code's own length, with or without the filter's, is likelier.
    let (duration, cell) = (radar.waveform().duration(), radar.waveform().bandwidth().recip());
    let exact = [duration - cell, duration]
        .into_iter()
        .find(|own| (own - period).abs() < 0.51 * window.period);
    let size = Estimate { value: exact.unwrap_or(period), error: 0.3 * window.period };
    let message = format!(
        "Transmission is continuous: the signals repeat every {}, without a pause.",
        text::quantity(size, "s")
    );
    let period = cure::significant(Estimate { error: 1e-9 * size.value, ..size });
    let cured = changed(&exam.scenario, |own| own.radar.sampling.repetition = Some(period));
    Ok(vec![Suspect::new(CauseKind::ContinuousSignal, message, cured).of_size(size)])
}
