//! WAV files.

use multistatic_io::read_array;

use crate::support::*;

fn chunk(name: &[u8; 4], data: &[u8]) -> Vec<u8> {
    [name, &(data.len() as u32).to_le_bytes(), data, &[0][..data.len() % 2]].concat()
}

#[test]
fn each_type_gives_its_counts() {
    for name in ["uint8", "int16", "int24", "int32", "float32", "float64"] {
        let array = read_array(fixture(&format!("wav/{name}.wav")), &defaults()).unwrap();
        assert_eq!((array.values, array.sample_rate), (real_scene(0.0), Some(1e6)), "{name}");
    }
    let full_scale = |name| open_scene(&fixture(name), &defaults()).unwrap().full_scale();
    assert_eq!(full_scale("wav/uint8.wav"), Some((-128.0, 127.0)));
    assert_eq!(full_scale("wav/int24.wav"), Some((-8388608.0, 8388607.0)));
}

#[test]
fn twice_the_channels_are_i_and_q() {
    let path = fixture("wav/iq.wav");
    let mut assumed = open_scene(&path, &defaults()).unwrap();
    assert_eq!(drain(&mut assumed, 3).unwrap(), scene());
    assert_warns(&assumed, "I and Q");

    let confirmed = open_scene(&path, &datatype("ci16_le")).unwrap();
    assert!(confirmed.is_complex() && confirmed.warnings().is_empty());
    assert_refused(open_scene(&path, &datatype("ri16_le")), &["channels is 6"]);
    assert_refused(read_array(fixture("wav/int16.wav"), &datatype("ci16_le")), &["odd number"]);
}

#[test]
fn rf64_with_an_extensible_format_and_an_odd_chunk_is_read() {
    let plain = fixture_bytes("wav/int16.wav");
    let (format, data) = (&plain[22..36], &plain[44..]);
    let twelve_valid_bits = [22, 0, 12, 0, 0, 0, 0, 0, 1, 0];
    let lengths = [0, data.len() as u64, 8].map(u64::to_le_bytes).concat();
    let bytes = [
        &b"RF64\xff\xff\xff\xffWAVE"[..],
        &chunk(b"ds64", &lengths),
        &chunk(b"note", b"odd"),
        &chunk(b"fmt ", &[&[0xfe, 0xff], format, &twelve_valid_bits, &[0; 14]].concat()),
        b"data\xff\xff\xff\xff",
        data,
        &chunk(b"LIST", b"after the samples"),
    ];
    let scratch = Scratch::new();
    let mut recording = open_scene(&scratch.file("long.wav", bytes.concat()), &defaults()).unwrap();
    assert_eq!(drain(&mut recording, 3).unwrap(), real_scene(0.0));
    assert_eq!(recording.full_scale(), Some((-32768.0, 32752.0)));
}

#[test]
fn an_unusable_format_is_named() {
    let scratch = Scratch::new();
    for (position, byte, phrase) in [(20, 7, "format code 7"), (22, 0, "0 channels")] {
        let mut bytes = fixture_bytes("wav/int16.wav");
        bytes[position] = byte;
        assert_refused(read_array(scratch.file("bad.wav", bytes), &defaults()), &[phrase]);
    }
}

/// The scene's file with another length of its samples in the header, and more after them.
fn with_length(scratch: &Scratch, declared: u32, after: &[u8]) -> std::path::PathBuf {
    let mut bytes = fixture_bytes("wav/int16.wav");
    bytes[40..44].copy_from_slice(&declared.to_le_bytes());
    scratch.file("length.wav", [&bytes, after].concat())
}

#[test]
fn a_stale_or_streamed_length_gives_every_sample_and_a_warning() {
    let scratch = Scratch::new();
    for declared in [0, 12, 13, 0x7fff_0000, 0x7fff_f000, 0x7fff_ffff, 0x8000_0000, u32::MAX] {
        for after in [&[][..], &[1, 2, 3], &chunk(b"LIST", b"INFO, at length")] {
            let path = with_length(&scratch, declared, after);
            let mut recording = open(&path, &[3], None, &defaults()).unwrap();
            assert_eq!(drain(&mut recording, 3).unwrap(), real_scene(0.0), "{declared}");
            assert_warns(&recording, &format!("the header gives {declared} bytes"));
        }
    }
}

#[test]
fn a_streamed_rf64_gives_every_sample() {
    let plain = fixture_bytes("wav/int16.wav");
    let head = [&b"RF64\xff\xff\xff\xffWAVE"[..], &chunk(b"ds64", &[0; 28]), &plain[12..40]];
    let bytes = [&head.concat(), &[0xff; 4][..], &plain[44..]].concat();
    let scratch = Scratch::new();
    let mut recording = open_scene(&scratch.file("piped.wav", bytes), &defaults()).unwrap();
    assert_eq!(drain(&mut recording, 3).unwrap(), real_scene(0.0));
    assert_warns(&recording, "streamed");
}

#[test]
fn tags_and_padding_after_the_samples_are_not_samples() {
    let chunks = [chunk(b"auxi", b"odd"), chunk(b"cue ", &[7; 28])].concat();
    let scratch = Scratch::new();
    for after in [&chunks[..], &[0; 420], b"TAGa title and an artist", b"LIST\xff\0\0\0cut"] {
        let mut recording =
            open(&with_length(&scratch, 48, after), &[3], None, &defaults()).unwrap();
        assert_eq!(drain(&mut recording, 3).unwrap(), real_scene(0.0));
        assert_eq!(recording.warnings(), [""; 0]);
    }
}
