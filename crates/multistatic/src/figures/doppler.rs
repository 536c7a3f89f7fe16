//! Each path's range-Doppler map.

use multistatic_model::real::decibels;
use multistatic_plot::{self as plot, Heatmap, Markers, Panel, Shape};

use super::{Figure, delay_axis, path_columns, path_title};
use crate::{Complex64, Detection, Radar, RangeDoppler, Report, Result, Scanner, State};

/// Of more paths than this, so many are drawn, from all over the list.
const MOST_PANELS: usize = 16;
/// The colours reach at least to this energy, 13 dB, so that noise does not look like echoes.
const ECHO: f64 = 20.0;

/// The range-Doppler map of `snapshot` on each path, or on 16 of them, with `targets` as triangles and
/// the detections of its `report` as circles. It is an error unless the radar searches velocity.
pub fn range_doppler(
    radar: &Radar,
    snapshot: &[Complex64],
    report: &Report,
    targets: &[State],
) -> Result<Figure> {
    let (mut scanner, count) = (Scanner::new(radar), radar.paths().len());
    scanner.load(snapshot)?;
    let shown = (0..count.min(MOST_PANELS)).map(|own| own * count / count.min(MOST_PANELS));
    let maps = shown.map(|index| Ok((radar.paths()[index], scanner.range_doppler(index)?)));
    let maps: Vec<(_, RangeDoppler)> = maps.collect::<Result<_>>()?;
    let top = decibels(maps.iter().flat_map(|(_, map)| &map.energy).copied().fold(ECHO, f64::max));
    let (label, per_second) = delay_axis(radar.delay_ranges().iter().map(|own| own[1]));
    let (confirmed, others): (Vec<_>, Vec<_>) =
        report.detections.iter().partition(|own| own.confirmed);
    let states = |all: Vec<&Detection>| all.into_iter().map(Detection::state).collect();
    let marks: [(_, _, Vec<State>); 3] = [
        ("True target", Shape::Triangle, targets.to_vec()),
        ("Estimate", Shape::Circle, states(confirmed)),
        ("Unconfirmed", Shape::Cross, states(others)),
    ];
    let mut figure = plot::Figure::new(path_columns(maps.len()));
    for (path, RangeDoppler { delays, dopplers, energy, .. }) in maps {
        let ends = |axis: &[f64]| [axis[0], axis[axis.len() - 1]];
        let (x, y) = (ends(&dopplers), ends(&delays).map(|own| own * per_second));
        let levels = energy.into_iter().map(|own| decibels(own.max(1.0))).collect();
        let map = Heatmap::new(x, y, dopplers.len(), levels, "Energy over the noise (dB)");
        let mut panel = Panel::new("Doppler shift (Hz)", label.clone())
            .title(path_title(path))
            .heatmap(map.range(0.0, top));
        let place = |&state: &State| {
            let delay = radar.echo_moving(path, state, Complex64::ONE).delay;
            [radar.doppler(path, state), delay * per_second]
        };
        for (name, shape, states) in marks.iter().filter(|mark| !mark.2.is_empty()) {
            panel = panel.markers(Markers::new(*name, *shape, states.iter().map(place).collect()));
        }
        figure = figure.panel(panel);
    }
    Ok(Figure(figure))
}
