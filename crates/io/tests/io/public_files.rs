//! Other projects' test files and a measured capture, whose licences keep them out of this one.
//!
//! They are looked for in the folder that `MULTISTATIC_SHARED` names, or in `shared` beside the
//! repository. Run these tests with `cargo test -p multistatic-io -- --ignored`.

use std::f64::consts::FRAC_PI_4;
use std::path::{Path, PathBuf};

use multistatic_io::{Expected, FileArray, ReadOptions, Recording, inspect, read_array};
use num_complex::Complex64;

use crate::support::*;

/// The files in a folder whose names hold `part`.
fn files(folder: &str, part: &str) -> Vec<PathBuf> {
    let beside = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared");
    let folder = std::env::var_os("MULTISTATIC_SHARED").map_or(beside, PathBuf::from).join(folder);
    assert!(folder.is_dir(), "{} is missing; set MULTISTATIC_SHARED", folder.display());
    let mut paths: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| is_named(path, part));
    assert!(!paths.is_empty(), "no `{part}` in {}", folder.display());
    paths
}

fn is_named(path: &Path, part: &str) -> bool {
    path.file_name().unwrap().to_string_lossy().contains(part)
}

fn read(path: &Path) -> FileArray {
    read_array(path, &defaults()).unwrap()
}

fn real_parts(values: &[Complex64]) -> Vec<f64> {
    values.iter().map(|value| value.re).collect()
}

#[test]
#[ignore = "needs public files that are not in the repository"]
fn sigmf_files() {
    for path in files("formats/sigmf-logo", ".sigmf") {
        let logo = read(&path);
        assert_eq!((logo.shape, logo.sample_rate), (vec![2, 288_000], Some(48e3)));
        assert_eq!([logo.values[100_000].re, logo.values[388_000].re], [8819.0, -2067.0]);
    }
    for path in files("formats/sigmf-fsdr", ".sigmf") {
        let bytes = read(&path);
        assert_eq!((bytes.shape, bytes.sample_rate), (vec![2048], None));
        assert_eq!(real_parts(&bytes.values[..4]), [137.0, 10.0, 146.0, 231.0]);
    }
    for path in files("formats/sigmf-rs", ".sigmf") {
        if is_named(&path, "sample.") {
            let ramp = read(&path);
            assert_eq!(
                (ramp.shape, real_parts(&ramp.values[..4])),
                (vec![16], vec![0.0, 1.0, 2.0, 3.0])
            );
        } else {
            assert_refused(read_array(path, &defaults()), &["no samples, only metadata"]);
        }
    }
}

#[test]
#[ignore = "needs public files that are not in the repository"]
fn numpy_files() {
    for path in files("formats/npy-ndarray-npy", ".npy") {
        let slope = Complex64::new(1.0, if is_named(&path, "c64") { -1.0 } else { 0.0 });
        let expected = (0..24).map(|index| slope * f64::from(index)).collect();
        let array = read(&path);
        assert_eq!((array.shape, array.values), (vec![2, 3, 4], expected));
    }
    for path in files("formats/npz-scipy", ".npz") {
        let items = inspect(&path, &defaults()).unwrap().items;
        assert_eq!(items.len(), 5);
        for item in items {
            assert_eq!(item.kind, "real float64");
            assert_eq!(read_array(&path, &variable(&item.name)).unwrap().shape.len(), 2);
        }
    }
}

#[test]
#[ignore = "needs public files that are not in the repository"]
fn matlab_files_hold_the_same_in_each_version() {
    let arrays = |path: &Path| {
        let mut items = inspect(path, &defaults()).unwrap().items;
        items.retain(|item| item.is_numeric && !item.shape.contains(&0));
        items.sort_by(|first, second| first.name.cmp(&second.name));
        let read = |name: String| (read_array(path, &variable(&name)).unwrap(), name);
        items.into_iter().map(|item| read(item.name)).collect::<Vec<_>>()
    };
    for oldest in files("formats/mat-matjl", "v6_") {
        let name = oldest.file_name().unwrap().to_string_lossy();
        assert!(!arrays(&oldest).is_empty());
        for version in ["v7", "v7.3"] {
            let newer = oldest.with_file_name(name.replace("v6", version));
            assert_eq!(arrays(&newer), arrays(&oldest), "{}", newer.display());
        }
    }
    for path in files("formats/mat-matjl", "complex") {
        let parts = [(1, 0), (-1, 0), (1, 1), (1, -1), (-1, 1), (-1, -1), (0, 1)];
        assert_eq!(read(&path).values, parts.map(|(re, im)| Complex64::new(re.into(), im.into())));
    }
}

#[test]
#[ignore = "needs public files that are not in the repository"]
fn matlab_files_of_either_byte_order() {
    for path in files("formats/mat-scipy", ".mat") {
        if is_named(&path, "4.2c") {
            assert_refused(read_array(path, &defaults()), &["version 4"]);
            continue;
        }
        let array = read(&path);
        if is_named(&path, "3dmatrix") {
            assert_eq!(array.shape, [2, 3, 4]);
            assert_eq!(real_parts(&array.values[..5]), [1.0, 7.0, 13.0, 19.0, 3.0]);
            continue;
        }
        assert_eq!(array.shape, [1, 9]);
        for (value, index) in array.values.into_iter().zip(0..) {
            let angle = FRAC_PI_4 * f64::from(index);
            let expected = if array.is_complex { Complex64::cis(angle) } else { angle.into() };
            assert!((value - expected).norm() < 1e-15, "{}", path.display());
        }
    }
}

#[test]
#[ignore = "needs public files that are not in the repository"]
fn a_measured_capture_with_cells_and_an_object() {
    for path in files("measured/steel-pins", ".mat") {
        let items = inspect(&path, &defaults()).unwrap().items;
        let traces = items.iter().filter(|item| item.name.starts_with("data{"));
        assert_eq!(traces.map(|item| &item.shape[..]).collect::<Vec<_>>(), [[1750, 32]; 32]);
        assert!(items.iter().any(|item| item.kind == "a MATLAB object"));
        assert_refused(
            open(&path, &[32], Some(1750), &defaults()),
            &["several arrays fit", "`data{1}`"],
        );
        assert_eq!(open(&path, &[32], None, &variable("data{32}")).unwrap().samples(), 1750);
    }
}

#[test]
#[ignore = "needs public files that are not in the repository"]
fn measured_recordings_are_read_as_their_authors_saved_them() {
    let stream = |paths: &[PathBuf], channels: &[usize], options: &ReadOptions| {
        let mut recording =
            Recording::open(paths, &Expected::new(channels, None, PERIOD), options).unwrap();
        let sum: Complex64 = drain(&mut recording, channels.iter().product()).unwrap().iter().sum();
        let whole = paths.iter().flat_map(|path| read_array(path, options).unwrap().values);
        assert!((sum - whole.sum::<Complex64>()).norm() <= 1e-9 * sum.norm());
        (recording.snapshots(), recording.samples(), recording.warnings().len())
    };
    let walk = files("measured/uwb-walk", ".mat");
    assert_eq!(stream(&walk, &[4], &variable("scn(:).scn")), (1024, 480, 0));
    assert!(inspect(&walk[0], &defaults()).unwrap().summary.len() < 40);

    let notch = files("measured/aluminium-notch", ".mat");
    assert_eq!(stream(&notch, &[2080], &variable("exp_data.time_data")), (1, 750, 0));
    assert_eq!(read_array(&notch[0], &variable("exp_data.array.el_xc")).unwrap().values.len(), 64);

    let pins = files("measured/steel-pins", ".mat");
    assert_eq!(stream(&pins, &[32, 32], &variable("data{:}")), (1, 1750, 1));

    for scan in files("measured/breast-phantom", "B0_") {
        assert_eq!(stream(&[scan], &[96], &defaults()), (1, 76, 0));
    }
    for (name, shape) in [("antenna", [24, 3]), ("channel", [96, 2]), ("frequencies", [76, 1])] {
        let array = read(&files("measured/breast-phantom", name)[0]);
        assert_eq!((array.shape, array.warnings), (shape.to_vec(), Vec::new()));
    }
}
