//! Warnings about a receiver's samples: dead, clipped, with gaps, spikes or an offset.

use multistatic_diagnose::samples;
use multistatic_model::vector;

use super::{Warning, WarningKind, about_receiver, rounded};
use crate::fitting::cancels_within_train;
use crate::{Channel, Complex64, Radar};

/// So many records show a fault that all of them have.
const SOME_RECORDS: usize = 5;
/// A record this long that never changes is dead.
const SHORTEST_DEAD: usize = 16;

/// Checks each receiver's samples in a snapshot for faults such as spikes, and whether all of them
/// look like misread bytes or like a signal that never pauses.
pub fn check_samples(radar: &Radar, snapshot: &[Complex64]) -> Vec<Warning> {
    let (used, mut samples) = (radar.spec().sampling.spectrum(), radar.recorded_window().samples);
    let mut snapshot = std::borrow::Cow::from(snapshot);
    if let Some(tones) = used.as_ref().map(|spectrum| spectrum.tones()) {
        let rows = snapshot.chunks_exact(samples);
        snapshot = rows.flat_map(|row| tones.iter().map(|&(index, _)| row[index])).collect();
        samples = tones.len();
    }
    let rows: Vec<_> = snapshot.chunks(radar.pulses() * samples).collect();
    let records_of = |channels: &[Channel]| -> Vec<&[Complex64]> {
        channels.iter().filter_map(|channel| rows.get(channel.row()).copied()).collect()
    };
    let all: Vec<_> =
        records_of(radar.channels()).iter().flat_map(|own| own.chunks(samples)).collect();
    let holds_for_most = |holds: &dyn Fn(&[Complex64]) -> bool| {
        let some = || all.iter().step_by(all.len().div_ceil(SOME_RECORDS).max(1));
        2 * some().filter(|record| holds(record)).count() > some().count()
    };
    if holds_for_most(&samples::is_misread) {
        let message = "the samples jump by orders of magnitude, as bytes do that are read as the wrong type; check the \
                       file's datatype, such as `cf32_le` against `cf64_le`. `multistatic diagnose` tries others";
        return vec![Warning::new(WarningKind::Datatype, message.into())];
    }
    let is_one_pulse = used.is_none() && radar.spec().sampling.repetition.is_none();
    let repeats = is_one_pulse && holds_for_most(&|own| samples::repetition(radar, own).is_some());
    let check = |channels: &[Channel]| {
        let (receiver, records) = (channels[0].receiver(), records_of(channels));
        let mut faults = vec![fault(&records)];
        faults.extend(used.is_none().then(|| spike(radar, &records)));
        // A code that never pauses has a constant mean of its own.
        faults.extend((is_one_pulse && !repeats).then(|| offset(radar, receiver, &records)));
        faults.into_iter().flatten().map(move |(kind, what)| about_receiver(kind, receiver, &what))
    };
    let receivers = radar.channels().chunk_by(|a, b| a.receiver() == b.receiver());
    let mut warnings: Vec<_> = receivers.flat_map(check).collect();
    if repeats {
        let message = "the signal repeats without a pause, but the waveform is one pulse, so the other periods hide weak \
                       targets and pass for false ones; set `sampling.repetition`, which `multistatic diagnose` measures";
        warnings.push(Warning::new(WarningKind::ContinuousSignal, message.into()));
    }
    warnings
}

fn spike(radar: &Radar, records: &[&[Complex64]]) -> Option<(WarningKind, String)> {
    let windows =
        records.iter().flat_map(|own| own.chunks(radar.recorded_window().samples).enumerate());
    let spikes: Vec<(usize, usize)> = windows
        .flat_map(|(pulse, own)| samples::spikes(own).into_iter().map(move |index| (index, pulse)))
        .collect();
    let (first, pulse) = spikes.first().filter(|_| !samples::has_impulsive_echoes(radar))?;
    let others =
        if spikes.len() > 1 { format!(" and {} more", spikes.len() - 1) } else { String::new() };
    let pulse = if radar.pulses() > 1 { format!(" of pulse {pulse}") } else { String::new() };
    let time = rounded(radar.recorded_window().time(*first));
    let what = format!(
        "has a spike at sample {first} ({time} s){pulse}{others}, which passes for an echo of any delay; set `recording.blank_spikes`"
    );
    Some((WarningKind::Spike, what))
}

fn offset(
    radar: &Radar,
    receiver: usize,
    records: &[&[Complex64]],
) -> Option<(WarningKind, String)> {
    // An offset adds up over a train, as the echo of a target at rest does.
    let (length, gain) = (radar.recorded_window().samples, (radar.pulses() as f64).sqrt());
    let of_train = |record: &&[Complex64]| {
        let mut sum = vec![Complex64::ZERO; length];
        record
            .chunks_exact(length)
            .for_each(|own| vector::add_scaled(&mut sum, gain.recip().into(), own));
        samples::constant_offset(radar, receiver, &sum)
    };
    let offset =
        records.iter().filter(|_| !cancels_within_train(radar.spec())).find_map(of_train)? / gain;
    let what = format!(
        "has a constant (DC) offset: the mean of its samples has magnitude {}, and passes for targets; set \
         `recording.remove_mean`",
        rounded(offset.norm())
    );
    Some((WarningKind::ConstantOffset, what))
}

/// `records` are those of one receiver, so they have one converter's steps and full scale.
fn fault(records: &[&[Complex64]]) -> Option<(WarningKind, String)> {
    let is_dead = |record: &&[Complex64]| {
        record.len() >= SHORTEST_DEAD && record.iter().all(|&sample| sample == record[0])
    };
    if records.iter().any(is_dead) {
        let what = "is dead: its samples never change; check its cable and its file, or leave it out with `geometry.paths`";
        return Some((WarningKind::DeadReceiver, what.into()));
    }
    if let Some(gap) = samples::gap(records) {
        let what = format!(
            "has a gap of {gap} zeros, as from dropped samples or padding; echoes there are lost, so record again or \
             shorten the window"
        );
        return Some((WarningKind::Gap, what));
    }
    let piled = samples::clipped(records);
    let what = format!(
        "is clipped: {piled} values sit at their extreme; lower its gain, or set `detector.dynamic_range_db` to ignore \
         the distortion"
    );
    (piled >= 4).then_some((WarningKind::Clipping, what))
}
