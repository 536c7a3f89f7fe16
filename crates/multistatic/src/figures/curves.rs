//! A study's curves.
//!
//! They run along whichever of the SNR and the swept values has the most values, and there is
//! one for each detector and each combination of the others.

use multistatic_plot::{self as plot, Curve, Panel};

use super::Figure;
use crate::study::{Estimate, ResultRow, StudyResults, SweepValue};

/// Pd and RMSE with their 95% intervals, beside the analytic Pd and the Cramér-Rao bound.
pub fn detection_curves(results: &StudyResults) -> Figure {
    let layout = Layout::new(results);
    let pd = layout.panel("Probability of detection", |row| row.pd).y_range(0.0, 1.02);
    let rmse = layout.panel("RMSE (m)", |row| row.rmse_m).log_y();
    let figure = plot::Figure::new(2)
        .panel(layout.with_yardstick(pd, "Known cell", |row| row.known_cell_pd));
    Figure(figure.panel(layout.with_yardstick(rmse, "Cramér-Rao bound", |row| row.crlb_m)))
}

/// False targets, how often the count is right, and GOSPA, with their 95% intervals.
pub fn counting_curves(results: &StudyResults) -> Figure {
    let layout = Layout::new(results);
    let any_false = results
        .rows
        .iter()
        .any(|row| row.false_targets.is_some_and(|estimate| estimate.value > 0.0));
    let false_targets = layout.panel("False targets a scan", |row| row.false_targets);
    let figure =
        plot::Figure::new(3).panel(if any_false { false_targets.log_y() } else { false_targets });
    let figure = figure.panel(
        layout
            .panel("Share of scans with the right count", |row| row.right_count)
            .y_range(0.0, 1.02),
    );
    Figure(figure.panel(layout.panel("GOSPA (m)", |row| row.gospa_m)))
}

struct Layout<'a> {
    results: &'a StudyResults,
    /// The distinct values of each sweep, and last of the SNR.
    values: Vec<Vec<SweepValue>>,
    along: usize,
}

fn value(row: &ResultRow, dimension: usize) -> SweepValue {
    row.values
        .get(dimension)
        .cloned()
        .unwrap_or(row.snr_db.map_or("noise alone".into(), SweepValue::Number))
}

/// The rows with each key, in the order in which the keys first appear.
fn grouped<'a, K: PartialEq>(
    rows: impl IntoIterator<Item = &'a ResultRow>,
    key: impl Fn(&ResultRow) -> K,
) -> Vec<(K, Vec<&'a ResultRow>)> {
    let mut groups: Vec<(K, Vec<&ResultRow>)> = Vec::new();
    for row in rows {
        let key = key(row);
        match groups.iter_mut().rfind(|(own, _)| *own == key) {
            Some((_, rows)) => rows.push(row),
            None => groups.push((key, vec![row])),
        }
    }
    groups
}

impl<'a> Layout<'a> {
    fn new(results: &'a StudyResults) -> Self {
        let distinct = |dimension| {
            grouped(&results.rows, |row| value(row, dimension))
                .into_iter()
                .map(|(value, _)| value)
                .collect()
        };
        let values: Vec<Vec<SweepValue>> = (0..=results.sweeps.len()).map(distinct).collect();
        let is_numeric =
            |dimension: usize| values[dimension].len() > 1 && numbers(&values[dimension]).is_some();
        let along = (0..values.len())
            .max_by_key(|&dimension| (is_numeric(dimension), values[dimension].len()))
            .unwrap_or(0);
        Self { results, values, along }
    }

    fn x(&self, row: &ResultRow) -> f64 {
        let (own, all) = (value(row, self.along), &self.values[self.along]);
        match own {
            SweepValue::Number(number) if numbers(all).is_some() => number,
            _ => all.iter().position(|value| *value == own).unwrap_or(0) as f64,
        }
    }

    /// `name`, and the values that set a row's curve apart from the others of that name.
    fn label(&self, name: &str, row: &ResultRow) -> String {
        let varying = (0..self.values.len())
            .filter(|&dimension| dimension != self.along && self.values[dimension].len() > 1);
        let parts = varying.map(|dimension| {
            match (self.results.sweeps.get(dimension), value(row, dimension)) {
                (_, SweepValue::Name(name)) => name,
                (Some(sweep), number) => format!("{sweep} = {number}"),
                (None, number) => format!("{number} dB"),
            }
        });
        [name.to_owned()].into_iter().chain(parts).collect::<Vec<_>>().join(", ")
    }

    fn panel(&self, y_label: &str, metric: fn(&ResultRow) -> Option<Estimate>) -> Panel {
        let (all, sweep) = (&self.values[self.along], self.results.sweeps.get(self.along));
        let mut panel =
            Panel::new(sweep.map_or("SNR of the first target (dB)", String::as_str), y_label);
        let spans_decades = |x: &[f64]| {
            x.iter().all(|&x| x > 0.0) && x.iter().any(|a| x.iter().any(|b| a / b >= 100.0))
        };
        panel = match numbers(all) {
            None => panel.x_categories(all.iter().map(ToString::to_string).collect()),
            Some(x) if sweep.is_some() && spans_decades(&x) => panel.log_x(),
            Some(_) => panel,
        };
        for (label, mut rows) in grouped(&self.results.rows, |row| self.label(&row.detector, row)) {
            rows.sort_by(|a, b| self.x(a).total_cmp(&self.x(b)));
            let points = rows
                .iter()
                .map(|row| [self.x(row), metric(row).map_or(f64::NAN, |estimate| estimate.value)]);
            let intervals = rows.iter().map(|row| {
                metric(row).and_then(|estimate| estimate.interval).unwrap_or([f64::NAN; 2])
            });
            panel = panel.curve(Curve::new(label, points.collect()).intervals(intervals.collect()));
        }
        panel
    }

    /// Adds the yardstick of the first detector that has one.
    fn with_yardstick(
        &self,
        mut panel: Panel,
        name: &str,
        yardstick: fn(&ResultRow) -> Option<f64>,
    ) -> Panel {
        let Some(first) = self.results.rows.iter().find(|row| yardstick(row).is_some()) else {
            return panel;
        };
        let rows = self.results.rows.iter().filter(|row| row.detector == first.detector);
        let mut curves = Vec::new();
        for (label, rows) in grouped(rows, |row| self.label(name, row)) {
            let mut points: Vec<_> =
                rows.iter().map(|row| [self.x(row), yardstick(row).unwrap_or(f64::NAN)]).collect();
            points.sort_by(|a, b| a[0].total_cmp(&b[0]));
            curves.push((label, points));
        }
        let is_close = |a: &Vec<[f64; 2]>, b: &Vec<[f64; 2]>| {
            a.iter().zip(b).all(|(a, b)| (a[1] - b[1]).abs() <= 0.02 * a[1].max(b[1]) + 1e-9)
        };
        if curves.iter().all(|(_, points)| is_close(points, &curves[0].1)) {
            curves = vec![(name.to_owned(), curves.swap_remove(0).1)];
        }
        for (label, points) in curves {
            panel = panel.curve(Curve::new(label, points).reference());
        }
        panel
    }
}

fn numbers(values: &[SweepValue]) -> Option<Vec<f64>> {
    values
        .iter()
        .map(|value| if let SweepValue::Number(number) = value { Some(*number) } else { None })
        .collect()
}
