//! A pulse over time.

use multistatic_plot::{self as plot, Curve, Panel};

use super::Figure;
use crate::{Complex64, Waveform};

const FLOOR_DB: f64 = -60.0;
const POINTS: usize = 1000;

/// The first transmitter's signal with its envelope, and the envelope in dB, which shows its tail.
pub fn pulse(waveform: &dyn Waveform) -> Figure {
    let (start, period) = (waveform.onset(), waveform.duration() / POINTS as f64);
    let mut samples = vec![Complex64::ZERO; POINTS];
    waveform.sample(0, start, period, &mut samples);
    let peak = samples.iter().map(|sample| sample.norm()).fold(f64::MIN_POSITIVE, f64::max);
    let units = [(1.0, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns")];
    let (unit, name) =
        units.into_iter().find(|(unit, _)| waveform.duration() >= *unit).unwrap_or((1e-12, "ps"));
    let curve = |label: &str, part: &dyn Fn(Complex64) -> f64| {
        let point = |(index, &sample)| [(start + index as f64 * period) / unit, part(sample)];
        Curve::new(label, samples.iter().enumerate().map(point).collect()).without_markers()
    };
    let time = format!("Time ({name})");
    let parts = Panel::new(&time, "Amplitude")
        .curve(curve("Envelope", &|sample| sample.norm()))
        .curve(curve("Real part", &|sample| sample.re))
        .curve(curve("Imaginary part", &|sample| sample.im));
    let level = |sample: Complex64| (20.0 * (sample.norm() / peak).log10()).max(FLOOR_DB - 5.0);
    let tail =
        Panel::new(&time, "Level (dB)").y_range(FLOOR_DB, 2.0).curve(curve("Envelope", &level));
    Figure(plot::Figure::new(2).title("The pulse, at complex baseband").panel(parts).panel(tail))
}
