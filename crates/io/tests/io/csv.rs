//! Tables of numbers as text.

use multistatic_io::{FileArray, Result, read_array};
use num_complex::Complex64;

use crate::support::*;

fn read(text: impl AsRef<[u8]>) -> Result<FileArray> {
    read_array(Scratch::new().file("table.csv", text), &defaults())
}

#[test]
fn each_file_gives_the_scene() {
    for name in ["savetxt.txt", "savetxt.csv", "pandas.csv", "pandas-no-index.csv", "pairs.csv"] {
        let path = fixture(&format!("csv/{name}"));
        assert_eq!(read_scene(&path, &defaults()).unwrap(), scene(), "{name}");
    }
}

#[test]
fn each_dialect_gives_the_same_table() {
    let expected =
        [(1.5, 2.0), (-3.0, 0.0), (0.0, -4.0), (5.0, -0.5)].map(|(re, im)| Complex64::new(re, im));
    let dialects: [&[u8]; 10] = [
        b"1.5+2i,-3+0i\n0-4i,5-0.5i\n",
        b"\xef\xbb\xbf1.5+2i, -3\r\n-4i, 5-0.5i",
        b"1.5+2i\t-3\r-4i\t5-0.5i\r",
        b"1.5+2i|-3\n-4i|5-0.5i\n",
        b"   1.5000 + 2.0000i  -3.0000 + 0.0000i\n   0.0000 - 4.0000i   5.0000 - 0.5000i\n",
        b"sep=;\n1,5+2i;-3\n-4i;5-0,5i\n",
        b"\"1,5+2i\",\"-3\"\n\"-4i\",\"5-0,5i\"\n",
        b"Run 5 on the roof,,\n,,\nnorth (\xb5V),south,\n1.5+2i,-3,\n-4i,5-0.5i,\n,,\n",
        b"% made, by \"MATLAB\n1.5+2i,-3\n# more; later\n\n-4i,5-0.5i\n# end",
        b"\"\",\"V1\",\"V2\"\n\"1\",1.5+2i,-3+0i\n\"2\",0-4i,5-0.5i\n",
    ];
    let utf16 = "\u{feff}1.5+2i\t-3\r\n-4i\t5-0.5i\r\n".encode_utf16().flat_map(u16::to_le_bytes);
    for text in dialects.map(<[u8]>::to_vec).into_iter().chain([utf16.collect()]) {
        let array = read(&text).unwrap();
        let text = String::from_utf8_lossy(&text);
        assert_eq!((array.shape, array.values), (vec![2, 2], expected.to_vec()), "{text}");
    }
}

#[test]
fn a_mistake_is_located() {
    let cases = [
        ("1,2\r\n\r\n3,x\r\n", "line 3, column 2 is `x`"),
        ("1.2.3\n4\n", "line 1, column 1"),
        ("[1+2j]\n3\n", "line 1, column 1"),
        ("x,2,3\n4,5,6\n", "line 1, column 1"),
        ("1\n#DIV/0!\n3\n", "line 2, column 1"),
        ("1,,3\n", "line 1, column 2 is empty"),
        ("a,b\n1,2\n3\n", "line 3 has 1 values, but line 2 has 2"),
        ("1,5;1.234\n", "decimal mark"),
        ("1 + 2\n", "`1 + 2`"),
        ("north,south\n", "no rows of numbers"),
    ];
    for (text, phrase) in cases {
        assert_refused(read(text), &["table.csv", phrase]);
    }
    assert_refused(read("1".repeat(5000)), &["limit"]);
}

#[test]
fn unnamed_columns_of_i_and_q_need_a_datatype() {
    let scratch = Scratch::new();
    let path = scratch.file("iq.csv", "-9,5\n-8,4\n-7,3\n");
    assert_refused(open(&path, &[1], Some(3), &defaults()), &["3 x 2", "`datatype`"]);
    let mut recording = open(&path, &[1], Some(3), &datatype("cf64_le")).unwrap();
    assert_eq!(drain(&mut recording, 1).unwrap(), ramp(3));
}

#[test]
fn a_skipped_line_between_samples_is_reported() {
    let scratch = Scratch::new();
    let recording =
        open(&scratch.file("gap.csv", "1\n\"\"\n3\n"), &[1], None, &defaults()).unwrap();
    assert_warns(&recording, "line 2");
}

#[test]
fn a_line_may_be_longer_than_any_buffer() {
    let values = ramp(600_000);
    let cells: Vec<_> = values.iter().map(Complex64::to_string).collect();
    assert!(read(cells.join(",")).unwrap().values == values);
}

#[test]
fn thousands_separators_are_refused() {
    let long_column = "434\n-1.133\n".repeat(20);
    let cases = [
        ("434,12\n7,\"-1,133\"\n", "line 2, column 2 is `-1,133`"),
        ("434;12\n-1.133;7\n", "line 2, column 1 is `-1.133`"),
        ("434\t12,133\n", "line 1, column 2 is `12,133`"),
        ("434\n1,133\n", "line 2, column 1 is `1,133`"),
        ("434+2i;5-1.133i\n", "`5-1.133i`"),
        ("434;1,133.5\n", "`1,133.5`"),
        ("434;1'133\n", "`1'133`"),
        ("434;1\u{a0}133\n", "column 2"),
        (&long_column, "line 2, column 1 is `-1.133`"),
    ];
    for (text, phrase) in cases {
        assert_refused(read(text), &[phrase]);
    }
}

#[test]
fn three_decimals_are_read_with_a_warning_only_if_in_doubt() {
    let cases = [
        ("1.133,434", false),
        ("1,133;434;0,125", false),
        ("1.133;434;2.5", false),
        ("1.133;434;1234.125", false),
        ("1.133;2.500e3", false),
        ("1,133;2,500", true),
        ("1.133 2", true),
    ];
    for (text, is_in_doubt) in cases {
        let array = read(text).unwrap();
        assert_eq!(
            (array.values[0].re, !array.warnings.is_empty()),
            (1.133, is_in_doubt),
            "{text}"
        );
    }
}
