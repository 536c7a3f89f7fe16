//! MAT-files of each version, and plain HDF5.

use std::io::Write;

use flate2::write::ZlibEncoder;
use multistatic_io::{inspect, read_array};

use crate::support::*;

const WORKSPACES: [&str; 3] = ["matlab/v5.mat", "matlab/v7.mat", "matlab/v73.mat"];
const CELL: u32 = 1;
const DOUBLE: u32 = 6;

fn element(code: u32, data: &[u8]) -> Vec<u8> {
    let mut bytes = [&code.to_le_bytes(), &(data.len() as u32).to_le_bytes(), data].concat();
    bytes.resize(bytes.len().next_multiple_of(8), 0);
    bytes
}

fn matrix(class: u32, shape: [u32; 2], body: &[u8]) -> Vec<u8> {
    let flags = element(6, &u64::from(class).to_le_bytes());
    let shape = element(5, &shape.map(u32::to_le_bytes).concat());
    element(14, &[&flags, &shape, &element(1, b"x"), body].concat())
}

fn compressed(variable: &[u8]) -> Vec<u8> {
    let mut encoder = ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(variable).unwrap();
    let packed = encoder.finish().unwrap();
    element(15, &packed)[..8 + packed.len()].to_vec()
}

fn read_variables(variables: &[u8]) -> multistatic_io::Result<multistatic_io::FileArray> {
    let scratch = Scratch::new();
    let bytes = [&fixture_bytes("matlab/v5.mat")[..128], variables].concat();
    read_array(scratch.file("made.mat", bytes), &defaults())
}

#[test]
fn the_only_array_that_fits_is_taken() {
    for name in WORKSPACES.into_iter().chain(["matlab/v73-compressed.mat", "matlab/plain.h5"]) {
        assert_eq!(read_scene(&fixture(name), &defaults()).unwrap(), scene(), "{name}");
    }
}

#[test]
fn arrays_in_structs_and_cells_are_named_as_in_matlab() {
    let arrays =
        [("scan.data", &[3, 8][..]), ("traces{3}{1}", &[2, 3, 4]), ("runs(2).echo", &[2, 5])];
    for file in WORKSPACES {
        for (name, shape) in arrays {
            let array = read_array(fixture(file), &variable(name)).unwrap();
            assert_eq!(array.shape, shape, "{name} in {file}");
            assert_eq!(array.values, ramp(shape.iter().product()), "{name} in {file}");
        }
        let counts = read_array(fixture(file), &variable("counts")).unwrap();
        assert_eq!(counts.values, real_scene(0.0)[..12]);
    }
}

#[test]
fn a_name_that_is_not_an_array_gets_directions() {
    for file in WORKSPACES {
        let read = |name| read_array(fixture(file), &variable(name));
        assert_refused(read("scan"), &["`scan.data` (3 x 8)"]);
        assert_refused(read("scan.site"), &["`scan.site` holds text"]);
        assert_refused(read("mask"), &["booleans"]);
        assert_refused(read("traces{4}"), &["not in the file", "`traces{3}{1}`"]);
    }
    assert_refused(read_array(fixture("matlab/v7.mat"), &variable("links")), &["sparse"]);
}

#[test]
fn two_arrays_that_fit_are_listed() {
    let path = fixture("matlab/two.mat");
    assert_refused(read_scene(&path, &defaults()), &["`before` (3 x 8), `after` (8 x 3)"]);
    assert_eq!(read_scene(&path, &variable("after")).unwrap(), scene());
}

#[test]
fn inspect_shows_a_table() {
    let contents = inspect(fixture("matlab/two.mat"), &defaults()).unwrap();
    let table = "MATLAB v5\n  before  3 x 8  complex float64\n  after   8 x 3  complex float32";
    assert_eq!(contents.to_string(), table);
    assert_eq!(serde_json::to_value(contents).unwrap()["items"][1]["shape"][0], 8);
}

#[test]
fn other_kinds_of_mat_file_are_explained() {
    assert_refused(inspect(fixture("matlab/v4.mat"), &defaults()), &["version 4", "save -v7"]);
    let scratch = Scratch::new();
    let octave = scratch.file("text.mat", "# Created by Octave\n");
    assert_refused(inspect(octave, &defaults()), &["not a binary MAT-file", "save -v7"]);
}

#[test]
fn doubles_may_be_stored_as_narrower_integers() {
    let array = read_variables(&matrix(DOUBLE, [1, 3], &element(2, &[1, 2, 200]))).unwrap();
    assert_eq!(array.values, [1.0, 2.0, 200.0].map(Into::into));
}

#[test]
fn false_sizes_are_refused_before_allocating() {
    let values = element(9, &[0; 24]);
    assert_refused(read_variables(&matrix(DOUBLE, [1, 4], &values)), &["not the 4 values"]);
    assert_refused(read_variables(&matrix(DOUBLE, [1 << 20; 2], &values)), &["truncated"]);
    assert_refused(read_variables(&matrix(CELL, [1 << 20; 2], &[])), &["truncated"]);
    for class in [DOUBLE, CELL] {
        let mut bomb = matrix(class, [1, 3], &values);
        bomb[4..8].copy_from_slice(&u32::MAX.to_le_bytes());
        assert_refused(read_variables(&compressed(&bomb)), &["would unpack", "limit"]);
    }
    let overlong = [matrix(DOUBLE, [1, 3], &values), vec![0; 1000]].concat();
    assert_refused(read_variables(&compressed(&overlong)), &["more than it declares"]);
}

#[test]
fn nesting_and_the_number_of_items_are_limited() {
    let nested = |depth| {
        let array = matrix(DOUBLE, [1, 2], &element(2, &[1, 2]));
        (0..depth).fold(array, |inner, _| matrix(CELL, [1, 1], &inner))
    };
    assert_eq!(read_variables(&nested(32)).unwrap().shape, [1, 2]);
    assert_refused(read_variables(&nested(33)), &["32 levels"]);
    let cells = matrix(CELL, [1, 100_001], &element(14, &[]).repeat(100_001));
    assert_refused(read_variables(&compressed(&cells)), &["100000 items"]);
}

#[test]
fn a_long_array_of_structs_is_stacked_without_counting_its_other_fields() {
    const STRUCT: u32 = 2;
    let names = [element(5, &2u32.to_le_bytes()), element(1, b"a\0b\0c\0d\0e\0f\0")].concat();
    let fields = [matrix(DOUBLE, [1, 2], &element(2, &[1, 2])), element(14, &[]).repeat(5)];
    let structs = matrix(STRUCT, [1, 20_000], &[names, fields.concat().repeat(20_000)].concat());
    let bytes = [&fixture_bytes("matlab/v5.mat")[..128], &compressed(&structs)].concat();
    let array = read_array(Scratch::new().file("long.mat", bytes), &variable("x(:).a")).unwrap();
    assert_eq!(array.values, [1.0, 2.0].map(Into::into).repeat(20_000));
}

#[test]
fn hdf5_loops_and_huge_shapes_are_refused() {
    let path = fixture("matlab/hostile.h5");
    assert_refused(read_array(&path, &variable("loop/data")), &["32 levels"]);
    assert_refused(read_array(&path, &variable("forks/data")), &["limit"]);
    assert_refused(read_array(&path, &variable("huge")), &["limit"]);
    assert_refused(open_scene(&path, &with_cuts(variable("huge"), 0, 8)), &["would unpack"]);
}

#[test]
fn an_hdf5_chunk_longer_than_the_file_is_refused_before_allocating() {
    let mut bytes = fixture_bytes("matlab/v73-compressed.mat");
    // The size of the first chunk follows the 24 bytes that open a node of the chunk index.
    let node = bytes.windows(5).position(|window| window == b"TREE\x01").unwrap();
    bytes[node + 24..][..4].copy_from_slice(&u32::MAX.to_le_bytes());
    let scratch = Scratch::new();
    let read = read_array(scratch.file("chunk.mat", bytes), &defaults());
    assert_refused(read, &["truncated", "4294967295 bytes"]);
}

#[test]
fn hdf5_may_open_with_a_user_block() {
    let scratch = Scratch::new();
    for name in ["hdf5/user-block-contiguous.h5", "hdf5/user-block-compressed.h5"] {
        for block in [&b"\0"[..], b"\0\0\0\0\x01", b"Recorded on the roof"] {
            let mut bytes = fixture_bytes(name);
            bytes[..block.len()].copy_from_slice(block);
            for file in ["scene.h5", "scene.hdf"] {
                assert_eq!(read_scene(&scratch.file(file, &bytes), &defaults()).unwrap(), scene());
            }
        }
    }
}

#[test]
fn the_compressed_layouts_of_hdf5_2_are_read_or_explained() {
    let read = |name| read_scene(&fixture("hdf5/latest.h5"), &variable(name));
    for name in ["single", "fixed", "growing", "ordered"] {
        assert_eq!(read(name).unwrap(), scene(), "{name}");
    }
    assert_refused(read("unbounded"), &["libver='earliest'"]);
}
