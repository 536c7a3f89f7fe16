//! Against the dense NumPy oracle, `benches/dense.py`, whose answers lie in `cases`.

use approx::assert_abs_diff_eq;
use multistatic::io::{ReadOptions, read_array};
use serde_json::Value;

use crate::{Place, case};

fn assert_matches_the_oracle(name: &str) {
    let (place, file) = (Place::new(), |file: &str| case(&format!("{name}/{file}")));
    let ours: Value = place
        .run(&["detect", &file("scenario.toml"), &file("data.npy"), "--json", "--maps", "maps.npy"])
        .parse()
        .unwrap();
    let plain = place.run(&["detect", &file("scenario.toml"), &file("data.npy"), "--json"]);
    assert_eq!(plain.parse::<Value>().unwrap(), ours, "{name} without maps");
    let theirs: Value = std::fs::read_to_string(file("expected.json")).unwrap().parse().unwrap();
    let summary = |report: &Value| {
        let detections = report["detections"].as_array().unwrap().iter();
        detections
            .map(|own| [&own["position"][0], &own["position"][1], &own["rank"]].map(Value::as_f64))
            .collect::<Vec<_>>()
    };
    assert_eq!(summary(&ours), summary(&theirs));

    let [maps, expected, fragile] =
        [place.path("maps.npy"), file("maps.npy").into(), file("fragile.npy").into()]
            .map(|path| read_array(path, &ReadOptions::default()).unwrap());
    assert_eq!(maps.shape, expected.shape);
    let cells = maps.shape[1] * maps.shape[2];
    for ((map, expected), fragile) in maps
        .values
        .chunks(cells)
        .zip(expected.values.chunks(cells))
        .zip(fragile.values.chunks(cells))
    {
        let scale = expected.iter().map(|score| score.re.abs()).fold(0.0, f64::max);
        for ((score, expected), fragile) in map.iter().zip(expected).zip(fragile) {
            assert_eq!(score.is_nan(), expected.is_nan());
            if !score.is_nan() && fragile.re == 0.0 {
                assert_abs_diff_eq!(score.re, expected.re, epsilon = 1e-3 * scale);
            }
        }
    }
}

#[test]
fn detections_and_maps_match_the_oracle() {
    [
        "paper",
        "jdl-sic",
        "no-augmentation",
        "noise-only",
        "odd-sampling",
        "off-grid",
        "shared-ellipses",
        "three-by-four",
    ]
    .into_iter()
    .for_each(assert_matches_the_oracle);
}

#[test]
fn penalties_match_the_reference_values() {
    for (pfa, expected) in [("1e-3", 5.84), ("1e-6", 7.85), ("1e-9", 9.76)] {
        let found: Value = Place::new()
            .run(&["calibrate", &case("paper/scenario.toml"), "--pfa", pfa, "--json"])
            .parse()
            .unwrap();
        assert_abs_diff_eq!(found["penalty"].as_f64().unwrap(), expected, epsilon = 0.03);
        assert!(found["relative_error"].as_f64().unwrap() < 0.03);
    }
}

#[test]
fn curves_match_a_second_implementation() {
    const TRIALS: f64 = 150.0;
    let place = Place::new();
    place.write(
        "study.toml",
        &std::fs::read_to_string(case("study.toml"))
            .unwrap()
            .replace("trials = 2000", "trials = 150"),
    );
    place.run(&["study", "study.toml", "--out", "out"]);
    let (ours, theirs) =
        (place.read("out/results.csv"), std::fs::read_to_string(case("curves.csv")).unwrap());
    assert_eq!(ours.lines().count(), theirs.lines().count());
    for (ours, theirs) in ours.lines().zip(theirs.lines()).skip(1) {
        let [a, b] = [ours, theirs].map(|line| {
            line.split(',').map(|cell| cell.parse().unwrap_or(f64::NAN)).collect::<Vec<f64>>()
        });
        // Four standard errors of the difference, and one event more for the rarest.
        let within = |column: usize, variance: f64| {
            (a[column] - b[column]).abs()
                <= 4.0 * (variance * (1.0 / TRIALS + 1.0 / b[2])).sqrt() + 1.0 / TRIALS
        };
        assert!(within(3, b[3] * (1.0 - b[3])) && within(5, 1.5 * b[5]), "{ours} against {theirs}");
        assert!(b[3] < 0.5 || within(4, b[4] * b[4] / 2.0 / b[3]), "{ours} against {theirs}");
        assert_abs_diff_eq!(a[6] * 10f64.powf((a[1] - 13.0) / 20.0), 1.62, epsilon = 0.05);
    }
}
