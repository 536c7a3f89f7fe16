//! Running a study's trials.

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use multistatic_detect::{Detector, PreparedDetector};
use multistatic_engine::{Radar, RadarSpec};
use multistatic_model::{Error, Progress, Random, Relay, Result};
use rayon::prelude::*;

use crate::bounds::state_bound;
use crate::metrics::{Gates, Outcome};
use crate::results::StudyResults;
use crate::setup::Setup;
use crate::simulator::Simulator;
use crate::study::Study;
use crate::sums::PointSums;
use crate::tally::{Tally, Threshold};
use crate::target::Target;

/// Sets the streams of studies apart from all others.
const STREAM: u64 = u64::from_be_bytes(*b"montecar");
/// Batches grow until they take this long, which bounds the work that a kill can lose.
const BATCH_TIME: Duration = Duration::from_millis(500);

/// Called whenever a tally has grown.
type Save<'a> = &'a mut dyn FnMut(&Tally) -> Result<()>;

impl Study {
    /// Calibrates, runs all trials, and sums up.
    pub fn run(&self, progress: &dyn Progress) -> Result<StudyResults> {
        let mut tally = self.tally();
        self.advance(&mut tally, 0..self.trials, progress, &mut |_| Ok(()))?;
        self.results(&tally)
    }

    /// Uses `radar` instead of preparing it again, if it is that of every point. Otherwise its
    /// tables would stay in memory beside those of the others.
    #[doc(hidden)]
    pub fn reuse(&mut self, radar: &Radar) {
        let is_shared = self.setups().all(|setup| is_same_radar(&setup.radar, radar.spec()));
        self.radar = is_shared.then(|| radar.clone());
    }

    /// Calibrates what `tally` lacks, and then runs at every point those of `trials` that it
    /// lacks. An empty range only calibrates. [Outdated](Self::outdated) trials are dropped first.
    ///
    /// `save` sees the tally after each calibration and about twice a second. After an error or
    /// an interruption the tally is still sound, and a later call goes on from it.
    pub fn advance(
        &self,
        tally: &mut Tally,
        trials: Range<u64>,
        progress: &dyn Progress,
        save: Save<'_>,
    ) -> Result<()> {
        self.validate()?;
        let is_single = |radar: &RadarSpec| radar.pulses.is_none_or(|pulses| pulses.count == 1);
        if self.setups().any(|setup| setup.radar.interference.is_static && is_single(&setup.radar))
        {
            let message = "needs a train or a series of snapshots, but a study's trials are single ones; leave it \
                           out, or add `[pulses]`";
            return Err(Error::parameter("interference.static", message));
        }
        if trials.start > trials.end || trials.end > self.trials {
            return Err(Error::parameter(
                "range",
                format!("must lie within 0..{}, but is {trials:?}", self.trials),
            ));
        }
        self.drop_outdated(tally)?;
        let mut radars = LastRadar(self.radar.clone());
        for (index, case) in self.cases.iter().enumerate() {
            self.calibrate(index, tally, &mut radars, progress, save)
                .map_err(|error| self.blame(case, error))?;
        }
        let missing = tally.points().map(|point| point.missing(&trials).count());
        progress.begin("Running trials", missing.sum());
        for (index, case) in self.cases.iter().enumerate() {
            if tally.cases[index].points.iter().any(|point| !point.missing(&trials).is_empty()) {
                let outcome = radars
                    .get(&case.setup.radar, progress)
                    .and_then(|radar| self.run_case(index, &radar, tally, &trials, progress, save));
                outcome.map_err(|error| self.blame(case, error))?;
            }
        }
        Ok(())
    }

    /// Runs those of `trials` that `tally` lacks, and returns them alone, ready to be
    /// [merged](Tally::merge) into it. That is how workers share a study.
    pub fn complement(
        &self,
        tally: &Tally,
        trials: Range<u64>,
        progress: &dyn Progress,
    ) -> Result<Tally> {
        let mut earlier = tally.clone();
        self.drop_outdated(&mut earlier)?;
        let mut part = earlier.clone();
        part.points_mut().for_each(|point| *point = point.hollow());
        self.advance(&mut part, trials.clone(), progress, &mut |_| Ok(()))?;
        for (point, earlier) in part.points_mut().zip(earlier.points()) {
            *point = std::mem::take(point).complementing(earlier, &trials);
        }
        Ok(part)
    }

    fn calibrate(
        &self,
        index: usize,
        tally: &mut Tally,
        radars: &mut LastRadar,
        progress: &dyn Progress,
        save: Save<'_>,
    ) -> Result<()> {
        let setup = &self.cases[index].setup;
        for (slot, (_, detector)) in setup.detectors.iter().enumerate() {
            if tally.cases[index].thresholds[slot].is_some() {
                continue;
            }
            let is_alike = |other: &Detector| {
                Arc::ptr_eq(other.rule(), detector.rule()) && other.pfa() == detector.pfa()
            };
            // Only a calibration is worth looking for.
            let earlier = self.cases[..detector.pfa().map_or(0, |_| index)]
                .iter()
                .zip(&tally.cases)
                .filter(|(case, _)| is_same_radar(&case.setup.radar, &setup.radar));
            let mut earlier = earlier
                .flat_map(|(case, tally)| case.setup.detectors.iter().zip(&tally.thresholds));
            let threshold = match earlier
                .find_map(|((_, other), threshold)| threshold.filter(|_| is_alike(other)))
            {
                Some(threshold) => threshold,
                None => {
                    let radar = radars.get(&setup.radar, progress)?;
                    let (penalty, paths) =
                        (detector.penalty(&radar, progress)?, radar.paths().len());
                    let energy = detector
                        .rule()
                        .thresholds(&radar, penalty)
                        .and_then(|thresholds| thresholds.get(paths).copied());
                    Threshold { penalty, full_rank: energy.map(|energy| (paths, energy)) }
                }
            };
            tally.cases[index].thresholds[slot] = Some(threshold);
            save(tally)?;
        }
        Ok(())
    }

    fn run_case(
        &self,
        index: usize,
        radar: &Radar,
        tally: &mut Tally,
        trials: &Range<u64>,
        progress: &dyn Progress,
        save: Save<'_>,
    ) -> Result<()> {
        let case = &self.cases[index];
        let penalties =
            tally.cases[index].thresholds.iter().flatten().map(|threshold| threshold.penalty);
        let prepare = |((_, detector), penalty): (&(String, Detector), f64)| {
            // A stage of its own would replace that of the trials.
            let prepare = |relay: &Arc<Relay>| {
                detector.clone().with_penalty(penalty).prepare(radar, &**relay)
            };
            Ok(Relay::watch(progress, None, prepare).0?.with_evidence(false))
        };
        let detectors: Vec<_> =
            case.setup.detectors.iter().zip(penalties).map(prepare).collect::<Result<_>>()?;
        let threads = rayon::current_num_threads() as u64;
        Simulator::require_memory(radar, 2 * threads as usize)?;
        let mut size = threads;
        for (level, targets) in self.scenes(case).enumerate() {
            // A trial's single snapshot has every target, as it appears.
            let present: Vec<_> = targets.iter().map(|own| own.with_life(0.0, None)).collect();
            let point = Point {
                radar,
                setup: &case.setup,
                targets: &targets,
                simulator: Simulator::new(radar, &present)?.with_jitter(case.setup.jitter)?,
                gates: case.setup.gates(radar),
                seed: self.seed,
                index: (index * self.snr_db.len().max(1) + level) as u64,
            };
            for mut gap in tally.cases[index].points[level].missing(trials).ranges().to_vec() {
                while !gap.is_empty() {
                    let (batch, started) =
                        (gap.start..gap.end.min(gap.start + size), Instant::now());
                    gap.start = batch.end;
                    let sums = &mut tally.cases[index].points[level];
                    let run = |relay: &_| {
                        let detectors: Vec<_> =
                            detectors.iter().map(|own| own.watched(relay)).collect();
                        point.run(&detectors, sums, batch.clone(), progress)
                    };
                    sums.merge(&Relay::watch(progress, None, run).0?);
                    let pace = BATCH_TIME.div_duration_f64(started.elapsed()).min(16.0);
                    size = (((batch.end - batch.start) as f64 * pace) as u64)
                        .max(1)
                        .next_multiple_of(threads);
                    save(tally)?;
                }
            }
        }
        Ok(())
    }
}

/// Keeps one prepared radar, since neighbouring cases often share theirs.
struct LastRadar(Option<Radar>);

impl LastRadar {
    fn get(&mut self, spec: &RadarSpec, progress: &dyn Progress) -> Result<Radar> {
        let kept = self.0.take().filter(|radar| is_same_radar(radar.spec(), spec));
        Ok(self.0.insert(kept.map_or_else(|| spec.prepare_with(progress), Ok)?).clone())
    }
}

fn is_same_radar(a: &RadarSpec, b: &RadarSpec) -> bool {
    let shares_components = Arc::ptr_eq(&a.geometry, &b.geometry)
        && Arc::ptr_eq(&a.waveform, &b.waveform)
        && Arc::ptr_eq(&a.noise, &b.noise);
    shares_components
        && a.pulses == b.pulses
        && (&a.sampling, &a.grid, &a.interference) == (&b.sampling, &b.grid, &b.interference)
}

struct Point<'a> {
    radar: &'a Radar,
    setup: &'a Setup,
    targets: &'a [Target],
    simulator: Simulator,
    gates: Gates,
    seed: u64,
    index: u64,
}

impl Point<'_> {
    /// The sums of what `earlier` lacks of `trials`.
    fn run(
        &self,
        detectors: &[PreparedDetector],
        earlier: &PointSums,
        trials: Range<u64>,
        progress: &dyn Progress,
    ) -> Result<PointSums> {
        let empty = || PointSums::new(detectors.len());
        let add = |mut sums, trial| {
            self.add_trial(detectors, &mut sums, earlier, trial)?;
            progress.step(1).map(|()| sums)
        };
        let join = |mut first: PointSums, second: PointSums| {
            first.merge(&second);
            Ok(first)
        };
        // Short pieces keep both threads busy to the end of a batch.
        let pieces = (trials.start as usize..trials.end as usize).into_par_iter().with_max_len(8);
        let sums = pieces.map(|trial| trial as u64).try_fold(empty, add).try_reduce(empty, join)?;
        Ok(sums.complementing(earlier, &trials))
    }

    fn add_trial(
        &self,
        detectors: &[PreparedDetector],
        sums: &mut PointSums,
        earlier: &PointSums,
        trial: u64,
    ) -> Result<()> {
        let mut random = Random::new(self.seed, [STREAM, self.index, trial]);
        let (snapshot, seed) = (self.simulator.draw(&mut random)?, random.uniform().to_bits());
        let states = snapshot.states();
        if !earlier.done.contains(trial) {
            sums.add_bound(state_bound(self.radar, &states, &snapshot.gains));
        }
        for (slot, detector) in detectors.iter().enumerate() {
            if earlier.detectors[slot].done.contains(trial) {
                continue;
            }
            let (data, truth) = match detector.rule().wants_cleaned_data() {
                true => (&snapshot.cleaned, &states[..states.len().min(1)]),
                false => (&snapshot.data, &states[..]),
            };
            let cues = if detector.rule().wants_truth() { &states[..] } else { &[] };
            let detections = detector.detect_cued(data, cues)?.detections;
            sums.detectors[slot].add(&Outcome::new(truth, &detections, self.gates));
            let tracks =
                self.setup.run_sequence((slot, detector), self.targets, &snapshot, seed)?;
            sums.detectors[slot].tracks.merge(&tracks);
        }
        Ok(())
    }
}
