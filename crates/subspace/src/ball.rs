//! The delays of the fine-grid points within c / W of a detection.

use std::f64::consts::FRAC_PI_4;

use multistatic_engine::{DelaySpread, Radar};
use multistatic_model::{Complex64, Path, Position};

/// Up to this many points in the ball's bounding box are summed one by one. A coarser grid's
/// ragged rim shows in the scores, so the integral cannot stand in for it.
const SUMMED_POINTS: f64 = 6e5;
/// Within a row, the delay counts as linear over each of this many pieces.
const PIECES: usize = 4;
/// The positive nodes of the six-point Gauss-Legendre rule, and their weights.
const GAUSS: [(f64, f64); 3] = [
    (0.238_619_186_083_196_9, 0.467_913_934_572_691),
    (0.661_209_386_466_264_5, 0.360_761_573_048_138_6),
    (0.932_469_514_203_152, 0.171_324_492_379_170_3),
];

pub(crate) struct Ball<'a> {
    radar: &'a Radar,
    centre: Position,
    radius: f64,
    spacing: f64,
    /// Along each axis, the first and the last step from the centre that is inside the region.
    steps: [[f64; 2]; 3],
}

impl<'a> Ball<'a> {
    pub fn new(radar: &'a Radar, centre: Position, spacing: f64) -> Self {
        let radius = radar.resolution();
        // A still finer grid is the same continuum, and would overflow the counts.
        let spacing = spacing.max(1e-9 * radius);
        let ([low, high], reach) =
            (radar.grid().extent().map(Position::to_array), (radius / spacing).floor());
        let steps = std::array::from_fn(|axis| {
            let steps_to = |edge: f64| (edge - centre.to_array()[axis]) / spacing;
            [
                (steps_to(low[axis]) - 1e-6).ceil().clamp(-reach, 0.0),
                (steps_to(high[axis]) + 1e-6).floor().clamp(0.0, reach),
            ]
        });
        Self { radar, centre, radius, spacing, steps }
    }

    /// The delays on `path`, for the signatures of `pulses`: the radar, or the same with Doppler-shifted pulses.
    pub fn spread<'b>(&self, pulses: &'b Radar, path: Path) -> DelaySpread<'b> {
        let points: f64 = self.steps.iter().map(|[first, last]| last - first + 1.0).product();
        if points <= SUMMED_POINTS { self.sum(pulses, path) } else { self.integrate(pulses, path) }
    }

    fn sum<'b>(&self, pulses: &'b Radar, path: Path) -> DelaySpread<'b> {
        let mut spread = DelaySpread::new(pulses, path);
        let along = |axis: usize| {
            let [first, last] = self.steps[axis].map(|step| step as i64);
            (first..=last)
                .map(move |step| self.centre.to_array()[axis] + step as f64 * self.spacing)
        };
        let (mut row, mut delays) = (Vec::new(), Vec::new());
        for (y, z) in along(2).flat_map(|z| along(1).map(move |y| (y, z))) {
            row.clear();
            row.extend(
                along(0)
                    .map(|x| Position::new(x, y, z))
                    .filter(|point| point.distance(self.centre) <= self.radius),
            );
            delays.resize(row.len(), 0.0);
            self.radar.geometry().delays(path, &row, &mut delays);
            spread.add_points(&delays);
        }
        spread
    }

    /// Cuts the ball into discs, and the discs into rows along the delay's gradient. A row is
    /// integrated exactly, corners of the signature included, and what is left is smooth.
    fn integrate<'b>(&self, pulses: &'b Radar, path: Path) -> DelaySpread<'b> {
        let geometry = self.radar.geometry();
        let change = |axis: usize| {
            let delay = |metres: f64| geometry.delay(path, self.centre.moved(axis, metres));
            let is_flat = self.steps[axis] == [0.0; 2];
            if is_flat { 0.0 } else { delay(self.radius / 4.0) - delay(-self.radius / 4.0) }
        };
        let gradient = [0, 1, 2].map(change);
        let mut axes = [0, 1, 2];
        let weight =
            |axis: usize| if self.steps[axis] == [0.0; 2] { -1.0 } else { gradient[axis].abs() };
        axes.sort_by(|&a, &b| weight(b).total_cmp(&weight(a)));
        // Each point stands for the cell around it, and the outermost that the ball has for its rim.
        let edge = |steps: f64| match (steps + 1.0) * self.spacing > self.radius {
            true => self.radius,
            false => (steps + 0.5) * self.spacing,
        };
        let [first, second, third] =
            axes.map(|axis| [-edge(-self.steps[axis][0]), edge(self.steps[axis][1])]);
        let (sine, cosine) = gradient[axes[1]].atan2(gradient[axes[0]]).sin_cos();
        let unit = |a: f64, b: f64| Position::default().moved(axes[0], a).moved(axes[1], b);
        let (row, side) = (unit(cosine, sine), unit(-sine, cosine));
        let slices = match self.steps[axes[2]] == [0.0; 2] {
            true => vec![(0.0, 1.0)],
            false => nodes(self.radius, third.to_vec()),
        };
        let mut spread = DelaySpread::new(pulses, path);
        for (height, thickness) in slices {
            let radius = (self.radius.powi(2) - height.powi(2)).max(0.0).sqrt();
            let disc = Disc { radius, bounds: [first, second], along: [cosine, sine] };
            let middle = self.centre.moved(axes[2], height);
            let rows = nodes(radius, disc.corners());
            let (mut points, mut weights) =
                (Vec::with_capacity(rows.len() * (PIECES + 1)), Vec::new());
            for (across, width) in rows {
                let Some([from, to]) = disc.chord(across) else { continue };
                points.extend((0..=PIECES).map(|index| {
                    let along = from + (to - from) * (index as f64 / PIECES as f64);
                    Position::new(
                        middle.x + (along * row.x + across * side.x),
                        middle.y + (along * row.y + across * side.y),
                        middle.z + (along * row.z + across * side.z),
                    )
                }));
                weights.push(thickness * width * (to - from));
            }
            let mut delays = vec![0.0; points.len()];
            geometry.delays(path, &points, &mut delays);
            for (ends, weight) in delays.as_chunks::<{ PIECES + 1 }>().0.iter().zip(weights) {
                // A parabola lies below its chords by a twelfth of its second difference.
                let bend = (ends[0] - 2.0 * ends[PIECES / 2] + ends[PIECES])
                    / (PIECES * PIECES / 4) as f64;
                spread.add_intervals(&ends.map(|delay| delay - bend / 12.0), weight);
            }
        }
        spread
    }
}

/// A disc around the origin, clipped to a rectangle, and the direction of its rows.
struct Disc {
    radius: f64,
    bounds: [[f64; 2]; 2],
    along: [f64; 2],
}

impl Disc {
    /// The offsets of the rows at which the outline starts, ends or has a corner.
    fn corners(&self) -> Vec<f64> {
        let mut points = Vec::new();
        for (axis, bounds) in self.bounds.iter().enumerate() {
            for &edge in bounds.iter().filter(|edge| edge.abs() < self.radius) {
                let (half, [low, high]) =
                    ((self.radius.powi(2) - edge.powi(2)).sqrt(), self.bounds[1 - axis]);
                let ends = [low.max(-half), high.min(half)];
                points.extend(ends.map(|end| if axis == 0 { [edge, end] } else { [end, edge] }));
            }
        }
        let offsets = points.into_iter().map(|[x, y]| y * self.along[0] - x * self.along[1]);
        offsets.chain([-self.radius, self.radius]).collect()
    }

    /// The ends of the row at the offset `across`.
    fn chord(&self, across: f64) -> Option<[f64; 2]> {
        let half = (self.radius.powi(2) - across.powi(2)).max(0.0).sqrt();
        let (mut from, mut to) = (-half, half);
        let middle = [-across * self.along[1], across * self.along[0]];
        for (axis, middle) in middle.into_iter().enumerate() {
            // A row parallel to an edge meets it at an infinity, of the sign that settles it.
            let [a, b] = self.bounds[axis].map(|edge| (edge - middle) / self.along[axis]);
            (from, to) = (from.max(a.min(b)), to.min(a.max(b)));
        }
        (from < to).then_some([from, to])
    }
}

/// Nodes and weights for an integral across a circle, between the outermost of `breaks`.
/// They are spaced in angle, which takes the square root out of the chord's length.
fn nodes(radius: f64, breaks: Vec<f64>) -> Vec<(f64, f64)> {
    let mut angles: Vec<f64> =
        breaks.into_iter().map(|offset| (offset / radius).clamp(-1.0, 1.0).asin()).collect();
    angles.sort_by(f64::total_cmp);
    // Along an edge of the region, a row's end moves fast.
    let widest = FRAC_PI_4 / if angles.len() > 2 { 3.0 } else { 2.0 };
    let mut nodes = Vec::new();
    for ends in angles.windows(2) {
        let panels = ((ends[1] - ends[0]) / widest - 1e-9).ceil();
        let half = (ends[1] - ends[0]) / panels / 2.0;
        let turns = GAUSS.map(|(node, weight)| (Complex64::cis(half * node), half * weight));
        for middle in (0..panels as usize).map(|panel| ends[0] + (2 * panel + 1) as f64 * half) {
            let middle = Complex64::from_polar(radius, middle);
            for (turn, weight) in turns {
                nodes.extend(
                    [middle * turn.conj(), middle * turn].map(|own| (own.im, weight * own.re)),
                );
            }
        }
    }
    nodes
}

#[cfg(test)]
mod tests {
    use multistatic_engine::RadarSpec;
    use multistatic_geometry::Bistatic;
    use multistatic_model::{Grid, Sampling};
    use multistatic_noise::Filtered;
    use multistatic_waveform::CodedPulseTrain;

    use super::*;

    /// The relative distance between the second moments that the two methods give.
    fn disagreement(grid: Grid, centre: Position, spacing: f64) -> f64 {
        let geometry = Bistatic::new([[-2000.0, 700.0, 1500.0]], [[900.0, -3000.0, 800.0]]);
        let waveform = CodedPulseTrain::random(8e-7, 4, 8, 1);
        let radar =
            RadarSpec::new(geometry, waveform, Sampling::new(5e-8), Filtered::new(1.0), grid)
                .prepare()
                .unwrap();
        let ball = Ball::new(&radar, centre, spacing);
        let [summed, integrated] =
            [ball.sum(&radar, Path::new(0, 0)), ball.integrate(&radar, Path::new(0, 0))]
                .map(|spread| spread.factor(0.0).unwrap());
        let (mut difference, mut size) = (0.0, 0.0);
        for (i, j) in (0..summed.rows()).flat_map(|i| (0..i + 1).map(move |j| (i, j))) {
            let [a, b] = [&summed, &integrated]
                .map(|factor| factor.iter().map(|f| f[i] * f[j].conj()).sum::<Complex64>());
            difference += (a - b).norm_sqr();
            size += a.norm_sqr();
        }
        (difference / size).sqrt()
    }

    #[test]
    fn the_quadrature_matches_the_sum_inside_and_at_the_edges() {
        for centre in [[50.0, 50.0], [0.0, 50.0], [90.0, 10.0], [100.0, 100.0]] {
            let error =
                disagreement(Grid::new([0.0, 100.0], [0.0, 100.0], 10.0), centre.into(), 0.05);
            assert!(error < 1e-4, "{error} at {centre:?}");
        }
    }

    #[test]
    fn the_quadrature_matches_the_sum_on_a_line_and_in_a_volume() {
        let line =
            disagreement(Grid::new([0.0, 0.0], [0.0, 100.0], 10.0), [0.0, 20.0].into(), 0.001);
        let grid = Grid::new([0.0, 100.0], [0.0, 100.0], 10.0).with_z([0.0, 50.0]);
        let volume = disagreement(grid, [50.0, 20.0, 10.0].into(), 0.25);
        assert!(line < 1e-3 && volume < 1e-3, "{line} and {volume}");
    }
}
