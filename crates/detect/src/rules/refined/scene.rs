//! The targets that the refined detector believes in, and how a new one revises them.

use multistatic_engine::{Candidate, Detection, JointFit, Radar, Search};
use multistatic_model::{Position, Result};
use multistatic_subspace::{FineGridSvd, OnGrid};

use super::climb::{climb, confine};
use super::posterior;
use crate::thresholds;

/// The most peaks to restart from after one detection.
const RIVALS: usize = 3;
/// A restart must gain this much energy; less may be the same fit, found twice.
const CLEAR_GAIN: f64 = 1.0;

#[derive(Clone, Copy)]
struct Target {
    position: Position,
    /// Whether its signatures alone leave a residue, so that the whole ball is rejected.
    is_wide: bool,
}

impl Target {
    fn narrow(position: Position) -> Self {
        Self { position, is_wide: false }
    }
}

pub(super) struct Scene {
    thresholds: Vec<f64>,
    targets: Vec<Target>,
}

impl Scene {
    pub fn new(search: &Search) -> Self {
        Self {
            thresholds: thresholds::equal_tail(search.radar(), search.penalty()),
            targets: Vec::new(),
        }
    }

    /// The best cell, once every target that is the source of its own residue is widened.
    pub fn next_candidate(&mut self, search: &mut Search) -> Result<Option<Candidate>> {
        loop {
            let best = search.best_cell(&self.thresholds)?;
            let Some(found) = best.filter(|found| found.score > 0.0) else { return Ok(best) };
            let is_source = |target: &&mut Target| {
                !target.is_wide && !is_resolved(search.radar(), target.position, found.position)
            };
            let Some(source) = self.targets.iter_mut().find(is_source) else { return Ok(best) };
            source.is_wide = true;
            search_beyond(search, &self.targets)?;
        }
    }

    /// Adds a target, revises the others, and leaves the search ready for the next test.
    pub fn admit(&mut self, search: &mut Search, position: Position) -> Result<()> {
        self.targets.push(Target::narrow(position));
        let mut best = (self.revise(search)?, None);
        let rivals = self.rivals(search)?;
        for &rival in &rivals {
            let (energy, targets) = self.restart(search, rival)?;
            if energy > best.0 + CLEAR_GAIN {
                best = (energy, Some(targets));
            }
        }
        match best.1 {
            Some(targets) => {
                self.targets = targets;
                self.revise(search).map(drop)
            }
            // The interference is as it was, so the next test can use the scan in hand.
            None if rivals.is_empty() => search_around(search, &self.targets),
            None => search_beyond(search, &self.targets),
        }
    }

    /// Fits all targets, drops those that the others explain, and reports the rest. Returns the
    /// energy that they explain.
    fn revise(&mut self, search: &mut Search) -> Result<f64> {
        loop {
            let fit = settle(search, &mut self.targets);
            let detections = self.judge(search)?;
            let weakest = (0..detections.len())
                .min_by(|&a, &b| detections[a].score.total_cmp(&detections[b].score));
            if let Some(explained) = weakest.filter(|&index| detections[index].score <= 0.0) {
                self.targets.remove(explained);
                continue;
            }

            *search.detections_mut() = detections;
            return search_beyond(search, &self.targets).map(|()| fit.energy());
        }
    }

    /// The peaks that the fit explains worst, as far as they would have been detections before
    /// the last two targets were. Two ghosts leave their highest residue on the true targets.
    fn rivals(&self, search: &mut Search) -> Result<Vec<Position>> {
        let Some(kept) = self.targets.len().checked_sub(2) else { return Ok(Vec::new()) };
        let (kept, paths) = (positions(&self.targets[..kept]), search.radar().paths().len());
        let needed = JointFit::new(search.scanner(), &kept).energy() + self.thresholds[paths];
        let mut rivals = Vec::new();
        while rivals.len() < RIVALS
            && let Some(Candidate { position, .. }) = search.best_cell(&self.thresholds)?
            && JointFit::new(search.scanner(), &[&kept[..], &[position]].concat()).energy() > needed
        {
            rivals.push(position);
            exclude_peak(search, position)?;
        }
        Ok(rivals)
    }

    /// The energy of the targets with `rival` and its best partner for the last two.
    fn restart(&self, search: &mut Search, rival: Position) -> Result<(f64, Vec<Target>)> {
        let kept = self.targets.len() - 2;
        let mut targets = [&self.targets[..kept], &[Target::narrow(rival)]].concat();
        settle(search, &mut targets);
        search_beyond(search, &targets)?;
        search.exclude_unresolved(targets[kept].position)?;
        targets.extend(
            search.best_cell(&self.thresholds)?.map(|partner| Target::narrow(partner.position)),
        );
        Ok((settle(search, &mut targets).energy(), targets))
    }

    /// Gives each detection its final position and its covariance.
    pub fn conclude(&self, search: &mut Search) -> Result<()> {
        let fit = JointFit::new(search.scanner(), &positions(&self.targets));
        for (index, target) in self.targets.iter().enumerate() {
            let Some((joint, alone)) = fit.covariance(index).zip(fit.conditional_covariance(index))
            else {
                continue;
            };
            self.isolate(search, index)?;
            let (mean, spread) = posterior::moments(search.scanner(), target.position, alone)
                .unwrap_or((target.position, alone));
            let position = confine(search.radar().grid(), mean);
            let geodetic = search.radar().geometry().to_geodetic(position);
            let detection = &mut search.detections_mut()[index];
            (detection.position, detection.geodetic) = (position, geodetic);
            // Not knowing the other positions adds what it adds to the Fisher covariance.
            detection.covariance = Some(
                [0, 1, 2].map(|i| [0, 1, 2].map(|j| spread[i][j] + joint[i][j] - alone[i][j])),
            );
        }
        Ok(())
    }

    /// Rejects all targets but one.
    fn isolate(&self, search: &mut Search, index: usize) -> Result<()> {
        reject(search, self.targets[..index].iter().chain(&self.targets[index + 1..]))
    }

    /// Each target, given all the others.
    fn judge(&self, search: &mut Search) -> Result<Vec<Detection>> {
        let mut detections = Vec::new();
        for (index, target) in self.targets.iter().enumerate() {
            self.isolate(search, index)?;
            let projections = search.scanner().project(target.position);
            let rank: usize = projections.iter().map(|projection| projection.subspace.rank()).sum();
            let energy: f64 = projections.iter().map(|projection| projection.energy).sum();
            detections.push(search.describe(&Candidate::new(
                target.position,
                energy - self.thresholds[rank],
                rank,
            )));
        }
        Ok(detections)
    }
}

fn positions(targets: &[Target]) -> Vec<Position> {
    targets.iter().map(|target| target.position).collect()
}

fn settle(search: &Search, targets: &mut [Target]) -> JointFit {
    let fit = climb(search.scanner(), &positions(targets));
    targets
        .iter_mut()
        .zip(fit.positions())
        .for_each(|(target, &position)| target.position = position);
    fit
}

/// Makes `targets` the whole of the interference.
fn reject<'a>(search: &mut Search, targets: impl IntoIterator<Item = &'a Target>) -> Result<()> {
    // The continuous ball: its quadrature costs the same wherever the region clips it.
    let ball = FineGridSvd::continuous();
    search.scanner_mut().clear_interference();
    targets.into_iter().try_for_each(|target| match target.is_wide {
        true => search.reject(target.position, &ball),
        false => search.reject(target.position, &OnGrid::default()),
    })
}

fn search_beyond(search: &mut Search, targets: &[Target]) -> Result<()> {
    reject(search, targets)?;
    search_around(search, targets)
}

/// Searches everywhere but in the wide targets' balls.
fn search_around(search: &mut Search, targets: &[Target]) -> Result<()> {
    search.restore_search_set();
    targets
        .iter()
        .filter(|target| target.is_wide)
        .try_for_each(|target| search.exclude_unresolved(target.position))
}

/// Drops the cells that most paths do not resolve from `position`: a peak and its slopes.
fn exclude_peak(search: &mut Search, position: Position) -> Result<()> {
    let (paths, reach) =
        (search.radar().paths().len(), search.radar().waveform().bandwidth().recip());
    let mut shared = vec![0u32; search.radar().grid().cells()];
    for path in 0..paths {
        search
            .scanner()
            .cells_near(path, position, reach)?
            .into_iter()
            .for_each(|cell| shared[cell] += 1);
    }
    search.exclude((0..shared.len()).filter(|&cell| 2 * shared[cell] as usize > paths));
    Ok(())
}

/// Whether some path's delays differ by more than 1 / W.
fn is_resolved(radar: &Radar, first: Position, second: Position) -> bool {
    let (geometry, reach) = (radar.geometry(), radar.waveform().bandwidth().recip());
    radar
        .paths()
        .iter()
        .any(|&path| (geometry.delay(path, first) - geometry.delay(path, second)).abs() > reach)
}
