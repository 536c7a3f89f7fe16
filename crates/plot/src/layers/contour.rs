//! Lines over a map: covariance ellipses, rectangular outlines and arrows.

use std::f64::consts::TAU;

use crate::axes::Axes;
use crate::canvas::geometry::{Point, Rect, is_finite};
use crate::canvas::{Canvas, Pen};
use crate::style::VERMILION;

const ELLIPSE_SEGMENTS: u32 = 96;
/// The length of an arrow's head, and half its width.
const HEAD: [f64; 2] = [7.0, 3.0];

#[derive(Debug, Clone)]
pub struct Contour {
    pub label: String,
    /// But for an arrow, the last point repeats the first. Empty if any would not be finite.
    pub points: Vec<Point>,
    pub pen: Pen,
    has_head: bool,
}

impl Contour {
    pub fn ellipse(centre: Point, [[xx, xy], [yx, yy]]: [[f64; 2]; 2], scale: f64) -> Self {
        let (mean, half_difference, cross) = (xx.midpoint(yy), (xx - yy) / 2.0, xy.midpoint(yx));
        let spread = half_difference.hypot(cross);
        let (sin, cos) = (cross.atan2(half_difference) / 2.0).sin_cos();
        // Rounding can leave the smaller eigenvalue of a singular covariance just below zero.
        let [major, minor] = [mean + spread, (mean - spread).max(0.0)].map(|v| scale * v.sqrt());
        let points = (0..=ELLIPSE_SEGMENTS).map(|step| {
            let angle = TAU * f64::from(step) / f64::from(ELLIPSE_SEGMENTS);
            let (along, across) = (major * angle.cos(), minor * angle.sin());
            [centre[0] + along * cos - across * sin, centre[1] + along * sin + across * cos]
        });
        Self::new(String::new(), points.collect(), Pen::solid(VERMILION, 1.1))
    }

    pub fn rectangle(label: String, low: Point, high: Point) -> Self {
        let points = Rect::new(low, high).corners().into_iter().chain([low]).collect();
        Self::new(label, points, Pen { colour: [70, 70, 70, 255], width: 1.0, dashes: &[4.0, 2.0] })
    }

    pub fn arrow(label: String, from: Point, to: Point) -> Self {
        Self { has_head: true, ..Self::new(label, vec![from, to], Pen::solid(VERMILION, 1.5)) }
    }

    fn new(label: String, mut points: Vec<Point>, pen: Pen) -> Self {
        if !points.iter().copied().all(is_finite) {
            points.clear();
        }
        Self { label, points, pen, has_head: false }
    }

    pub fn draw(&self, canvas: &mut Canvas, axes: &Axes) {
        let mut positions: Vec<_> =
            self.points.iter().map(|&p| axes.project_saturating(p)).collect();
        if let (true, &[from, tip]) = (self.has_head, &positions[..]) {
            let [x, y] = [0, 1].map(|axis| tip[axis] - from[axis]);
            // A short arrow's head shrinks with it.
            let [back, out] = HEAD.map(|size| size / x.hypot(y).max(2.0 * HEAD[0]));
            let barb = |side: f64| [tip[0] - back * x - side * y, tip[1] - back * y + side * x];
            positions.extend([barb(out), tip, barb(-out)]);
        }
        for piece in axes.area().clip_line(&positions) {
            canvas.line(piece.clone(), self.pen.casing());
            canvas.line(piece, self.pen);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_ellipse_lies_at_the_mahalanobis_distance() {
        let ellipse = Contour::ellipse([10.0, -5.0], [[4.0, -3.0], [-3.0, 9.0]], 2.5);
        assert!(!ellipse.points.is_empty());
        for [x, y] in ellipse.points.iter().map(|p| [p[0] - 10.0, p[1] + 5.0]) {
            let squared = (9.0 * x * x + 6.0 * x * y + 4.0 * y * y) / 27.0;
            assert!((squared - 6.25).abs() < 1e-12);
        }
    }

    #[test]
    fn an_unbounded_ellipse_is_left_out() {
        let covariance = [[f64::INFINITY, 0.0], [0.0, 1.0]];
        assert!(Contour::ellipse([0.0; 2], covariance, 1.0).points.is_empty());
    }
}
