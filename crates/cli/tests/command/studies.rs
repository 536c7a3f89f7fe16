//! Every way to run a study gives the same file.

use std::process::Stdio;
use std::time::Duration;

use crate::{Place, case};

#[test]
fn threads_merging_and_a_kill_change_no_byte() {
    let place = Place::new();
    let scenario = std::fs::read_to_string(case("off-grid/scenario.toml")).unwrap();
    place.write(
        "s.toml",
        &format!("{scenario}\n[study]\ntrials = 400\nsnr_db = [7, 13]\njitter = 5"),
    );
    let study = |out: &'static str, more: &[&'static str]| {
        [&["study", "s.toml", "--out", out], more].concat()
    };
    place.run(&study("two", &["--threads", "2"]));
    let expected = place.read("two/results.csv");

    place.run(&study("first", &["--range", "0..150", "--threads", "1"]));
    place.run(&study("second", &["--range", "150..400", "--threads", "1"]));
    place.refuses(&["merge", "first", "first", "--out", "merged"], 1, "overlap");
    for _ in 0..2 {
        place.run(&["merge", "second", "first", "--out", "merged"]);
        assert_eq!(place.read("merged/results.csv"), expected);
    }

    let mut child =
        place.command(&study("killed", &["--threads", "1"])).stdout(Stdio::null()).spawn().unwrap();
    while !place.path("killed/checkpoint.json").exists() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(5));
    }
    child.kill().and_then(|()| child.wait()).unwrap();
    place.run(&study("killed", &[]));
    assert_eq!(place.read("killed/results.csv"), expected);

    place.write("s.toml", &place.read("s.toml").replace("jitter = 5", "jitter = 4"));
    place.refuses(&study("killed", &[]), 1, "`study.jitter` has changed");
    assert_eq!(place.read("killed/results.csv"), expected);
}
