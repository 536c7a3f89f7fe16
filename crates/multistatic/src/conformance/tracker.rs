//! The check of trackers.

use std::sync::Arc;

use super::{require, round_trip, search};
use crate::detector::MsdIsRefined;
use crate::{Detector, Result, Simulator, Target, Track, Tracker, Tracking};

/// The target is there from the first of these snapshots to before the last, and must be held from
/// the middle one.
const LIFE: [usize; 3] = [3, 10, 15];
const SNAPSHOTS: usize = 40;
/// In seconds.
const INTERVAL: f64 = 0.5;

/// Checks that a tracker holds a strong target under one id, learns its velocity, lets it go when it
/// vanishes, and keeps nothing between recordings.
pub fn tracker(tracker: Arc<dyn Tracker>) -> Result<()> {
    let mut spec = search::spec();
    spec.sampling.snapshot_interval = Some(INTERVAL);
    let (radar, [first, settled, end]) = (spec.prepare()?, LIFE);
    let target = Target::new([3950.0, 3700.0], 25.0)
        .with_velocity([8.0, 6.0])
        .with_life(INTERVAL * first as f64, INTERVAL * end as f64);
    let detector = Detector::new(MsdIsRefined::default()).with_penalty(9.0).prepare(&radar, &())?;
    let simulator = Simulator::new(&radar, &[target])?;
    let run = || -> Result<Vec<Vec<Track>>> {
        let mut tracking = Tracking::from_parts(tracker.clone(), detector.clone(), None, INTERVAL)?;
        (0..SNAPSHOTS as u64)
            .map(|index| Ok(tracking.update(&simulator.samples(1, index)?)?.tracks))
            .collect()
    };
    let all = run()?;
    require(all == run()?, || {
        "it must give the same tracks for the same snapshots; keep state with `Frame::put_state`"
            .into()
    })?;
    require(all[..first].iter().all(Vec::is_empty), || "it must have no track on noise".into())?;
    for (index, tracks) in all.iter().enumerate().take(end).skip(settled) {
        let truth = target.state_at(INTERVAL * index as f64).unwrap_or_default();
        let is_near = |own: &Track| {
            own.position.distance(truth.position) < radar.resolution() / 4.0
                && own.velocity.distance(truth.velocity) < truth.velocity.speed() / 2.0
        };
        require(matches!(&tracks[..], [track] if is_near(track)), || {
            let states: Vec<_> = tracks.iter().map(Track::state).collect();
            format!("it must have one track of a 25 dB target at {truth:?}, but has {states:?}")
        })?;
        require(tracks[0].id == all[settled][0].id, || "it must keep a target's id".into())?;
    }
    require(all[SNAPSHOTS - 1].is_empty(), || {
        format!("it must end a track within {} snapshots of its target's end", SNAPSHOTS - end)
    })?;
    round_trip(&*tracker)
}
