//! Each warning fires on its cause, and none on a sound scene.

use multistatic::diagnostics::WarningKind::{self, *};
use multistatic::*;

use crate::support::*;

fn about_radar(changes: &[(&str, &str)]) -> Vec<WarningKind> {
    let text = changes.iter().fold(TABLES.to_owned(), |text, (old, new)| text.replace(old, new));
    diagnostics::check_radar(&Scenario::parse(&text).unwrap().radar.prepare().unwrap())
        .iter()
        .map(|warning| warning.kind)
        .collect()
}

#[test]
fn mistakes_in_the_setup_are_named() {
    assert_eq!(about_radar(&[]), []);
    assert_eq!(
        about_radar(&[("period = 5e-8", "period = 5e-8\nstart = 0\nsamples = 300")]),
        [WindowMissesRegion]
    );
    assert_eq!(about_radar(&[("spacing = 10", "spacing = 50")]), [CoarseGrid]);
    assert_eq!(
        about_radar(&[
            ("[3850, 4150]", "[3.85, 4.15]"),
            ("[3600, 3900]", "[3.6, 3.9]"),
            ("spacing = 10", "spacing = 0.01")
        ]),
        [CoarseResolution]
    );
    assert_eq!(about_radar(&[("period = 5e-8", "period = 2e-7")]), [Undersampled]);
    assert_eq!(about_radar(&[("[6000, 0]", "[0, 2000]"), (", [8000, 5000]", "")]), [Unobservable]);
    let collinear = [
        ("[[0, 2000], [6000, 0]]", "[[0, 0], [1000, 940]]"),
        ("[[2000, 0], [8000, 5000]]", "[[2000, 1880], [8000, 7520]]"),
    ];
    assert_eq!(about_radar(&collinear), [MirrorImage]);
    // c / W is 30 m: a site that is 2 m off the line tells no image apart, and one 200 m off does.
    let off_line = |site| about_radar(&[collinear[0], collinear[1], ("[2000, 1880]", site)]);
    assert_eq!((off_line("[2000, 1882]"), off_line("[3000, 2500]")), (vec![MirrorImage], vec![]));
    assert_eq!(about_radar(&[collinear[0], collinear[1], ("[3600, 3900]", "[4600, 4900]")]), []);
}

fn about_data(
    targets: &[Target],
    spoil: impl Fn(usize, Complex64) -> Complex64,
) -> Vec<WarningKind> {
    let scenario = Scenario::parse(&format!(
        "{TABLES}[detector]\ntype = 'msd-is'\npenalty = 6.5\nsubspace.type = 'on-grid'"
    ))
    .unwrap();
    let radar = scenario.radar.prepare().unwrap();
    let data = draw(&radar, targets, 1)
        .into_iter()
        .enumerate()
        .map(|(index, sample)| spoil(index, sample))
        .collect();
    let mut recording =
        Recording::from_array(&scenario, Array::new(radar.data_shape(), data).unwrap()).unwrap();
    recording
        .detect(&scenario.detector.prepare(&radar, &()).unwrap(), 0..1, &(), &mut |_, _| Ok(()))
        .unwrap();
    recording.warnings().iter().map(|warning| warning.kind).collect()
}

#[test]
fn faults_in_the_samples_are_named() {
    let (targets, samples) = (pair(16.0), spec().window().unwrap().samples);
    assert_eq!(about_data(&targets, |_, sample| sample), []);
    assert!(about_data(&targets, |_, sample| sample * 1000.0).contains(&NoiseLevel));
    assert_eq!(about_data(&targets, |_, sample| sample / 1000.0), [NoiseLevel]);
    assert!(
        about_data(&targets, |index, sample| sample * f64::from(index < samples))
            .contains(&DeadReceiver)
    );
    assert!(
        about_data(&[], |index, sample| sample * f64::from(!(50..80).contains(&index)))
            .contains(&Gap)
    );
    assert!(
        about_data(&[], |_, sample| Complex64::new(
            sample.re.clamp(-1.2, 1.2),
            sample.im.clamp(-1.2, 1.2)
        ))
        .contains(&Clipping)
    );
    assert_eq!(
        about_data(&[Target::new([4004.0, 3654.0], 50.0)], |_, sample| sample),
        [EnergyLeft]
    );
}

#[test]
fn full_snapshots_get_a_warning_once_they_are_a_twentieth_of_a_recording() {
    let detector = "[detector]\ntype = 'msd-is-refined'\npenalty = 8\nmax_targets = 1";
    let scenario = Scenario::parse(&format!("{TABLES}{detector}")).unwrap();
    let radar = scenario.radar.prepare().unwrap();
    for (full, expected) in [(1, false), (2, true)] {
        let snapshot = |index: u64| {
            let targets = pair(25.0);
            draw(&radar, if index + full >= 40 { &targets[..] } else { &[] }, index)
        };
        let shape = [vec![40], radar.data_shape()].concat();
        let data = Array::new(shape, (0..40).flat_map(snapshot).collect()).unwrap();
        let mut recording = Recording::from_array(&scenario, data).unwrap();
        let detector = scenario.detector.prepare(&radar, &()).unwrap();
        recording.detect(&detector, 0..40, &(), &mut |_, _| Ok(())).unwrap();
        assert_eq!(recording.warnings().iter().any(|own| own.kind == EnergyLeft), expected);
    }
}

#[test]
fn one_receivers_faults_are_named() {
    let samples = spec().window().unwrap().samples;
    let of_second = |spoil: fn(usize, Complex64) -> Complex64| {
        about_data(&[], |index, sample| match index.checked_sub(samples) {
            Some(index) => spoil(index, sample),
            None => sample,
        })[0]
    };
    assert_eq!(of_second(|_, sample| sample * 2.0), NoiseLevel);
    assert_eq!(of_second(|_, sample| sample / 4.0), NoiseLevel);
    assert_eq!(of_second(|_, sample| sample + 1.0), ConstantOffset);
    assert_eq!(of_second(|index, sample| sample + 50.0 * f64::from(index == 90)), Spike);
}

#[test]
fn small_integers_are_neither_gaps_nor_clipping() {
    let radar = spec().prepare().unwrap();
    for (seed, scale) in (0..40).zip([0.5, 1.0, 3.0, 10.0, 100.0].into_iter().cycle()) {
        let counts: Vec<_> = draw(&radar, &[], seed)
            .iter()
            .map(|x| Complex64::new((x.re * scale).round(), (x.im * scale).round()))
            .collect();
        assert_eq!(diagnostics::check_samples(&radar, &counts), [], "seed {seed}");
    }
}

#[test]
fn quiet_counts_with_short_echoes_are_neither_gaps_nor_clipping() {
    let radar = spec().prepare().unwrap();
    for seed in 0..100 {
        // Slow noise of a third of a count rests at zero, and one burst reaches 14 counts.
        let (mut random, mut noise) = (Random::new(seed, [0; 3]), 0.0);
        let volts = |index: usize| {
            noise = 0.9 * noise + 0.2 * random.gaussian().re;
            let burst = 14.0
                * (-((index % 200) as f64 - 90.0).powi(2) / 900.0).exp()
                * (0.4 * std::f64::consts::PI * index as f64).cos();
            noise + burst
        };
        let volts: Vec<_> = (0..radar.data_len()).map(volts).collect();
        let warnings = |gain: f64| {
            let eight_bits =
                |volts: &f64| ((gain * volts).round().clamp(-128.0, 127.0) / 128.0).into();
            let warnings = diagnostics::check_samples(
                &radar,
                &volts.iter().map(eight_bits).collect::<Vec<_>>(),
            );
            warnings.iter().map(|warning| warning.kind).collect::<Vec<_>>()
        };
        assert_eq!((warnings(1.0), warnings(20.0)), (vec![], vec![Clipping; 2]), "seed {seed}");
    }
}

#[test]
fn understated_noise_is_named_before_a_long_search() {
    let scenario =
        Scenario::parse(&format!("{TABLES}[detector]\ntype = 'msd-is'\nmax_targets = 1000"))
            .unwrap();
    let radar = scenario.radar.prepare().unwrap();
    for (scale, expected) in [(1.0, &[][..]), (10.0, &[NoiseLevel])] {
        let data = draw(&radar, &pair(45.0), 1).iter().map(|sample| sample * scale).collect();
        let recording =
            Recording::from_array(&scenario, Array::new(radar.data_shape(), data).unwrap())
                .unwrap();
        assert_eq!(
            recording.warnings().iter().map(|warning| warning.kind).collect::<Vec<_>>(),
            expected
        );
    }
}
