//! What a recording of responses adds to its scenario.

use multistatic_engine::Survey;

use super::input::Input;
use crate::diagnostics::{Warning, WarningKind};
use crate::{Complex64, Result, Scenario};

/// Leaves out the delays beyond the gate, and the frequencies at which the first snapshot is zero
/// in every channel, as OFDM receivers save their empty subcarriers.
pub(super) fn settle(
    scenario: &Scenario,
    survey: &mut Survey,
    input: &mut Input,
    warnings: &mut Vec<Warning>,
) -> Result<()> {
    if input.is_real() {
        let message = "the responses are real, so each echo has a mirror image at the opposite delay, which is not \
                       modelled; give complex values, not magnitudes, or for a real mixer set `detector.dynamic_range_db`";
        warnings.push(Warning::new(WarningKind::File, message.into()));
    }
    let (values, mut first) = (input.samples(), input.blank());
    input.read(0, &mut first)?;
    let is_empty = |&index: &usize| first.chunks(values).all(|row| row[index] == Complex64::ZERO);
    let mut empty: Vec<_> = (0..values).filter(is_empty).collect();
    // A blank snapshot, or zeros in a sweep, are faults of the recording, and are reported as such.
    if empty.len() + 2 > values || scenario.radar.sampling.frequencies.is_none() {
        empty.clear();
    }
    survey.narrow_responses(&empty, scenario.recording.gate)
}
