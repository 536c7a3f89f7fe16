//! The results of a study, as rows and as a table.

use crate::estimate::Estimate;
use crate::sweep_value::SweepValue;
use crate::track_results::TrackResults;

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
    /// How often the first target had a detection of its own within the gate.
    pub pd: Option<Estimate>,
    /// The root mean square distance of that detection in those trials, in metres.
    pub rmse_m: Option<Estimate>,
    /// The mean number of detections that were paired with no target.
    pub false_targets: Option<Estimate>,
    /// How often there were as many detections as targets.
    pub right_count: Option<Estimate>,
    /// How often every target had a detection of its own within the gate, and there was no other.
    pub all_right: Option<Estimate>,
    /// The mean [GOSPA](crate::gospa) distance, with the gate as its cutoff, in metres.
    pub gospa_m: Option<Estimate>,
    /// How often a hit's 95% ellipse held the first target.
    pub ellipse_coverage: Option<Estimate>,
    /// The root mean square of the first target's [bound](crate::position_bound), in metres.
    /// It is `None` if any trial had none.
    pub crlb_m: Option<f64>,
    /// The median of that bound, within 0.4%, in metres. A trial without one counts as infinite.
    pub crlb_median_m: Option<f64>,
    /// Like `rmse_m`, for the velocity, in metres per second, if that is searched.
    pub velocity_rmse_m_s: Option<Estimate>,
    /// Like `crlb_m`, for that velocity.
    pub velocity_crlb_m_s: Option<f64>,
    /// The [analytic Pd](crate::known_cell_pd) at this detector's threshold.
    pub known_cell_pd: Option<f64>,
    /// How the tracks did, if trials have sequences.
    pub tracks: Option<TrackResults>,
}

/// The outcome of a study.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct StudyResults {
    /// The names of the swept values, besides SNR.
    pub sweeps: Vec<String>,
    /// By swept values, then SNR, then detector.
    pub rows: Vec<ResultRow>,
    /// Whether velocities are searched at any point. Only then does the table have velocity columns.
    pub has_velocity: bool,
}

pub(crate) type Column = (String, Vec<Option<SweepValue>>);

impl StudyResults {
    /// The results as a table: each column's name and cells, as `results.csv` has them. The
    /// ends of an interval are in the columns `NAME_low` and `NAME_high`.
    ///
    /// A sweep keeps its name when a later release adds a column of that name. The new column then
    /// is `result_NAME`.
    pub fn columns(&self) -> Vec<(String, Vec<Option<SweepValue>>)> {
        let [first, later] = self.first_and_later_columns();
        self.joined(first, later.into_iter().chain(self.track_columns()))
    }

    /// `columns`, and then the `later` ones under names that no sweep has.
    pub(crate) fn joined(
        &self,
        mut columns: Vec<Column>,
        later: impl IntoIterator<Item = Column>,
    ) -> Vec<Column> {
        for (mut name, cells) in later {
            while self.sweeps.contains(&name) {
                name.insert_str(0, "result_");
            }
            columns.push((name, cells));
        }
        columns
    }

    /// Whether a further sweep cannot have this name. No release may add to these.
    pub(crate) fn reserves(&self, name: &str) -> bool {
        self.first_and_later_columns()[0].iter().any(|(taken, _)| taken == name)
    }

    /// The columns of the first release, with the sweeps among them, and all that came since.
    /// Those go last, for the programs that read the first ones by position.
    fn first_and_later_columns(&self) -> [Vec<Column>; 2] {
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
        let ends = |&(name, metric): &(&str, Metric)| {
            [(0, "low"), (1, "high")].map(|(end, suffix)| {
                numbers(&format!("{name}_{suffix}"), &|row| Some(metric(row)?.interval?[end]))
            })
        };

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
        columns.extend(METRICS.iter().flat_map(ends));

        let all_right: (&str, Metric) = ("all_right", |row| row.all_right);
        let mut later = vec![values(&all_right)];
        later.extend(ends(&all_right));
        later.push(numbers("crlb_median_m", &|row| row.crlb_median_m));
        if self.has_velocity {
            let rmse: (&str, Metric) = ("velocity_rmse_m_s", |row| row.velocity_rmse_m_s);
            later.push(values(&rmse));
            later.extend(ends(&rmse));
            later.push(numbers("velocity_crlb_m_s", &|row| row.velocity_crlb_m_s));
        }
        [columns, later]
    }
}
