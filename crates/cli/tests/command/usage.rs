//! A new user's first commands, and first mistakes.

use serde_json::Value;

use crate::{Place, case};

#[test]
fn the_demo_finds_both_targets_and_draws() {
    let place = Place::new();
    let output = place.run(&["demo"]);
    let table: Vec<_> =
        output.lines().skip_while(|line| !line.starts_with("msd-is: 2 targets")).take(4).collect();
    assert!(table[2].contains("4000.0  3850.0") && table[3].contains("4000.0  3650.0"), "{output}");
    assert!(
        place.read("multistatic-demo/scans.svg").contains("jdl-sic, scan 3")
            && output.contains("scans.png")
    );
    assert_eq!(output.split("vx (m/s)").last().unwrap().matches("yes").count(), 2, "{output}");
    assert!(place.read("multistatic-demo/range-doppler.svg").contains("Doppler shift"));
    assert!(
        std::fs::read(place.path("multistatic-demo/scans.png")).unwrap().starts_with(b"\x89PNG")
    );
}

#[test]
fn the_starter_scenario_goes_through_every_written_format() {
    let place = Place::new();
    place.run(&["init"]);
    place.refuses(&["init"], 1, "exists already");
    assert!(place.run(&["describe", "scenario.toml"]).contains("2 x 308 samples"));
    place.write(
        "scenario.toml",
        &place.read("scenario.toml").replace("pfa = 1e-3", "penalty = 6.5"),
    );
    let outputs = ["data.npy", "data.mat", "data.sigmf-meta", "data.sigmf"].map(|file| {
        place.run(&["simulate", "scenario.toml", "--out", file, "--snapshots", "3", "--seed", "5"]);
        place.run(&["detect", "scenario.toml", file, "--json", "--out", "found.csv"])
    });
    assert!(outputs.iter().all(|output| *output == outputs[0]));
    let counts: Vec<_> = outputs[0]
        .lines()
        .map(|line| line.parse::<Value>().unwrap()["detections"].as_array().unwrap().len())
        .collect();
    assert_eq!((counts, place.read("found.csv").lines().count()), (vec![2; 3], 7));
    assert!(place.run(&["inspect", "data.mat"]).contains("3 x 2 x 308"));
    place.refuses(&["detect", "scenario.toml", "data.npy", "--plot", "p.svg"], 1, "--snapshot");
    place.run(&["detect", "scenario.toml", "data.npy", "--plot", "p.svg", "--snapshot", "2"]);
    assert!(place.read("p.svg").contains("95% ellipse"));
}

#[test]
fn geojson_has_longitude_first() {
    let place = Place::new();
    place.run(&["init"]);
    let sites = "'wgs84'\norigin = [48, 11]\ntransmitters = [[48.02, 11], [48, 11.08]]\nreceivers = [[48, 11.03], [48.045, 11.11]]\n";
    let text = place
        .read("scenario.toml")
        .replace("\ntransmitters =", "\n#")
        .replace("\nreceivers =", "\n#");
    place.write(
        "s.toml",
        &text.replace("\"bistatic\"", sites).replace("pfa = 1e-3", "penalty = 6.5"),
    );
    place.run(&["simulate", "s.toml", "--out", "d.npy"]);
    place.run(&["detect", "s.toml", "d.npy", "--out", "found.geojson"]);
    let point = &place.read("found.geojson").parse::<Value>().unwrap()["features"][0]["geometry"]["coordinates"];
    // 3996 m east and 3854 m north of the origin, at 74.6 and 111.2 km a degree.
    assert!(
        (point[0].as_f64().unwrap() - 11.0536).abs() < 2e-4
            && (point[1].as_f64().unwrap() - 48.0346).abs() < 2e-4,
        "{point}"
    );
}

#[test]
fn mistakes_exit_with_their_cause() {
    let (place, scenario, data) =
        (Place::new(), case("paper/scenario.toml"), case("paper/data.npy"));
    place.refuses(&["detect", &scenario], 2, "<DATA>");
    place.refuses(&["detect", &scenario, &data, "--threads", "0"], 2, "--threads");
    place.refuses(&["detect", "absent.toml", &data], 1, "absent.toml: no such file");
    place.refuses(&["detect", &scenario, &case("three-by-four/data.npy")], 1, "three-by-four");
    place.refuses(&["detect", &scenario, &data, "--plot", "p.jpg"], 1, ".png or .svg");
    place.refuses(&["calibrate", &scenario, "--pfa", "2"], 1, "`pfa` must be between");
    place.refuses(&["study", &scenario, "--out", "out"], 1, "`study` is missing");
    std::fs::copy(&data, place.path("d.npy")).unwrap();
    place.refuses(&["detect", &scenario, "d.npy", "--maps", "./d.npy"], 1, "the recording itself");
}

#[test]
fn the_binary_registers_every_component() {
    let listed: Value = Place::new().run(&["components", "--json"]).parse().unwrap();
    assert_eq!(listed.as_array().unwrap().len(), 27);
    assert!(
        listed
            .as_array()
            .unwrap()
            .iter()
            .any(|own| own["name"] == "ar1" && own["parameters"][1] == "rho")
    );
}
