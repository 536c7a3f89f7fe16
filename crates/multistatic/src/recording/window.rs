//! The window of a recording: its stored samples, less what `recording.gate` leaves out.

use std::ops::Range;

use multistatic_engine::Survey;

use super::input::Input;
use crate::{Error, ErrorKind, Result, Scenario, Window};

/// A time this near to a sample's, in sample periods, counts as that sample's.
const ROUNDING: f64 = 1e-6;

/// Gives the radar and the input the window of the stored samples, less what the gate leaves out.
pub(super) fn settle(scenario: &Scenario, survey: &mut Survey, input: &mut Input) -> Result<()> {
    let (sampling, samples) = (&scenario.radar.sampling, input.stored_samples());
    if samples > crate::limits::SAMPLES {
        let message = format!(
            "{samples} samples are too many for one snapshot; cut the recording with `recording.interval`"
        );
        return Err(input.blame(Error::new(ErrorKind::Limit, message)));
    }
    let start = sampling.start.map_or_else(|| survey.window().map(|own| own.start), Ok)?;
    let stored = Window::new(start, sampling.period, samples);
    let kept = kept(scenario.recording.gate, stored)?;
    survey.set_window(stored.time(kept.start), kept.len())?;
    input.keep(kept);
    scenario.recording.gate.map_or(Ok(()), |gate| require_echoes(gate, survey))?;
    survey.window().map(drop)
}

/// The samples of `window` that lie within `gate`; without one, all.
fn kept(gate: Option<[f64; 2]>, window: Window) -> Result<Range<usize>> {
    let Some([first, last]) = gate else { return Ok(0..window.samples) };
    let place = |time: f64| (time - window.start) / window.period;
    let start = (place(first) - ROUNDING).ceil() as usize;
    let end = ((place(last) + ROUNDING + 1.0).floor() as usize).min(window.samples);
    if start + 1 >= end {
        let message = format!(
            "is [{first:?}, {last:?}] s, which holds {} of the samples: they run from {:.4e} to \
             {:.4e} s; give it in seconds after transmission, and check `sampling.start`",
            if start < end { "only one" } else { "none" },
            window.start,
            window.time(window.samples - 1)
        );
        return Err(Error::parameter("recording.gate", message));
    }
    Ok(start..end)
}

/// Requires some echo from the grid to reach into the gate.
fn require_echoes([first, last]: [f64; 2], survey: &Survey) -> Result<()> {
    let (support, ranges) = (survey.spec().waveform.support(), survey.delay_ranges());
    let Range { start, end } = delay_span(ranges);
    if first < end + support.end && last > start + support.start {
        return Ok(());
    }
    let message = format!(
        "is [{first:?}, {last:?}] s, but the region's delays run from {start:.4e} to {end:.4e} s; \
         move the gate or the grid, and check `geometry.speed`"
    );
    Err(Error::parameter("recording.gate", message))
}

/// From the least to the greatest delay of some paths.
pub(super) fn delay_span(ranges: &[[f64; 2]]) -> Range<f64> {
    let ends = ranges.as_flattened().iter().copied();
    ends.clone().fold(f64::MAX, f64::min)..ends.fold(f64::MIN, f64::max)
}
