//! The results of a study's sequences, as rows and as tables.

use crate::results::Column;
use crate::{Estimate, ResultRow, StudyResults, SweepValue};

/// How the tracks of one detector did at one point.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TrackResults {
    /// The mean [GOSPA](crate::gospa) distance over all snapshots, with the gate as its cutoff, in
    /// metres.
    pub gospa_m: Estimate,
    /// Each snapshot's time in seconds, and the mean GOSPA distance then.
    pub gospa_over_time: Vec<(f64, Estimate)>,
    /// For each target, the greatest share of its life for which one track lay within the gate.
    /// `None` if it was never there.
    pub held: Vec<Option<Estimate>>,
    /// How often in a sequence some target's track was another than its last.
    pub switches: Estimate,
    /// The tracks in a sequence that had no target for most of their life.
    pub false_tracks: Estimate,
}

impl StudyResults {
    /// The GOSPA of the tracks as a table, as `gospa.csv` has it: a row for each snapshot of each of
    /// the [`rows`](Self::rows). `None` unless the trials have sequences.
    pub fn columns_over_time(&self) -> Option<Vec<(String, Vec<Option<SweepValue>>)>> {
        let of_rows = self.rows.iter().filter_map(|row| Some((row, row.tracks.as_ref()?)));
        let points: Vec<_> = of_rows
            .flat_map(|(row, own)| own.gospa_over_time.iter().map(move |&point| (row, point)))
            .collect();
        let column = |name: &str, cell: &dyn Fn(&ResultRow) -> Option<SweepValue>| {
            (name.to_owned(), points.iter().map(|(row, _)| cell(row)).collect())
        };
        let mut columns = vec![
            column("detector", &|row| Some(row.detector.as_str().into())),
            column("snr_db", &|row| row.snr_db.map(Into::into)),
        ];
        let sweeps = self.sweeps.iter().enumerate();
        columns.extend(sweeps.map(|(at, name)| column(name, &|row| row.values.get(at).cloned())));
        let times = ("time_s".into(), points.iter().map(|(_, own)| Some(own.0.into())).collect());
        let gospa = with_ends("gospa_m", points.iter().map(|(_, own)| Some(own.1)).collect());
        (!points.is_empty()).then(|| self.joined(columns, [times].into_iter().chain(gospa)))
    }

    /// The columns that sequences add to [`columns`](Self::columns).
    pub(crate) fn track_columns(&self) -> Vec<Column> {
        let tracks = || self.rows.iter().map(|row| row.tracks.as_ref());
        let Some(targets) = tracks().flatten().map(|own| own.held.len()).max() else {
            return Vec::new();
        };
        let columns = |name: &str, metric: &dyn Fn(&TrackResults) -> Option<Estimate>| {
            with_ends(name, tracks().map(|own| metric(own?)).collect())
        };
        let held = |target| columns(&format!("held_{target}"), &|own| *own.held.get(target)?);
        let overall = [
            columns("track_gospa_m", &|own| Some(own.gospa_m)),
            columns("switches", &|own| Some(own.switches)),
            columns("false_tracks", &|own| Some(own.false_tracks)),
        ];
        overall.into_iter().chain((0..targets).map(held)).flatten().collect()
    }
}

/// The columns of some estimates' values, and of the ends of their intervals.
fn with_ends(name: &str, estimates: Vec<Option<Estimate>>) -> [Column; 3] {
    let column = |suffix: &str, part: fn(Estimate) -> Option<f64>| {
        let cells = estimates.iter().map(|&own| part(own?).map(SweepValue::Number));
        (format!("{name}{suffix}"), cells.collect())
    };
    [
        column("", |own| Some(own.value)),
        column("_low", |own| Some(own.interval?[0])),
        column("_high", |own| Some(own.interval?[1])),
    ]
}
