//! The search as a detector's author drives it, and as an observer stops it.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use multistatic::detector::{MsdIs, thresholds};
use multistatic::*;
use serde::{Deserialize, Serialize};

use crate::support::*;

#[test]
fn a_new_search_looks_at_every_cell() {
    let radar = spec().prepare().unwrap();
    let mut search = Search::new(&radar);
    search.scanner_mut().load(&draw(&radar, &[Target::new(WEAK, 25.0)], 1)).unwrap();
    let best = search.best_cell(&thresholds::linear(&radar, 6.0)).unwrap();
    assert_eq!(best.map(|best| best.position), Some(WEAK.into()));
}

#[test]
fn a_run_leaves_the_noise_of_the_next_one_alone() {
    let radar = spec().prepare().unwrap();
    let (mut search, plain) = (Search::new(&radar), SearchSettings::new(6.0));
    let mut limited = plain;
    limited.dynamic_range_db = Some(20.0);
    search.scanner_mut().load(&draw(&radar, &pair(30.0), 1)).unwrap();
    let [a, b, c, d] =
        [plain, limited, limited, plain].map(|own| search.run(&MsdIs::default(), own).unwrap());
    assert!(b.noise_scale > 10.0);
    assert_eq!((a, b), (d, c));
}

/// Scans until it is stopped.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Endless {}

#[typetag::serde(name = "test-endless")]
impl SequentialDetector for Endless {
    fn test(&self, search: &mut Search) -> Result<Option<Candidate>> {
        loop {
            search.scanner_mut().clear_interference();
            search.scanner_mut().scan()?;
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
    }

    fn accept(&self, _: &mut Search, _: &Candidate) -> Result<()> {
        Ok(())
    }
}

/// Asks to stop once the stage of this name has begun.
struct StopAt(&'static str, AtomicBool);

impl Progress for StopAt {
    fn begin(&self, stage: &str, _: u64) {
        self.1.fetch_or(stage == self.0, Relaxed);
    }

    fn is_interrupted(&self) -> bool {
        self.1.load(Relaxed)
    }
}

#[test]
fn a_long_snapshot_shows_its_progress_and_can_be_stopped() {
    let (scenario, radar) = (Scenario::new(spec()), spec().prepare().unwrap());
    let data = Array::new(radar.data_shape(), draw(&radar, &[], 1)).unwrap();
    let detector = Detector::new(Endless {}).with_penalty(6.0).prepare(&radar, &()).unwrap();
    let observer = StopAt("Searching snapshot 0", AtomicBool::new(false));
    let outcome = Recording::from_array(&scenario, data).unwrap().detect(
        &detector,
        0..1,
        &observer,
        &mut |_, _| Ok(()),
    );
    assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Interrupted);
}

#[test]
fn preparing_a_huge_radar_shows_its_progress_and_can_be_stopped() {
    let (mut spec, sites) = (spec(), (0..16).map(|index| [100.0 * f64::from(index), 0.0]));
    spec.geometry = std::sync::Arc::new(geometry::Bistatic::new(sites.clone(), sites));
    spec.grid = Grid::new([0.0, 4000.0], [0.0, 4000.0], 1.0);
    let outcome = spec.prepare_with(&StopAt("Finding the delays", AtomicBool::new(false)));
    assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Interrupted);
}
