//! Files that were cut short or corrupted.

use multistatic_io::inspect;

use crate::support::*;

const FILES: [&str; 9] = [
    "numpy/scene.npy",
    "numpy/workspace.npz",
    "matlab/v5.mat",
    "matlab/v7.mat",
    "matlab/v73-compressed.mat",
    "sigmf/scene.sigmf",
    "sigmf/scene.sigmf.zip",
    "sigmf/sites.sigmf.gz",
    "wav/iq.wav",
];

/// A few hundred places in a file.
fn places(len: usize) -> impl Iterator<Item = usize> {
    (0..len).step_by(len / 400 + 1)
}

#[test]
fn a_truncated_file_is_refused_or_still_right() {
    let scratch = Scratch::new();
    for name in FILES {
        let (bytes, file_name) = (fixture_bytes(name), name.replace('/', "-"));
        for len in places(bytes.len()) {
            match read_scene(&scratch.file(&file_name, &bytes[..len]), &defaults()) {
                Ok(values) => assert_eq!(values, scene(), "{name} cut to {len} bytes"),
                Err(error) => assert!(error.to_string().contains(&file_name), "{error}"),
            }
        }
    }
}

#[test]
fn a_truncated_file_is_called_so() {
    let scratch = Scratch::new();
    for name in
        ["numpy/scene.npy", "numpy/types.npz", "matlab/v7.mat", "matlab/v73.mat", "wav/iq.wav"]
    {
        let bytes = fixture_bytes(name);
        let path = scratch.file(&name.replace('/', "-"), &bytes[..bytes.len() / 2]);
        assert_refused(inspect(path, &defaults()), &["truncated"]);
    }
}

#[test]
fn a_corrupted_file_gives_a_snapshot_or_an_error_that_names_it() {
    let scratch = Scratch::new();
    for name in FILES {
        let (bytes, file_name) = (fixture_bytes(name), name.replace('/', "-"));
        for place in places(bytes.len()) {
            let mut corrupted = bytes.clone();
            corrupted[place] ^= 0xff;
            match read_scene(&scratch.file(&file_name, corrupted), &defaults()) {
                Ok(values) => assert_eq!(values.len(), 24, "{name} at byte {place}"),
                Err(error) => assert!(error.to_string().contains(&file_name), "{error}"),
            }
        }
    }
}
