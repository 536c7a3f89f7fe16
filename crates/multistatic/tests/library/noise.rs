//! Noise that is estimated beside clutter, a background or many targets.

use std::sync::Arc;

use multistatic::io::{ArrayWriter, Kind};
use multistatic::noise::{Estimated, White};
use multistatic::*;

use crate::support::*;

/// Requires the fitted power at each receiver to be `power`, within four standard errors of a fit to
/// so many white `samples`.
#[track_caller]
fn assert_power(radar: &Radar, power: f64, samples: usize) {
    for receiver in 0..2 {
        let fitted = radar.covariance(receiver).column(0)[0].re;
        approx::assert_relative_eq!(fitted, power, max_relative = 4.0 / (samples as f64).sqrt());
    }
}

fn white() -> RadarSpec {
    let mut spec = spec();
    spec.noise = Arc::new(White::new(1.0));
    spec
}

#[test]
fn the_echoes_of_an_empty_scene_are_not_fitted_as_noise() {
    let (folder, radar) = (tempfile::tempdir().unwrap(), white().prepare().unwrap());
    let wall = |&path| radar.echo(path, radar.geometry().delay(path, STRONG.into()), 316.0.into());
    let (wall, samples): (Vec<_>, _) =
        (radar.paths().iter().map(wall).collect(), radar.window().samples);
    let write = |name: &str, seeds: std::ops::Range<u64>, echoes: &[Echo]| {
        let (path, shape) = (folder.path().join(name), [seeds.clone().count(), 2, samples]);
        let mut writer = ArrayWriter::create(&path, &shape, Kind::Complex, None).unwrap();
        for seed in seeds {
            let mut data = draw(&radar, &[], seed);
            radar.add_echoes(echoes, &mut data);
            writer.append(&data).unwrap();
        }
        writer.finish().unwrap();
        vec![path]
    };
    let (empty, single) = (write("empty.npy", 0..20, &wall), write("single.npy", 20..21, &wall));
    let (quiet, one_quiet) = (write("quiet.npy", 30..50, &[]), write("one-quiet.npy", 50..51, &[]));
    let fitted = |noise_only: &Vec<_>, background: &Vec<_>, is_declared: bool| {
        let mut scenario = Scenario::new(white());
        scenario.radar.noise = Arc::new(Estimated::default());
        scenario.radar.interference.clutter.extend(is_declared.then(|| Clutter::new(STRONG)));
        (scenario.recording.noise_only, scenario.recording.background) =
            (noise_only.clone(), background.clone());
        Recording::open(&scenario, &single).map(|recording| recording.radar().clone())
    };
    for (noise_only, snapshots) in [(&empty, 20), (&quiet, 20), (&single, 1), (&one_quiet, 1)] {
        // A background of 20 snapshots adds a twentieth to the data's noise.
        assert_power(&fitted(noise_only, &empty, false).unwrap(), 1.05, snapshots * samples);
        assert_power(&fitted(noise_only, &Vec::new(), true).unwrap(), 1.0, snapshots * samples);
    }
    assert_power(&fitted(&quiet, &single, false).unwrap(), 2.0, 20 * samples);
    assert_eq!(fitted(&single, &single, false).unwrap_err().key(), Some("recording.noise_only"));
}

#[test]
fn the_noise_is_estimated_beside_nine_strong_targets() {
    let mut spec = white();
    spec.grid = Grid::new([3500.0, 4500.0], [3250.0, 4250.0], 10.0);
    let radar = spec.prepare().unwrap();
    spec.noise = Arc::new(Estimated::default());
    for seed in 0..4 {
        let data = draw(&radar, &[Target::random(35.0); 9], seed);
        // Eighteen echoes take a tenth of a receiver's dimensions with them.
        assert_power(&prepare_from_data(&spec, &data).unwrap(), 0.95, radar.window().samples);
    }
}

#[test]
fn the_noise_is_estimated_from_some_of_many_separate_paths() {
    let mut spec = separate_paths(40, 2);
    spec.sampling.samples = Some(200);
    let data = draw(&spec.prepare().unwrap(), &[Target::new(WEAK, 60.0)], 1);
    spec.noise = Arc::new(Estimated::default());
    assert_power(&prepare_from_data(&spec, &data).unwrap(), 1.0, 12 * 200);
}
