//! Rectangles, and cutting lines and polygons to them.

pub type Point = [f64; 2];

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Rect {
    pub min: Point,
    pub max: Point,
}

impl Rect {
    pub const fn new(min: Point, max: Point) -> Self {
        Self { min, max }
    }

    pub fn around(points: impl IntoIterator<Item = Point>) -> Self {
        let empty = Self::new([f64::INFINITY; 2], [f64::NEG_INFINITY; 2]);
        points.into_iter().fold(empty, |Self { min, max }, [x, y]| {
            Self::new([min[0].min(x), min[1].min(y)], [max[0].max(x), max[1].max(y)])
        })
    }

    pub fn size(self) -> [f64; 2] {
        [0, 1].map(|i| self.max[i] - self.min[i])
    }

    pub fn corners(self) -> [Point; 4] {
        [self.min, [self.max[0], self.min[1]], self.max, [self.min[0], self.max[1]]]
    }

    pub fn shifted(self, by: Point) -> Self {
        Self::new([0, 1].map(|i| self.min[i] + by[i]), [0, 1].map(|i| self.max[i] + by[i]))
    }

    pub fn grown(self, by: f64) -> Self {
        Self::new(self.min.map(|v| v - by), self.max.map(|v| v + by))
    }

    pub fn contains(self, point: Point) -> bool {
        (0..2).all(|i| (self.min[i]..=self.max[i]).contains(&point[i]))
    }

    pub fn overlaps(self, other: Self) -> bool {
        (0..2).all(|i| self.min[i] < other.max[i] && other.min[i] < self.max[i])
    }

    /// The pieces of a line that lie inside. A NaN point breaks the line.
    pub fn clip_line(self, points: &[Point]) -> Vec<Vec<Point>> {
        let mut pieces: Vec<Vec<Point>> = Vec::new();
        let mut joined = false;
        for pair in points.windows(2) {
            let segment = self.clip_segment(pair[0], pair[1]);
            match (segment, pieces.last_mut()) {
                (Some([_, end]), Some(piece)) if joined => piece.push(end),
                (Some(ends), _) => pieces.push(ends.to_vec()),
                (None, _) => {}
            }
            joined = segment.is_some() && self.contains(pair[1]);
        }
        pieces
    }

    fn clip_segment(self, from: Point, to: Point) -> Option<[Point; 2]> {
        if !(is_finite(from) && is_finite(to)) {
            return None;
        }
        self.edges().into_iter().try_fold([from, to], |[from, to], edge| {
            match (edge.keeps(from), edge.keeps(to)) {
                (true, true) => Some([from, to]),
                (true, false) => Some([from, edge.crossing(from, to)]),
                (false, true) => Some([edge.crossing(to, from), to]),
                (false, false) => None,
            }
        })
    }

    /// The part of a polygon that lies inside (Sutherland-Hodgman).
    pub fn clip_polygon(self, corners: Vec<Point>) -> Vec<Point> {
        self.edges().into_iter().fold(corners, |corners, edge| {
            let mut kept = Vec::new();
            for (&from, &to) in corners.iter().zip(corners.iter().cycle().skip(1)) {
                if edge.keeps(from) {
                    kept.push(from);
                }
                if edge.keeps(from) != edge.keeps(to) {
                    kept.push(edge.crossing(from, to));
                }
            }
            kept
        })
    }

    fn edges(self) -> [Edge; 4] {
        [(0, self.min, 1.0), (0, self.max, -1.0), (1, self.min, 1.0), (1, self.max, -1.0)]
            .map(|(axis, corner, inwards)| Edge { axis, position: corner[axis], inwards })
    }
}

#[derive(Clone, Copy)]
struct Edge {
    axis: usize,
    position: f64,
    inwards: f64,
}

impl Edge {
    fn keeps(self, point: Point) -> bool {
        (point[self.axis] - self.position) * self.inwards >= 0.0
    }

    fn crossing(self, from: Point, to: Point) -> Point {
        let share = (self.position - from[self.axis]) / (to[self.axis] - from[self.axis]);
        let mut point = [0, 1].map(|i| from[i] + share * (to[i] - from[i]));
        point[self.axis] = self.position;
        point
    }
}

pub fn is_finite(point: Point) -> bool {
    point.iter().all(|v| v.is_finite())
}

/// Keeps the first, lowest, highest and last point of each run within one pixel column: the line
/// looks the same, at a cost set by its width and not by its number of points.
pub fn thin(line: &[Point]) -> Vec<Point> {
    let column = |point: &Point| (point[0] * super::PIXELS_PER_UNIT).floor();
    let mut kept = Vec::new();
    for run in line.chunk_by(|a, b| column(a) == column(b)) {
        let by_height = |a: &usize, b: &usize| run[*a][1].total_cmp(&run[*b][1]);
        let extremes = [(0..run.len()).min_by(by_height), (0..run.len()).max_by(by_height)];
        let mut indices: Vec<_> =
            extremes.into_iter().flatten().chain([0, run.len() - 1]).collect();
        indices.sort_unstable();
        indices.dedup();
        kept.extend(indices.into_iter().map(|i| run[i]));
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    const BOX: Rect = Rect::new([0.0, 0.0], [10.0, 10.0]);

    #[test]
    fn a_line_that_leaves_and_returns_is_cut_in_two() {
        let pieces = BOX.clip_line(&[[0.0, 0.0], [4.0, 20.0], [8.0, 0.0], [9.0, 1.0]]);
        let expected = [vec![[0.0, 0.0], [2.0, 10.0]], vec![[6.0, 10.0], [8.0, 0.0], [9.0, 1.0]]];
        assert_eq!(pieces, expected);
    }

    #[test]
    fn a_polygon_is_cut_to_the_overlap() {
        let clipped = BOX.clip_polygon(BOX.shifted([5.0, -5.0]).corners().to_vec());
        assert_eq!(Rect::around(clipped), Rect::new([5.0, 0.0], [10.0, 5.0]));
    }

    #[test]
    fn thinning_keeps_a_spike() {
        let mut line: Vec<_> = (0..10_000).map(|i| [f64::from(i) / 1e3, 0.0]).collect();
        line[4321][1] = 7.0;
        let thinned = thin(&line);
        assert!(thinned.len() <= 80 && thinned.contains(&line[4321]));
    }
}
