//! No command loses a file.

use crate::{Place, case};

/// A folder with `s.toml`, which has a quick detector and these tables too.
fn place_with(tables: &str) -> Place {
    let place = Place::new();
    let scenario = std::fs::read_to_string(case("off-grid/scenario.toml")).unwrap();
    place.write("s.toml", &format!("{scenario}\n{tables}"));
    place
}

#[track_caller]
fn assert_spares(place: &Place, file: &str, arguments: &[&str], words: &str) {
    let before = std::fs::read(place.path(file)).unwrap();
    place.refuses(arguments, 1, words);
    assert_eq!(std::fs::read(place.path(file)).unwrap(), before);
}

#[test]
fn no_output_replaces_an_input_or_another_output() {
    let place = place_with("[recording]\nbackground = 'empty.mat'");
    for file in ["empty.mat", "d.npy", "other.mat"] {
        place.run(&["simulate", "s.toml", "--out", file]);
    }
    let detect = |more: &[&'static str]| [&["detect", "s.toml", "d.npy"], more].concat();
    assert_spares(&place, "empty.mat", &detect(&["--out", "empty.mat"]), "a file that it names");
    assert_spares(&place, "empty.mat", &["simulate", "s.toml", "--out", "./empty.mat"], "lost");
    let arguments = detect(&["--background", "other.mat", "--maps", "other.mat"]);
    assert_spares(&place, "other.mat", &arguments, "`--background`");
    place.refuses(&detect(&["--out", "r.mat", "--maps", "./r.mat"]), 1, "the file of `--maps`");
    assert!(!place.path("r.mat").exists());
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("d.npy", place.path("link.npy")).unwrap();
        assert_spares(&place, "d.npy", &detect(&["--maps", "link.npy"]), "the recording itself");
    }
}

#[test]
fn the_files_behind_a_sigmf_name_are_spared() {
    let place = place_with("");
    place.run(&["simulate", "s.toml", "--out", "d.sigmf-meta"]);
    let waveform = "[waveform]\ntype = 'sampled'\nfile = 'd.sigmf-meta'\nbandwidth = 1e7\n";
    let scenario = place.read("s.toml");
    let [start, end] = ["[waveform]", "[sampling]"].map(|table| scenario.find(table).unwrap());
    place.write("w.toml", &[&scenario[..start], waveform, &scenario[end..]].concat());
    assert_spares(&place, "d.sigmf-data", &["simulate", "w.toml", "--out", "d.sigmf-data"], "lost");

    std::fs::rename(place.path("d.sigmf-data"), place.path("samples.csv")).unwrap();
    let global = "\"global\": { \"core:dataset\": \"samples.csv\",";
    place.write("d.sigmf-meta", &place.read("d.sigmf-meta").replace("\"global\": {", global));
    place.write("all.sigmf-collection", r#"{"collection": {"core:streams": [{"name": "d"}]}}"#);
    for data in ["d.sigmf-meta", "d", "all.sigmf-collection"] {
        let arguments = ["detect", "s.toml", data, "--out", "samples.csv"];
        assert_spares(&place, "samples.csv", &arguments, "the recording itself");
    }
}

#[test]
fn a_folder_of_the_users_keeps_its_files() {
    let place = place_with("[study]\ntrials = 2");
    for name in ["results.mat", "results.csv", "scene.png", "resolved.toml", "checkpoint.json"] {
        let (folder, file) = (name.replace('.', "-"), format!("{}/{name}", name.replace('.', "-")));
        std::fs::create_dir(place.path(&folder)).unwrap();
        place.write(&file, "{\"version\": 1}");
        assert_spares(&place, &file, &["study", "s.toml", "--out", &folder], "another folder");
        assert_eq!(place.path(&folder).read_dir().unwrap().count(), 1);
    }
    for command in
        [&["describe", "s.toml", "--out", "scene-png"][..], &["demo", "--out", "scene-png"]]
    {
        assert_spares(&place, "scene-png/scene.png", command, "scene.png: this file is not");
    }
}

#[test]
fn a_closed_pipe_costs_no_file() {
    let place = place_with("");
    place.run(&["simulate", "s.toml", "--out", "d.npy", "--snapshots", "3"]);
    let arguments = |out| ["detect", "s.toml", "d.npy", "--json", "--out", out];
    place.run(&arguments("whole.csv"));
    place.write("cut.csv", "old");
    let (reader, unread) = std::io::pipe().unwrap();
    drop(reader);
    assert!(place.command(&arguments("cut.csv")).stdout(unread).status().unwrap().success());
    assert_eq!(place.read("cut.csv"), place.read("whole.csv"));
}

/// Ctrl-C takes the same course, but tests that run in the background inherit that it is ignored.
#[cfg(unix)]
#[test]
fn a_signal_leaves_no_temporary_file() {
    use std::os::unix::process::ExitStatusExt;

    let place = place_with("");
    let files = || place.path("").read_dir().unwrap().map(|entry| entry.unwrap().file_name());
    let arguments = ["simulate", "s.toml", "--out", "d.npy", "--snapshots", "1000000"];
    let mut child = place.command(&arguments).spawn().unwrap();
    while !files().any(|name| name.to_string_lossy().ends_with(".tmp")) {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    let kill = format!("kill -TERM {}", child.id());
    std::process::Command::new("sh").args(["-c", &kill]).status().unwrap();
    assert_eq!(child.wait().unwrap().signal(), Some(15));
    assert_eq!(files().collect::<Vec<_>>(), ["s.toml"]);
}
