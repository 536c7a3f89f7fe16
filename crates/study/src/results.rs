//! From sums to estimates with intervals.

use multistatic_model::Result;

use crate::tally::Moments;
use crate::{Study, SweepValue, Tally, known_cell_pd};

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
    fn proportion(successes: f64, trials: u64) -> Option<Self> {
        let (value, weight) = (successes / trials as f64, SCORE * SCORE / trials as f64);
        let (centre, reach) =
            (value + weight / 2.0, (weight * value * (1.0 - value) + weight * weight / 4.0).sqrt());
        let interval = [
            ((centre - reach) / (1.0 + weight)).min(value).max(0.0),
            ((centre + reach) / (1.0 + weight)).max(value).min(1.0),
        ];
        (trials > 0).then_some(Self { value, interval: Some(interval) })
    }

    fn share(moments: &Moments) -> Option<Self> {
        Self::proportion(moments.sum.value(), moments.count)
    }

    fn mean(moments: &Moments) -> Option<Self> {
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
    fn rate(moments: &Moments) -> Option<Self> {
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

    fn root(self) -> Self {
        Self { value: self.value.sqrt(), interval: self.interval.map(|ends| ends.map(f64::sqrt)) }
    }
}

/// One detector at one point. A figure that no trial speaks to is `None`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ResultRow {
    /// The detector's label.
    pub detector: String,
    /// The value of each of [`StudyResults::sweeps`].
    pub values: Vec<SweepValue>,
    /// The first target's SNR on each path, in dB.
    pub snr_db: Option<f64>,
    /// The trials counted.
    pub trials: u64,
    /// The penalty used.
    pub penalty: Option<f64>,
    /// How often a detection lay within the gate of the first target.
    pub pd: Option<Estimate>,
    /// The root mean square distance of the nearest one in those trials, in metres.
    pub rmse_m: Option<Estimate>,
    /// The mean of the detections less the targets that have one within the gate.
    pub false_targets: Option<Estimate>,
    /// How often there were as many detections as targets.
    pub right_count: Option<Estimate>,
    /// The mean [GOSPA](crate::gospa) distance, with the gate as its cutoff, in metres.
    pub gospa_m: Option<Estimate>,
    /// How often a hit's 95% ellipse held the first target.
    pub ellipse_coverage: Option<Estimate>,
    /// The root mean square of the first target's [bound](crate::position_bound), in metres.
    pub crlb_m: Option<f64>,
    /// The [analytic Pd](known_cell_pd) at this detector's threshold.
    pub known_cell_pd: Option<f64>,
}

/// The outcome of a study.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct StudyResults {
    /// The names of the swept values, besides SNR.
    pub sweeps: Vec<String>,
    /// By swept values, then SNR, then detector.
    pub rows: Vec<ResultRow>,
}

impl StudyResults {
    /// The results as a table: each column's name and cells, as `results.csv` has them. The
    /// ends of an interval are in the columns `NAME_low` and `NAME_high`.
    pub fn columns(&self) -> Vec<(String, Vec<Option<SweepValue>>)> {
        type Metric = fn(&ResultRow) -> Option<Estimate>;
        const METRICS: [(&str, Metric); 6] = [
            ("pd", |row| row.pd),
            ("rmse_m", |row| row.rmse_m),
            ("false_targets", |row| row.false_targets),
            ("right_count", |row| row.right_count),
            ("gospa_m", |row| row.gospa_m),
            ("ellipse_coverage", |row| row.ellipse_coverage),
        ];
        let column = |name: &str, cell: &dyn Fn(&ResultRow) -> Option<SweepValue>| {
            (name.to_owned(), self.rows.iter().map(cell).collect())
        };
        let numbers = |name: &str, cell: &dyn Fn(&ResultRow) -> Option<f64>| {
            column(name, &|row| cell(row).map(SweepValue::Number))
        };
        let values =
            |&(name, metric): &(&str, Metric)| numbers(name, &|row| Some(metric(row)?.value));

        let mut columns = vec![
            column("detector", &|row| Some(row.detector.as_str().into())),
            numbers("snr_db", &|row| row.snr_db),
            numbers("trials", &|row| Some(row.trials as f64)),
        ];
        columns.extend(METRICS[..3].iter().map(values));
        columns.push(numbers("crlb_m", &|row| row.crlb_m));
        columns.extend(
            self.sweeps
                .iter()
                .enumerate()
                .map(|(index, name)| column(name, &|row| row.values.get(index).cloned())),
        );
        columns.extend(METRICS[3..].iter().map(values));
        columns.extend([
            numbers("known_cell_pd", &|row| row.known_cell_pd),
            numbers("penalty", &|row| row.penalty),
        ]);
        for (name, metric) in METRICS {
            for (end, suffix) in ["low", "high"].into_iter().enumerate() {
                columns.push(numbers(&format!("{name}_{suffix}"), &|row| {
                    Some(metric(row)?.interval?[end])
                }));
            }
        }
        columns
    }
}

impl Study {
    /// The results of the trials in `tally`, be they all or some.
    pub fn results(&self, tally: &Tally) -> Result<StudyResults> {
        self.validate()?;
        self.tally().check_fits(tally)?;
        let mut rows = Vec::new();
        for (case, sums) in self.cases.iter().zip(&tally.cases) {
            for (targets, point) in self.scenes(case).zip(&sums.points) {
                let (first, trials) = (targets.first(), point.trials());
                let bound = Estimate::mean(&point.squared_bound)
                    .filter(|_| point.squared_bound.count == trials);
                for (((label, _), threshold), own) in
                    case.setup.detectors.iter().zip(&sums.thresholds).zip(&point.detectors)
                {
                    let full_rank = threshold.and_then(|threshold| threshold.full_rank);
                    rows.push(ResultRow {
                        detector: label.clone(),
                        values: case.values.clone(),
                        snr_db: first.map(|target| target.snr_db),
                        trials,
                        penalty: threshold.map(|threshold| threshold.penalty),
                        pd: first.and(Estimate::proportion(own.squared_error.count as f64, trials)),
                        rmse_m: Estimate::mean(&own.squared_error).map(Estimate::root),
                        false_targets: Estimate::rate(&own.false_targets),
                        right_count: Estimate::share(&own.right_count),
                        gospa_m: Estimate::mean(&own.gospa),
                        ellipse_coverage: Estimate::share(&own.covered),
                        crlb_m: bound.map(|bound| bound.value.sqrt()),
                        known_cell_pd: first
                            .zip(full_rank)
                            .map(|(target, (paths, energy))| known_cell_pd(target, paths, energy)),
                    });
                }
            }
        }
        Ok(StudyResults { sweeps: self.sweeps.clone(), rows })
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
