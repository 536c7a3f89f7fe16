//! Tracks beside the truth, and how well a study's tracks did.

use std::collections::BTreeMap;

use multistatic_plot::{self as plot, Curve, Markers, Panel, Shape};

use super::Figure;
use super::maps::{plane, with_sites};
use crate::study::{StudyResults, SweepValue};
use crate::{Position, Radar, Target, TrackReport};

/// With more tracks than this, the legend leaves them out.
const LABELLED: usize = 10;
/// In place of a point, it breaks a line.
const GAP: [f64; 4] = [f64::NAN; 4];

/// The tracks of `reports` from above and along each axis over time, beside the true `targets`.
/// A circle with its id marks where each one ends.
pub fn tracks(radar: &Radar, reports: &[TrackReport], targets: &[Target]) -> Figure {
    let point = |time, Position { x, y, z }| [x, y, z, time];
    // By id, the last report that had it and its points.
    let mut lines = BTreeMap::<u64, (usize, Vec<[f64; 4]>)>::new();
    for (index, report) in reports.iter().enumerate() {
        for track in &report.tracks {
            let (last, line) = lines.entry(track.id).or_insert((index, Vec::new()));
            line.extend((std::mem::replace(last, index) + 1 < index).then_some(GAP));
            line.push(point(report.time, track.position));
        }
    }
    let truth = targets.iter().flat_map(|target| {
        let at = |time| target.state_at(time).map_or(GAP, |own| point(time, own.position));
        reports.iter().map(move |report| at(report.time)).chain([GAP])
    });
    let truth: Vec<_> = truth.collect();

    let draw = |mut panel: Panel, [across, up]: [usize; 2]| {
        let points = |line: &[[f64; 4]]| line.iter().map(|own| [own[across], own[up]]).collect();
        for (style, (id, (_, line))) in lines.iter().enumerate() {
            let label = if lines.len() <= LABELLED { format!("Track {id}") } else { String::new() };
            let curve = Curve::new(label, points(line)).style(style % LABELLED);
            panel = panel.curve(curve.without_markers());
        }
        match targets {
            [] => panel,
            _ => panel.curve(Curve::new("True target", points(&truth)).reference()),
        }
    };
    let ends = lines.values().filter_map(|(_, line)| line.last()).map(|end| [end[0], end[1]]);
    let ids = lines.keys().map(u64::to_string).collect();
    let above = draw(region(radar), [0, 1])
        .markers(Markers::new("", Shape::Circle, ends.collect()).names(ids));
    let axes = radar.grid().free_axes();
    let figure = plot::Figure::new(if axes.len() == 2 { 3 } else { 2 }).panel(above);
    let over_time =
        |axis: usize| draw(Panel::new("Time (s)", ["x (m)", "y (m)", "z (m)"][axis]), [3, axis]);
    Figure(axes.into_iter().map(over_time).fold(figure, plot::Figure::panel))
}

/// The search region, with the sites unless they would dwarf it.
fn region(radar: &Radar) -> Panel {
    let ([low, high], geometry) = (radar.grid().extent(), radar.geometry());
    let panel = plane().outline("Search region", [low.x, low.y], [high.x, high.y]);
    let is_near = |&site| radar.grid().confine(site, low.distance(high) / 4.0) == site;
    let shows_sites = geometry.transmitters().iter().chain(geometry.receivers()).all(is_near);
    if shows_sites { with_sites(panel, radar) } else { panel }
}

/// The GOSPA of a study's tracks over time, with its 95% interval: a curve for each row of the
/// `results`. `None` unless the study's trials are sequences.
pub fn gospa_over_time(results: &StudyResults) -> Option<Figure> {
    let varies = results.rows.iter().any(|row| row.snr_db != results.rows[0].snr_db);
    let curves = results.rows.iter().filter_map(|row| {
        let values = results.sweeps.iter().zip(&row.values).map(|(sweep, value)| match value {
            SweepValue::Name(name) if name.parse::<bool>().is_err() => name.clone(),
            value => format!("{sweep} = {value}"),
        });
        let level = row.snr_db.filter(|_| varies).map(|own| format!("{own} dB"));
        let label: Vec<_> = [row.detector.clone()].into_iter().chain(values).chain(level).collect();
        let over_time = row.tracks.as_ref()?.gospa_over_time.iter();
        let (points, intervals) = over_time
            .map(|&(time, own)| ([time, own.value], own.interval.unwrap_or([f64::NAN; 2])))
            .unzip();
        Some(Curve::new(label.join(", "), points).intervals(intervals).without_markers())
    });
    let curves: Vec<_> = curves.collect();
    let panel = Panel::new("Time (s)", "GOSPA of the tracks (m)");
    (!curves.is_empty())
        .then(|| Figure(plot::Figure::new(1).panel(curves.into_iter().fold(panel, Panel::curve))))
}
