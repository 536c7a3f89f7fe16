//! Many targets, and the detectors that must tell them from ghosts.

use multistatic::detector::{MsdIsRefined, TruthStarted, TwoStep};
use multistatic::study::{Setup, Study};
use multistatic::*;

use crate::support::*;

#[test]
fn five_fading_targets_are_all_right_nearly_as_often_as_from_the_truth() {
    const TRIALS: f64 = 150.0;
    let mut spec = spec();
    spec.grid = Grid::new([3500.0, 4500.0], [3250.0, 4250.0], 10.0);
    let fading = |index| {
        Target::random(30.0 + 3.0 * f64::from(index)).with_fluctuation(Fluctuation::Rayleigh)
    };
    let roomy = |detector: Detector| detector.with_penalty(5.85).with_max_targets(20);
    let setup = Setup::new(spec, (0..5).map(fading).collect())
        .with_detector("refined", roomy(Detector::new(MsdIsRefined::default())))
        .with_detector("truth", roomy(Detector::new(TruthStarted::default())))
        .with_detector("two-step", roomy(Detector::new(TwoStep::default())));
    let rows = Study::new(setup).with_trials(TRIALS as u64).run(&()).unwrap().rows;
    for (row, least) in rows.iter().zip([0.97f64, 0.98, 0.85]) {
        let sigma = (least * (1.0 - least) / TRIALS).sqrt();
        assert!(row.all_right.unwrap().value > least - 4.0 * sigma, "{row:?}");
    }
    assert!(rows[0].gospa_m.unwrap().value < rows[2].gospa_m.unwrap().value, "{rows:?}");
}

#[test]
fn twice_as_many_targets_as_allowed_are_not_taken_for_residues() {
    let mut spec = spec();
    spec.grid = Grid::new([3500.0, 4500.0], [3250.0, 4250.0], 10.0);
    let summed = spec.prepare().unwrap();
    let (transmitters, mut receivers) =
        (spec.geometry.transmitters().to_vec(), spec.geometry.receivers().to_vec());
    receivers.push([1000.0, 7000.0].into());
    spec.geometry = std::sync::Arc::new(geometry::Bistatic::new(transmitters, receivers));
    spec.sampling.paths = PathMode::Separate;
    let separate = spec.prepare().unwrap();
    let place =
        |index: u8| [3600.0 + 85.0 * f64::from(index), 3350.0 + 83.0 * f64::from(index * 7 % 10)];
    let apart: Vec<_> = (0..10).map(place).collect();
    let mut with_pair = apart.clone();
    with_pair[8] = [apart[9][0] + 8.0, apart[9][1] + 7.0];
    for (radar, places, reach) in
        [(&summed, &apart, 5.0), (&summed, &with_pair, 12.0), (&separate, &apart, 5.0)]
    {
        let target = |(&place, snr_db)| Target::new(place, f64::from(snr_db));
        let targets: Vec<_> = places.iter().zip(20..).map(target).collect();
        let report = detect(MsdIsRefined::default(), radar, &draw(radar, &targets, 1));
        assert_eq!((report.detections.len(), report.stop_reason), (5, StopReason::MaxTargets));
        for found in report.detections {
            let is_near = |&place: &[f64; 2]| found.position.distance(place.into()) < reach;
            assert!(places.iter().any(is_near), "{found:?}");
        }
    }
}

#[test]
fn a_pair_that_no_path_resolves_hides_no_other_target() {
    let radar = spec().prepare().unwrap();
    let places =
        [[3900.0, 3650.0], [3908.0, 3657.0], [4100.0, 3680.0], [3950.0, 3850.0], [4080.0, 3820.0]];
    let targets = places.map(|place| Target::new(place, 25.0));
    for seed in 0..5 {
        let found =
            detect(MsdIsRefined::default(), &radar, &draw(&radar, &targets, seed)).detections;
        let is_found =
            |&place: &[f64; 2]| found.iter().any(|own| own.position.distance(place.into()) < 12.0);
        assert!(found.len() == 4 && places.iter().all(is_found), "{found:?}");
    }
}

#[test]
fn one_target_gives_one_detection_at_any_strength_up_to_the_edge_and_beyond() {
    let radar = spec().prepare().unwrap();
    let detector = Detector::new(MsdIsRefined::default())
        .with_penalty(8.0)
        .with_max_targets(20)
        .prepare(&radar, &())
        .unwrap();
    let places = [
        [4003.0, 3747.0],
        [3850.0, 3747.0],
        [4150.0, 3900.0],
        [4001.0, 3594.0],
        [4162.0, 3905.0],
        [4031.0, 3917.0],
    ];
    for (seed, place) in (0..60).zip(places.into_iter().cycle()) {
        let target = Target::new(place, 15.0 + seed as f64);
        let found = detector.detect(&draw(&radar, &[target], seed)).unwrap().detections;
        assert!(
            found.len() == 1 && found[0].position.distance(place.into()) < 15.0,
            "{found:?} for {target:?}"
        );
    }
}

#[test]
fn two_step_fits_exact_delays_exactly_and_keeps_to_min_paths() {
    let (radar, truth) = (spec().prepare().unwrap(), Position::new(4003.7, 3746.2, 0.0));
    let heard_on = |paths: &[usize], rule: TwoStep| {
        let mut data = vec![Complex64::ZERO; radar.data_len()];
        let paths = paths.iter().map(|&index| radar.paths()[index]);
        let echoes =
            paths.map(|path| radar.echo(path, radar.geometry().delay(path, truth), 100.0.into()));
        radar.add_echoes(&echoes.collect::<Vec<_>>(), &mut data);
        detect(rule, &radar, &data).detections
    };
    let all = heard_on(&[0, 1, 2, 3], TwoStep::default());
    assert!(
        all.len() == 1 && all[0].rank == 4 && all[0].position.distance(truth) < 0.05,
        "{all:?}"
    );
    assert_eq!(heard_on(&[0, 3], TwoStep::default().with_min_paths(3)), []);
    assert_eq!(heard_on(&[0, 3], TwoStep::default()).len(), 1);
}

#[test]
fn each_map_has_its_peak_where_the_report_says() {
    let radar = spec().prepare().unwrap();
    let detector = Detector::new(MsdIsRefined::default())
        .with_penalty(6.5)
        .prepare(&radar, &())
        .unwrap()
        .with_maps(true);
    let targets = [20.0, 26.0, 23.0]
        .map(|snr_db| Target::random(snr_db).with_fluctuation(Fluctuation::Rayleigh));
    for seed in 0..10 {
        let report = detector.detect(&draw(&radar, &targets, seed)).unwrap();
        assert_eq!(report.peaks.len(), report.maps.len());
        for (map, peak) in report.maps.iter().zip(&report.peaks) {
            let cells = (0..map.len()).filter(|&cell| map[cell] > 0.0);
            let highest = cells.max_by(|&a, &b| map[a].total_cmp(&map[b]));
            assert_eq!(highest.map(|cell| radar.grid().position(cell)), *peak);
        }
    }
}

#[test]
fn the_truth_cannot_come_from_a_recording() {
    let radar = spec().prepare().unwrap();
    let detector =
        Detector::new(TruthStarted::default()).with_penalty(6.0).prepare(&radar, &()).unwrap();
    assert!(
        detector
            .detect(&draw(&radar, &[], 1))
            .unwrap_err()
            .to_string()
            .contains("needs a simulation")
    );
}
