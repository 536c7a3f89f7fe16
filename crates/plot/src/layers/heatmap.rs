//! Values on a regular grid, and their colour bar.

use std::ops::Range;

use crate::axes::{Axes, draw_border};
use crate::canvas::Canvas;
use crate::canvas::geometry::Rect;
use crate::canvas::image::{CLEAR, Image, pixels, shade};
use crate::scale::{Scale, ScaleOptions};
use crate::ticks::Ruler;
use crate::{Error, Result};

const BAR_GAP: f64 = 10.0;
const BAR_WIDTH: f64 = 11.0;

/// Values on a regular grid, in viridis, with a colour bar.
///
/// NaN is light grey, and values beyond the range, infinite ones too, take the colour of its
/// nearer end. A pixel that covers several cells shows their maximum, so no peak is lost.
#[derive(Debug, Clone)]
#[must_use]
pub struct Heatmap {
    centres: [[f64; 2]; 2],
    nx: usize,
    values: Vec<f64>,
    label: String,
    colours: ScaleOptions,
}

impl Heatmap {
    /// A map of `values` in rows of `nx`, with y ascending. `x` and `y` hold the centres of the
    /// first and last cell. A single row or column has square cells.
    pub fn new(
        x: [f64; 2],
        y: [f64; 2],
        nx: usize,
        values: Vec<f64>,
        colour_bar_label: impl Into<String>,
    ) -> Self {
        let label = colour_bar_label.into();
        Self { centres: [x, y], nx, values, label, colours: ScaleOptions::default() }
    }

    /// Colours by the logarithm. Zero and negative values take the bottom colour.
    pub fn log_scale(mut self) -> Self {
        self.colours.log = true;
        self
    }

    /// Sets the ends of the colour bar, which are otherwise the extreme finite values.
    pub fn range(mut self, lo: f64, hi: f64) -> Self {
        self.colours.range = Some([lo, hi]);
        self
    }

    /// The cells along x and along y.
    pub(crate) fn cells(&self) -> Result<[Cells; 2]> {
        let length = self.values.len();
        if length == 0 || !length.is_multiple_of(self.nx) {
            let allowed = format!("a positive multiple of nx = {}", self.nx);
            return Err(Error::invalid("the number of heatmap values", length, allowed));
        }
        let counts = [self.nx, length / self.nx];
        let pitches = [0, 1].map(|axis| {
            let [first, last] = self.centres[axis];
            (counts[axis] > 1).then(|| (last - first) / (counts[axis] - 1) as f64)
        });
        for (axis, parameter) in ["the heatmap's x", "the heatmap's y"].into_iter().enumerate() {
            let [first, last] = self.centres[axis];
            if !(last - first).is_finite() || pitches[axis] == Some(0.0) {
                let allowed = "finite, and distinct if there are several cells";
                return Err(Error::invalid(parameter, [first, last], allowed));
            }
        }
        Ok([0, 1].map(|axis| Cells {
            first: self.centres[axis][0],
            pitch: pitches[axis].or(pitches[1 - axis]).unwrap_or(1.0),
            count: counts[axis],
        }))
    }

    pub(crate) fn draw(&self, canvas: &mut Canvas, axes: &Axes) -> Result<()> {
        let colours = self.colours.fit("the heatmap's range", self.values.iter().copied(), [])?;
        let cells = self.cells()?;
        let [columns, rows] =
            [0, 1].map(|i| cells[i].under_pixels(axes.scales[i], pixels(axes.size[i])));
        let mut shades = Vec::with_capacity(columns.len() * rows.len());
        for same_cells in rows.chunk_by(|a, b| a == b).rev() {
            let line: Vec<_> =
                columns.iter().map(|x| self.shade_of(x, &same_cells[0], colours)).collect();
            shades.extend(line.repeat(same_cells.len()));
        }
        canvas.image(Image { corner: [0.0; 2], columns: columns.len(), shades });
        self.draw_colour_bar(canvas, axes, colours);
        Ok(())
    }

    fn shade_of(&self, columns: &Range<usize>, rows: &Range<usize>, colours: Scale) -> u8 {
        let block = rows.clone().flat_map(|row| &self.values[row * self.nx..][columns.clone()]);
        // `f64::max` prefers a number to NaN.
        block.copied().reduce(f64::max).map_or(CLEAR, |peak| shade(colours.fraction(peak)))
    }

    fn draw_colour_bar(&self, canvas: &mut Canvas, axes: &Axes, colours: Scale) {
        let (left, height) = (axes.size[0] + BAR_GAP, axes.size[1]);
        let (columns, rows) = (pixels(BAR_WIDTH), pixels(height));
        let ramp = (0..rows).rev().map(|row| shade((row as f64 + 0.5) / rows as f64));
        let shades = ramp.flat_map(|shade| std::iter::repeat_n(shade, columns)).collect();
        canvas.image(Image { corner: [left, 0.0], columns, shades });
        draw_border(canvas, Rect::new([left, 0.0], [left + BAR_WIDTH, height]));
        let ticks = Ruler { scale: colours, length: height, horizontal: false }.ticks();
        axes.draw_y_axis(canvas, &ticks, left + BAR_WIDTH, 1.0, &self.label);
    }
}

/// Evenly spaced cells along one axis.
#[derive(Debug, Clone, Copy)]
pub struct Cells {
    first: f64,
    pitch: f64,
    count: usize,
}

impl Cells {
    /// Every edge, since the outer one may have no place on a log axis.
    pub fn edges(self) -> impl Iterator<Item = f64> {
        (0..=self.count).map(move |edge| self.first + (edge as f64 - 0.5) * self.pitch)
    }

    /// For each pixel, the cells centred in it, or failing that the one it lies in, if any.
    fn under_pixels(self, scale: Scale, pixels: usize) -> Vec<Range<usize>> {
        let index =
            |edge: usize| (scale.value(edge as f64 / pixels as f64) - self.first) / self.pitch;
        let bounded = |index: f64| (index as usize).min(self.count);
        let under = |pixel: usize| {
            let (a, b) = (index(pixel), index(pixel + 1));
            let centred = bounded(a.min(b).ceil())..bounded(a.max(b).ceil());
            let nearest = a.midpoint(b).round();
            if centred.is_empty() { bounded(nearest)..bounded(nearest + 1.0) } else { centred }
        };
        (0..pixels).map(under).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_cell_is_under_some_pixel() {
        for count in [1, 2, 101, 479, 480, 481, 1000, 4801] {
            for pitch in [0.3, -7.0] {
                let cells = Cells { first: 3500.0, pitch, count };
                let scale = ScaleOptions::default().fit("range", cells.edges(), []).unwrap();
                let mut seen: Vec<_> =
                    cells.under_pixels(scale, 480).into_iter().flatten().collect();
                seen.sort_unstable();
                seen.dedup();
                assert!(seen.into_iter().eq(0..count), "{count} cells");
            }
        }
    }
}
