//! The set of positions that a detector searches.

use serde::{Deserialize, Serialize};

use crate::{Error, Position, Result, check, limits};

/// Evenly spaced cells over a rectangle or a box.
///
/// Along each axis the cells lie at `low + i * spacing`, up to `high`. They are numbered with
/// x fastest, then y, then z.
///
/// ```
/// # use multistatic_model::{Grid, Position};
/// let grid = Grid::new([0.0, 25.0], [100.0, 110.0], 10.0);
/// assert_eq!(grid.counts(), [3, 2, 1]);
/// assert_eq!(grid.position(4), Position::new(10.0, 110.0, 0.0));
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Grid {
    #[serde(deserialize_with = "interval")]
    x: [f64; 2],
    #[serde(deserialize_with = "interval")]
    y: [f64; 2],
    #[serde(default, deserialize_with = "heights")]
    z: [f64; 2],
    spacing: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    max_speed: Option<f64>,
}

impl Grid {
    /// Cells at height 0 over `x` and `y`, each `[low, high]`. All lengths are in metres.
    pub fn new(x: [f64; 2], y: [f64; 2], spacing: f64) -> Self {
        Self { x, y, z: [0.0; 2], spacing, max_speed: None }
    }

    /// Searches the heights `[low, high]`, in metres. Equal ends make a plane.
    #[must_use]
    pub fn with_z(self, z: [f64; 2]) -> Self {
        Self { z, ..self }
    }

    /// Searches velocities too: those of up to `max_speed` metres per second, along the
    /// [free axes](Self::free_axes). Their spacing follows from the train of pulses.
    #[must_use]
    pub fn with_max_speed(self, max_speed: f64) -> Self {
        Self { max_speed: Some(max_speed), ..self }
    }

    /// The greatest speed that is searched, in metres per second, if velocities are.
    pub fn max_speed(&self) -> Option<f64> {
        self.max_speed
    }

    /// Checks the bounds, the spacing and the number of cells.
    pub fn validate(&self) -> Result<()> {
        check::positive("spacing", self.spacing)?;
        self.max_speed.map_or(Ok(()), |speed| check::positive("max_speed", speed))?;
        for (key, [low, high]) in ["x", "y", "z"].into_iter().zip(self.bounds()) {
            Position::new(low, high, 0.0).validate(key)?;
            if low > high {
                let message = format!("must be [low, high], but is [{low:?}, {high:?}]");
                return Err(Error::parameter(key, message));
            }
        }
        let cells: f64 = self.bounds().map(|bounds| self.count(bounds)).iter().product();
        if cells > limits::CELLS as f64 {
            let message = format!(
                "of {:?} m makes {cells:.3e} cells, more than the {} that fit in memory; \
                 widen the spacing or shrink the region",
                self.spacing,
                limits::CELLS
            );
            return Err(Error::limit("spacing", message));
        }
        Ok(())
    }

    /// The distance between neighbouring cells, in metres.
    pub fn spacing(&self) -> f64 {
        self.spacing
    }

    /// The number of cells along x, y and z.
    pub fn counts(&self) -> [usize; 3] {
        self.bounds().map(|bounds| (self.count(bounds) as usize).max(1))
    }

    /// The number of cells.
    pub fn cells(&self) -> usize {
        self.counts().into_iter().fold(1, usize::saturating_mul)
    }

    /// The shape of a map: `[ny, nx]`, or `[nz, ny, nx]` for a volume.
    pub fn shape(&self) -> Vec<usize> {
        let [x, y, z] = self.counts();
        if z > 1 { vec![z, y, x] } else { vec![y, x] }
    }

    /// The axes (0 for x, 1 for y, 2 for z) along which a position is unknown, that is, which
    /// have more than one cell.
    pub fn free_axes(&self) -> Vec<usize> {
        let counts = self.counts();
        (0..3).filter(|&axis| counts[axis] > 1).collect()
    }

    /// The position of a cell.
    pub fn position(&self, cell: usize) -> Position {
        let [x, y, _] = self.counts();
        self.at([cell % x, cell / x % y, cell / x / y])
    }

    /// The [`position`](Self::position) of each of `cells`. It is quickest where they are consecutive.
    #[doc(hidden)]
    pub fn positions(&self, cells: &[usize]) -> Vec<Position> {
        let (mut all, mut done) = (vec![Position::default(); cells.len()], 0);
        let [x, y, _] = self.counts();
        for run in cells.chunk_by(|a, b| a + 1 == *b) {
            self.fill_from(run[0], [x, y], &mut all[done..][..run.len()]);
            done += run.len();
        }
        all
    }

    /// Fills `out` with the positions of the cells from `first` on.
    #[doc(hidden)]
    pub fn fill_positions(&self, first: usize, out: &mut [Position]) {
        let [x, y, _] = self.counts();
        self.fill_from(first, [x, y], out);
    }

    fn fill_from(&self, mut first: usize, [x, y]: [usize; 2], mut out: &mut [Position]) {
        while !out.is_empty() {
            let (column, (j, k)) = (first % x, (first / x % y, first / x / y));
            let (row, rest) = out.split_at_mut(out.len().min(x - column));
            row.iter_mut()
                .zip(column as u32..)
                .for_each(|(position, i)| *position = self.at([i as usize, j, k]));
            (first, out) = (first + row.len(), rest);
        }
    }

    /// The first and the last cell: opposite corners of the region.
    pub fn extent(&self) -> [Position; 2] {
        [self.position(0), self.position(self.cells() - 1)]
    }

    /// The position nearest to `position` that is within `margin` metres of the region along each axis.
    pub fn confine(&self, position: Position, margin: f64) -> Position {
        let ([low, high], own) = (self.extent().map(Position::to_array), position.to_array());
        [0, 1, 2].map(|axis| own[axis].max(low[axis] - margin).min(high[axis] + margin)).into()
    }

    fn at(&self, [i, j, k]: [usize; 3]) -> Position {
        let along = |low: f64, index: usize| low + self.spacing * index as f64;
        Position::new(along(self.x[0], i), along(self.y[0], j), along(self.z[0], k))
    }

    fn bounds(&self) -> [[f64; 2]; 3] {
        [self.x, self.y, self.z]
    }

    fn count(&self, [low, high]: [f64; 2]) -> f64 {
        // The margin keeps a last cell that rounding puts just beyond `high`.
        ((high - low) / self.spacing + 1e-9).floor() + 1.0
    }
}

fn interval<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<[f64; 2], D::Error> {
    <[f64; 2]>::try_from(Vec::deserialize(deserializer)?).map_err(|values| {
        serde::de::Error::custom(format!("must be [low, high], but is {values:?}"))
    })
}

fn heights<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<[f64; 2], D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "must be a height or [low, high], in metres")]
    enum Heights {
        Plane(f64),
        Volume([f64; 2]),
    }
    Ok(match Heights::deserialize(deserializer)? {
        Heights::Plane(height) => [height; 2],
        Heights::Volume(bounds) => bounds,
    })
}
