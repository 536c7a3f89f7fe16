//! Estimates with their intervals.

use crate::sums::Moments;

/// The normal score of a two-sided 95% interval.
const SCORE: f64 = 1.959_963_984_540_054;

/// A measured value and its 95% confidence interval.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The value.
    pub value: f64,
    /// The lower and upper end: Wilson's for a proportion, and the normal one for a mean.
    /// A mean of one trial has none.
    pub interval: Option<[f64; 2]>,
}

impl Estimate {
    pub(crate) fn proportion(successes: f64, trials: u64) -> Option<Self> {
        let (value, weight) = (successes / trials as f64, SCORE * SCORE / trials as f64);
        let (centre, reach) =
            (value + weight / 2.0, (weight * value * (1.0 - value) + weight * weight / 4.0).sqrt());
        let interval = [
            ((centre - reach) / (1.0 + weight)).min(value).max(0.0),
            ((centre + reach) / (1.0 + weight)).max(value).min(1.0),
        ];
        (trials > 0).then_some(Self { value, interval: Some(interval) })
    }

    pub(crate) fn share(moments: &Moments) -> Option<Self> {
        Self::proportion(moments.sum.value(), moments.count)
    }

    pub(crate) fn mean(moments: &Moments) -> Option<Self> {
        let (count, value) = (moments.count as f64, moments.sum.value() / moments.count as f64);
        let reach = SCORE
            * ((moments.squares.value() / count - value * value).max(0.0) / (count - 1.0)).sqrt();
        (count > 0.0).then_some(Self {
            value,
            interval: (count > 1.0).then_some([(value - reach).max(0.0), value + reach]),
        })
    }

    /// The mean of counts. The normal interval of rare ones is too narrow, down to a point if
    /// none was seen, so it is widened to the score interval of a Poisson mean.
    pub(crate) fn rate(moments: &Moments) -> Option<Self> {
        let (Self { value, interval }, weight) =
            (Self::mean(moments)?, SCORE * SCORE / moments.count as f64);
        let poisson = value + weight / 2.0 + (weight * value + weight * weight / 4.0).sqrt();
        Some(Self {
            value,
            interval: interval.map(|[low, high]| {
                [low, if moments.sum.value() < 30.0 { high.max(poisson) } else { high }]
            }),
        })
    }

    pub(crate) fn root(self) -> Self {
        Self { value: self.value.sqrt(), interval: self.interval.map(|ends| ends.map(f64::sqrt)) }
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;

    #[test]
    fn wilsons_ends_are_where_the_score_test_turns() {
        let estimate = Estimate::proportion(7.0, 50).unwrap();
        for end in estimate.interval.unwrap() {
            assert_abs_diff_eq!(
                (estimate.value - end).abs() / (end * (1.0 - end) / 50.0).sqrt(),
                SCORE,
                epsilon = 1e-9
            );
        }
    }

    #[test]
    fn no_hits_give_no_mean_and_no_events_still_an_interval() {
        let mut moments = Moments::default();
        assert_eq!(Estimate::mean(&moments), None);
        (0..100).for_each(|_| moments.add(Some(0.0)));
        assert_abs_diff_eq!(
            Estimate::rate(&moments).unwrap().interval.unwrap()[1],
            SCORE * SCORE / 100.0,
            epsilon = 1e-12
        );
    }
}
