//! Choosing the range of an axis or colour bar, and placing values along it.

use crate::{Error, Result};

/// Ranges stay within this magnitude, so that sums and differences of their ends are finite.
const LARGEST: f64 = 1e300;
/// Spans below this, or below `RESOLUTION` of their ends, count as zero.
const SMALLEST: f64 = 1e-300;
const RESOLUTION: f64 = 1e-12;
/// Room between the data and the frame, as a share of the span.
const MARGIN: f64 = 0.05;

/// What the user asked of an axis or colour bar.
#[derive(Debug, Clone, Copy, Default)]
pub struct ScaleOptions {
    pub log: bool,
    pub range: Option<[f64; 2]>,
}

impl ScaleOptions {
    /// The given range, or else one that holds `tight` exactly and `loose` with a margin.
    pub fn fit(
        self,
        parameter: &'static str,
        tight: impl IntoIterator<Item = f64>,
        loose: impl IntoIterator<Item = f64>,
    ) -> Result<Scale> {
        let [low, high] = match self.range {
            Some(range) => self.check(parameter, range)?,
            None => automatic(self.extent(tight), self.extent(loose)),
        };
        Ok(Scale::new(self.log, low, high))
    }

    fn check(self, parameter: &'static str, range: [f64; 2]) -> Result<[f64; 2]> {
        let [low, high] = range.map(|value| level(self.log, value));
        if low.is_finite() && high.is_finite() && low <= high {
            return Ok([low, high]);
        }
        let kind = if self.log { "positive, finite" } else { "finite" };
        Err(Error::invalid(parameter, range, format!("{kind} and in ascending order")))
    }

    /// The lowest and highest level among the values that can be drawn.
    fn extent(self, values: impl IntoIterator<Item = f64>) -> Option<[f64; 2]> {
        let drawable = values.into_iter().filter(|&v| v.is_finite() && (v > 0.0 || !self.log));
        let ends = drawable.map(|v| [v, v]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])?;
        Some(ends.map(|value| level(self.log, value).clamp(-LARGEST, LARGEST)))
    }
}

fn automatic(tight: Option<[f64; 2]>, loose: Option<[f64; 2]>) -> [f64; 2] {
    match (tight, loose) {
        (None, None) => [0.0, 1.0],
        (Some(tight), None) => tight,
        (None, Some([low, high])) => [low - MARGIN * (high - low), high + MARGIN * (high - low)],
        (Some(tight), Some([low, high])) => {
            let margin = MARGIN * (high.max(tight[1]) - low.min(tight[0]));
            [
                if low < tight[0] { low - margin } else { tight[0] },
                if high > tight[1] { high + margin } else { tight[1] },
            ]
        }
    }
}

/// The quantity that is evenly spaced along an axis: the value, or its logarithm.
fn level(log: bool, value: f64) -> f64 {
    match log {
        true if value <= 0.0 => f64::NEG_INFINITY,
        true => value.log10(),
        false => value,
    }
}

/// A finite range of positive span, whose ends are levels.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Scale {
    pub log: bool,
    pub low: f64,
    pub high: f64,
}

impl Scale {
    pub fn new(log: bool, low: f64, high: f64) -> Self {
        let limit = level(log, LARGEST);
        let [low, high] = [low, high].map(|end| end.clamp(-limit, limit));
        let magnitude = low.abs().max(high.abs()).max(if log { 1.0 } else { 0.0 });
        let widening = match high - low > SMALLEST.max(RESOLUTION * magnitude) {
            true => 0.0,
            false if log => 0.5,
            false if magnitude < SMALLEST / RESOLUTION => 1.0,
            false => 0.1 * magnitude,
        };
        Self { log, low: low - widening, high: high + widening }
    }

    pub fn span(self) -> f64 {
        self.high - self.low
    }

    /// The same middle with another span.
    pub fn with_span(self, span: f64) -> Self {
        let middle = self.low.midpoint(self.high);
        Self::new(self.log, middle - span / 2.0, middle + span / 2.0)
    }

    /// Whether a value has a place on the scale, in range or not.
    pub fn admits(self, value: f64) -> bool {
        level(self.log, value).is_finite()
    }

    /// 0 at the low end and 1 at the high end; minus infinity at and below zero on a log scale.
    pub fn fraction(self, value: f64) -> f64 {
        (level(self.log, value) - self.low) / self.span()
    }

    /// The inverse of [`Self::fraction`].
    pub fn value(self, fraction: f64) -> f64 {
        let level = self.low + fraction * self.span();
        if self.log { 10f64.powf(level) } else { level }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ends(log: bool, tight: &[f64], loose: &[f64]) -> [f64; 2] {
        let options = ScaleOptions { log, range: None };
        let scale = options.fit("range", tight.to_vec(), loose.to_vec()).unwrap();
        [scale.low, scale.high]
    }

    #[test]
    fn only_data_beyond_a_map_adds_a_margin() {
        assert_eq!(ends(false, &[], &[0.0, 100.0]), [-5.0, 105.0]);
        assert_eq!(ends(false, &[0.0, 50.0], &[1.0, 49.0]), [0.0, 50.0]);
        assert_eq!(ends(false, &[0.0, 50.0], &[1.0, 100.0]), [0.0, 105.0]);
    }

    #[test]
    fn a_single_value_sits_in_the_middle() {
        assert_eq!(ends(false, &[], &[0.0]), [-1.0, 1.0]);
        assert_eq!(ends(false, &[], &[50.0, f64::NAN]), [45.0, 55.0]);
        assert_eq!(ends(true, &[], &[100.0, 0.0, -3.0]), [1.5, 2.5]);
    }
}
