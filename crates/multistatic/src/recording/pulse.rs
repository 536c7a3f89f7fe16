//! Fitting an `estimated` pulse to the data.

use multistatic_engine::Survey;
use multistatic_model::vector;

use super::canceller::Canceller;
use super::input::Input;
use super::window::delay_span;
use crate::waveform::{EchoSet, Sampled};
use crate::{Complex64, Error, Progress, RadarSpec, Result, fitting};

/// The pulse is fitted to about this many records, from all over the channels and the snapshots.
const FITTED_RECORDS: usize = 512;

/// Requires samples over time, in a window that does not depend on the pulse's length.
pub(super) fn require_window(spec: &RadarSpec) -> Result<()> {
    if spec.waveform.needs_fit() && spec.sampling.has_responses() {
        let message =
            "is `estimated`, but frequency responses have no pulse; leave the waveform out";
        return Err(Error::parameter("waveform.type", message));
    }
    if spec.waveform.needs_fit() && spec.sampling.start.is_none() {
        let message = "is missing; with an `estimated` waveform, give the first sample's time after \
                       transmission, in seconds";
        return Err(Error::parameter("sampling.start", message));
    }
    Ok(())
}

pub(super) fn fit(
    survey: &Survey,
    canceller: &mut Canceller,
    input: &mut Input,
    progress: &dyn Progress,
) -> Result<Sampled> {
    let (spec, window, channels) = (survey.spec(), survey.window()?, survey.channels());
    let mut echoes = EchoSet::new(window, spec.sampling.carrier, spec.waveform.bandwidth())
        .map_err(|error| error.within("waveform"))?;
    // At rest, a train's pulses add up.
    let is_at_rest = spec.grid.max_speed().is_none();
    let records_of_a_train = if is_at_rest { 1 } else { input.pulses() };
    let snapshots = FITTED_RECORDS.div_ceil(channels.len() * records_of_a_train);
    input.wait_for(snapshots, progress)?;
    let usable = canceller.usable(input);
    let step = usable.len().div_ceil(snapshots);
    for index in usable.step_by(step) {
        progress.step(0)?;
        let snapshot = canceller.read(input, index)?;
        let mut pulses = fitting::pulses(spec, &snapshot, window.samples);
        while is_at_rest && let [sum, .., last] = &mut pulses[..] {
            vector::add_scaled(sum.to_mut(), Complex64::ONE, last);
            pulses.pop();
        }
        for channel in channels.iter().step_by(channels.len().div_ceil(FITTED_RECORDS)) {
            let delays = delay_span(&survey.delay_ranges()[channel.path_indices()]);
            let skipped = (channels.len() * pulses.len()).div_ceil(FITTED_RECORDS);
            for pulse in pulses.iter().step_by(skipped) {
                echoes.add(
                    &pulse[channel.row() * window.samples..][..window.samples],
                    delays.clone(),
                );
            }
        }
    }
    echoes.pulse().map_err(|error| error.within("waveform"))
}
