//! Tables for people.

use multistatic::study::{ResultRow, StudyResults, TrackResults};
use multistatic::{Detection, Radar, Report, Track};

/// Columns aligned to the right, under their headings.
fn aligned(rows: &[Vec<String>]) -> String {
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..rows[0].len()).map(width).collect();
    let line = |row: &Vec<String>| {
        row.iter().zip(&widths).map(|(cell, width)| format!("  {cell:>width$}")).collect::<String>()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

/// A row for each of `items`, in those of the `columns` that any of them has a cell for.
fn listed<T>(items: &[T], columns: &[(&str, impl Fn(&T) -> Option<String>)]) -> String {
    let used = columns.iter().filter(|(_, cell)| items.iter().any(|item| cell(item).is_some()));
    let mut rows = vec![used.clone().map(|(heading, _)| heading.to_string()).collect()];
    let row = |item| used.clone().map(|(_, cell)| cell(item).unwrap_or("-".into())).collect();
    rows.extend(items.iter().map(row));
    aligned(&rows)
}

/// Two digits finer than the grid.
fn decimals(radar: &Radar) -> usize {
    (2.0 - radar.grid().spacing().log10().floor()).clamp(1.0, 12.0) as usize
}

fn two_digits(value: f64) -> String {
    format!("{value:.*}", (1.0 - value.log10().floor()).clamp(0.0, 15.0) as usize)
}

pub fn report(radar: &Radar, report: &Report) -> String {
    let count = report.detections.len();
    let unconfirmed = report.detections.iter().filter(|own| !own.confirmed).count();
    let summary = format!(
        "{count} target{}{}; stopped because {}.",
        if count == 1 { "" } else { "s" },
        if unconfirmed > 0 { format!(", {unconfirmed} unconfirmed") } else { String::new() },
        report.stop_reason
    );
    if count == 0 {
        return summary;
    }
    let decimals = decimals(radar);
    let has_height = radar.grid().extent().iter().any(|corner| corner.z != 0.0);
    let metres = |value: f64| format!("{value:.decimals$}");
    // Two digits finer than the resolution.
    let digits = radar.velocity_resolution().map_or(0.0, |own| 2.0 - own.log10().floor());
    let velocity = |own: &Detection, axis: usize| {
        Some(format!("{:.*}", digits.clamp(1.0, 12.0) as usize, own.velocity?.to_array()[axis]))
    };
    let is_volume = radar.grid().free_axes().contains(&2);
    type Cell<'a> = &'a dyn Fn(&Detection) -> Option<String>;
    let columns: [(&str, Cell<'_>); 15] = [
        ("x (m)", &|own| Some(metres(own.position.x))),
        ("y (m)", &|own| Some(metres(own.position.y))),
        ("z (m)", &|own| has_height.then(|| metres(own.position.z))),
        ("± (m)", &|own| own.covariance.map(|c| two_digits((c[0][0] + c[1][1] + c[2][2]).sqrt()))),
        ("vx (m/s)", &|own| velocity(own, 0)),
        ("vy (m/s)", &|own| velocity(own, 1)),
        ("vz (m/s)", &|own| velocity(own, 2).filter(|_| is_volume)),
        ("± (m/s)", &|own| {
            own.state_covariance.map(|c| two_digits((c[3][3] + c[4][4] + c[5][5]).sqrt()))
        }),
        ("latitude", &|own| own.geodetic.map(|point| format!("{:.7}", point.latitude))),
        ("longitude", &|own| own.geodetic.map(|point| format!("{:.7}", point.longitude))),
        ("height (m)", &|own| own.geodetic.map(|point| metres(point.height))),
        ("score", &|own| Some(format!("{:.1}", own.score))),
        ("rank", &|own| Some(own.rank.to_string())),
        ("paths seen", &|own| Some(format!("{} of {}", own.paths_seen, radar.paths().len()))),
        ("confirmed", &|own| Some(if own.confirmed { "yes" } else { "no" }.into())),
    ];
    format!("{summary}\n{}", listed(&report.detections, &columns))
}

pub fn tracks(radar: &Radar, tracks: &[Track]) -> String {
    let summary = format!("{} track{}.", tracks.len(), if tracks.len() == 1 { "" } else { "s" });
    if tracks.is_empty() {
        return summary;
    }
    let metres = |value: f64| format!("{value:.*}", decimals(radar));
    let has_height = radar.grid().extent().iter().any(|corner| corner.z != 0.0);
    type Cell<'a> = &'a dyn Fn(&Track) -> Option<String>;
    let columns: [(&str, Cell<'_>); 12] = [
        ("id", &|own| Some(own.id.to_string())),
        ("x (m)", &|own| Some(metres(own.position.x))),
        ("y (m)", &|own| Some(metres(own.position.y))),
        ("z (m)", &|own| has_height.then(|| metres(own.position.z))),
        ("± (m)", &|own| {
            Some(two_digits((0..3).map(|at| own.covariance[at][at]).sum::<f64>().sqrt()))
        }),
        ("vx (m/s)", &|own| Some(metres(own.velocity.x))),
        ("vy (m/s)", &|own| Some(metres(own.velocity.y))),
        ("vz (m/s)", &|own| (radar.grid().counts()[2] > 1).then(|| metres(own.velocity.z))),
        ("latitude", &|own| own.geodetic.map(|point| format!("{:.7}", point.latitude))),
        ("longitude", &|own| own.geodetic.map(|point| format!("{:.7}", point.longitude))),
        ("height (m)", &|own| own.geodetic.map(|point| metres(point.height))),
        ("coasting", &|own| Some(if own.coasting { "yes" } else { "no" }.into())),
    ];
    format!("{summary}\n{}", listed(tracks, &columns))
}

/// The table of a study's sequences, if it has any.
pub fn track_results(results: &StudyResults) -> Option<String> {
    let headings = ["detector", "snr_db", "track_gospa_m", "switches", "false_tracks", "held"];
    let mut rows = vec![results.sweeps.iter().cloned().chain(headings.map(String::from)).collect()];
    for row in &results.rows {
        let Some(TrackResults { gospa_m, switches, false_tracks, held, .. }) = &row.tracks else {
            continue;
        };
        let held = held.iter().map(|own| own.map_or("-".into(), |own| format!("{:.3}", own.value)));
        let mut cells: Vec<_> = row.values.iter().map(ToString::to_string).collect();
        cells.extend([row.detector.clone(), row.snr_db.map_or("-".into(), |own| own.to_string())]);
        cells.extend([gospa_m, switches, false_tracks].map(|own| format!("{:.4}", own.value)));
        cells.push(held.collect::<Vec<_>>().join(" "));
        rows.push(cells);
    }
    (rows.len() > 1).then(|| format!("Tracks:\n{}", aligned(&rows)))
}

pub fn results(results: &StudyResults) -> String {
    let number = |value: Option<f64>| match value {
        None => "-".to_owned(),
        Some(value) if value != 0.0 && value < 1e-3 => format!("{value:.2e}"),
        Some(value) => format!("{value:.4}"),
    };
    type Cell = fn(&ResultRow) -> Option<f64>;
    let lacks_a_mean =
        results.rows.iter().any(|row| row.crlb_m.is_none() && row.crlb_median_m.is_some());
    let mut figures: Vec<(&str, Cell)> = vec![
        ("pd", |row| Some(row.pd?.value)),
        ("rmse_m", |row| Some(row.rmse_m?.value)),
        ("crlb_m", |row| row.crlb_m),
        ("crlb_median_m", |row| row.crlb_median_m),
        ("velocity_rmse_m_s", |row| Some(row.velocity_rmse_m_s?.value)),
        ("velocity_crlb_m_s", |row| row.velocity_crlb_m_s),
        ("false_targets", |row| Some(row.false_targets?.value)),
        ("gospa_m", |row| Some(row.gospa_m?.value)),
        ("all_right", |row| Some(row.all_right?.value)),
    ];
    figures.retain(|(name, _)| lacks_a_mean || *name != "crlb_median_m");
    figures.retain(|(name, _)| results.has_velocity || !name.starts_with("velocity"));
    let headings =
        ["detector", "snr_db", "trials"].into_iter().chain(figures.iter().map(|own| own.0));
    let mut rows = vec![results.sweeps.iter().cloned().chain(headings.map(String::from)).collect()];
    rows.extend(results.rows.iter().map(|row| {
        let point = [
            row.detector.clone(),
            row.snr_db.map_or("-".into(), |snr_db| snr_db.to_string()),
            row.trials.to_string(),
        ];
        let figures = figures.iter().map(|(_, cell)| number(cell(row)));
        row.values.iter().map(ToString::to_string).chain(point).chain(figures).collect()
    }));
    aligned(&rows)
}
