//! Going back to the samples: for the covariances that detections lack, and for the second look.
//!
//! A look climbs to the highest peak of the likelihood in a track's gate, with all other targets in
//! the fit. Noise has such a peak with about the probability
//!
//! ```text
//! tail(rank, energy - d² / 2) x sqrt(det S / det R)
//! ```
//!
//! where R is the peak's covariance, S that plus the prediction's, and d their Mahalanobis distance.
//! The root counts the peaks that fit into the gate. For a gate of one point, this is the tail of
//! the energy there. A peak passes if the probability is below the Pfa.

use std::array::from_fn;

use multistatic_detect::thresholds::log_tail;
use multistatic_engine::{Detection, JointFit, Radar, Report, Scanner};
use multistatic_model::real::{Matrix6, cholesky_columns};
use multistatic_model::{Complex64, Result, State, vector};

use crate::Measurement;
use crate::gaussian::Gaussian;

/// A climb ends when a step promises less energy than this.
const CONVERGED: f64 = 0.05;
/// Climbs start within this many standard errors of the prediction.
const GATE: f64 = 3.0;
/// The starts are this many resolution cells apart, so that one lies on the main lobe.
const START_SPACING: f64 = 0.6;
/// A gate with more starts than this has a threshold little below the detector's.
const MAX_STARTS: usize = 100;
/// The detector has seen a peak with this many times its threshold, and has declined it.
const DECLINED: f64 = 2.0;
/// What a measured echo leaves, and its multipath, have at most this share of its energy.
pub(crate) const RESIDUE_SHARE: f64 = 0.15;

/// A snapshot with its detections. It is whitened and fitted only if that is needed.
#[derive(Debug)]
pub(crate) struct Samples<'a> {
    scanner: &'a mut Scanner,
    snapshot: &'a [Complex64],
    report: &'a Report,
    pfa: f64,
    /// The detections and what looks have found, and the noise variance that they leave.
    fitted: Option<(JointFit, f64)>,
}

impl<'a> Samples<'a> {
    pub fn new(
        scanner: &'a mut Scanner,
        snapshot: &'a [Complex64],
        report: &'a Report,
        pfa: f64,
    ) -> Self {
        Self { scanner, snapshot, report, pfa, fitted: None }
    }

    pub fn radar(&self) -> &Radar {
        self.scanner.radar()
    }

    /// The detections. One that is unconfirmed, or from a detector on the grid, is fitted again.
    pub fn measurements(&mut self) -> Result<Vec<Measurement>> {
        let (report, has_velocity) = (self.report, self.radar().searches_velocity());
        let stated: Vec<_> =
            report.detections.iter().map(|own| stated(own, has_velocity)).collect();
        let energy = |own: &Detection| own.score + report.penalty * own.rank as f64;
        let strongest = report.detections.iter().map(energy).fold(0.0, f64::max);
        let is_faint = |own: &Detection| energy(own) < RESIDUE_SHARE * strongest;
        let (mut refitted, mut has_residues) = (vec![None; stated.len()], false);
        if stated.contains(&None) || report.detections.iter().any(is_faint) {
            let (fit, level) = self.fit()?;
            (refitted, has_residues) = (estimates(&fit, level), level > report.noise_scale);
        }
        let measurement = |(index, detection): (usize, &Detection)| {
            let estimate = stated[index].or(refitted[index])?;
            Some(Measurement {
                state: estimate.state(),
                covariance: estimate.covariance,
                energy: energy(detection),
                score: detection.score,
                confirmed: detection.confirmed && !(has_residues && is_faint(detection)),
            })
        };
        Ok(report.detections.iter().enumerate().filter_map(measurement).collect())
    }

    pub fn look(&mut self, predicted: &Gaussian) -> Result<Option<Measurement>> {
        let starts = starts(self.radar(), predicted);
        if starts.is_empty() {
            return Ok(None);
        }
        let (others, level) = self.fit()?;
        let with = |(start, prior): (State, f64)| {
            let fit = others.refit(self.scanner, &[others.states(), vec![start]].concat());
            (fit.energy() / level + prior, fit)
        };
        let best = starts.into_iter().map(with).max_by(|a, b| a.0.total_cmp(&b.0));
        let Some((_, fit)) = best else { return Ok(None) };
        let fit = fit.optimised(self.scanner, CONVERGED * level);
        let Some(peak) = estimates(&fit, level).pop().flatten() else { return Ok(None) };

        let rank = fit.contributions()[others.positions().len()].rank;
        let energy = (fit.energy() - others.energy()) / level;
        let log_density = |prior: Gaussian| prior.updated(&peak).1;
        let centred = log_density(Gaussian { mean: peak.mean, ..*predicted });
        let log_peaks = log_density(Gaussian::new(peak.state(), Matrix6::default())) - centred;
        let near_prediction = energy + log_density(*predicted) - centred;
        let score = self.pfa.ln() - log_tail(rank, near_prediction.max(0.0)) - log_peaks;
        let is_declined = energy > DECLINED * self.report.penalty * rank as f64;
        Ok((score > 0.0 && rank > 0 && !is_declined).then(|| {
            self.fitted = Some((fit, level));
            let (state, covariance) = (peak.state(), peak.covariance);
            Measurement { state, covariance, energy, score, confirmed: false }
        }))
    }

    fn fit(&mut self) -> Result<(JointFit, f64)> {
        if let Some(fitted) = &self.fitted {
            return Ok(fitted.clone());
        }
        self.scanner.load(self.snapshot)?;
        let states: Vec<_> = self.report.detections.iter().map(Detection::state).collect();
        let fit = JointFit::of_states(self.scanner, &states);
        let level = |fit: &JointFit| noise_level(self.scanner, fit).max(self.report.noise_scale);
        let tolerance = CONVERGED * level(&fit);
        let fit = fit.optimised(self.scanner, tolerance);
        let level = level(&fit);
        Ok(self.fitted.insert((fit, level)).clone())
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

/// The variance of what `fit` leaves, if that is clearly more than the stated noise's, or else 1.
/// Measured echoes leave residues, which a look must not take for a target.
fn noise_level(scanner: &Scanner, fit: &JointFit) -> f64 {
    let (radar, channels) = (scanner.radar(), scanner.radar().channels().len());
    let energy: f64 = (0..channels).map(|own| vector::energy(scanner.residual(own))).sum();
    let values = (channels * radar.whitened_len()) as f64 * radar.whitened_noise_power();
    let level = (energy - fit.energy()) / values;
    if level > 1.0 + 4.0 / values.sqrt() { level } else { 1.0 }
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
