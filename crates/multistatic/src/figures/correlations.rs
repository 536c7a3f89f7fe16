//! How far waveforms are from the ideal.

use multistatic_model::Spectrum;
use multistatic_plot::{self as plot, Curve, Panel};

use super::Figure;
use crate::waveform::Correlation;
use crate::{Result, Waveform};

const FLOOR_DB: f64 = -50.0;
const MOST_POINTS: usize = 2000;

/// A panel for each labelled waveform: the first transmitter's autocorrelation and its
/// cross-correlation with the second, with their peak sidelobe levels.
pub fn correlations(waveforms: &[(&str, &dyn Waveform)]) -> Result<Figure> {
    let mut figure = plot::Figure::new(waveforms.len().clamp(1, 3));
    for &(label, waveform) in waveforms {
        let own = Correlation::new(waveform, 0, 0)?;
        let cross = (waveform.transmitters() != Some(1))
            .then(|| Correlation::new(waveform, 0, 1))
            .transpose()?;
        let mut title = format!("{label}: sidelobe {:.1} dB", own.peak_sidelobe_db);
        let mut panel = blank_panel();
        if let Some(cross) = cross {
            title += &format!(", cross {:.1} dB", cross.peak_sidelobe_db);
            panel = panel.curve(curve("Cross-correlation", &cross, waveform).style(1));
        }
        figure = figure
            .panel(panel.title(title).curve(curve("Autocorrelation", &own, waveform).style(0)));
    }
    Ok(Figure(figure))
}

/// How alike two echoes in a response are, up to just beyond the lag at which those of even
/// frequencies repeat.
#[doc(hidden)]
pub fn response_correlation(spectrum: &Spectrum) -> Figure {
    const STEP: f64 = 0.125;
    let lags = (0..(1.2 * spectrum.tones().len() as f64 / STEP) as u32).map(f64::from);
    let pulse = spectrum.pulse(0.0, STEP / spectrum.bandwidth());
    let levels = lags.zip(pulse).map(|(lag, value)| (lag * STEP, 20.0 * value.norm().log10()));
    let title = format!("Echoes at {} frequencies", spectrum.tones().len());
    let panel = blank_panel().title(title).curve(peaks("Autocorrelation", levels));
    Figure(plot::Figure::new(1).panel(panel))
}

fn blank_panel() -> Panel {
    Panel::new("Lag x bandwidth", "Correlation (dB)").y_range(FLOOR_DB, 2.0)
}

fn curve(label: &str, correlation: &Correlation, waveform: &dyn Waveform) -> Curve {
    let lags = correlation.lags.iter().map(|lag| lag * waveform.bandwidth());
    peaks(label, lags.zip(correlation.levels_db.iter().copied()))
}

/// The curve of lags and levels in dB, thinned to its peaks.
fn peaks(label: &str, levels: impl Iterator<Item = (f64, f64)>) -> Curve {
    let points: Vec<_> = levels.map(|(lag, level)| [lag, level.max(FLOOR_DB - 5.0)]).collect();
    let peaks = points
        .chunks(points.len().div_ceil(MOST_POINTS))
        .filter_map(|run| run.iter().max_by(|a, b| a[1].total_cmp(&b[1])));
    Curve::new(label, peaks.copied().collect()).without_markers()
}
