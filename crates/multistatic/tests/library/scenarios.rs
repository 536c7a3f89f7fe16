//! Scenario files, as people type them and get them wrong.

use multistatic::Scenario;

use crate::support::TABLES;

fn resolved(text: &str) -> String {
    Scenario::parse(text).unwrap().to_toml().unwrap()
}

#[test]
fn mistakes_are_named_with_their_line() {
    for (old, new, expected) in [
        ("power", "powr", "line 15: `noise.powr` is not a known key; did you mean `power`?"),
        (
            "[sampling]",
            "[samplin]",
            "line 11: `samplin` is not a known key; did you mean `sampling`?",
        ),
        (
            "filtered",
            "filterd",
            "line 14: `noise.type` is `filterd`, which is not known; did you mean `filtered`?",
        ),
        ("power = 1", "power = nan", "line 15: `noise.power` must be a finite number, but is nan"),
        (
            "power = 1",
            "power = 0",
            "line 15: `noise.power` must be between 1e-60 and 1e60, but is 0.0",
        ),
        (
            "chips = 64",
            "chips = 'many'",
            "line 9: `waveform.chips` must be a whole number, 0 or more, but is the text \"many\"",
        ),
        (
            "power = 1",
            "'a`, expected `b' = 1",
            "line 15: `noise.a`, expected `b` is not a known key",
        ),
        ("period = 5e-8", "period = 5e-8\npaths = 1", "line 13: `sampling.paths` must be one of"),
        (
            "spacing = 10",
            "spacing = 10\n[study]\nsnr_db = 'high'",
            "line 21: `study.snr_db` must be a number, but is the text \"high\"",
        ),
        ("duration = 6.4e-6", "", "line 5: `waveform.duration` is missing; add it"),
        ("period = 5e-8", "", "line 11: `sampling.period` is missing"),
        ("[6000, 0]", "[6000]", "line 3: `geometry.transmitters[1]` must be [x, y] or [x, y, z]"),
        (
            "spacing = 10",
            "spacing = 1e-3",
            "line 19: `grid.spacing` of 0.001 m makes 9.000e10 cells",
        ),
        ("spacing = 10", "spacing = 10 m", "line 19: this is not valid TOML"),
        ("[geometry]", "version = 2\n[geometry]", "line 1: `version` is 2, but"),
        (
            "spacing = 10",
            "spacing = 10\n[detector]\npenalti = 3\ntype = 'glrt'",
            "line 21: `detector.penalti` is not a known key; did you mean `penalty`?",
        ),
        (
            "spacing = 10",
            "spacing = 10\n[detector]\ntype = 'glrt'\npfa = 0.1\npenalty = 3",
            "line 23: `detector.penalty` cannot be given with `pfa`",
        ),
        (
            "spacing = 10",
            "spacing = 10\n[detector]\ntype = 'msd-is'\nsubspace = { epsilon = -1, type = 'fine-grid-svd' }",
            "line 22: `detector.subspace.epsilon` must be a positive",
        ),
        (
            "spacing = 10",
            "spacing = 10\n[[study.sweep]]\nkey = 'noise.powr'\nvalues = [1]",
            "line 21: `study.sweep[0].key` cannot take value 0: `noise.powr` is not a known key",
        ),
    ] {
        let message = Scenario::parse(&TABLES.replace(old, new)).unwrap_err().to_string();
        assert!(message.starts_with(expected), "{message}");
    }
}

#[test]
fn spelling_and_encoding_do_not_matter() {
    let clean = resolved(TABLES);
    assert_eq!(
        resolved(
            &TABLES
                .replace("coded-pulse-train", "Coded_Pulse_Train")
                .replace("chips = 64", "chips = 6.4e1")
        ),
        clean
    );
    let (folder, windows) =
        (tempfile::tempdir().unwrap(), format!("\u{feff}{}", TABLES.replace('\n', "\r\n")));
    let utf16 =
        |order: fn(u16) -> [u8; 2]| windows.encode_utf16().flat_map(order).collect::<Vec<u8>>();
    for bytes in [windows.clone().into_bytes(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
        std::fs::write(folder.path().join("s.toml"), bytes).unwrap();
        assert_eq!(Scenario::load(folder.path().join("s.toml")).unwrap().to_toml().unwrap(), clean);
    }
}

#[test]
fn the_resolved_scenario_loads_again_as_toml_and_as_json() {
    let pulse = format!(
        "'sampled'\nperiod = 5e-8\nbandwidth = 1e7\nvalues = {:?}\n#",
        (0..2000).map(|k| f64::from(k).sin()).collect::<Vec<_>>()
    );
    let text = TABLES
        .replace("\"coded-pulse-train\"\nduration = 6.4e-6\nphases = 4\nchips = 64\n", &pulse)
        + "[[targets]]\nposition = 'random'\nsnr_db = -3\n[study.detectors.b]\ntype = 'glrt'\n[study.detectors.a]\ntype = 'msd-is'\n\
           [[study.sweep]]\nkey = 'detector.pfa'\nvalues = [1e-3, 1e-2]";
    let scenario = Scenario::parse(&text).unwrap();
    let toml = scenario.to_toml().unwrap();
    assert!(toml.contains("hex = ") && toml.find("detectors.b") < toml.find("detectors.a"));
    assert_eq!(resolved(&toml), toml);
    assert_eq!(resolved(&scenario.to_json().unwrap()), toml);
}

#[test]
fn json_gets_lines_too_and_refuses_a_repeated_key() {
    let json =
        Scenario::parse(TABLES).unwrap().to_json().unwrap().replace("\"noise\":", "\n\"noise\":");
    let message =
        |new: &str| Scenario::parse(&json.replace("\"power\"", new)).unwrap_err().to_string();
    assert!(message("\"powr\"").starts_with("line 2: `noise.powr`"), "{}", message("\"powr\""));
    assert!(message("\"power\":3,\"power\"").contains("`noise.power` is given twice"));
}

#[test]
fn deep_nesting_is_refused() {
    for text in [
        format!("a = {}", "[".repeat(100_000)),
        format!("{{\"a\": {}", "[".repeat(100_000)),
        format!("{}b = 1", "a.".repeat(100_000)),
    ] {
        assert!(Scenario::parse(&text).unwrap_err().to_string().contains("not valid"));
    }
}
