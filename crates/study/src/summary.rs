//! From a tally to results.

use multistatic_model::Result;

use crate::bounds::known_cell_pd;
use crate::estimate::Estimate;
use crate::results::{ResultRow, StudyResults};
use crate::study::Study;
use crate::tally::Tally;

impl Study {
    /// The results of the trials in `tally`, be they all or some, [outdated](Self::outdated) or
    /// not.
    pub fn results(&self, tally: &Tally) -> Result<StudyResults> {
        self.validate()?;
        let present = self.tally();
        present.check_shape(tally)?;
        let mut rows = Vec::new();
        for ((case, sums), present) in self.cases.iter().zip(&tally.cases).zip(&present.cases) {
            for (targets, point) in self.scenes(case).zip(&sums.points) {
                let first = targets.first();
                let bound = Estimate::mean(&point.squared_bound)
                    .filter(|_| point.squared_bound.count == point.done.count());
                let velocity_bound = bound.and(Estimate::mean(&point.squared_velocity_bound));
                let median_bound = point.bounds.median().filter(|_| point.has_all_bounds());
                for (slot, (label, _)) in case.setup.detectors.iter().enumerate() {
                    let (own, threshold) = (&point.detectors[slot], sums.thresholds[slot]);
                    let trials = own.done.count();
                    let full_rank = threshold.and_then(|threshold| threshold.full_rank);
                    // Trials of format 1 were not counted for it, nor paired one to one.
                    let is_paired = sums.revisions[slot].metrics == present.revisions[slot].metrics;
                    let all_right =
                        Some(&own.all_right).filter(|all| is_paired && all.count == trials);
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
                        all_right: match first {
                            Some(_) => all_right.and_then(Estimate::share),
                            None => Estimate::share(&own.right_count),
                        },
                        gospa_m: Estimate::mean(&own.gospa),
                        ellipse_coverage: Estimate::share(&own.covered),
                        crlb_m: bound.map(|bound| bound.value.sqrt()),
                        crlb_median_m: median_bound,
                        velocity_rmse_m_s: Estimate::mean(&own.squared_velocity_error)
                            .map(Estimate::root),
                        velocity_crlb_m_s: velocity_bound.map(|bound| bound.value.sqrt()),
                        tracks: own.tracks.results(&case.setup),
                        known_cell_pd: first
                            .zip(full_rank)
                            .map(|(target, (paths, energy))| known_cell_pd(target, paths, energy)),
                    });
                }
            }
        }
        let has_velocity = self.setups().any(|setup| setup.radar.grid.max_speed().is_some());
        Ok(StudyResults { sweeps: self.sweeps.clone(), rows, has_velocity })
    }
}
