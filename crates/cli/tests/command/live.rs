//! Samples that come through pipes.

use std::io::{BufRead, BufReader, Lines, Write};
use std::process::{Child, ChildStdin, ChildStdout, Output, Stdio};

use multistatic::io::{ReadOptions, read_array};

use crate::{Place, case};

pub const RAW: [&str; 4] = ["--datatype", "cf64_le", "--layout", "channels-first"];

/// The bytes of each snapshot of `data.npy`, one receiver after another.
pub fn raw_snapshots(place: &Place) -> Vec<Vec<u8>> {
    let array = read_array(place.path("data.npy"), &ReadOptions::default()).unwrap();
    let bytes = |values: &[multistatic::Complex64]| {
        values.iter().flat_map(|own| [own.re, own.im]).flat_map(f64::to_le_bytes).collect()
    };
    array.values.chunks(array.values.len() / array.shape[0]).map(bytes).collect()
}

/// A running command that reads its standard input.
pub struct Listener {
    child: Child,
    input: ChildStdin,
    lines: Lines<BufReader<ChildStdout>>,
}

impl Listener {
    pub fn start(place: &Place, arguments: &[&str]) -> Self {
        let mut command = place.command(arguments);
        let command = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let lines = BufReader::new(child.stdout.take().unwrap()).lines();
        Self { input: child.stdin.take().unwrap(), lines, child }
    }

    /// The line that one more snapshot gets, before any other is sent.
    pub fn answer(&mut self, snapshot: &[u8]) -> String {
        self.input.write_all(snapshot).unwrap();
        self.lines.next().unwrap().unwrap()
    }

    pub fn end_with(mut self, bytes: &[u8]) -> Output {
        let _ = self.input.write_all(bytes);
        drop(self.input);
        self.child.wait_with_output().unwrap()
    }

    /// Presses Ctrl-C while the pipe stays open.
    #[cfg(unix)]
    pub fn interrupt(self) -> Output {
        let kill = format!("kill -TERM {}", self.child.id());
        assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        self.child.wait_with_output().unwrap()
    }
}

/// Three snapshots, and the lines and `file.csv` that they give as a file.
fn recorded(more_tables: &str) -> (Place, Vec<Vec<u8>>, Vec<String>) {
    let place = Place::new();
    let tables = std::fs::read_to_string(case("off-grid/scenario.toml")).unwrap();
    place.write("s.toml", &(tables + more_tables));
    place.run(&["simulate", "s.toml", "--out", "data.npy", "--snapshots", "3"]);
    let lines = place.run(&["detect", "s.toml", "data.npy", "--json", "--out", "file.csv"]);
    let snapshots = raw_snapshots(&place);
    (place, snapshots, lines.lines().map(String::from).collect())
}

fn listen(place: &Place) -> Listener {
    let arguments = ["detect", "s.toml", "-", "--json", "--out", "live.csv"];
    Listener::start(place, &[&arguments[..], &RAW].concat())
}

#[test]
fn each_snapshot_is_answered_at_once_and_a_broken_last_one_is_left_out() {
    for more_tables in ["", "[interference]\nstatic = true\n"] {
        let (place, snapshots, lines) = recorded(more_tables);
        let mut listener = listen(&place);
        for (snapshot, line) in snapshots.iter().zip(lines) {
            // As in any long recording, a warning about echoes must last before it is given.
            let found = |line: &str| line.split("\"warnings\"").next().map(String::from);
            assert_eq!(found(&listener.answer(snapshot)), found(&line));
        }
        let output = listener.end_with(&snapshots[0][..101]);
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success() && said.contains("ended within snapshot 3"), "{said}");
        assert_eq!(place.read("live.csv"), place.read("file.csv"));
    }
}

#[test]
fn a_bad_sample_or_a_signal_still_leaves_the_file() {
    let (place, snapshots, _) = recorded("");
    let fed = || {
        let mut listener = listen(&place);
        snapshots.iter().for_each(|own| drop(listener.answer(own)));
        listener
    };
    let output = fed().end_with(&vec![0xff; snapshots[0].len()]);
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(1) && said.contains("standard input: sample"), "{said}");
    assert_eq!(place.read("live.csv"), place.read("file.csv"));
    #[cfg(unix)]
    {
        std::fs::remove_file(place.path("live.csv")).unwrap();
        assert_eq!(fed().interrupt().status.code(), None);
        assert_eq!(place.read("live.csv"), place.read("file.csv"));
    }
}

#[cfg(unix)]
#[test]
fn one_program_may_fill_a_named_pipe_for_each_receiver_in_any_order() {
    let (place, snapshots, lines) = recorded("");
    let pipes = ["a.cf64", "b.cf64"].map(|name| place.path(name));
    assert!(std::process::Command::new("mkfifo").args(&pipes).status().unwrap().success());
    std::thread::spawn(move || {
        for (receiver, pipe) in pipes.iter().enumerate().rev() {
            let parts = snapshots.iter().flat_map(|own| own.chunks(own.len() / 2).nth(receiver));
            std::fs::write(pipe, parts.collect::<Vec<_>>().concat()).unwrap();
        }
    });
    assert!(place.run(&["detect", "s.toml", "a.cf64", "b.cf64", "--json"]).lines().eq(&lines));
}

#[test]
fn what_a_pipe_cannot_do_is_refused() {
    let (place, snapshots, _) = recorded("");
    let with_header = std::fs::read(place.path("data.npy")).unwrap();
    let refuses = |command: &str, more: &[&str], bytes: &[u8], words: &str| {
        let output = Listener::start(&place, &[&[command, "s.toml", "-"], more].concat());
        let said = String::from_utf8(output.end_with(bytes).stderr).unwrap();
        assert!(said.contains(words), "{said}");
    };
    refuses("detect", &[], &[], "set `datatype`");
    refuses("detect", &RAW[..2], &[], "set `layout`");
    refuses("detect", &RAW, &[0; 9], "it ended before");
    refuses("detect", &RAW, &with_header, "must carry raw samples");
    refuses("detect", &[&["data.npy"], &RAW[..]].concat(), &[], "only pipes, or only files");
    refuses("detect", &[&["--snapshot", "1"], &RAW[..]].concat(), &snapshots[0], "in order");
    refuses("diagnose", &RAW, &[], "save some to a file");
}
