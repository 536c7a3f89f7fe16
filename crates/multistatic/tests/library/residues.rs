//! Echoes that differ from the model, as measured ones do.

use multistatic::detector::MsdIsRefined;
use multistatic::geometry::Bistatic;
use multistatic::noise::White;
use multistatic::waveform::{CodedPulseTrain, Sampled};
use multistatic::*;

use crate::support::*;

/// Three by three sites, each path recorded on its own, and a short Gaussian pulse.
fn pulsed() -> RadarSpec {
    let sites = [[0.0, 2000.0], [6000.0, 0.0], [8000.0, 5000.0]];
    let pulse = (-12..=12).map(|k| Complex64::from((-f64::from(k * k) / 18.0).exp()));
    let pulse = Sampled::new(Array::new(vec![25], pulse.collect()).unwrap(), 1.25e-8, 1e7);
    RadarSpec::new(
        Bistatic::new(sites, [[2000.0, 0.0], [1000.0, 7000.0], [6000.0, 8000.0]]),
        pulse,
        Sampling::new(4e-8).with_paths(PathMode::Separate),
        White::new(1.0),
        Grid::new([3700.0, 4300.0], [3500.0, 4100.0], 10.0),
    )
}

/// Each echo comes with six random copies, up to 1.5 / W early and 2.5 / W late, that together are
/// `residue_db` weaker.
fn ringing(
    radar: &Radar,
    targets: &[([f64; 2], f64)],
    residue_db: f64,
    seed: u64,
) -> Vec<Complex64> {
    let (mut random, mut echoes) = (Random::new(seed, [0; 3]), Vec::new());
    for &(position, snr_db) in targets {
        for &path in radar.paths() {
            let (delay, size) =
                (radar.geometry().delay(path, position.into()), 10f64.powf(snr_db / 20.0));
            echoes.push(radar.echo(path, delay, size * random.phasor()));
            for _ in 0..6 {
                let late = (4.0 * random.uniform() - 1.5) / radar.waveform().bandwidth();
                let gain = size * 10f64.powf(-residue_db / 20.0) / 6f64.sqrt() * random.gaussian();
                echoes.push(radar.echo(path, delay + late, gain));
            }
        }
    }
    let mut data = radar.draw_noise(&mut random).unwrap();
    radar.add_echoes(&echoes, &mut data);
    data
}

fn is_all_right(report: &Report, places: &[[f64; 2]]) -> bool {
    let is_found = |&place: &[f64; 2]| {
        report.detections.iter().any(|found| found.position.distance(place.into()) < 15.0)
    };
    report.detections.len() == places.len() && places.iter().all(is_found)
}

#[track_caller]
fn assert_mostly(trials: u64, least: f64, holds: impl Fn(u64) -> bool) {
    let (count, trials) = ((0..trials).filter(|&seed| holds(seed)).count(), trials as f64);
    let sigma = (least * (1.0 - least) * trials).sqrt();
    assert!(count as f64 >= least * trials - 3.0 * sigma, "{count} of {trials}");
}

#[test]
fn residues_of_any_strength_are_not_counted() {
    let mut coded = spec();
    coded.grid = pulsed().grid;
    // Four paths and the sidelobes of a long code leave less to judge by.
    for (spec, least) in [(pulsed(), 0.95), (coded, 0.8)] {
        let radar = spec.prepare().unwrap();
        let places = [[3903.0, 3652.0], [4137.0, 3944.0]];
        assert_mostly(12, least, |seed| {
            let (snr_db, residue_db) =
                [(60.0, 10.0), (60.0, 25.0), (35.0, 12.0)][seed as usize % 3];
            let targets = [(places[0], snr_db), (places[1], snr_db - 3.0)];
            let data = ringing(&radar, &targets, residue_db, seed);
            let report = detect(MsdIsRefined::default(), &radar, &data);
            report.stop_reason == StopReason::BelowThreshold && is_all_right(&report, &places)
        });
    }
}

#[test]
fn faint_clutter_does_not_fill_the_search() {
    let mut spec = pulsed();
    let sites = [[[0.0, 2000.0], [6000.0, 0.0]], [[2000.0, 0.0], [1000.0, 7000.0]]];
    spec.geometry = std::sync::Arc::new(Bistatic::new(sites[0], sites[1]));
    let radar = spec.prepare().unwrap();
    // Too few echoes to pass for reverberation, and enough.
    for counts in [[7, 1, 1, 7], [16, 4, 4, 16]] {
        assert_mostly(10, 0.9, |seed| {
            let (mut random, mut echoes) = (Random::new(seed, [0; 3]), Vec::new());
            for ((&path, [first, last]), count) in
                radar.paths().iter().zip(radar.delay_ranges()).zip(counts)
            {
                for place in 0..count {
                    let share = (f64::from(place) + 0.5 * random.uniform()) / f64::from(count);
                    echoes.push(radar.echo(
                        path,
                        first + share * (last - first),
                        7.0 * random.phasor(),
                    ));
                }
            }
            let mut data = radar.draw_noise(&mut random).unwrap();
            radar.add_echoes(&echoes, &mut data);
            detect(MsdIsRefined::default(), &radar, &data).stop_reason == StopReason::BelowThreshold
        });
    }
}

#[test]
fn a_residue_widens_the_error_ellipse_until_it_holds_the_target() {
    let (radar, place) = (pulsed().prepare().unwrap(), [3903.0, 3652.0]);
    assert_mostly(10, 0.95, |seed| {
        let data = ringing(&radar, &[(place, 60.0)], 15.0, seed);
        let found = detect(MsdIsRefined::default(), &radar, &data).detections.remove(0);
        let covariance = found.covariance.unwrap();
        let spread = (covariance[0][0] + covariance[1][1]).sqrt();
        spread < 6.0 && found.position.distance(place.into()) < 2.0 * spread
    });
}

#[test]
fn exact_echoes_keep_a_target_40_db_below_its_neighbour() {
    let radar = spec().prepare().unwrap();
    // The second is within 5 / W of the first on every path.
    for weak in [[4003.0, 3652.0], [4047.0, 3815.0]] {
        let targets = [Target::new([4002.0, 3854.0], 53.0), Target::new(weak, 13.0)];
        assert_mostly(40, 0.95, |seed| {
            let report = detect(MsdIsRefined::default(), &radar, &draw(&radar, &targets, seed));
            is_all_right(&report, &[[4002.0, 3854.0], weak])
        });
    }
}

#[test]
fn targets_beyond_max_targets_are_not_taken_for_a_residue() {
    let mut spec = spec();
    spec.grid = Grid::new([3500.0, 4500.0], [3250.0, 4250.0], 10.0);
    let radar = spec.prepare().unwrap();
    let detector = Detector::new(MsdIsRefined::default()).with_penalty(6.5).with_max_targets(3);
    let detector = detector.prepare(&radar, &()).unwrap();
    assert_mostly(10, 0.95, |seed| {
        let report = detector.detect(&draw(&radar, &[Target::random(30.0); 5], seed)).unwrap();
        report.stop_reason == StopReason::MaxTargets
    });
}

#[test]
fn declared_echoes_are_rejected_when_early_or_late_unless_the_spread_is_zero() {
    let smooth = CodedPulseTrain::random(6.4e-6, 4, 64, 1).with_rolloff(0.5);
    for (waveform, late) in [(spec().waveform, 1e-8), (std::sync::Arc::new(smooth) as _, -2e-8)] {
        let left = [None, Some(0.0)].map(|spread| {
            let mut spec = spec();
            (spec.waveform, spec.sampling.start) = (waveform.clone(), Some(0.0));
            (spec.interference.direct_path, spec.interference.spread) =
                (Some(DirectPath::default()), spread);
            let radar = spec.prepare().unwrap();
            let direct = |&path: &Path| {
                let transmitter = radar.geometry().transmitters()[path.transmitter];
                radar.echo(path, radar.geometry().delay(path, transmitter) + late, 1e3.into())
            };
            let echoes: Vec<_> = radar.paths().iter().map(direct).collect();
            let mut scanner = Scanner::new(&radar);
            let mut data = vec![Complex64::ZERO; radar.data_len()];
            radar.add_echoes(&echoes, &mut data);
            scanner.load(&data).unwrap();
            scanner.residual(0).iter().map(Complex64::norm_sqr).sum::<f64>()
        });
        assert!(left[0] < 2.0 && left[1] > 1e4, "{left:?}");
    }
}
