//! The Cramér-Rao bound against a closed form.

use std::f64::consts::PI;

use approx::assert_relative_eq;
use multistatic::geometry::Bistatic;
use multistatic::noise::White;
use multistatic::study::{CoverageMap, position_bound};
use multistatic::waveform::Sampled;
use multistatic::*;

/// Monostatic sonars on the given sites, with the pulse exp(-t² / 2 width²) and a speed of 3.
fn sonar(sites: &[[f64; 2]], width: f64) -> Radar {
    let pulse = (-60..=60)
        .map(|k| (-(f64::from(k) / width).powi(2) / 2.0).exp().into())
        .collect::<Vec<Complex64>>();
    let geometry = Bistatic::new(sites.to_vec(), sites.to_vec())
        .with_speed(3.0)
        .with_paths((0..sites.len()).map(|site| Path::new(site, site)));
    let grid = Grid::new([-4.0, 4.0], [-4.0, 4.0], 4.0);
    RadarSpec::new(
        geometry,
        Sampled::new(pulse, 1.0, 1.0 / PI / width),
        Sampling::new(1.0),
        White::new(2.0),
        grid,
    )
    .prepare()
    .unwrap()
}

#[test]
fn two_ranges_at_right_angles_have_the_textbook_bound() {
    let (radar, snr) = (sonar(&[[1000.0, 0.0], [0.0, 1000.0]], 8.0), 100.0);
    let snapshot =
        Simulator::new(&radar, &[Target::new([0.0, 0.0], 20.0)]).unwrap().simulate(1, 0).unwrap();
    // A delay's variance is 1 / (2 SNR β²), and this pulse has β² = 1 / (2 width²).
    let expected = (2.0 * (3.0f64 / 2.0).powi(2) * 64.0 / snr).sqrt();
    assert_relative_eq!(
        position_bound(&radar, &snapshot.positions, &snapshot.gains).unwrap(),
        expected,
        max_relative = 2e-3
    );
    assert_relative_eq!(
        CoverageMap::new(&radar, 20.0, &()).unwrap().bounds[4].unwrap(),
        expected,
        max_relative = 2e-3
    );
}

#[test]
fn one_range_has_no_bound() {
    let radar = sonar(&[[700.0, 700.0]], 8.0);
    assert_eq!(position_bound(&radar, &[[0.0, 0.0].into()], &[vec![Complex64::ONE]]), None);
}
