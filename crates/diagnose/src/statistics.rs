//! Values with their uncertainty, and the few ways in which they are combined.

/// A measured value.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Estimate {
    /// The value.
    pub value: f64,
    /// Its standard error.
    pub error: f64,
}

impl Estimate {
    /// The same in another unit.
    #[must_use]
    pub fn times(self, factor: f64) -> Self {
        Self { value: self.value * factor, error: self.error * factor.abs() }
    }

    /// Whether the value is beyond `least`, and four standard errors from zero.
    pub fn exceeds(self, least: f64) -> bool {
        self.value.abs() > least.max(4.0 * self.error)
    }

    /// The weighted mean. Its error grows where `all` scatter more than their own errors say.
    pub fn pooled(all: &[Self]) -> Self {
        let weight = |own: &Self| own.error.max(1e-100).powi(-2);
        let total: f64 = all.iter().map(weight).sum();
        let value = all.iter().map(|own| weight(own) * own.value).sum::<f64>() / total;
        let misfit: f64 = all.iter().map(|own| weight(own) * (own.value - value).powi(2)).sum();
        Self { value, error: ((misfit / (all.len().max(2) - 1) as f64).max(1.0) / total).sqrt() }
    }

    /// The value at time 0 and the slope of the line through `points`, each with its time. The slope
    /// is zero unless there are three, and the line changes by more than `least` between them.
    pub fn trend(points: &[(f64, Self)], least: f64) -> [Self; 2] {
        let values: Vec<Self> = points.iter().map(|own| own.1).collect();
        let (count, level) = (points.len() as f64, [Self::pooled(&values), Self::default()]);
        if points.len() < 3 {
            return level;
        }
        let mean = |part: &dyn Fn(f64, Self) -> f64| {
            points.iter().map(|&(time, own)| part(time, own)).sum::<f64>() / count
        };
        let (middle, centre) = (mean(&|time, _| time), mean(&|_, own| own.value));
        let spread = mean(&|time, _| (time - middle).powi(2));
        let slope = mean(&|time, own| (time - middle) * own.value) / spread;
        let misfit = mean(&|time, own| (own.value - centre - slope * (time - middle)).powi(2));
        let variance = (misfit / (count - 2.0)).max(mean(&|_, own| own.error.powi(2)) / count);
        let slope = Self { value: slope, error: (variance / spread).sqrt() };
        let error = (variance * (1.0 + middle * middle / spread)).sqrt();
        match slope.exceeds(least / (points[points.len() - 1].0 - points[0].0)) {
            true => [Self { value: centre - slope.value * middle, error }, slope],
            false => level,
        }
    }
}

/// Solves a symmetric, positive definite `matrix`, given row by row, for `vector`.
pub(crate) fn solve(mut matrix: Vec<f64>, mut vector: Vec<f64>) -> Vec<f64> {
    let size = vector.len();
    for pivot in 0..size {
        for row in (0..size).filter(|&row| row != pivot) {
            let factor = matrix[row * size + pivot] / matrix[pivot * size + pivot];
            (pivot..size)
                .for_each(|own| matrix[row * size + own] -= factor * matrix[pivot * size + own]);
            vector[row] -= factor * vector[pivot];
        }
    }
    (0..size).map(|index| vector[index] / matrix[index * size + index]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_is_found_and_scatter_is_not_one() {
        let points = |values: [f64; 4]| {
            Vec::from_iter(
                (0..4).map(|k| (10.0 * k as f64, Estimate { value: values[k], error: 0.1 })),
            )
        };
        let [start, slope] = Estimate::trend(&points([1.0, 3.0, 5.0, 7.0]), 0.5);
        assert!((start.value - 1.0).abs() < 1e-12 && (slope.value - 0.2).abs() < 1e-12);
        let [level, slope] = Estimate::trend(&points([1.0, 3.0, 1.0, 3.0]), 0.5);
        assert!((level.value - 2.0).abs() < 1e-12 && level.error > 0.5 && slope.value == 0.0);
    }
}
