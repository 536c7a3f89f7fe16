//! Sweeps, splits, folders and the files that they write.

use std::sync::atomic::{AtomicU64, Ordering};

use multistatic::study::{Study, StudyFolder};
use multistatic::*;

use crate::support::TABLES;

fn scenario(more: &str) -> Scenario {
    let targets = "[[targets]]\nposition = [4000, 3650]\nsnr_db = 13\n[[targets]]\nposition = [4000, 3850]\nsnr_db = 19";
    let detectors = "[study.detectors.one]\ntype = 'glrt-cd'\npenalty = 6\n[study.detectors.many]\ntype = 'msd-is'\npenalty = 6";
    Scenario::parse(&format!("{TABLES}{targets}\n[study]\ntrials = 24\nsnr_db = [-20, 14]\njitter = 5\n{detectors}\n{more}")).unwrap()
}

fn study(more: &str) -> Study {
    scenario(more).to_study().unwrap()
}

struct StopAfter(AtomicU64);

impl Progress for StopAfter {
    fn is_interrupted(&self) -> bool {
        self.0
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, |left| left.checked_sub(1))
            .is_err()
    }
}

#[test]
fn any_split_or_interruption_gives_the_same_results() {
    let study = study("");
    let whole = study.run(&()).unwrap();
    let mut tally = study.tally();
    let stopped = study.advance(&mut tally, 0..24, &StopAfter(30.into()), &mut |_| Ok(()));
    assert!(
        stopped.unwrap_err().kind() == ErrorKind::Interrupted && !tally.missing(0..24).is_empty()
    );
    let parts = [17..24, 0..17].map(|range| study.complement(&tally, range, &()).unwrap());
    parts.iter().for_each(|part| tally.merge(part).unwrap());
    assert_eq!(study.results(&tally).unwrap(), whole);
    assert!(tally.merge(&parts[0]).unwrap_err().to_string().contains("overlap"));
    assert_ne!(study.with_seed(1).run(&()).unwrap(), whole);
}

#[test]
fn no_hits_leave_the_rmse_empty() {
    let rows = study("").run(&()).unwrap().rows;
    assert_eq!((rows[0].pd.unwrap().value, rows[0].rmse_m), (0.0, None));
    assert!(
        rows[2].pd.unwrap().value == 1.0
            && rows[2].rmse_m.is_some()
            && rows[2].right_count.unwrap().value == 1.0
    );
}

#[test]
fn sweeps_reach_any_value() {
    let study = study(
        "[[study.sweep]]\nkey = 'targets[1].position[1]'\nvalues = [3700, 3800]\n\
         [[study.sweep]]\nkey = 'detector.subspace.epsilon'\nvalues = [0.25]\n\
         [[study.sweep]]\nkey = 'detector.pfa'\nvalues = [0.01]\n\
         [[study.sweep]]\nkey = 'waveform'\nvalues = [{ chips = 32, duration = 3.2e-6 }, { type = 'Gold', chips = 31, duration = 3.1e-6 }]",
    );
    let setups: Vec<_> = study.setups().collect();
    assert_eq!(
        setups.iter().map(|setup| setup.targets[1].fixed_position().unwrap().y).collect::<Vec<_>>(),
        [3700.0, 3700.0, 3800.0, 3800.0]
    );
    approx::assert_relative_eq!(setups[0].radar.waveform.duration(), 3.3e-6, max_relative = 1e-12);
    assert_eq!(setups[1].radar.waveform.typetag_name(), "gold");
    assert!(setups[3].detectors.iter().all(|(_, detector)| detector.pfa() == Some(0.01)));
    assert!(format!("{:?}", setups[3].detectors[1]).contains("epsilon: 0.25"));
}

#[test]
fn a_folder_refuses_another_scenario_and_a_second_run() {
    let place = tempfile::tempdir().unwrap();
    let mut folder = StudyFolder::open(place.path(), &scenario("")).unwrap();
    folder.run(0..2, &()).unwrap();
    assert!(
        StudyFolder::open(place.path(), &scenario(""))
            .unwrap_err()
            .to_string()
            .contains("another run")
    );
    drop(folder);
    let error =
        StudyFolder::open(place.path(), &scenario("max_targets = 3")).unwrap_err().to_string();
    assert!(error.contains("`study.detectors.many.max_targets` has changed"), "{error}");
    assert_eq!(
        StudyFolder::open(place.path(), &scenario("")).unwrap().tally().missing(0..24),
        vec![2..24]
    );
}

#[test]
fn a_checkpoint_of_format_1_resumes() {
    let place = tempfile::tempdir().unwrap();
    std::fs::write(
        place.path().join("checkpoint.json"),
        include_str!("../stored/checkpoint-1.json"),
    )
    .unwrap();
    let scenario = StudyFolder::scenario_in(place.path()).unwrap();
    let mut folder = StudyFolder::open(place.path(), &scenario).unwrap();
    assert_eq!(folder.tally().missing(0..24), vec![10..24]);
    folder.run(0..24, &()).unwrap();
    // The stored trials came from the same streams as today's.
    for (resumed, fresh) in folder
        .write_results()
        .unwrap()
        .rows
        .iter()
        .zip(scenario.to_study().unwrap().run(&()).unwrap().rows)
    {
        approx::assert_relative_eq!(
            resumed.gospa_m.unwrap().value,
            fresh.gospa_m.unwrap().value,
            max_relative = 1e-9
        );
    }
}

#[test]
fn labels_stay_text() {
    let place = tempfile::tempdir().unwrap();
    let results = study("[study.detectors.'=1+1,<b>']\ntype = 'glrt'\npenalty = 6")
        .with_trials(1)
        .run(&())
        .unwrap();
    export::write_results(place.path().join("r.csv"), &results).unwrap();
    assert!(
        std::fs::read_to_string(place.path().join("r.csv"))
            .unwrap()
            .contains("\n\"'=1+1,<b>\",-20,1,0,,0,")
    );
    assert!(figures::detection_curves(&results).to_svg().unwrap().contains("=1+1,&lt;b"));
}
