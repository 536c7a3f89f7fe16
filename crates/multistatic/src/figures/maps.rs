//! Figures with axes in metres. A volume is seen from above.

use multistatic_plot::{self as plot, Heatmap, Markers, Panel, Shape};

use super::Figure;
use crate::diagnostics::rounded;
use crate::study::CoverageMap;
use crate::{Detection, Grid, Position, Radar, Report};

/// The Mahalanobis distance of a 95% ellipse in the plane.
const ELLIPSE_95: f64 = 2.447_746_830_680_816;

pub(super) fn plane() -> Panel {
    Panel::new("x (m)", "y (m)").equal_axes()
}

fn from_above(positions: &[Position]) -> Vec<[f64; 2]> {
    positions.iter().map(|position| [position.x, position.y]).collect()
}

fn marked(panel: Panel, label: &str, shape: Shape, positions: &[Position]) -> Panel {
    if positions.is_empty() {
        panel
    } else {
        panel.markers(Markers::new(label, shape, from_above(positions)))
    }
}

pub(super) fn with_sites(panel: Panel, radar: &Radar) -> Panel {
    let named = |label, shape, letter: char, sites: &[Position]| {
        Markers::new(label, shape, from_above(sites))
            .names((0..sites.len()).map(|index| format!("{letter}{index}")).collect())
    };
    let geometry = radar.geometry();
    panel.markers(named("Transmitter", Shape::Square, 'T', geometry.transmitters())).markers(named(
        "Receiver",
        Shape::Diamond,
        'R',
        geometry.receivers(),
    ))
}

/// Each column of cells shows its highest value.
fn heatmap(grid: &Grid, values: &[f64], label: &str) -> Heatmap {
    let ([low, high], [x, y, _]) = (grid.extent(), grid.counts());
    let highest = (0..x * y)
        .map(|cell| values.iter().skip(cell).step_by(x * y).copied().fold(f64::NAN, f64::max));
    Heatmap::new([low.x, high.x], [low.y, high.y], x, highest.collect(), label)
}

/// The sites, the search region and the `targets`.
pub fn scene(radar: &Radar, targets: &[Position]) -> Figure {
    let [low, high] = radar.grid().extent();
    let panel =
        with_sites(plane().outline("Search region", [low.x, low.y], [high.x, high.y]), radar);
    Figure(plot::Figure::new(1).panel(marked(panel, "True target", Shape::Triangle, targets)))
}

/// The first `count` scans of each labelled report, a row for each, with `targets` as triangles
/// and a circle where each scan found a target. The reports must hold their maps. The first scan
/// also has an arrow for each velocity that was reported.
///
/// A single report gets a panel of the final detections, if its detector has revised what its scans
/// found or one is unconfirmed. If they have covariances, a last one closes in on the 95% ellipse
/// of the weakest confirmed one.
pub fn scans(
    radar: &Radar,
    reports: &[(&str, &Report)],
    targets: &[Position],
    count: usize,
) -> Figure {
    let scans =
        reports.iter().map(|(_, report)| report.maps.len()).max().unwrap_or(0).min(count).max(1);
    let closing: Vec<Panel> = match reports {
        [(label, report)] => {
            let found = report.peaks.iter().flatten();
            let is_revised =
                !found.eq(report.detections.iter().map(|detection| &detection.position));
            let has_doubt = report.detections.iter().any(|detection| !detection.confirmed);
            let outcome =
                (is_revised || has_doubt).then(|| outcome(radar.grid(), label, report, targets));
            outcome.into_iter().chain(close_up(report, targets)).collect()
        }
        _ => Vec::new(),
    };
    let panels = scans + closing.len();
    let mut figure = plot::Figure::new(if reports.len() == 1 && panels > 3 {
        panels.div_ceil(2).min(3)
    } else {
        panels
    });
    for (label, report) in reports {
        for index in 0..if reports.len() == 1 { report.maps.len().clamp(1, scans) } else { scans } {
            figure = figure.panel(scan(radar.grid(), label, report, index, targets));
        }
    }
    Figure(closing.into_iter().fold(figure, plot::Figure::panel))
}

fn scan(grid: &Grid, label: &str, report: &Report, index: usize, targets: &[Position]) -> Panel {
    let not_run = vec![f64::NAN; grid.cells()];
    let (map, peak) = (report.maps.get(index).unwrap_or(&not_run), report.peaks.get(index));
    let outcome = match peak {
        None => ": not run",
        Some(None) => ": no target",
        Some(Some(_)) => "",
    };
    let panel = plane()
        .title(format!("{label}, scan {}{outcome}", index + 1))
        .heatmap(heatmap(grid, map, "Score"));
    let panel = if index == 0 { with_velocities(panel, grid, report) } else { panel };
    let panel = marked(panel, "True target", Shape::Triangle, targets);
    match peak {
        Some(Some(peak)) => marked(panel, "Estimate", Shape::Circle, &[*peak]),
        _ => panel,
    }
}

/// The detections as they were reported. A detector that refines has moved
/// them since its scans, and may have replaced some.
fn outcome(grid: &Grid, label: &str, report: &Report, targets: &[Position]) -> Panel {
    let ([low, high], count) = (grid.extent(), report.detections.len());
    let panel = plane().title(format!("{label}: {count} reported")).outline(
        "Search region",
        [low.x, low.y],
        [high.x, high.y],
    );
    let (confirmed, others): (Vec<_>, Vec<_>) =
        report.detections.iter().partition(|own| own.confirmed);
    let panel = marked(panel, "True target", Shape::Triangle, targets);
    let panel = confirmed.iter().copied().fold(with_velocities(panel, grid, report), with_ellipse);
    let positions = |all: Vec<&Detection>| Vec::from_iter(all.iter().map(|own| own.position));
    let panel = marked(panel, "Estimate", Shape::Circle, &positions(confirmed));
    marked(panel, "Unconfirmed", Shape::Cross, &positions(others))
}

/// An arrow to where each detection will be after a round time, in which `grid.max_speed` crosses
/// up to a third of the region.
fn with_velocities(panel: Panel, grid: &Grid, report: &Report) -> Panel {
    let ([low, high], Some(speed)) = (grid.extent(), grid.max_speed()) else { return panel };
    let longest = (high.x - low.x).max(high.y - low.y) / 3.0 / speed;
    let decade = 10f64.powf(longest.log10().floor());
    let seconds =
        decade * [5.0, 2.0].into_iter().find(|own| own * decade <= longest).unwrap_or(1.0);
    report.detections.iter().fold(panel, |panel, detection| {
        let (from, to) = (detection.position, detection.state().after(seconds).position);
        panel.arrow(format!("Motion in {} s", rounded(seconds)), [from.x, from.y], [to.x, to.y])
    })
}

fn with_ellipse(panel: Panel, detection: &Detection) -> Panel {
    match detection.covariance {
        Some([[xx, xy, _], [yx, yy, _], _]) => panel.ellipse(
            [detection.position.x, detection.position.y],
            [[xx, xy], [yx, yy]],
            ELLIPSE_95,
        ),
        None => panel,
    }
}

fn close_up(report: &Report, targets: &[Position]) -> Option<Panel> {
    let confirmed = report.detections.iter().filter(|own| own.confirmed);
    let weakest = confirmed.min_by(|a, b| a.score.total_cmp(&b.score))?;
    let (covariance, Position { x, y, .. }) = (weakest.covariance?, weakest.position);
    let reach = 2.0 * ELLIPSE_95 * covariance[0][0].max(covariance[1][1]).sqrt();
    let panel = plane()
        .title("Weakest target: 95% ellipse")
        .x_range(x - reach, x + reach)
        .y_range(y - reach, y + reach);
    let panel = marked(with_ellipse(panel, weakest), "True target", Shape::Triangle, targets);
    Some(marked(panel, "Estimate", Shape::Circle, &[weakest.position]))
}

/// The position bound over the region, with the sites that lie in it.
pub fn coverage(radar: &Radar, map: &CoverageMap) -> Figure {
    let values: Vec<f64> = map.bounds.iter().map(|bound| bound.unwrap_or(f64::NAN)).collect();
    let mut known: Vec<f64> = map.bounds.iter().flatten().copied().collect();
    known.sort_by(f64::total_cmp);
    let mut heatmap = heatmap(&map.grid, &values, "Cramér-Rao bound (m)");
    // The bound has poles on baselines, which would take up the whole scale.
    if let (Some(&least), Some(&high)) = (known.first(), known.get(known.len() * 98 / 100))
        && high > 5.0 * least
    {
        heatmap = heatmap.log_scale().range(least, high);
    }
    let [low, high] = map.grid.extent();
    let panel =
        plane().title(format!("Position bound at {} dB on each path", map.snr_db)).heatmap(heatmap);
    let geometry = radar.geometry();
    let is_inside =
        |site: &Position| (low.x..=high.x).contains(&site.x) && (low.y..=high.y).contains(&site.y);
    let shows_sites = geometry.transmitters().iter().chain(geometry.receivers()).any(is_inside);
    let panel = if shows_sites {
        with_sites(panel.x_range(low.x, high.x).y_range(low.y, high.y), radar)
    } else {
        panel
    };
    Figure(plot::Figure::new(1).panel(panel))
}
