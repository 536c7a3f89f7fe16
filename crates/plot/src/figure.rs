//! A page of panels, with a title and a legend.

use crate::axes::paragraph;
use crate::canvas::geometry::Rect;
use crate::canvas::{Canvas, raster, svg};
use crate::layers::curve::Stylist;
use crate::legend::Legend;
use crate::style::FIGURE_TITLE_SIZE;
use crate::{Error, Panel, Result};

const PAGE_MARGIN: f64 = 10.0;
/// Between columns, and between rows.
const PANEL_GAPS: [f64; 2] = [18.0, 12.0];
/// Between the title, the panels and the legend.
const BLOCK_GAP: f64 = 10.0;
/// The title and legend may be this wide even over a narrow panel.
const LEAST_TEXT_WIDTH: f64 = 320.0;

/// A grid of panels, filled row by row, with one legend underneath.
///
/// The page grows to hold the panels and their labels. Legend entries with the same label and
/// style are merged.
#[derive(Debug, Clone)]
#[must_use]
pub struct Figure {
    columns: usize,
    title: String,
    panels: Vec<Panel>,
}

impl Figure {
    /// An empty figure with up to `columns` panels in each row.
    pub fn new(columns: usize) -> Self {
        Self { columns, title: String::new(), panels: Vec::new() }
    }

    /// Sets the text above the panels.
    pub fn title(mut self, text: impl Into<String>) -> Self {
        self.title = text.into();
        self
    }

    /// Adds the next panel.
    pub fn panel(mut self, panel: Panel) -> Self {
        self.panels.push(panel);
        self
    }

    /// The text of a self-contained SVG file.
    ///
    /// # Errors
    ///
    /// If there are no columns or no panels, a given range is invalid, a heatmap's values do not
    /// form a grid, or intervals or names do not match their points in number.
    pub fn to_svg(&self) -> Result<String> {
        let (canvas, size) = self.draw()?;
        svg::render(&canvas, size)
    }

    /// The bytes of a PNG file, with two pixels for each unit of the SVG.
    ///
    /// # Errors
    ///
    /// As for [`Self::to_svg`], and if the image would exceed 100 million pixels.
    pub fn to_png(&self) -> Result<Vec<u8>> {
        let (canvas, size) = self.draw()?;
        raster::render(&canvas, size)
    }

    fn draw(&self) -> Result<(Canvas, [f64; 2])> {
        if self.columns == 0 {
            return Err(Error::invalid("the number of columns", 0, "at least 1"));
        }
        if self.panels.is_empty() {
            return Err(Error::invalid("the number of panels", 0, "at least 1"));
        }
        let mut stylist = Stylist::new(self.panels.iter().flat_map(Panel::curves));
        let mut legend = Legend::default();
        let panels = self.panels.iter().map(|panel| panel.draw(&mut stylist, &mut legend));
        let grid = arrange(panels.collect::<Result<_>>()?, self.columns.min(self.panels.len()));
        let room = grid.bounds().size()[0].max(LEAST_TEXT_WIDTH);
        Ok(stack([paragraph(&self.title, FIGURE_TITLE_SIZE, room, false), grid, legend.draw(room)]))
    }
}

/// Sets panels in a grid with their frames aligned.
fn arrange(panels: Vec<Canvas>, columns: usize) -> Canvas {
    let bounds: Vec<_> = panels.iter().map(Canvas::bounds).collect();
    let lefts = origins(0, (0..columns).map(|column| bounds[column..].iter().step_by(columns)));
    let tops = origins(1, bounds.chunks(columns).map(<[Rect]>::iter));
    let mut grid = Canvas::default();
    for (index, panel) in panels.into_iter().enumerate() {
        grid.place(panel, [lefts[index % columns], tops[index / columns]]);
    }
    grid
}

/// Where the frames of each column (axis 0) or row (axis 1) start.
fn origins<'a>(
    axis: usize,
    tracks: impl Iterator<Item = impl Iterator<Item = &'a Rect>>,
) -> Vec<f64> {
    let mut edge = 0.0;
    let origin = tracks.map(|track| {
        let all = Rect::around(track.flat_map(|rect| [rect.min, rect.max]));
        let origin = edge - all.min[axis];
        edge = origin + all.max[axis] + PANEL_GAPS[axis];
        origin
    });
    origin.collect()
}

/// Centres blocks one under another, and returns the page with its size.
fn stack(blocks: [Canvas; 3]) -> (Canvas, [f64; 2]) {
    let bounds = blocks.each_ref().map(Canvas::bounds);
    let width = bounds.iter().map(|rect| rect.size()[0]).fold(0.0, f64::max) + 2.0 * PAGE_MARGIN;
    let mut page = Canvas::default();
    let mut top = PAGE_MARGIN;
    for (block, rect) in blocks.into_iter().zip(bounds).filter(|(_, rect)| rect.size()[1] > 0.0) {
        page.place(block, [width / 2.0 - rect.min[0].midpoint(rect.max[0]), top - rect.min[1]]);
        top += rect.size()[1] + BLOCK_GAP;
    }
    (page, [width, top - BLOCK_GAP + PAGE_MARGIN])
}
