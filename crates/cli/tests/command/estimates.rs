//! Commands that take the pulse and the noise from a recording.

use serde_json::Value;

use crate::Place;

const TABLES: &str = "
[geometry]
type = 'bistatic'
transmitters = [[0, 2000], [6000, 0]]
receivers = [[2000, 0], [8000, 5000]]
[sampling]
period = 2.5e-8
start = 1.4e-5
samples = 960
paths = 'separate'
snapshot_interval = 0.5
[grid]
x = [3900, 4100]
y = [3550, 3750]
spacing = 10
[[targets]]
position = [4003, 3646]
snr_db = 35
";
const STATED: &str = "
waveform = { type = 'sampled', values = [0.1, 0.5, 1, 0.5, 0.1], period = 5e-8, bandwidth = 1e7, time_zero = 1e-7 }
noise = { type = 'white', power = 1 }";
const NOISE: &str = "noise = { type = 'estimated' }";

#[test]
fn an_estimated_pulse_is_saved_drawn_and_calibrated_for() {
    let place = Place::new();
    place.write("stated.toml", &format!("{STATED}{TABLES}"));
    place.write(
        "s.toml",
        &format!("waveform = {{ type = 'estimated', bandwidth = 1e7 }}\n{NOISE}{TABLES}"),
    );
    place.run(&["simulate", "stated.toml", "--out", "d.npy", "--snapshots", "2"]);

    let arguments = ["detect", "s.toml", "d.npy", "--json", "--pulse", "p.mat", "--pulse", "p.svg"];
    let output = place.command(&arguments).output().unwrap();
    let [lines, note] = [output.stdout, output.stderr].map(|own| String::from_utf8(own).unwrap());
    let last: Value = serde_json::from_str(lines.lines().last().expect(&note)).unwrap();
    let x = last["detections"][0]["position"][0].as_f64().unwrap();
    assert!(last["time"] == 0.5 && (x - 4003.0).abs() < 2.0, "{last}");
    assert!(place.read("p.svg").starts_with('<'));

    let table: Vec<_> = note.lines().skip_while(|line| *line != "[waveform]").take(6).collect();
    place.write("again.toml", &format!("{NOISE}{TABLES}{}", table.join("\n")));
    assert_eq!(place.run(&["detect", "again.toml", "d.npy", "--json"]), lines);

    let calibration: Value =
        serde_json::from_str(&place.run(&["calibrate", "s.toml", "d.npy", "--json"])).unwrap();
    assert_eq!(calibration["penalty"], last["penalty"]);
    place.run(&["describe", "s.toml"]);
    place.refuses(&["calibrate", "s.toml"], 1, "needs a recording");
    place.refuses(&["detect", "s.toml", "d.npy", "--pulse", "d.npy"], 1, "the recording itself");
    place.refuses(&["detect", "stated.toml", "d.npy", "--pulse", "p.npy"], 1, "an estimated pulse");
}
