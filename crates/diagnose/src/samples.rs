//! Faults that show in a receiver's samples, before any search.

use multistatic_engine::Radar;
use multistatic_model::{Complex64, vector};

/// A spike has this many times the power of each neighbour, and of the record.
const ABOVE_NEIGHBOURS: f64 = 25.0;
const ABOVE_RECORD: f64 = 60.0;
/// So many neighbours on each side include a crest of any carrier.
const NEIGHBOURS: usize = 3;
/// An offset is constant if it is in each of this many parts of a record.
const PARTS: usize = 8;
/// An offset with less than this share of the noise's power makes no false target.
const HARMLESS_OFFSET: f64 = 0.15;
/// The fewest zeros that make a gap, and the samples on either side that are compared with it.
const SHORTEST_GAP: usize = 8;
/// A run of zeros is no accident if the logarithm of its probability is below this.
const LOG_CHANCE: f64 = -30.0;
/// How many distinct values below the extreme show what its count should be.
const NEXT_LEVELS: usize = 3;

/// The samples that stand far above their neighbours and the rest of the record.
pub fn spikes(record: &[Complex64]) -> Vec<usize> {
    let power = |index: usize| record[index].norm_sqr();
    let stands_alone = |&index: &usize| {
        let mut around = index.saturating_sub(NEIGHBOURS)..record.len().min(index + NEIGHBOURS + 1);
        around.all(|other| other == index || power(index) > ABOVE_NEIGHBOURS * power(other))
    };
    // The last samples may be the first of an echo.
    let mut found: Vec<usize> =
        (0..record.len().saturating_sub(NEIGHBOURS)).filter(stands_alone).collect();
    if found.is_empty() {
        return found;
    }
    let rest = (0..record.len()).filter(|own| found.binary_search(own).is_err());
    // Counts that rest at zero have no level, but a single step is no spike.
    let step = (0..record.len()).map(power).filter(|&own| own > 0.0).fold(f64::INFINITY, f64::min);
    let level = step.max(rest.map(power).sum::<f64>() / record.len() as f64);
    found.retain(|&index| power(index) > ABOVE_RECORD * level);
    found
}

/// Whether the radar's own echoes can be as short as one sample, and so pass for spikes.
pub fn has_impulsive_echoes(radar: &Radar) -> bool {
    let (waveform, period) = (radar.waveform(), radar.recorded_window().period);
    let (support, step) = (waveform.support(), period / 4.0);
    let count = (((support.end - support.start) / step) as usize).min(1 << 20) + 1;
    let mut pulse = vec![Complex64::ZERO; count];
    waveform.sample(0, support.start, step, &mut pulse);
    let peak = pulse.iter().map(Complex64::norm_sqr).fold(0.0, f64::max);
    vector::energy(&pulse) * step < 1.3 * peak * period
}

/// The mean of samples.
pub fn mean(samples: &[Complex64]) -> Complex64 {
    samples.iter().sum::<Complex64>() / samples.len() as f64
}

/// A baseband record's mean, if it is the same all along, which an echo's is not, and strong
/// enough to matter beside the receiver's noise.
pub fn constant_offset(radar: &Radar, receiver: usize, record: &[Complex64]) -> Option<Complex64> {
    if radar.spec().sampling.carrier.is_some() || record.len() < 4 * PARTS {
        return None;
    }
    let (offset, parts) = (mean(record), record.chunks_exact(record.len() / PARTS));
    let scatter: f64 = parts.take(PARTS).map(|part| (mean(part) - offset).norm_sqr()).sum();
    // Noise passes this once in a million records.
    if offset.norm_sqr() <= 0.8 * scatter {
        return None;
    }
    let mut whitened = vec![offset; radar.window().samples];
    radar.covariance(receiver).whiten(&mut whitened);
    (vector::energy(&whitened) > HARMLESS_OFFSET * whitened.len() as f64).then_some(offset)
}

/// Whether most samples differ from their neighbours by over 20 dB, up and down, as the values do
/// that floating-point bytes make when they are read with the wrong width or order.
pub fn is_misread(record: &[Complex64]) -> bool {
    let jumps = |lag: usize| {
        let pairs = record.iter().zip(&record[lag..]).map(|(a, b)| (a.l1_norm(), b.l1_norm()));
        let is_jump = |&(a, b): &(f64, f64)| a.min(b) > 0.0 && a.max(b) > 10.0 * a.min(b);
        pairs.filter(is_jump).count()
    };
    // Noise makes such a jump at one sample in eight, at most.
    record.len() >= 64 && (1..=NEIGHBOURS + 1).all(|lag| 3 * jumps(lag) > record.len())
}

/// The seconds after which a record repeats all along, if that is about the waveform's duration.
pub fn repetition(radar: &Radar, record: &[Complex64]) -> Option<f64> {
    let (waveform, period) = (radar.waveform(), radar.recorded_window().period);
    let (duration, cell) = (waveform.duration(), waveform.bandwidth().recip());
    if duration < 16.0 * cell || record.len() as f64 * period < 2.0 * duration {
        return None;
    }
    // The least correlation with the samples `lag` later, among the record's thirds.
    let likeness = |lag: usize| {
        let third = (record.len() - lag) / 3;
        let parts = record.chunks_exact(third).zip(record[lag..].chunks_exact(third));
        let correlation = |(a, b): (&[Complex64], &[Complex64])| {
            vector::dot(a, b).norm() / (vector::energy(a) * vector::energy(b)).sqrt().max(1e-300)
        };
        parts.map(correlation).fold(1.0, f64::min)
    };
    let lag_at = |seconds: f64| (seconds / period).round() as usize;
    let lags = lag_at(duration - 2.0 * cell).max(1)..=lag_at(duration + cell);
    let (lag, best) = lags.map(|lag| (lag, likeness(lag))).max_by(|a, b| a.1.total_cmp(&b.1))?;
    let chance = (3.0 * cell.max(period) / ((record.len() - lag) as f64 * period)).sqrt();
    // A tone or an offset is like itself at any lag.
    (best > 0.3 + chance && best > 2.0 * likeness(lag_at(0.6 * duration)))
        .then_some(lag as f64 * period)
}

/// The longest run of zeros that is no accident, in `records` from one converter.
pub fn gap(records: &[&[Complex64]]) -> Option<usize> {
    let step =
        parts(records).map(f64::abs).filter(|&part| part > 0.0).fold(f64::INFINITY, f64::min);
    records.iter().filter_map(|record| longest_gap(record, step)).max()
}

/// How many values pile up at the extremes of `records` from one converter.
pub fn clipped(records: &[&[Complex64]]) -> usize {
    piled_up(parts(records)) + piled_up(parts(records).map(|part| -part))
}

fn parts(records: &[&[Complex64]]) -> impl Iterator<Item = f64> {
    records.iter().copied().flatten().flat_map(|sample| [sample.re, sample.im])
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
