//! The targets that the refined detector believes in, and how a new one revises them.

use multistatic_core::{Candidate, Detection, JointFit, Position, Result, Search};
use multistatic_subspace::{FineGridSvd, OnGrid};

use super::climb::climb;
use crate::thresholds;

/// The most rival peaks that are kept from a scan.
const RIVALS: usize = 4;

#[derive(Clone, Copy)]
struct Target {
    position: Position,
    /// Whether its signatures alone leave a residue, so that the whole ball is rejected.
    is_wide: bool,
}

pub(super) struct Scene {
    thresholds: Vec<f64>,
    targets: Vec<Target>,
    /// The runners-up of the scan that found the last target.
    rivals: Vec<Position>,
}

impl Scene {
    pub fn new(search: &Search) -> Self {
        Self {
            thresholds: thresholds::equal_tail(search.radar(), search.penalty()),
            targets: Vec::new(),
            rivals: Vec::new(),
        }
    }

    /// The best cell, once every target that is the source of its own residue is widened.
    pub fn next_candidate(&mut self, search: &mut Search) -> Result<Option<Candidate>> {
        loop {
            let best = search.best_cell(&self.thresholds)?;
            let Some(found) = best.filter(|found| found.score > 0.0) else { return Ok(best) };
            let is_source = |target: &&mut Target| {
                !target.is_wide && !is_resolved(search, target.position, found.position)
            };
            let Some(source) = self.targets.iter_mut().find(is_source) else { return Ok(best) };
            source.is_wide = true;
            reject(search, self.targets.iter())?;
            search.exclude_unresolved(source_position(&self.targets, search, found.position))?;
        }
    }

    pub fn admit(&mut self, search: &mut Search, position: Position) -> Result<()> {
        let rivals = self.runners_up(search, position)?;
        self.targets.push(Target { position, is_wide: false });
        let mut fit = self.settle(search);
        for rival in std::mem::replace(&mut self.rivals, rivals) {
            fit = self.try_rival(search, rival, fit)?;
        }
        let mut detections = self.judge(search)?;
        while let Some(weakest) = weakest_explained(&detections) {
            self.targets.remove(weakest);
            fit = self.settle(search);
            detections = self.judge(search)?;
        }
        for (index, detection) in detections.iter_mut().enumerate() {
            detection.covariance = fit.covariance(index);
        }
        *search.detections_mut() = detections;
        search.restore_search_set();
        for target in self.targets.iter().filter(|target| target.is_wide) {
            search.exclude_unresolved(target.position)?;
        }
        reject(search, self.targets.iter())
    }

    fn positions(&self) -> Vec<Position> {
        self.targets.iter().map(|target| target.position).collect()
    }

    fn settle(&mut self, search: &Search) -> JointFit {
        let fit = climb(search.scanner(), &self.positions());
        self.targets
            .iter_mut()
            .zip(fit.positions())
            .for_each(|(target, &position)| target.position = position);
        fit
    }

    /// The next highest peaks of the scan in hand that have at least half the best one's score.
    fn runners_up(&self, search: &mut Search, best: Position) -> Result<Vec<Position>> {
        let radar = search.radar().clone();
        let scan = search.scanner_mut().scan()?;
        let scores = scan
            .energy
            .iter()
            .zip(scan.rank)
            .map(|(energy, &rank)| energy - self.thresholds[rank as usize]);
        let floor = scores.clone().fold(0.0, f64::max) / 2.0;
        let mut cells: Vec<(usize, f64)> =
            scores.enumerate().filter(|(_, score)| *score > floor).collect();
        cells.sort_by(|a, b| b.1.total_cmp(&a.1));
        let mut peaks = vec![best];
        for position in cells.into_iter().map(|(cell, _)| radar.grid().position(cell)) {
            if peaks.len() > RIVALS {
                break;
            } else if peaks.iter().all(|&peak| is_resolved(search, peak, position)) {
                peaks.push(position);
            }
        }
        Ok(peaks.split_off(1))
    }

    /// Replaces the last two targets by `rival` and its best partner, if they fit better.
    fn try_rival(
        &mut self,
        search: &mut Search,
        rival: Position,
        fit: JointFit,
    ) -> Result<JointFit> {
        let Some(kept) = self.targets.len().checked_sub(2) else { return Ok(fit) };
        reject(search, self.targets.iter())?;
        if self.weigh(search, rival).score <= 0.0 {
            return Ok(fit);
        }
        let narrow = |position| Target { position, is_wide: false };
        let mut other = Self {
            thresholds: Vec::new(),
            targets: self.targets[..kept].to_vec(),
            rivals: Vec::new(),
        };
        other.targets.push(narrow(rival));
        other.settle(search);
        reject(search, other.targets.iter())?;
        search.restore_search_set();
        search.exclude_unresolved(other.targets[kept].position)?;
        let Some(partner) = search.best_cell(&self.thresholds)? else { return Ok(fit) };
        other.targets.push(narrow(partner.position));
        let other_fit = other.settle(search);
        if other_fit.energy() <= fit.energy() + 1.0 {
            return Ok(fit);
        }
        self.targets = other.targets;
        Ok(other_fit)
    }

    /// A target at `position`, beyond the interference in hand.
    fn weigh(&self, search: &Search, position: Position) -> Candidate {
        let projections = search.scanner().project(position);
        let rank: usize = projections.iter().map(|projection| projection.subspace.rank()).sum();
        let energy: f64 = projections.iter().map(|projection| projection.energy).sum();
        Candidate::new(position, energy - self.thresholds[rank], rank)
    }

    /// Each target, given all the others.
    fn judge(&self, search: &mut Search) -> Result<Vec<Detection>> {
        let mut detections = Vec::new();
        for (index, target) in self.targets.iter().enumerate() {
            reject(search, self.targets[..index].iter().chain(&self.targets[index + 1..]))?;
            detections.push(search.describe(&self.weigh(search, target.position)));
        }
        Ok(detections)
    }
}

fn source_position(targets: &[Target], search: &Search, near: Position) -> Position {
    targets
        .iter()
        .map(|target| target.position)
        .find(|&position| !is_resolved(search, position, near))
        .unwrap_or(near)
}

/// Makes `targets` the whole of the interference.
fn reject<'a>(search: &mut Search, targets: impl Iterator<Item = &'a Target>) -> Result<()> {
    search.scanner_mut().clear_interference();
    for target in targets {
        match target.is_wide {
            true => search.reject(target.position, &FineGridSvd::default())?,
            false => search.reject(target.position, &OnGrid::default())?,
        }
    }
    Ok(())
}

fn weakest_explained(detections: &[Detection]) -> Option<usize> {
    let explained = (0..detections.len()).filter(|&index| detections[index].score <= 0.0);
    explained.min_by(|&a, &b| detections[a].score.total_cmp(&detections[b].score))
}

/// Whether some path's delays differ by more than 1 / W.
fn is_resolved(search: &Search, first: Position, second: Position) -> bool {
    let (radar, geometry) = (search.radar(), search.radar().geometry());
    let reach = radar.waveform().bandwidth().recip();
    radar
        .paths()
        .iter()
        .any(|&path| (geometry.delay(path, first) - geometry.delay(path, second)).abs() > reach)
}
