//! A study's curves.
//!
//! They run along whichever of the SNR and the swept values has the most values, and there is
//! one for each detector and each combination of the others.

use std::collections::HashMap;

use multistatic_plot::{self as plot, Curve, Panel};

use super::Figure;
use crate::study::{Estimate, ResultRow, StudyResults, SweepValue};

/// Pd and RMSE with their 95% intervals, beside the analytic Pd and the Cramér-Rao bound. If the
/// bound's mean is missing anywhere, its median is drawn too. Velocities that are searched get a
/// panel of their own.
pub fn detection_curves(results: &StudyResults) -> Figure {
    let layout = Layout::new(results);
    let pd = layout.panel("Probability of detection", |row| row.pd).y_range(0.0, 1.02);
    let pd = layout.with_yardstick(pd, "Known cell", |row| row.known_cell_pd);
    let rmse = layout.panel("RMSE (m)", |row| row.rmse_m).log_y();
    let mut rmse = layout.with_yardstick(rmse, "Cramér-Rao bound", |row| row.crlb_m);
    if results.rows.iter().any(|row| row.crlb_m.is_none() && row.crlb_median_m.is_some()) {
        rmse = layout.with_yardstick(rmse, "Median Cramér-Rao bound", |row| row.crlb_median_m);
    }
    let mut panels = vec![pd, rmse];
    if results.has_velocity {
        let rmse = layout.panel("RMSE of the velocity (m/s)", |row| row.velocity_rmse_m_s).log_y();
        panels.push(layout.with_yardstick(rmse, "Cramér-Rao bound", |row| row.velocity_crlb_m_s));
    }
    let figure = plot::Figure::new(panels.len());
    Figure(panels.into_iter().fold(figure, plot::Figure::panel))
}

/// How often the whole scene and the count are right, false targets and GOSPA, with their 95%
/// intervals.
pub fn counting_curves(results: &StudyResults) -> Figure {
    let layout = Layout::new(results);
    let any_false = results
        .rows
        .iter()
        .any(|row| row.false_targets.is_some_and(|estimate| estimate.value > 0.0));
    let false_targets = layout.panel("False targets a scan", |row| row.false_targets);
    let panels = [
        layout.panel("Share of scenes all right", |row| row.all_right).y_range(0.0, 1.02),
        layout.panel("Share with the right count", |row| row.right_count).y_range(0.0, 1.02),
        if any_false { false_targets.log_y() } else { false_targets },
        layout.panel("GOSPA (m)", |row| row.gospa_m),
    ];
    Figure(panels.into_iter().fold(plot::Figure::new(2), plot::Figure::panel))
}

struct Layout<'a> {
    results: &'a StudyResults,
    /// The dimensions, besides that along x, in which rows differ. The SNR comes after the sweeps.
    varying: Vec<usize>,
    along: usize,
    /// The distinct values along x.
    values: Vec<SweepValue>,
    /// Where each of them lies, by its text, if they are not all numbers.
    categories: Option<HashMap<String, usize>>,
}

fn value(row: &ResultRow, dimension: usize) -> SweepValue {
    row.values
        .get(dimension)
        .cloned()
        .unwrap_or(row.snr_db.map_or("noise alone".into(), SweepValue::Number))
}

/// The rows with each key, in the order in which the keys first appear.
fn grouped<'a>(
    rows: impl IntoIterator<Item = &'a ResultRow>,
    key: impl Fn(&ResultRow) -> String,
) -> Vec<(String, Vec<&'a ResultRow>)> {
    let (mut groups, mut places) = (Vec::new(), HashMap::new());
    for row in rows {
        let place = *places.entry(key(row)).or_insert_with_key(|key| {
            groups.push((key.clone(), Vec::new()));
            groups.len() - 1
        });
        groups[place].1.push(row);
    }
    groups
}

impl<'a> Layout<'a> {
    fn new(results: &'a StudyResults) -> Self {
        let distinct = |dimension| {
            let groups = grouped(&results.rows, |row| value(row, dimension).to_string());
            groups.into_iter().map(|(_, rows)| value(rows[0], dimension)).collect()
        };
        let mut all: Vec<Vec<SweepValue>> = (0..=results.sweeps.len()).map(distinct).collect();
        let is_numeric =
            |dimension: usize| all[dimension].len() > 1 && numbers(&all[dimension]).is_some();
        let along = (0..all.len())
            .max_by_key(|&dimension| (is_numeric(dimension), all[dimension].len()))
            .unwrap_or(0);
        let varying = (0..all.len()).filter(|&own| own != along && all[own].len() > 1).collect();
        let values = all.swap_remove(along);
        let categories = numbers(&values)
            .is_none()
            .then(|| values.iter().map(ToString::to_string).zip(0..).collect());
        Self { results, varying, along, values, categories }
    }

    fn x(&self, row: &ResultRow) -> f64 {
        match (value(row, self.along), &self.categories) {
            (own, Some(places)) => places[&own.to_string()] as f64,
            (SweepValue::Number(number), None) => number,
            (SweepValue::Name(_), None) => f64::NAN,
        }
    }

    /// The rows of each curve in the order of their x, with that x.
    fn curves(
        &self,
        rows: impl Iterator<Item = &'a ResultRow>,
        name: Option<&str>,
    ) -> impl Iterator<Item = (String, Vec<(f64, &'a ResultRow)>)> {
        let groups = grouped(rows, |row| self.label(name.unwrap_or(&row.detector), row));
        groups.into_iter().map(|(label, rows)| {
            let mut rows: Vec<_> = rows.into_iter().map(|row| (self.x(row), row)).collect();
            rows.sort_by(|a, b| a.0.total_cmp(&b.0));
            (label, rows)
        })
    }

    /// `name`, and the values that set a row's curve apart from the others of that name.
    fn label(&self, name: &str, row: &ResultRow) -> String {
        let parts = self.varying.iter().map(|&dimension| {
            match (self.results.sweeps.get(dimension), value(row, dimension)) {
                (_, SweepValue::Name(name)) => name,
                (Some(sweep), number) => format!("{sweep} = {number}"),
                (None, number) => format!("{number} dB"),
            }
        });
        [name.to_owned()].into_iter().chain(parts).collect::<Vec<_>>().join(", ")
    }

    fn panel(&self, y_label: &str, metric: fn(&ResultRow) -> Option<Estimate>) -> Panel {
        let (all, sweep) = (&self.values, self.results.sweeps.get(self.along));
        let mut panel =
            Panel::new(sweep.map_or("SNR of the first target (dB)", String::as_str), y_label);
        let spans_decades = |x: &[f64]| {
            let least = x.iter().copied().fold(f64::INFINITY, f64::min);
            least > 0.0 && x.iter().any(|x| x / least >= 100.0)
        };
        panel = match numbers(all) {
            None => panel.x_categories(all.iter().map(ToString::to_string).collect()),
            Some(x) if sweep.is_some() && spans_decades(&x) => panel.log_x(),
            Some(_) => panel,
        };
        for (label, rows) in self.curves(self.results.rows.iter(), None) {
            let points = rows
                .iter()
                .map(|&(x, row)| [x, metric(row).map_or(f64::NAN, |estimate| estimate.value)]);
            let intervals = rows.iter().map(|(_, row)| {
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
        let point = |(x, row)| [x, yardstick(row).unwrap_or(f64::NAN)];
        let mut curves: Vec<(String, Vec<_>)> = self
            .curves(rows, Some(name))
            .map(|(label, rows)| (label, rows.into_iter().map(point).collect()))
            .collect();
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
