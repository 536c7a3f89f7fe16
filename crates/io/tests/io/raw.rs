//! Samples with no header.

use multistatic_io::{Layout, read_array};
use num_complex::Complex64;

use crate::support::*;

#[test]
fn several_channels_need_a_layout() {
    let path = fixture("raw/interleaved.cs16");
    assert_refused(read_scene(&path, &defaults()), &["`layout`", "interleaved"]);
    assert_eq!(read_scene(&path, &with_layout(defaults(), Layout::SamplesFirst)).unwrap(), scene());
}

#[test]
fn an_unknown_extension_needs_a_datatype() {
    let path = fixture("raw/consecutive.bin");
    assert_refused(read_scene(&path, &defaults()), &["consecutive.bin", "`datatype`"]);
    assert_refused(read_scene(&path, &datatype("complex")), &["`datatype` is `complex`"]);
    let options = with_layout(datatype("cf64_be"), Layout::ChannelsFirst);
    assert_eq!(read_scene(&path, &options).unwrap(), scene());
}

#[test]
fn the_datatype_outranks_the_extension() {
    let array = read_array(fixture("raw/rx0.cfile"), &datatype("rf32_le")).unwrap();
    assert_eq!((array.shape, array.is_complex), (vec![16], false));
}

#[test]
fn unsigned_iq_is_centred() {
    let options = with_layout(defaults(), Layout::SamplesFirst);
    let mut recording = open_scene(&fixture("raw/interleaved.cu8"), &options).unwrap();
    assert_eq!(recording.full_scale(), Some((-127.5, 127.5)));
    assert_eq!(drain(&mut recording, 3).unwrap()[0], scene()[0] + Complex64::new(0.5, 0.5));
}

#[test]
fn a_partial_sample_or_frame_is_refused() {
    let scratch = Scratch::new();
    let read = |len| {
        let path = scratch.file("cut.cs16", &fixture_bytes("raw/interleaved.cs16")[..len]);
        read_scene(&path, &with_layout(defaults(), Layout::SamplesFirst))
    };
    assert_refused(read(95), &["95 bytes", "truncated"]);
    assert_refused(read(92), &["23 samples", "3 channels"]);
    assert_refused(read(0), &["empty"]);
}

#[test]
fn a_file_too_long_to_load_is_still_streamed() {
    let scratch = Scratch::new();
    let path = scratch.file("long.cs8", []);
    let file = std::fs::File::options().write(true).open(&path).unwrap();
    file.set_len(80_000_000).unwrap();
    assert_refused(read_array(&path, &defaults()), &["40000000", "limit"]);
    assert_refused(open(&path, &[1], None, &defaults()), &["limit", "`interval`"]);

    let mut recording = open(&path, &[1], Some(8), &with_cuts(defaults(), 0, 1000)).unwrap();
    let mut out = [Complex64::ONE; 8];
    recording.read(39_999, &mut out).unwrap();
    assert_eq!((recording.snapshots(), out), (40_000, [Complex64::ZERO; 8]));
    file.set_len(100).unwrap();
    assert_refused(recording.read(1, &mut out), &["long.cs8", "became shorter"]);
}

#[test]
fn a_missing_file_or_a_folder_is_named() {
    assert_refused(
        read_array(fixture("absent.cf32"), &defaults()),
        &["absent.cf32", "no such file"],
    );
    assert_refused(read_array(fixture("raw"), &defaults()), &["folder"]);
}
