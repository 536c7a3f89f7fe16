//! Each path's matched filter, with the delays that are predicted on it.

use multistatic_model::real::decibels;
use multistatic_plot::{self as plot, Curve, Heatmap, Markers, Panel, Shape};

use super::{Figure, delay_axis, path_columns, path_title};
use crate::diagnosis::PathOutput;

/// More paths than this are drawn as the rows of one map, on which so many get their marks.
const MOST_PANELS: usize = 16;
const MARKED_ROWS: usize = 24;
const POINTS: usize = 600;
/// The axis of delays reaches to every echo of this energy, 13 dB.
const ECHO: f64 = 20.0;

type Delays = fn(&PathOutput) -> Vec<f64>;
const MARKS: [(&str, Shape, Delays); 4] = [
    ("Ends of the region", Shape::Square, |own| own.region.to_vec()),
    ("Direct path", Shape::Diamond, |own| vec![own.direct]),
    ("Detections", Shape::Cross, |own| own.detected.clone()),
    ("Targets, by the likeliest cause", Shape::Circle, |own| own.explained.clone()),
];

/// The matched filter of each of a [diagnosis](crate::diagnosis::Diagnosis::paths)'s paths. Where
/// the scenario is right, each detection's mark lies on a peak on every path.
pub fn matched_filters(paths: &[PathOutput]) -> Figure {
    let (label, per_second) = delay_axis(paths.iter().map(|own| own.region[1]));
    let mark = |panel: Panel, (name, shape, _): &(&str, Shape, Delays), points: Vec<[f64; 2]>| {
        match points.is_empty() {
            true => panel,
            false => panel.markers(Markers::new(*name, *shape, points)),
        }
    };
    if paths.len() > MOST_PANELS {
        let [first, last] = span(paths);
        let rows = paths.iter().flat_map(|own| levels(own, [first, last])).collect();
        let (x, y) = ([first * per_second, last * per_second], [0.0, (paths.len() - 1) as f64]);
        let map = Heatmap::new(x, y, POINTS, rows, "Energy over the noise (dB)");
        let panel = Panel::new(label, "Path, by receiver and then transmitter").heatmap(map);
        let panel = MARKS[1..].iter().fold(panel.x_range(x[0], x[1]), |panel, kind| {
            let some = paths.iter().enumerate().step_by(paths.len().div_ceil(MARKED_ROWS));
            let at = |(row, own)| {
                let shown = kind.2(own).into_iter().filter(|delay| (first..=last).contains(delay));
                shown.map(move |delay| [delay * per_second, row as f64])
            };
            mark(panel, kind, some.flat_map(at).collect())
        });
        return Figure(plot::Figure::new(1).panel(panel));
    }
    let top =
        decibels(paths.iter().flat_map(|own| &own.output).map(|own| own[1]).fold(ECHO, f64::max));
    let panel = |own: &PathOutput| {
        let [first, last] = span(std::slice::from_ref(own));
        let delay = |index: usize| {
            (first + (last - first) * index as f64 / (POINTS - 1) as f64) * per_second
        };
        let points = levels(own, [first, last])
            .into_iter()
            .enumerate()
            .map(|(index, level)| [delay(index), level]);
        let panel = Panel::new(label.clone(), "Energy over the noise (dB)")
            .title(path_title(own.path))
            .curve(Curve::new("Matched filter", points.collect()).without_markers())
            .x_range(delay(0), delay(POINTS - 1))
            .y_range(0.0, 1.3 * top);
        MARKS.iter().zip([1.24, 1.24, 1.16, 1.07]).fold(panel, |panel, (kind, height)| {
            let shown = kind.2(own).into_iter().filter(|delay| (first..=last).contains(delay));
            mark(panel, kind, shown.map(|delay| [delay * per_second, height * top]).collect())
        })
    };
    let columns = path_columns(paths.len());
    Figure(paths.iter().map(panel).fold(plot::Figure::new(columns), plot::Figure::panel))
}

/// The delays that hold the region and all clear echoes, with a margin.
fn span(paths: &[PathOutput]) -> [f64; 2] {
    let echoes =
        paths.iter().flat_map(|own| &own.output).filter(|own| own[1] > ECHO).map(|own| own[0]);
    let delays = echoes.chain(paths.iter().flat_map(|own| own.region));
    let (first, last) =
        delays.fold((f64::INFINITY, f64::NEG_INFINITY), |(a, b), own| (a.min(own), b.max(own)));
    let margin = (0.1 * (last - first)).max(1e-3 * last.abs());
    [first - margin, last + margin]
}

/// The output in dB at even steps over `span`: the highest within each, so that no peak is lost.
fn levels(path: &PathOutput, [first, last]: [f64; 2]) -> Vec<f64> {
    let (step, output) = ((last - first) / (POINTS - 1) as f64, &path.output);
    let level = |index: usize| {
        let delay = first + step * index as f64;
        let [from, to] =
            [-0.5, 0.5].map(|side| output.partition_point(|own| own[0] < delay + side * step));
        let between = || {
            let (a, b) = (output.get(from.checked_sub(1)?)?, output.get(from)?);
            Some(a[1] + (b[1] - a[1]) * (delay - a[0]) / (b[0] - a[0]))
        };
        output[from..to]
            .iter()
            .map(|own| own[1])
            .reduce(f64::max)
            .or_else(between)
            .map_or(f64::NAN, |energy| decibels(energy.max(1.0)))
    };
    (0..POINTS).map(level).collect()
}
