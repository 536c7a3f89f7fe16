//! `track`.

use multistatic::io::{ReadOptions, read_array};
use serde_json::Value;

use crate::Place;
use crate::live::{Listener, RAW, raw_snapshots};

const SCENARIO: &str = r#"
geometry = { type = "wgs84", origin = [52, 4], transmitters = [[52.02, 4], [52, 4.09]], receivers = [[52, 4.03], [52.045, 4.12]] }
waveform = { type = "coded-pulse-train", duration = 6.4e-6, phases = 4, chips = 64, seed = 1 }
sampling = { period = 5e-8, centre_frequency = 3e9, snapshot_interval = 0.5 }
noise = { type = "filtered", power = 1 }
grid = { x = [3900, 4100], y = [3650, 3850], spacing = 10 }
detector = { type = "msd-is-refined", penalty = 9 }
targets = [{ position = [3950, 3700], velocity = [8, 6], snr_db = 25 }]
"#;

fn recorded(scenario: &str) -> Place {
    let place = Place::new();
    place.write("s.toml", scenario);
    place.run(&["simulate", "s.toml", "--out", "data.npy", "--snapshots", "6"]);
    place
}

#[test]
fn every_output_has_the_same_track() {
    let place = recorded(SCENARIO);
    let track = |more: &[&str]| place.run(&[&["track", "s.toml", "data.npy"], more].concat());
    let last: Value = track(&["--json", "--out", "t.csv"]).lines().last().unwrap().parse().unwrap();
    let own = &last["tracks"][0];
    let number = |key: &str, axis: usize| own[key][axis].as_f64().unwrap();
    assert_eq!((&last["snapshot"], &last["time"], &own["id"]), (&5.into(), &2.5.into(), &0.into()));
    assert!(
        (number("position", 0) - 3970.0).abs() < 2.0 && (number("velocity", 1) - 6.0).abs() < 1.5
    );

    let csv = place.read("t.csv");
    let cells = csv.lines().next().unwrap().split(',').zip(csv.lines().last().unwrap().split(','));
    let cell =
        |name: &str| cells.clone().find(|own| own.0 == name).unwrap().1.parse::<f64>().unwrap();
    approx::assert_relative_eq!(cell("vy_m_s"), number("velocity", 1), max_relative = 1e-10);
    approx::assert_relative_eq!(
        cell("covariance_xy"),
        own["covariance"][0][1].as_f64().unwrap(),
        max_relative = 1e-10
    );

    assert!(
        track(&["--out", "t.mat", "--plot", "t.svg"]).contains("Snapshot 5, at 2.5 s: 1 track.")
    );
    assert!(place.read("t.svg").contains("Track 0") && place.read("t.svg").contains("True target"));
    let mut options = ReadOptions::default();
    options.variable = Some("latitude".into());
    assert_eq!(
        read_array(place.path("t.mat"), &options).unwrap().values[4].re,
        number("geodetic", 0)
    );

    track(&["--out", "t.geojson"]);
    let line = &place.read("t.geojson").parse::<Value>().unwrap()["features"][0];
    assert_eq!(line["geometry"]["type"], "LineString");
    assert_eq!(line["geometry"]["coordinates"][4][1], own["geodetic"][0]);
}

#[test]
fn a_pipe_of_pulses_or_trains_gives_the_tracks_of_a_file() {
    let trains = SCENARIO.replace("spacing = 10", "spacing = 10, max_speed = 30")
        + "pulses = { count = 8, interval = 5e-4 }";
    for scenario in [SCENARIO, &trains] {
        let place = recorded(scenario);
        let lines = place.run(&["track", "s.toml", "data.npy", "--json", "--out", "file.csv"]);
        let arguments =
            ["track", "s.toml", "-", "--json", "--out", "live.csv", "--plot", "live.svg"];
        let mut listener = Listener::start(&place, &[&arguments[..], &RAW].concat());
        assert!(raw_snapshots(&place).iter().map(|own| listener.answer(own)).eq(lines.lines()));
        #[cfg(unix)]
        listener.interrupt();
        #[cfg(not(unix))]
        listener.end_with(&[]);
        assert_eq!(place.read("live.csv"), place.read("file.csv"));
        assert!(place.read("live.svg").contains("Track 0"));
    }
}

#[test]
fn it_needs_an_interval_and_spares_its_inputs() {
    let place = recorded(&SCENARIO.replace(", snapshot_interval = 0.5", ""));
    place.refuses(&["track", "s.toml", "data.npy"], 1, "`sampling.snapshot_interval` is missing");
    place.run(&["simulate", "s.toml", "--out", "data.mat"]);
    place.refuses(&["track", "s.toml", "data.mat", "--out", "data.mat"], 1, "would be lost");
    let flat = crate::case("off-grid/scenario.toml");
    place.refuses(&["track", &flat, "data.npy", "--out", "t.geojson"], 1, "positions on Earth");
}

#[test]
fn a_study_of_sequences_writes_gospa_over_time() {
    let place = Place::new();
    place.write("s.toml", &format!("{SCENARIO}study = {{ trials = 2, snapshots = 3 }}"));
    assert!(place.run(&["study", "s.toml", "--out", "out"]).contains("false_tracks"));
    assert!(place.read("out/results.csv").contains(",held_0,"));
    assert_eq!(place.read("out/gospa.csv").lines().count(), 4);
    assert!(place.read("out/gospa.svg").contains("GOSPA of the tracks"));
}
