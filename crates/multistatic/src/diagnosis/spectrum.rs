//! Faults that blur the matched filters: a conjugated spectrum, and a shift in frequency.

use multistatic_diagnose::Estimate;
use multistatic_diagnose::focus::{self, Shift};

use super::cure::{changed, significant};
use super::exam::{Exam, Patient};
use super::{CauseKind, Suspect, text};
use crate::{Complex64, Result};

/// Conjugating is the cure if it raises the filters' peaks by this factor, and clear of noise.
const SHARPER: f64 = 1.5;
const CLEAR_CONTRAST: f64 = 12.0;

pub(super) fn conjugated(samples: &[Complex64]) -> Vec<Complex64> {
    samples.iter().map(Complex64::conj).collect()
}

pub(super) fn conjugate_suspect(exam: &Exam) -> Suspect {
    let message = "The spectrum is conjugated (mirrored), as when I and Q are exchanged or a mixer takes the other \
                   sideband.";
    let cured = changed(&exam.scenario, |own| own.recording.conjugate ^= true);
    Suspect::new(CauseKind::Conjugate, message, cured)
}

pub(super) fn conjugate(_: &Patient<'_>, exam: &Exam) -> Result<Vec<Suspect>> {
    if !exam.is_troubled() || exam.scenario.radar.sampling.carrier.is_some() {
        return Ok(Vec::new());
    }
    let contrast =
        |samples: &[Complex64]| focus::focus(&exam.radar, samples).map(|own| focus::contrast(&own));
    let samples = &exam.main().samples;
    let is_sharper =
        contrast(&conjugated(samples))? > CLEAR_CONTRAST.max(SHARPER * contrast(samples)?);
    Ok(Vec::from_iter(is_sharper.then(|| conjugate_suspect(exam))))
}

pub(super) fn frequency_offset(_: &Patient<'_>, exam: &Exam) -> Result<Vec<Suspect>> {
    if !exam.is_troubled() && !exam.has_unconfirmed() {
        return Ok(Vec::new());
    }
    Ok(match focus::frequency_shift(&exam.radar, &exam.main().samples)? {
        None => Vec::new(),
        Some(Shift::Common(offset)) => vec![offset_suspect(exam, &[offset])],
        Some(Shift::ByReceiver(offsets)) => {
            vec![
                offset_suspect(exam, &offsets),
                motion_suspect("differ from one receiver to the next"),
            ]
        }
        Some(Shift::ByPath(hertz)) => {
            let greatest = text::quantity(
                Estimate { value: hertz, error: 0.25 / exam.radar.waveform().duration() },
                "Hz",
            );
            vec![motion_suspect(&format!("differ from path to path, and reach {greatest}"))]
        }
    })
}

/// `offsets` are one for all receivers, or one for each.
pub(super) fn offset_suspect(exam: &Exam, offsets: &[Estimate]) -> Suspect {
    let cured = changed(&exam.scenario, |own| {
        let stated = &mut own.recording.frequency_offset;
        let at = |list: &[Estimate], index: usize| list[index.min(list.len() - 1)];
        let sum = |index: usize| {
            let (own, before) =
                (at(offsets, index), stated.get(index).or(stated.first()).unwrap_or(&0.0));
            significant(Estimate { value: own.value + before, ..own })
        };
        *stated = (0..offsets.len().max(stated.len())).map(sum).collect();
    });
    let sizes: Vec<_> = offsets.iter().map(|&own| text::quantity(own, "Hz")).collect();
    let whose = if offsets.len() == 1 { "at every receiver" } else { "receiver by receiver" };
    let message = format!(
        "The signals have a frequency offset of {} {whose}, as from oscillators that are not locked.",
        sizes.join(", ")
    );
    let suspect =
        Suspect { is_certain: false, ..Suspect::new(CauseKind::FrequencyOffset, message, cured) };
    if let [offset] = offsets { suspect.of_size(*offset) } else { suspect }
}

/// `shifts` says what the Doppler shifts do.
pub(super) fn motion_suspect(shifts: &str) -> Suspect {
    let message = format!(
        "A target moves: the Doppler shifts of its echoes {shifts}. To search its velocity too, set \
         `grid.max_speed`, and for baseband data `sampling.centre_frequency`."
    );
    Suspect::new(CauseKind::Motion, message, None)
}
