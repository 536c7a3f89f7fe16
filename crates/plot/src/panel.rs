//! One pair of axes and what is drawn on them.

use crate::axes::{Axes, draw_border};
use crate::canvas::Canvas;
use crate::canvas::geometry::Point;
use crate::layers::contour::Contour;
use crate::layers::curve::{self, StyledCurve, Stylist};
use crate::layers::markers;
use crate::legend::{Entry, Legend};
use crate::scale::ScaleOptions;
use crate::style::PANEL_TITLE_SIZE;
use crate::{Curve, Heatmap, Markers, Result};

const TITLE_GAP: f64 = 6.0;

/// One pair of axes and what is drawn on them.
///
/// From the bottom up, the layers are the heatmap, outlines, curves, ellipses and arrows, and markers. Ranges
/// that are not given hold all of them, except that ellipses and arrows never widen the view of a heatmap.
#[derive(Debug, Clone)]
#[must_use]
pub struct Panel {
    title: String,
    labels: [String; 2],
    scales: [ScaleOptions; 2],
    equal_axes: bool,
    categories: Vec<String>,
    heatmap: Option<Heatmap>,
    curves: Vec<Curve>,
    markers: Vec<Markers>,
    /// Ellipses and arrows.
    overlays: Vec<Contour>,
    outlines: Vec<Contour>,
}

impl Panel {
    /// An empty panel with linear axes.
    pub fn new(x_label: impl Into<String>, y_label: impl Into<String>) -> Self {
        Self {
            title: String::new(),
            labels: [x_label.into(), y_label.into()],
            scales: Default::default(),
            equal_axes: false,
            categories: Vec::new(),
            heatmap: None,
            curves: Vec::new(),
            markers: Vec::new(),
            overlays: Vec::new(),
            outlines: Vec::new(),
        }
    }

    /// Sets the text above the panel.
    pub fn title(mut self, text: impl Into<String>) -> Self {
        self.title = text.into();
        self
    }

    /// Makes the x axis logarithmic.
    pub fn log_x(mut self) -> Self {
        self.scales[0].log = true;
        self
    }

    /// Makes the y axis logarithmic.
    pub fn log_y(mut self) -> Self {
        self.scales[1].log = true;
        self
    }

    /// Sets the ends of the x axis: finite, ascending, and positive on a log axis. Equal ends are
    /// moved apart.
    pub fn x_range(mut self, lo: f64, hi: f64) -> Self {
        self.scales[0].range = Some([lo, hi]);
        self
    }

    /// Sets the ends of the y axis, as [`Self::x_range`] does for x.
    pub fn y_range(mut self, lo: f64, hi: f64) -> Self {
        self.scales[1].range = Some([lo, hi]);
        self
    }

    /// Gives a unit the same length on both axes, by shaping the frame. Where that would leave a
    /// sliver, the shorter range is widened, even if it was given.
    pub fn equal_axes(mut self) -> Self {
        self.equal_axes = true;
        self
    }

    /// Labels x = 0, 1, ... with names instead of numbers, and keeps that axis linear. Names wrap
    /// or slant when they are long, and some are skipped when there are too many.
    pub fn x_categories(mut self, names: Vec<String>) -> Self {
        self.categories = names;
        self
    }

    /// Sets the map, replacing any earlier one.
    pub fn heatmap(mut self, heatmap: Heatmap) -> Self {
        self.heatmap = Some(heatmap);
        self
    }

    /// Adds a curve.
    pub fn curve(mut self, curve: Curve) -> Self {
        self.curves.push(curve);
        self
    }

    /// Adds a set of markers.
    pub fn markers(mut self, markers: Markers) -> Self {
        self.markers.push(markers);
        self
    }

    /// Adds the contour at Mahalanobis distance `scale` from `centre`, in the colour of
    /// [`Shape::Circle`](crate::Shape::Circle). Nothing is drawn if a number is not finite.
    pub fn ellipse(mut self, centre: [f64; 2], covariance: [[f64; 2]; 2], scale: f64) -> Self {
        self.overlays.push(Contour::ellipse(centre, covariance, scale));
        self
    }

    /// Adds an arrow in the colour of ellipses. Nothing is drawn if a number is not finite.
    pub fn arrow(mut self, label: impl Into<String>, from: [f64; 2], to: [f64; 2]) -> Self {
        self.overlays.push(Contour::arrow(label.into(), from, to));
        self
    }

    /// Adds a dashed rectangle between two corners. Nothing is drawn if a number is not finite.
    pub fn outline(mut self, label: impl Into<String>, low: [f64; 2], high: [f64; 2]) -> Self {
        self.outlines.push(Contour::rectangle(label.into(), low, high));
        self
    }

    pub(crate) fn curves(&self) -> &[Curve] {
        &self.curves
    }

    /// Draws the panel with the top left corner of its frame at the origin.
    pub(crate) fn draw<'a>(
        &'a self,
        stylist: &mut Stylist<'a>,
        legend: &mut Legend,
    ) -> Result<Canvas> {
        self.curves.iter().try_for_each(Curve::check)?;
        self.markers.iter().try_for_each(Markers::check)?;
        let axes = self.axes()?;
        let y_ticks = axes.ticks(1);
        let (x_ticks, slanted) = match self.categories.as_slice() {
            [] => (axes.ticks(0), false),
            names => axes.category_ticks(names),
        };

        let mut canvas = Canvas::default();
        match &self.heatmap {
            Some(heatmap) => heatmap.draw(&mut canvas, &axes)?,
            None => axes.draw_grid(&mut canvas, &x_ticks, &y_ticks),
        }
        draw_border(&mut canvas, axes.area());
        axes.draw_x_axis(&mut canvas, &x_ticks, slanted, &self.labels[0]);
        axes.draw_y_axis(&mut canvas, &y_ticks, 0.0, -1.0, &self.labels[1]);
        let title = axes.caption(0, &self.title, PANEL_TITLE_SIZE);
        let top = -TITLE_GAP - title.bounds().max[1];
        canvas.place(title, [axes.size[0] / 2.0, top]);

        let curves = stylist.dress(&self.curves);
        self.outlines.iter().for_each(|outline| outline.draw(&mut canvas, &axes));
        curve::draw(&mut canvas, &axes, &curves);
        self.overlays.iter().for_each(|overlay| overlay.draw(&mut canvas, &axes));
        markers::draw(&mut canvas, &axes, &self.markers);

        legend.extend(curves.iter().map(StyledCurve::entry));
        legend.extend(self.markers.iter().map(Markers::entry));
        let named = self.outlines.iter().chain(&self.overlays);
        legend.extend(named.map(|o| Entry::new(&o.label, Some(o.pen), None)));
        Ok(canvas)
    }

    fn axes(&self) -> Result<Axes> {
        let cells = self.heatmap.as_ref().map(Heatmap::cells).transpose()?;
        let edges = |axis: usize| cells.into_iter().flat_map(move |cells| cells[axis].edges());
        let data = |axis: usize| self.points().map(move |point| point[axis]);
        let count = self.categories.len();
        let slots = [-0.5, count as f64 - 0.5].into_iter().filter(|_| count > 0);
        let x_options = ScaleOptions { log: self.scales[0].log && count == 0, ..self.scales[0] };
        let scales = [
            x_options.fit("the x range", edges(0).chain(slots), data(0))?,
            self.scales[1].fit("the y range", edges(1), data(1))?,
        ];
        Ok(if self.equal_axes { Axes::equal(scales) } else { Axes::new(scales) })
    }

    /// The points that automatic ranges must hold. A gap in a curve keeps its x, so that a sweep
    /// shows where it has no result.
    fn points(&self) -> impl Iterator<Item = Point> {
        let overlays = self.overlays.iter().filter(|_| self.heatmap.is_none());
        let contours = overlays.chain(&self.outlines).flat_map(|c| c.points.iter().copied());
        let curves = self.curves.iter().flat_map(Curve::extent);
        curves.chain(self.markers.iter().flat_map(Markers::points)).chain(contours)
    }
}
