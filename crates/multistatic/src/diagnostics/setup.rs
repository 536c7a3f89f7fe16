//! Warnings that need no data.

use multistatic_model::real::dot;

use super::{Warning, WarningKind, motion, rounded};
use crate::{Position, Radar};

/// A mirror image whose delays are all within this many 1 / W of the target's can win in noise.
const UNRESOLVED: f64 = 0.4;

/// Checks that the window, the grid, the waveform, the train and the sites suit each other.
pub fn check_radar(radar: &Radar) -> Vec<Warning> {
    let checks = [
        window,
        ambiguous_delay,
        coarse_grid,
        coarse_resolution,
        undersampled,
        unobservable,
        mirror_image,
        rough_waveform,
    ];
    checks.into_iter().filter_map(|check| check(radar)).chain(motion::check(radar)).collect()
}

/// Up to a hundred cells from all over the grid.
fn probes(radar: &Radar) -> impl Iterator<Item = Position> {
    let cells = radar.grid().cells();
    // Steps of the golden ratio do not line up with the grid's rows.
    (0..100).map(move |index| {
        radar
            .grid()
            .position(((f64::from(index) * 0.618_033_988_75).fract() * cells as f64) as usize)
    })
}

fn window(radar: &Radar) -> Option<Warning> {
    let (sampling, waveform) = (&radar.spec().sampling, radar.waveform());
    let (window, middle) = match (sampling.has_responses(), sampling.delay_gate) {
        (false, _) => (radar.recorded_window(), waveform.onset() + waveform.duration() / 2.0),
        (true, Some(_)) => (radar.window(), 0.0),
        (true, None) => return None,
    };
    let times = window.start..window.time(window.samples);
    let is_missed = |&position: &Position| {
        let heard = radar
            .paths()
            .iter()
            .filter(|&&path| times.contains(&(radar.geometry().delay(path, position) + middle)));
        2 * heard.count() <= radar.paths().len()
    };
    let percent = probes(radar).filter(is_missed).count();
    let ends = radar.delay_ranges().as_flattened().iter().copied();
    let (least, greatest) =
        (ends.clone().fold(f64::INFINITY, f64::min), ends.fold(f64::NEG_INFINITY, f64::max));
    let message = format!(
        "the window ({} to {} s) misses the echoes of about {percent}% of the region, whose delays run from {} to {} s; \
         check `sampling.start`, `sampling.samples` and `geometry.speed`, and that lengths are in metres",
        rounded(times.start),
        rounded(times.end),
        rounded(least),
        rounded(greatest)
    );
    (percent > 25).then(|| Warning::new(WarningKind::WindowMissesRegion, message))
}

fn ambiguous_delay(radar: &Radar) -> Option<Warning> {
    let spans = radar.delay_ranges().iter().map(|[least, greatest]| greatest - least);
    let longest = spans.fold(0.0, f64::max);
    let unambiguous = radar.spec().sampling.spectrum()?.unambiguous_delay(longest)?;
    let message = format!(
        "the region spans {} s of delay on a path, but the unambiguous delay of these frequencies is {} s, so an \
         echo fits several places; shrink the region, or use frequencies at most {} Hz apart",
        rounded(longest),
        rounded(unambiguous),
        rounded(longest.recip())
    );
    Some(Warning::new(WarningKind::AmbiguousDelay, message))
}

fn coarse_grid(radar: &Radar) -> Option<Warning> {
    let (spacing, resolution) = (radar.grid().spacing(), radar.resolution());
    let message = format!(
        "`grid.spacing` ({} m) is coarser than the resolution c / W ({} m), so targets between cells are missed; \
         use about {} m, and check that `geometry.speed` is in metres per second",
        rounded(spacing),
        rounded(resolution),
        rounded(resolution / 3.0)
    );
    (spacing > resolution && radar.grid().cells() > 1)
        .then(|| Warning::new(WarningKind::CoarseGrid, message))
}

fn coarse_resolution(radar: &Radar) -> Option<Warning> {
    let [low, high] = radar.grid().extent();
    let message = format!(
        "the resolution c / W ({} m) dwarfs the region ({} m across), so targets cannot be told apart; check that \
         the bandwidth is in Hz, not MHz, that lengths are in m, not km, and that `geometry.speed` is set for sound",
        rounded(radar.resolution()),
        rounded(low.distance(high))
    );
    (radar.resolution() > low.distance(high) && low != high)
        .then(|| Warning::new(WarningKind::CoarseResolution, message))
}

fn undersampled(radar: &Radar) -> Option<Warning> {
    let (period, bandwidth) = (radar.recorded_window().period, radar.waveform().bandwidth());
    let message = format!(
        "`sampling.period` ({} s) is longer than 1 / W ({} s), so the waveform is aliased; check that both are in \
         seconds and hertz",
        rounded(period),
        rounded(bandwidth.recip())
    );
    (period * bandwidth > 1.01 && !radar.spec().sampling.has_responses())
        .then(|| Warning::new(WarningKind::Undersampled, message))
}

fn unobservable(radar: &Radar) -> Option<Warning> {
    let (axes, step) = (radar.grid().free_axes(), radar.grid().spacing() / 100.0);
    let is_fixed = |position: Position| {
        let gradient = |&path| {
            let delay = |axis, metres| radar.geometry().delay(path, position.moved(axis, metres));
            axes.iter()
                .map(|&axis| {
                    (delay(axis, step) - delay(axis, -step)) / step * radar.geometry().speed()
                })
                .collect()
        };
        span(radar.paths().iter().map(gradient), 1e-5).len() == axes.len()
    };
    let message = format!(
        "the sites cannot fix a position: the paths give fewer than {} independent delays, so a target can be anywhere \
         on a curve; add a transmitter or a receiver at another place",
        axes.len()
    );
    (!probes(radar).any(is_fixed))
        .then(|| Warning::new(WarningKind::Unobservable, message))
        .or_else(|| no_spare_path(radar))
}

fn no_spare_path(radar: &Radar) -> Option<Warning> {
    let paths = radar.paths().len();
    let message = format!(
        "no detection can be confirmed: a position takes all {paths} path(s), and any echoes on them give one; add a \
         transmitter or a receiver to check it with"
    );
    (paths <= radar.grid().free_axes().len())
        .then(|| Warning::new(WarningKind::NoSparePath, message))
}

fn mirror_image(radar: &Radar) -> Option<Warning> {
    let (axes, geometry) = (radar.grid().free_axes(), radar.geometry());
    let mut sites = radar.paths().iter().flat_map(|path| {
        [geometry.transmitters()[path.transmitter], geometry.receivers()[path.receiver]]
    });
    let origin = sites.next()?.to_array();
    let offset = |point: Position| {
        axes.iter().map(|&axis| point.to_array()[axis] - origin[axis]).collect::<Vec<f64>>()
    };
    let mut offsets: Vec<_> = sites.map(offset).collect();
    offsets.sort_by(|a, b| dot(b, b).total_cmp(&dot(a, a)));
    // The line or plane through the sites that lie furthest apart.
    let mut line = span(offsets.into_iter(), UNRESOLVED * radar.resolution());
    line.truncate(axes.len().checked_sub(1)?);
    if line.len() + 1 != axes.len() {
        return None;
    }
    let units =
        (0..axes.len()).map(|unit| (0..axes.len()).map(|axis| f64::from(axis == unit)).collect());
    let normal = span(line.into_iter().chain(units), 0.1).pop()?;
    let (grid, resolution) = (radar.grid(), radar.resolution());
    let is_unresolved = |point: Position| {
        let across = -2.0 * dot(&offset(point), &normal);
        let moves = axes.iter().zip(&normal);
        let image = moves.fold(point, |own, (&axis, unit)| own.moved(axis, across * unit));
        (across.abs() > grid.spacing() && grid.confine(image, grid.spacing()) == image).then(|| {
            radar.separation(point, image) < UNRESOLVED.min(0.1 * across.abs() / resolution)
        })
    };
    let images: Vec<bool> = probes(radar).filter_map(is_unresolved).collect();
    let message = format!(
        "the sites are {}, as far as the resolution tells, and the region lies on both sides, so each target has a \
         mirror image; search one side only, or move a site off the {} by more than {} m",
        if axes.len() == 3 { "coplanar" } else { "collinear" },
        if axes.len() == 3 { "plane" } else { "line" },
        rounded(resolution)
    );
    (2 * images.iter().filter(|&&own| own).count() > images.len())
        .then(|| Warning::new(WarningKind::MirrorImage, message))
}

fn rough_waveform(radar: &Radar) -> Option<Warning> {
    let message = format!(
        "the waveform is too rough for `sampling.tolerance`: echoes are modelled to {} only, so very strong ones \
         leave a residue; give the waveform as seen after the receive filter, or set `dynamic_range_db`",
        rounded(radar.lattice_error())
    );
    (radar.lattice_error() > radar.spec().sampling.tolerance)
        .then(|| Warning::new(WarningKind::RoughWaveform, message))
}

/// An orthonormal basis of `vectors`, without the parts shorter than `tolerance`.
fn span(vectors: impl Iterator<Item = Vec<f64>>, tolerance: f64) -> Vec<Vec<f64>> {
    let mut basis: Vec<Vec<f64>> = Vec::new();
    for mut vector in vectors {
        for unit in &basis {
            let along = dot(unit, &vector);
            vector.iter_mut().zip(unit).for_each(|(own, unit)| *own -= along * unit);
        }
        let length = dot(&vector, &vector).sqrt();
        if length > tolerance && basis.len() < vector.len() {
            basis.push(vector.iter().map(|own| own / length).collect());
        }
    }
    basis
}
