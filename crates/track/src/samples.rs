//! Going back to the samples: for the covariances that detections lack, and for the second look.
//!
//! A look climbs to the highest peak of the likelihood in a track's gate, with the other targets in
//! the fit. Noise has such a peak with about the probability
//!
//! ```text
//! tail(rank, energy - d² / 2) x sqrt(det S / det R)
//! ```
//!
//! where R is the peak's covariance, S that plus the prediction's, and d their Mahalanobis distance.
//! The root counts the peaks that fit into the gate. For a gate of one point, this is the tail of
//! the energy there. A peak passes if the probability is below the Pfa.
//!
//! A target that the detector seldom finds would get its first look late, so the whole region is
//! searched again too, at a threshold that noise passes often.

use std::array::from_fn;

use multistatic_detect::thresholds::{equal_tail, log_tail};
use multistatic_engine::{Detection, JointFit, Radar, Report, Scanner, Search};
use multistatic_model::real::{Matrix6, cholesky_columns};
use multistatic_model::{Result, State, vector};

use crate::Measurement;
use crate::gaussian::Gaussian;

/// A climb ends when a step promises less energy than this.
const CONVERGED: f64 = 0.1;
/// Climbs start within this many standard errors of the prediction.
const GATE: f64 = 3.0;
/// The starts are this many resolution cells apart, so that one lies on the main lobe.
const START_SPACING: f64 = 0.6;
/// A gate with more starts than this has a threshold little below the detector's.
const MAX_STARTS: usize = 100;
/// Noise passes a look at the whole region in at most this share of the snapshots.
pub(crate) const FAINT_PFA: f64 = 0.5;
/// A fading target's highest peak is often a ghost on its strongest path, so this many are taken.
const FAINT_PEAKS: usize = 6;
/// Among residues, the detector has seen a peak with this many times its threshold, and declined it.
const DECLINED: f64 = 2.0;
/// What a measured echo leaves, and its multipath, have at most this share of its energy.
pub(crate) const RESIDUE_SHARE: f64 = 0.15;

/// A snapshot, with its detections fitted together.
#[derive(Debug)]
pub(crate) struct Samples<'a> {
    search: &'a mut Search,
    report: &'a Report,
    pfa: f64,
    fit: JointFit,
    /// The energy of the whitened samples.
    energy: f64,
}

impl<'a> Samples<'a> {
    /// `search` holds the snapshot of `report`.
    pub fn new(search: &'a mut Search, report: &'a Report, pfa: f64) -> Self {
        let scanner = search.scanner();
        let states: Vec<_> = report.detections.iter().map(Detection::state).collect();
        let channels = 0..scanner.radar().channels().len();
        let energy = channels.map(|own| vector::energy(scanner.residual(own))).sum();
        let fit = JointFit::of_states(scanner, &states);
        let mut samples = Self { search, report, pfa, fit, energy };
        samples.fit = samples.climbed(samples.fit.clone());
        samples
    }

    pub fn radar(&self) -> &Radar {
        self.search.radar()
    }

    fn scanner(&self) -> &Scanner {
        self.search.scanner()
    }

    pub fn has_residues(&self) -> bool {
        self.noise_level(&self.fit) > self.report.noise_scale
    }

    /// The detections. One that is unconfirmed, or from a detector on the grid, is taken from the fit.
    pub fn measurements(&self) -> Vec<Measurement> {
        let (detections, level) = (&self.report.detections, self.noise_level(&self.fit));
        let energy = |own: &Detection| own.score + self.report.penalty * own.rank as f64;
        let strongest = detections.iter().map(energy).fold(0.0, f64::max);
        let faint = if self.has_residues() { RESIDUE_SHARE * strongest } else { 0.0 };
        let fitted = estimates(&self.fit, level).into_iter().zip(self.fit.contributions());
        let measurements =
            detections.iter().zip(fitted).filter_map(|(detection, (fitted, own))| {
                let estimate = stated(detection, self.radar().searches_velocity()).or(fitted)?;
                Some(Measurement {
                    state: estimate.state(),
                    covariance: estimate.covariance,
                    energy: energy(detection),
                    path_energies: own.path_energies.iter().map(|own| own / level).collect(),
                    score: detection.score,
                    confirmed: detection.confirmed && energy(detection) >= faint,
                })
            });
        measurements.collect()
    }

    pub fn look(&self, predicted: &Gaussian, others: &[State]) -> Option<Measurement> {
        let starts = Some(starts(self.radar(), predicted)).filter(|own| !own.is_empty())?;
        let without = self.climbed(self.fit.refit(self.scanner(), others));
        let level = self.noise_level(&self.fit);
        let with = |(start, prior): (State, f64)| {
            let fit = without.refit(self.scanner(), &[without.states(), vec![start]].concat());
            (fit.energy() / level + prior, fit)
        };
        let fit = self.climbed(starts.into_iter().map(with).max_by(|a, b| a.0.total_cmp(&b.0))?.1);
        let (found, rank) = self.last_of(&fit, &without)?;
        let peak = Gaussian::new(found.state, found.covariance);

        let log_density = |prior: Gaussian| prior.updated(&peak).1;
        let centred = log_density(Gaussian { mean: peak.mean, ..*predicted });
        let log_peaks = log_density(Gaussian::new(peak.state(), Matrix6::default())) - centred;
        let near_prediction = found.energy + log_density(*predicted) - centred;
        let score = self.pfa.ln() - log_tail(rank, near_prediction.max(0.0)) - log_peaks;
        let is_declined = self.has_residues()
            && found.energy * self.noise_level(&fit) > DECLINED * self.report.penalty * rank as f64;
        (score > 0.0 && rank > 0 && !is_declined).then_some(Measurement { score, ..found })
    }

    pub fn look_anywhere(&mut self, others: &[State]) -> Result<Vec<Measurement>> {
        if self.has_residues() || self.pfa >= FAINT_PFA {
            return Ok(Vec::new());
        }
        // Far out, the logarithm of the tail is nearly straight.
        let paths = self.radar().paths().len();
        let usual = self.report.penalty * paths as f64;
        let slope = log_tail(paths, usual) - log_tail(paths, usual + 1.0);
        let lowered = (usual - (FAINT_PFA / self.pfa).ln() / slope).max(paths as f64);
        let thresholds = equal_tail(self.radar(), self.report.noise_scale * lowered / paths as f64);

        let without = self.climbed(self.fit.refit(self.scanner(), others));
        without.subtract_from(self.search.scanner_mut());
        self.search.restore_search_set();
        let mut peaks = Vec::new();
        for _ in 0..FAINT_PEAKS {
            let best = self.search.best_passing_cell(&thresholds)?;
            let Some(best) = best.filter(|own| own.score > 0.0) else { break };
            self.search.exclude_unresolved_moving(best.state())?;
            let fit =
                without.refit(self.scanner(), &[without.states(), vec![best.state()]].concat());
            let found = self.last_of(&self.climbed(fit), &without);
            peaks.extend(found.map(|(own, _)| Measurement { score: own.energy - lowered, ..own }));
        }
        peaks.retain(|own| own.score > 0.0);
        Ok(peaks)
    }

    /// The last target of `fit` and its rank, if the paths fix it. It has the energy that it adds to the
    /// fit `without` it, and no score yet.
    fn last_of(&self, fit: &JointFit, without: &JointFit) -> Option<(Measurement, usize)> {
        let level = self.noise_level(fit);
        let (peak, own) = (estimates(fit, level).pop()??, fit.contributions().pop()?);
        let measurement = Measurement {
            state: peak.state(),
            covariance: peak.covariance,
            energy: (fit.energy() - without.energy()) / level,
            path_energies: own.path_energies.iter().map(|own| own / level).collect(),
            score: 0.0,
            confirmed: false,
        };
        Some((measurement, own.rank))
    }

    fn climbed(&self, fit: JointFit) -> JointFit {
        let tolerance = CONVERGED * self.noise_level(&fit);
        fit.optimised(self.scanner(), tolerance)
    }

    /// The variance of what `fit` leaves, if that is clearly more than the detector took the noise's
    /// to be. Measured echoes leave residues, which a look must not take for a target.
    fn noise_level(&self, fit: &JointFit) -> f64 {
        let (radar, stated) = (self.radar(), self.report.noise_scale);
        let values =
            (radar.channels().len() * radar.whitened_len()) as f64 * radar.whitened_noise_power();
        let level = (self.energy - fit.energy()) / values;
        if level > stated * (1.0 + 4.0 / values.sqrt()) { level } else { stated }
    }
}

/// A confirmed detection's own estimate, if it has a covariance for all that is searched.
fn stated(detection: &Detection, has_velocity: bool) -> Option<Gaussian> {
    let of_position = |own: [[f64; 3]; 3]| -> Matrix6 {
        from_fn(|row| from_fn(|column| if row.max(column) < 3 { own[row][column] } else { 0.0 }))
    };
    let covariance = if has_velocity {
        detection.state_covariance
    } else {
        detection.covariance.map(of_position)
    };
    let estimate = Gaussian::new(detection.state(), covariance?);
    (detection.confirmed && estimate.is_finite()).then_some(estimate)
}

/// Each target of a `fit`, in noise of this `level`, if the paths fix it.
fn estimates(fit: &JointFit, level: f64) -> Vec<Option<Gaussian>> {
    let estimate = |(state, covariance): (State, Option<Matrix6>)| {
        Some(Gaussian::new(state, covariance?.map(|row| row.map(|entry| level * entry))))
    };
    fit.states().into_iter().zip(fit.state_covariances()).map(estimate).collect()
}

/// A lattice over the gate, with the logarithm of each point's density over the centre's. It is
/// empty if the gate is too large.
fn starts(radar: &Radar, predicted: &Gaussian) -> Vec<(State, f64)> {
    if !predicted.is_finite() || predicted.state().position.validate("").is_err() {
        return Vec::new();
    }
    let moved = |mean: [f64; 6], by: f64, along: [f64; 6]| from_fn(|at| mean[at] + by * along[at]);
    let mut starts = vec![(predicted.mean, 0.0)];
    for (_, direction) in cholesky_columns(predicted.covariance) {
        let apart = moved(predicted.mean, 1.0, direction).into();
        let step = START_SPACING / radar.separation_moving(predicted.state(), apart);
        let reach = (GATE / step).min(MAX_STARTS as f64) as i32;
        let others = (1..=reach).flat_map(|count| [-step, step].map(|own| own * f64::from(count)));
        let row = |&(mean, squared): &([f64; 6], f64)| {
            others.clone().map(move |by| (moved(mean, by, direction), squared + by * by))
        };
        let more: Vec<_> = starts.iter().flat_map(row).filter(|own| own.1 <= GATE * GATE).collect();
        starts.extend(more);
        if starts.len() > MAX_STARTS {
            return Vec::new();
        }
    }
    starts.into_iter().map(|(mean, squared)| (mean.into(), -squared / 2.0)).collect()
}
