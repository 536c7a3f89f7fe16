//! `diagnose`, from a fault to the corrected scenario.

use serde_json::Value;

use crate::{Place, case};

#[test]
fn the_cure_is_written_beside_the_users_text_and_never_over_it() {
    let place = Place::new();
    let sound = std::fs::read_to_string(case("three-by-four/scenario.toml")).unwrap();
    place.write("sound.toml", &sound);
    place.run(&["simulate", "sound.toml", "--out", "data.npy"]);
    assert!(place.run(&["diagnose", "sound.toml", "data.npy"]).contains("nothing found"));

    let delays = "receiver_delays = [0, 0, 3e-7, 0]  # cables\n[waveform]";
    let window = format!("[sampling]\nstart = {:e}", start_of(&place));
    let wrong = sound.replace("[waveform]", delays).replace("[sampling]", &window);
    place.write("s.toml", &wrong.replace('\n', "\r\n"));
    place.refuses(&["diagnose", "s.toml", "data.npy", "--out", "s.toml"], 1, "would be lost");
    place.refuses(&["diagnose", "s.toml", "data.npy", "--reference", "1"], 2, "write it like");
    let arguments =
        ["diagnose", "s.toml", "data.npy", "--json", "--out", "fixed.toml", "--plot", "p.svg"];
    let line: Value = serde_json::from_str(&place.run(&arguments)).unwrap();
    let cause = &line["faults"][0]["causes"][0];
    assert_eq!(cause["code"], "site-delay");
    assert!((cause["value"].as_f64().unwrap() + 3e-7).abs() < 2e-8, "{cause}");
    assert!(place.read("p.svg").contains("Transmitter 2 to receiver 3"));

    let (before, after) = (place.read("s.toml"), place.read("fixed.toml"));
    let changed: Vec<_> =
        after.split('\n').zip(before.split('\n')).filter(|(a, b)| a != b).collect();
    assert!(changed.len() == 1 && changed[0].0.ends_with("]  # cables\r"), "{changed:?}");
    let positions = |scenario| {
        let line: Value =
            serde_json::from_str(&place.run(&["detect", scenario, "data.npy", "--json"])).unwrap();
        Vec::from_iter(
            line["detections"].as_array().unwrap().iter().map(|own| own["position"].clone()),
        )
    };
    assert_eq!(positions("fixed.toml"), positions("sound.toml"));
}

/// The default `sampling.start` of the sound scenario.
fn start_of(place: &Place) -> f64 {
    multistatic::Scenario::load(place.path("sound.toml")).unwrap().radar.window().unwrap().start
}
