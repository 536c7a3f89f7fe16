//! `.npy` and `.npz`.

use multistatic_io::{inspect, read_array};

use crate::support::*;

#[test]
fn each_file_gives_the_scene() {
    for name in ["scene.npy", "transposed.npy", "version2.npy", "workspace.npz"] {
        let path = fixture(&format!("numpy/{name}"));
        assert_eq!(read_scene(&path, &defaults()).unwrap(), scene(), "{name}");
    }
}

#[test]
fn each_type_gives_its_counts_in_either_byte_order() {
    let path = fixture("numpy/types.npz");
    let items = inspect(&path, &defaults()).unwrap().items;
    assert_eq!(items.len(), 27);
    for item in items {
        let array = read_array(&path, &variable(&item.name)).unwrap();
        let expected = match &item.name[..1] {
            "c" | "r" => (true, scene()),
            "u" => (false, real_scene(9.0)),
            _ => (false, real_scene(0.0)),
        };
        assert_eq!(array.shape, [3, 8]);
        assert_eq!((array.is_complex, array.values), expected, "{}", item.name);
    }
}

#[test]
fn only_integers_have_a_full_scale() {
    let path = fixture("numpy/types.npz");
    let full_scale = |name| open_scene(&path, &variable(name)).unwrap().full_scale();
    assert_eq!(full_scale("i2_be"), Some((-32768.0, 32767.0)));
    assert_eq!(full_scale("u1_le"), Some((0.0, 255.0)));
    assert_eq!(full_scale("f4_le"), None);
}

#[test]
fn half_floats_keep_their_extremes() {
    let bits = [0x0001u16, 0x7bff, 0xfc00, 0x7e00].map(u16::to_le_bytes).concat();
    let scratch = Scratch::new();
    let path = scratch.file("half.npy", npy(&header("'<f2'", "(4L,)"), &bits));
    let values = read_array(path, &defaults()).unwrap().values;
    assert_eq!([0, 1, 2].map(|at| values[at].re), [2f64.powi(-24), 65504.0, f64::NEG_INFINITY]);
    assert!(values[3].is_nan());
}

#[test]
fn an_unclear_choice_lists_the_arrays() {
    let path = fixture("numpy/workspace.npz");
    assert_refused(
        read_array(&path, &defaults()),
        &["`variable`", "`data` (3 x 8)", "`sites` (4 x 2)"],
    );
    assert_refused(read_array(&path, &variable("date")), &["`date`", "`data`"]);
    assert_refused(open(&path, &[5], None, &defaults()), &["no array fits", "`data`"]);
}

#[test]
fn what_is_not_samples_is_named() {
    let read = |name, options| read_array(fixture(name), &options);
    assert_refused(read("numpy/pickled.npy", defaults()), &["pickled.npy", "Python objects"]);
    assert_refused(read("numpy/layouts.npz", variable("empty")), &["no samples", "3 x 0"]);
}

#[test]
fn false_headers_are_refused_before_allocating() {
    let deep = format!("{}{}", "[".repeat(4000), "]".repeat(4000));
    let cases = [
        (header("'<c16'", "(3, 100000000000)"), "truncated"),
        (header("'<f8'", "(4294967296, 4294967296)"), "larger than any file"),
        (header("'<f8'", "(0, 4294967296, 4294967296)"), "larger than any file"),
        (header("'<f8'", "(0xffffffffff, 0xffffffffff)"), "damaged"),
        (header("'<f8'", "(-1,)"), "damaged"),
        (header("'<f8'", &format!("({})", "1,".repeat(33))), "33 axes"),
        (header("'<c32'", "(1,)"), "<c32"),
        (header(&deep, "(1,)"), "damaged"),
        (" ".repeat(10_001), "limit"),
    ];
    let scratch = Scratch::new();
    for (header, phrase) in cases {
        let path = scratch.file("bad.npy", npy(&header, &[0; 64]));
        assert_refused(read_array(path, &defaults()), &["bad.npy", phrase]);
    }
}

#[test]
fn a_second_array_in_the_file_is_reported() {
    let scratch = Scratch::new();
    let path = scratch.file("twice.npy", fixture_bytes("numpy/scene.npy").repeat(2));
    assert_warns(&open_scene(&path, &defaults()).unwrap(), "512 bytes after the array");
}

#[test]
fn a_changed_value_fails_the_archives_checksum() {
    let mut bytes = fixture_bytes("numpy/workspace.npz");
    bytes[300] ^= 1;
    let scratch = Scratch::new();
    assert_refused(
        read_scene(&scratch.file("bad.npz", bytes), &defaults()),
        &["`data`", "checksum"],
    );
}

#[test]
fn the_signature_outranks_the_extension() {
    let scratch = Scratch::new();
    let path = scratch.file("scene.dat", fixture_bytes("numpy/scene.npy"));
    assert_eq!(read_scene(&path, &defaults()).unwrap(), scene());
}

#[test]
fn an_archive_that_declares_too_much_is_refused_before_unpacking() {
    let mut bytes = fixture_bytes("numpy/layouts.npz");
    // The first member's unpacked size is 24 bytes into its entry in the directory.
    let entry = bytes.windows(4).position(|window| window == b"PK\x01\x02").unwrap();
    bytes[entry + 24..][..4].copy_from_slice(&(1u32 << 31).to_le_bytes());
    let read = read_array(Scratch::new().file("bomb.npz", bytes), &variable("batch"));
    assert_refused(read, &["would unpack", "limit"]);
}
