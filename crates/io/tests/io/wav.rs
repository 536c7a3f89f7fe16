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
