//! Warnings about a receiver's samples: dead, clipped, with gaps, spikes or an offset.

use multistatic_diagnose::samples;

use super::{Warning, WarningKind, about_receiver, rounded};
use crate::{Channel, Complex64, Radar};

/// So many records show a fault that all of them have.
const SOME_RECORDS: usize = 5;
/// A record this long that never changes is dead.
const SHORTEST_DEAD: usize = 16;
/// The fewest zeros that make a gap, and the samples on either side that are compared with it.
const SHORTEST_GAP: usize = 8;
/// A run of zeros is no accident if the logarithm of its probability is below this.
const LOG_CHANCE: f64 = -30.0;
/// How many distinct values below the extreme show what its count should be.
const NEXT_LEVELS: usize = 3;

/// Checks each receiver's samples in a snapshot, and whether all were misread or never pause.
pub fn check_samples(radar: &Radar, snapshot: &[Complex64]) -> Vec<Warning> {
    let (used, mut samples) = (radar.spec().sampling.spectrum(), radar.recorded_window().samples);
    let mut snapshot = std::borrow::Cow::from(snapshot);
    if let Some(tones) = used.as_ref().map(|spectrum| spectrum.tones()) {
        let rows = snapshot.chunks_exact(samples);
        snapshot = rows.flat_map(|row| tones.iter().map(|&(index, _)| row[index])).collect();
        samples = tones.len();
    }
    let rows: Vec<_> = snapshot.chunks(samples).collect();
    let records_of = |channels: &[Channel]| -> Vec<&[Complex64]> {
        channels.iter().filter_map(|channel| rows.get(channel.row()).copied()).collect()
    };
    let all = records_of(radar.channels());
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
    let spikes: Vec<usize> = records.iter().flat_map(|record| samples::spikes(record)).collect();
    let first = spikes.first().filter(|_| !samples::has_impulsive_echoes(radar))?;
    let others =
        if spikes.len() > 1 { format!(" and {} more", spikes.len() - 1) } else { String::new() };
    let what = format!(
        "has a spike at sample {first}{others}, which passes for an echo of any delay; set `recording.blank_spikes`"
    );
    Some((WarningKind::Spike, what))
}

fn offset(
    radar: &Radar,
    receiver: usize,
    records: &[&[Complex64]],
) -> Option<(WarningKind, String)> {
    let offset =
        records.iter().find_map(|record| samples::constant_offset(radar, receiver, record))?;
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
    let parts = || records.iter().copied().flatten().flat_map(|sample| [sample.re, sample.im]);
    let step = parts().map(f64::abs).filter(|&part| part > 0.0).fold(f64::INFINITY, f64::min);
    if let Some(gap) = records.iter().filter_map(|record| longest_gap(record, step)).max() {
        let what = format!(
            "has a gap of {gap} zeros, as from dropped samples or padding; echoes there are lost, so record again or \
             shorten the window"
        );
        return Some((WarningKind::Gap, what));
    }
    let piled = piled_up(parts()) + piled_up(parts().map(|part| -part));
    let what = format!(
        "is clipped: {piled} values sit at their extreme; lower its gain, or set `detector.dynamic_range_db` to ignore \
         the distortion"
    );
    (piled >= 4).then_some((WarningKind::Clipping, what))
}

/// The longest run of zeros that is too long for chance, between samples well above the converter's
/// `step`. A signal within a step or two of zero rests there for any time.
fn longest_gap(record: &[Complex64], step: f64) -> Option<usize> {
    let is_loud = |beside: &[Complex64]| {
        2 * beside.iter().filter(|sample| sample.l1_norm() > 2.5 * step).count() >= beside.len()
    };
    let zeros = record.iter().filter(|&&sample| sample == Complex64::ZERO).count();
    let (mut start, mut longest) = (0, None);
    for run in record.split(|&sample| sample != Complex64::ZERO).map(<[_]>::len) {
        let (end, chance) =
            (start + run, (zeros - run + 1) as f64 / (record.len() - run + 1) as f64);
        if run >= SHORTEST_GAP
            && run as f64 * chance.ln() < LOG_CHANCE
            && is_loud(&record[start.saturating_sub(SHORTEST_GAP)..start])
            && is_loud(&record[end..record.len().min(end + SHORTEST_GAP)])
        {
            longest = longest.max(Some(run));
        }
        start = end + 1;
    }
    longest
}

/// How many `parts` have the greatest value, if that is more than chance gives beside the counts of
/// the next values.
fn piled_up(parts: impl Iterator<Item = f64>) -> usize {
    let mut levels = [(0.0, 0usize); NEXT_LEVELS + 1];
    for part in parts.filter(|&part| part > 0.0) {
        let Some(place) = levels.iter().position(|(level, _)| part >= *level) else { continue };
        if part > levels[place].0 {
            levels[place..].rotate_right(1);
            levels[place] = (part, 0);
        }
        levels[place].1 += 1;
    }
    let count = levels[0].1;
    let usual = levels[1..].iter().map(|(_, count)| *count).max().unwrap_or(0) as f64;
    // Where values are counts of a converter, a few reach the same peak by chance.
    let gaps = || levels.windows(2).filter(|two| two[1].1 > 0).map(|two| two[0].0 - two[1].0);
    let step = gaps().fold(f64::INFINITY, f64::min);
    let is_counted = gaps().all(|gap| (gap / step - (gap / step).round()).abs() < 1e-4);
    let chance = if is_counted { 2.0 * usual + 4.0 * usual.sqrt() } else { 2.0 * usual };
    if usual > 0.0 && count as f64 > chance { count } else { 0 }
}
