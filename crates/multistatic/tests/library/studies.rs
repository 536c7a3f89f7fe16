//! Sweeps, splits, folders and the files that they write.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use multistatic::study::{ResultRow, Setup, Study, StudyFolder};
use multistatic::*;

use crate::support::{STRONG, TABLES, WEAK, spec};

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
fn a_sweep_keeps_a_name_that_the_first_release_allowed() {
    let columns = |names: &[String]| -> Result<Vec<_>> {
        let study = Study::new(study("").setups().next().unwrap().clone());
        let sweep = |study: Study, name| study.sweep(name, [0.5], |_, _| Ok(()));
        let study = names.iter().try_fold(study, sweep)?;
        Ok(study.results(&study.tally())?.columns())
    };
    let released = include_str!("../../../compatibility/0.1.0/files/whole/results.csv");
    let released: Vec<_> = released.lines().next().unwrap().split(',').collect();
    let plain = columns(&[]).unwrap();
    assert!(plain.len() > released.len());
    for (name, cells) in &plain {
        let sweeps = [name.clone(), format!("result_{name}")];
        if released.contains(&name.as_str()) {
            assert_eq!(columns(&sweeps).unwrap_err().key(), Some("name"));
            continue;
        }
        let table: std::collections::HashMap<_, _> =
            columns(&sweeps).unwrap().into_iter().collect();
        assert_eq!(table.len(), plain.len() + 2);
        assert_eq!(table[name], vec![Some(0.5.into()); cells.len()]);
        assert_eq!(&table[&format!("result_result_{name}")], cells);
    }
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

/// A folder with this checkpoint alone, and its scenario.
fn folder_of(checkpoint: &str) -> (tempfile::TempDir, Scenario) {
    let place = tempfile::tempdir().unwrap();
    std::fs::write(place.path().join("checkpoint.json"), checkpoint).unwrap();
    let scenario = StudyFolder::scenario_in(place.path()).unwrap();
    (place, scenario)
}

#[test]
fn a_checkpoint_of_each_format_resumes_with_its_trials() {
    for stored in
        [include_str!("../stored/checkpoint-1.json"), include_str!("../stored/checkpoint-2.json")]
    {
        let (place, scenario) = folder_of(stored);
        let mut folder = StudyFolder::open(place.path(), &scenario).unwrap();
        folder.set_aside_outdated().unwrap();
        assert_eq!(folder.tally().missing(0..24), vec![10..24]);
        folder.run(0..24, &()).unwrap();
        // The stored trials came from the same streams as today's.
        let fresh = scenario.to_study().unwrap().run(&()).unwrap().rows;
        for (resumed, fresh) in folder.write_results().unwrap().rows.iter().zip(fresh) {
            let [gospa, fresh_gospa] = [resumed, &fresh].map(|row| row.gospa_m.unwrap().value);
            approx::assert_relative_eq!(gospa, fresh_gospa, max_relative = 1e-9);
            assert_eq!((resumed.pd, resumed.false_targets), (fresh.pd, fresh.false_targets));
            // What format 1 did not count is left empty, rather than taken from some trials.
            assert!(resumed.all_right.is_none_or(|own| Some(own) == fresh.all_right));
            assert_eq!(resumed.crlb_median_m.is_some(), stored.starts_with("{\"version\":2"));
        }
    }
}

#[test]
fn unpaired_trials_of_close_targets_are_set_aside_and_run_again() {
    let first = r#""snr_db":13.0,"fluctuation":"steady"}"#;
    let second = format!(r#"{first},{{"position":[4000,3670],"snr_db":20}}"#);
    let (place, scenario) =
        folder_of(&include_str!("../stored/checkpoint-1.json").replace(first, &second));
    let mut folder = StudyFolder::open(place.path(), &scenario).unwrap();
    let earlier = folder.write_results().unwrap();
    assert!(earlier.rows.iter().all(|row| row.trials == 10 && row.all_right.is_none()));
    assert!(folder.take_remarks()[0].contains("Resume the study"));
    let table = std::fs::read(place.path().join("results.csv")).unwrap();

    folder.run(0..24, &()).unwrap();
    assert!(folder.take_remarks()[0].contains("superseded-1"));
    assert_eq!(folder.write_results().unwrap(), scenario.to_study().unwrap().run(&()).unwrap());
    let aside = place.path().join("superseded-1");
    assert_eq!(std::fs::read(aside.join("results.csv")).unwrap(), table);
    assert_eq!(StudyFolder::open(aside, &scenario).unwrap().write_results().unwrap(), earlier);
}

/// Runs `trials` into a folder. If `is_old`, they then look as if another revision of the second
/// detector had run them.
fn part(place: &Path, trials: std::ops::Range<u64>, is_old: bool) -> PathBuf {
    let path = place.join(format!("{}-{}-{is_old}", trials.start, trials.end));
    StudyFolder::open(&path, &scenario("")).unwrap().run(trials, &()).unwrap();
    let file = path.join("checkpoint.json");
    if is_old {
        let stored = std::fs::read_to_string(&file).unwrap();
        let stored = stored.replace(r#"},{"detector":0"#, r#"},{"detector":99"#);
        std::fs::write(file, stored.replace(r#"},{"penalty":6.0"#, r#"},{"penalty":5.0"#)).unwrap();
    }
    path
}

fn trials(folder: &StudyFolder) -> Vec<u64> {
    folder.write_results().unwrap().rows.iter().take(2).map(|row| row.trials).collect()
}

#[test]
fn only_a_changed_detector_is_run_again() {
    let place = tempfile::tempdir().unwrap();
    let mut folder = StudyFolder::open(part(place.path(), 0..6, true), &scenario("")).unwrap();
    let (study, mut shared) = (study(""), folder.tally().clone());
    folder.set_aside_outdated().unwrap();
    assert!(folder.take_remarks()[0].starts_with("The trials of `many` come from another"));
    assert_eq!(trials(&folder), [6, 0]);
    folder.run(0..8, &()).unwrap();
    let fresh = study.clone().with_trials(8).run(&()).unwrap();
    assert_eq!(folder.write_results().unwrap(), fresh);

    let rest = study.complement(&shared, 0..8, &()).unwrap();
    assert!(shared.merge(&rest).unwrap_err().to_string().contains("different revisions"));
    study.advance(&mut shared, 0..0, &(), &mut |_| Ok(())).unwrap();
    shared.merge(&rest).unwrap();
    assert_eq!(study.results(&shared).unwrap(), fresh);
}

#[test]
fn merging_mixes_no_revisions_and_counts_no_trial_twice() {
    let place = tempfile::tempdir().unwrap();
    let [a, b, c, d, longer] =
        [(0..2, true), (2..4, true), (4..6, false), (6..7, false), (6..9, false)]
            .map(|(trials, is_old)| part(place.path(), trials, is_old));
    let out = place.path().join("out");
    let mut folder = StudyFolder::open(&out, &scenario("")).unwrap();
    let mut merge = |parts: &[&PathBuf]| {
        folder.merge(&parts.iter().copied().cloned().collect::<Vec<_>>()).map(|()| trials(&folder))
    };
    assert_eq!(merge(&[&a, &b]).unwrap(), [4, 4]);
    assert_eq!(merge(&[&a, &b, &out]).unwrap(), [4, 4]);
    assert_eq!(merge(&[&b, &c, &d]).unwrap(), [7, 3]);
    assert!(out.join("superseded-1/results.csv").exists());
    assert!(merge(&[&longer]).unwrap_err().to_string().contains("name all parts"));
    assert_eq!(merge(&[&a, &b, &c, &longer]).unwrap(), [9, 5]);
}

#[test]
fn results_that_were_edited_are_not_replaced() {
    let place = tempfile::tempdir().unwrap();
    let path = part(place.path(), 0..1, false);
    StudyFolder::open(&path, &scenario("")).unwrap().write_results().unwrap();
    let table = std::fs::read_to_string(path.join("results.csv")).unwrap();
    std::fs::write(path.join("results.csv"), table + "my note").unwrap();
    let error = StudyFolder::open(&path, &scenario("")).unwrap_err().to_string();
    assert!(error.contains("results.csv: this file is not as multistatic left it"), "{error}");
}

#[test]
fn large_arrays_stay_out_of_a_folders_text() {
    let place = tempfile::tempdir().unwrap();
    let write = |name: &str, first: f64| {
        let mut writer =
            io::ArrayWriter::create(place.path().join(name), &[300, 300], io::Kind::Real, None)
                .unwrap();
        writer.append_real(&[vec![first], vec![0.5; 89_999]].concat()).unwrap();
        writer.finish().unwrap();
    };
    write("a.npy", 1.0);
    write("b.npy", 2.0);
    let text = TABLES.replace("\"filtered\"\npower = 1", "'covariance'\nfile = 'a.npy'")
        + "[[study.sweep]]\nkey = 'noise'\n\
           values = [{ type = 'covariance', file = 'a.npy' }, { type = 'covariance', file = 'b.npy' }]";
    std::fs::write(place.path().join("s.toml"), text).unwrap();
    let load = |name: &str| Scenario::load(place.path().join(name)).unwrap();
    let (scenario, out) = (load("s.toml"), place.path().join("out"));
    let mut folder = StudyFolder::open(&out, &scenario).unwrap();
    folder.merge(&[]).unwrap();
    let labels: Vec<_> =
        folder.write_results().unwrap().rows.into_iter().map(|row| row.values).collect();
    assert!(
        labels[1][0].to_string().starts_with("{type:covariance,values:{shape:[300,300],hex:4000")
    );
    drop(folder);
    for name in ["resolved.toml", "checkpoint.json"] {
        assert!(out.join(name).metadata().unwrap().len() < 4000);
    }
    assert_eq!(load("out/resolved.toml").to_json().unwrap(), scenario.to_json().unwrap());
    StudyFolder::open(&out, &load("out/resolved.toml")).unwrap();
    write("a.npy", 3.0);
    let error = StudyFolder::open(&out, &load("s.toml")).unwrap_err().to_string();
    assert!(error.contains("`noise.values` has changed"), "{error}");
}

fn row(targets: Vec<Target>, trials: u64) -> ResultRow {
    let detector = Detector::new(detector::MsdIs::default()).with_penalty(8.0);
    let setup = Setup::new(spec(), targets).with_detector("msd-is", detector);
    Study::new(setup).with_trials(trials).run(&()).unwrap().rows.remove(0)
}

#[test]
fn a_neighbours_detection_is_no_hit() {
    let hidden = row(vec![Target::new([4000.0, 3830.0], -100.0), Target::new(STRONG, 20.0)], 10);
    let shares =
        |row: &ResultRow| [row.pd, row.false_targets, row.all_right].map(|own| own.unwrap().value);
    assert_eq!((shares(&hidden), hidden.rmse_m), ([0.0; 3], None));
    let apart = row(vec![Target::new(WEAK, 20.0), Target::new(STRONG, 20.0)], 10);
    assert_eq!(shares(&apart), [1.0, 0.0, 1.0]);
    approx::assert_relative_eq!(
        apart.crlb_median_m.unwrap(),
        apart.crlb_m.unwrap(),
        max_relative = 0.05
    );
}

#[test]
fn the_median_bound_is_drawn_where_the_mean_is_missing() {
    let mut results = study("").with_trials(2).run(&()).unwrap();
    let draws_it =
        |results: &_| figures::detection_curves(results).to_svg().unwrap().contains("Median");
    assert!(!draws_it(&results));
    results.rows[0].crlb_m = None;
    assert!(draws_it(&results));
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
