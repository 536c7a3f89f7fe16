//! Moving targets, from `init --moving` to files and figures.

use serde_json::Value;

use crate::Place;

/// A folder with the moving starter, which needs no calibration.
fn starter() -> Place {
    let place = Place::new();
    place.run(&["init", "--moving", "s.toml"]);
    place.write("s.toml", &place.read("s.toml").replace("pfa = 1e-3", "penalty = 7"));
    place
}

#[test]
fn a_train_gives_the_same_velocities_from_every_format() {
    let place = starter();
    let [first, others @ ..] = ["a.npy", "a.mat", "a.sigmf"].map(|name| {
        place.run(&["simulate", "s.toml", "--out", name, "--snapshots", "2"]);
        place.run(&["detect", "s.toml", name, "--json", "--snapshot", "1", "--out", "a.csv"])
    });
    assert!(others.iter().all(|own| *own == first));
    let line: Value = serde_json::from_str(&first).unwrap();
    assert_eq!((&line["time"], &line["warnings"]), (&0.008.into(), &Value::Array(Vec::new())));
    let (strong, csv) = (&line["detections"][0], place.read("a.csv"));
    let rows: Vec<Vec<_>> = csv.lines().map(|row| row.split(',').collect()).collect();
    let cell = |name| {
        rows[1][rows[0].iter().position(|own| *own == name).unwrap()].parse::<f64>().unwrap()
    };
    assert!(rows.len() == 3 && (cell("vx_m_s") + 12.0).hypot(cell("vy_m_s") - 44.0) < 1.5, "{csv}");
    for (name, value) in
        [("vy_m_s", &strong["velocity"][1]), ("covariance_xvy", &strong["state_covariance"][0][4])]
    {
        assert!((cell(name) / value.as_f64().unwrap() - 1.0).abs() < 1e-9, "{name}");
    }
}

#[test]
fn velocities_are_printed_and_drawn() {
    let place = starter();
    assert!(place.run(&["describe", "s.toml"]).contains("32 pulses"));
    place.run(&["simulate", "s.toml", "--out", "a.npy"]);
    let table =
        place.run(&["detect", "s.toml", "a.npy", "--plot", "a.svg", "--range-doppler", "b.svg"]);
    assert!(table.contains("vy (m/s)  ± (m/s)"), "{table}");
    assert!(place.read("a.svg").contains("Motion in 2 s"));
    assert_eq!(place.read("b.svg").matches("Doppler shift (Hz)").count(), 4);
    place.write("rest.toml", &place.read("s.toml").replace("max_speed", "# max_speed"));
    place.refuses(
        &["detect", "rest.toml", "a.npy", "--range-doppler", "b.svg"],
        1,
        "`grid.max_speed`",
    );
}

#[test]
fn geojson_has_velocities_only_where_they_are_searched() {
    let place = starter();
    let sites = "type = 'wgs84'\norigin = [0, 0, 0]\ntransmitters = [[0.018, 0, 0], [0, 0.054, 0]]\n\
                 receivers = [[0, 0.018, 0], [0.045, 0.072, 0]]\n";
    let text = place.read("s.toml");
    let text = format!("[geometry]\n{sites}{}", &text[text.find("[waveform]").unwrap()..]);
    let at_rest = text.replace("max_speed", "# max_speed").replace("\nvelocity", "\n# velocity");
    let [moving, at_rest] = [text, at_rest].map(|text| {
        place.write("s.toml", &text);
        place.run(&["simulate", "s.toml", "--out", "a.npy"]);
        place.run(&["detect", "s.toml", "a.npy", "--out", "a.geojson"]);
        serde_json::from_str::<Value>(&place.read("a.geojson")).unwrap()["features"][0]["properties"].take()
    });
    assert!((moving["velocity"][1].as_f64().unwrap() - 44.0).abs() < 1.5, "{moving}");
    assert!(moving["state_covariance"][4][4].as_f64().unwrap() > 0.0);
    assert!(at_rest["score"].is_number() && at_rest.get("velocity").is_none());
}
