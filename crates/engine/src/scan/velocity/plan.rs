//! What a radar keeps for its velocity searches: the axes of the maps, and the filters of their rows.

use std::ops::Range;
use std::sync::Arc;

use multistatic_backend::Transform;
use multistatic_model::{
    Complex64, Error, Path, Position, Progress, RANK_FLOOR, Result, limits, memory,
};
use rayon::prelude::*;

use super::velocities::Velocities;
use crate::lattice::{MAX_ORDER, horner};
use crate::radar::Radar;
use crate::scan::span::{ChannelSpan, PathSpan};

/// A map's rows in 1 / W, and its columns in a Doppler resolution cell.
const ROWS_PER_CELL: f64 = 8.0;
pub(super) const COLUMNS_PER_CELL: usize = 4;
/// Each band takes a lattice, and a correlation of every pulse.
const MAX_BANDS: usize = 2048;
/// A cell that is not probed may have a slope that is this much steeper.
const STEEPER: f64 = 1.02;

pub(in crate::scan) struct VelocityPlan {
    pub(super) velocities: Velocities,
    /// The delay from one row to the next, in seconds. A path's first row is at its least delay.
    pub(super) row_step: f64,
    /// The delay's rate from one column to the next.
    pub(super) rate_step: f64,
    /// The column of targets at rest, which has as many on either side.
    pub(super) middle: usize,
    /// For each path, the columns that any cell and velocity can reach.
    pub(super) reached: Vec<Range<usize>>,
    pub(super) bands: Vec<Band>,
    /// For each path, each cell's row.
    pub(super) rows: Vec<Vec<u32>>,
    /// Over the pulses, padded to the columns of one period in Doppler.
    pub(super) transform: Transform,
    /// The inner product of two phase ramps over the pulses, by how many columns they are apart.
    overlaps: Vec<Complex64>,
    /// For each column, one over the norm of its ramp, or 0 if that is rejected.
    pub(super) ramp_scales: Vec<f64>,
    cancels_mean: bool,
}

/// Neighbouring columns that share one Doppler-shifted pulse. Short pulses need only one band.
pub(super) struct Band {
    pub columns: Range<usize>,
    pub radar: Radar,
    pub spans: Vec<Arc<ChannelSpan>>,
    /// One for each path.
    pub filters: Vec<RowFilters>,
}

/// How a path's rows follow from its products with the lattice's nodes.
pub(super) struct RowFilters {
    /// Brings those products into the range of single precision.
    pub scale: f64,
    /// For each row, its first node and the nodes' weights, for a signature of unit norm.
    pub rows: Vec<(usize, [f32; MAX_ORDER])>,
}

impl VelocityPlan {
    pub fn new(radar: &Radar, progress: &dyn Progress) -> Result<Self> {
        if !radar.searches_velocity() {
            let message = "is missing, so there is no Doppler axis; give the greatest speed to search, in m/s";
            return Err(Error::parameter("grid.max_speed", message));
        }
        let (train, row_step) =
            (radar.train(), (ROWS_PER_CELL * radar.waveform().bandwidth()).recip());
        let (velocities, rate_step) =
            (Velocities::new(radar.spec()), train.rate_resolution() / COLUMNS_PER_CELL as f64);
        let reach = |&path| {
            (STEEPER * radar.steepest_slope(path) * velocities.fastest() / rate_step)
                .ceil()
                .min(1e9) as usize
        };
        let reaches: Vec<usize> = radar.paths().iter().map(reach).collect();
        let middle = reaches.iter().copied().max().unwrap_or(0);
        // Within a band, a pulse is at most an eighth of its own resolution off in Doppler.
        let width = match radar.spec().sampling.has_responses() {
            true => usize::MAX / 4,
            false => {
                (train.pulses.duration() / radar.waveform().duration()).clamp(1.0, 1e9) as usize
            }
        };
        let (half, width) = ((width - 1) / 2, (width - 1) / 2 * 2 + 1);
        let side = middle.saturating_sub(half).div_ceil(width);
        check_size(radar, row_step, 2 * middle + 1, 2 * side + 1)?;

        progress.begin("Preparing the velocity search", 2 * side as u64 + 1);
        let band = |index: usize| {
            let centre = middle as i64 + (index as i64 - side as i64) * width as i64;
            let columns = (centre - half as i64).max(0) as usize
                ..(2 * middle + 1).min((centre + half as i64 + 1) as usize);
            let band =
                Band::new(radar, columns, (centre - middle as i64) as f64 * rate_step, row_step);
            progress.step(1).and(band)
        };
        let bands = (0..=2 * side).into_par_iter().map(band).collect::<Result<_>>()?;
        let rows_of = |(&path, [least, _]): (&Path, &[f64; 2])| {
            radar
                .cell_delays(path)
                .into_iter()
                .map(|delay| ((delay - least) / row_step + 0.5) as u32)
                .collect()
        };
        let transform = Transform::new(COLUMNS_PER_CELL * radar.pulses());
        let mut overlaps = vec![Complex64::ZERO; transform.length()];
        overlaps[..radar.pulses()].fill(Complex64::ONE);
        transform.inverse(&mut overlaps, &mut Vec::new());
        let mut plan = Self {
            velocities,
            row_step,
            rate_step,
            middle,
            reached: reaches.iter().map(|reach| middle - reach..middle + reach + 1).collect(),
            bands,
            rows: radar.paths().par_iter().zip(radar.delay_ranges()).map(rows_of).collect(),
            transform,
            overlaps,
            ramp_scales: Vec::new(),
            cancels_mean: radar.cancels_mean_pulse(),
        };
        let scale = |column| match plan.ramp_product(column, column).re {
            energy if energy > RANK_FLOOR => energy.sqrt().recip(),
            _ => 0.0,
        };
        plan.ramp_scales = (0..plan.columns()).map(scale).collect();
        Ok(plan)
    }

    pub(super) fn columns(&self) -> usize {
        2 * self.middle + 1
    }

    /// A column's delay rate, in seconds per second.
    pub(super) fn rate(&self, column: usize) -> f64 {
        (column as f64 - self.middle as f64) * self.rate_step
    }

    /// The column that is nearest to so many `steps` of the rate.
    #[inline]
    pub(super) fn column(&self, steps: f64) -> usize {
        ((steps + self.middle as f64 + 0.5) as i32).clamp(0, 2 * self.middle as i32) as usize
    }

    /// The index of a column's band.
    pub(super) fn band(&self, column: usize) -> usize {
        self.bands.partition_point(|band| band.columns.end <= column)
    }

    pub(super) fn row_count(&self, path: usize) -> usize {
        self.bands[0].filters[path].rows.len()
    }

    /// A row's delay, in seconds.
    pub(super) fn delay(&self, radar: &Radar, path: usize, row: usize) -> f64 {
        radar.delay_ranges()[path][0] + row as f64 * self.row_step
    }

    /// The bin of the transform in which one column lies beyond another.
    pub(super) fn bin(&self, column: usize, beyond: usize) -> usize {
        (column as i64 - beyond as i64).rem_euclid(self.overlaps.len() as i64) as usize
    }

    /// The inner product of two columns' phase ramps, without their means if those are rejected.
    pub(super) fn ramp_product(&self, first: usize, second: usize) -> Complex64 {
        let overlap = |a, b| self.overlaps[self.bin(a, b)];
        match self.cancels_mean {
            true => {
                overlap(first, second)
                    - overlap(first, self.middle) * overlap(self.middle, second)
                        / self.overlaps[0].re
            }
            false => overlap(first, second),
        }
    }

    /// The whitened pulse of a row in a band, with unit norm unless it misses the window.
    pub(super) fn pulse(&self, band: usize, path: usize, row: usize) -> Vec<Complex64> {
        let radar = &self.bands[band].radar;
        let (Path { transmitter, receiver, .. }, filters) =
            (radar.paths()[path], &self.bands[band].filters[path]);
        let (channel, place) = crate::scan::find_path(radar, path);
        let (first, weights) = filters.rows[row];
        let first = self.bands[band].spans[channel].paths[place].nodes(radar.lattice()).start
            + first as i64;
        let mut pulse = vec![Complex64::ZERO; radar.window().samples];
        radar.lattice().combine(
            transmitter,
            first,
            &weights.map(|own| f64::from(own) * filters.scale),
            &mut pulse,
        );
        radar.covariance(receiver).whiten(&mut pulse);
        pulse
    }
}

impl Band {
    fn new(radar: &Radar, columns: Range<usize>, rate: f64, row_step: f64) -> Result<Self> {
        let radar = radar.at_rate(rate)?;
        let last_rows = radar
            .delay_ranges()
            .iter()
            .map(|[least, most]| ((most - least) / row_step + 0.5) as usize);
        let ranges = radar.delay_ranges().iter().zip(last_rows.clone());
        let ranges: Vec<_> =
            ranges.map(|([least, _], last)| [*least, least + last as f64 * row_step]).collect();
        let spans = ChannelSpan::over(&radar, Some(&ranges), &())?;
        let filters = spans.iter().flat_map(|span| &span.paths).zip(&ranges).zip(last_rows).map(
            |((span, range), last)| {
                RowFilters::new(
                    &radar,
                    span,
                    (0..=last).map(|row| range[0] + row as f64 * row_step),
                )
            },
        );
        Ok(Self { columns, filters: filters.collect(), spans, radar })
    }
}

impl RowFilters {
    fn new(radar: &Radar, span: &PathSpan, delays: impl Iterator<Item = f64>) -> Self {
        let (lattice, rule) = (radar.lattice(), radar.lattice().rule());
        let norms: Vec<_> = span.norms.chunks_exact(2 * rule.order() - 1).collect();
        let scale =
            norms.iter().map(|norm| norm[0]).fold(f64::MIN_POSITIVE, f64::max).sqrt().recip();
        let row = |delay| {
            let (segment, x) = span.place(lattice, delay);
            match norms.get(segment as usize).map(|norm| horner(norm, x)) {
                Some(norm) if norm > 0.0 => (
                    segment as usize * rule.stride(),
                    rule.weights(x).map(|own| (own / norm.sqrt() / scale) as f32),
                ),
                _ => (0, [0.0; MAX_ORDER]),
            }
        };
        Self { scale, rows: delays.map(row).collect() }
    }
}

/// How fast the delay on `path` grows along x, y and z, in seconds per metre; 0 along a fixed axis.
pub(super) fn gradient(radar: &Radar, axes: &[usize], path: Path, position: Position) -> [f64; 3] {
    let mut gradient = [0.0; 3];
    axes.iter().for_each(|&axis| gradient[axis] = radar.delay_slope(path, position, axis));
    gradient
}

fn check_size(radar: &Radar, row_step: f64, columns: usize, bands: usize) -> Result<()> {
    let rows: f64 =
        radar.delay_ranges().iter().map(|[least, most]| (most - least) / row_step + 1.0).sum();
    let values = rows * columns.max(4 * bands) as f64;
    if bands > MAX_BANDS || values > 4.0 * limits::VALUES as f64 {
        let message = format!(
            "makes range-Doppler maps of {rows:.0} delays, {columns} Doppler shifts and {bands} shifted pulses, which is too \
             many; lower it, shorten the train or shrink the region"
        );
        return Err(Error::limit("grid.max_speed", message));
    }
    let bytes = 8.0 * values + 4.0 * (radar.paths().len() + 4) as f64 * radar.grid().cells() as f64;
    memory::require(
        bytes,
        "searching these velocities",
        "lower `grid.max_speed` or widen `grid.spacing`",
    )
}
