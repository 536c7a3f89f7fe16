//! Headers that count the columns, and headers that name I and Q.

use multistatic_io::{Expected, Recording, read_array};
use num_complex::Complex64;

use crate::support::*;

/// The real parts in one table for each receiver, or one for all, and the warnings.
fn stream(tables: &[&str], receivers: usize, samples: Option<usize>) -> (Vec<f64>, String) {
    let scratch = Scratch::new();
    let file = |(index, text)| scratch.file(&format!("{index}.csv"), text);
    let paths: Vec<_> = tables.iter().enumerate().map(file).collect();
    let expected = Expected::new(&[receivers], samples, PERIOD);
    let mut recording = Recording::open(&paths, &expected, &defaults()).unwrap();
    let values = drain(&mut recording, receivers).unwrap();
    (values.iter().map(|value| value.re).collect(), recording.warnings().join("\n"))
}

#[test]
fn the_header_that_pandas_numbers_is_not_a_sample() {
    let cases: [&[&str]; 6] = [
        &["0,1\n5,8\n6,9\n7,4\n"],
        &["Second run\n0;1;\n5;8;\n6;9;\n7;4;\n"],
        &["0,1,2\n5,6,7\n8,9,4\n"],
        &["0\n5\n6\n7\n", "0\n8\n9\n4\n"],
        &["0\r\n5.0\r\n6.0\r\n7.0\r\n", "\"0\"\n8\n9\n4\n"],
        &["0\n(5+1j)\n(6+1j)\n(7+1j)\n", "0\n8+1i\n9+1i\n4+1i\n"],
    ];
    for tables in cases {
        for samples in [None, Some(3)] {
            let (values, warnings) = stream(tables, 2, samples);
            assert_eq!(values, [5.0, 6.0, 7.0, 8.0, 9.0, 4.0], "{tables:?}");
            assert!(warnings.contains("taken as a header"), "{warnings}");
        }
    }
}

#[test]
fn the_lengths_tell_a_counting_row_from_a_header() {
    let cases = [
        (&["0,1\n6,9\n7,4\n"][..], Some(3), [0.0, 6.0, 7.0, 1.0, 9.0, 4.0], "as samples"),
        (&["0\n6\n7\n", "1\n9\n4\n"], None, [0.0, 6.0, 7.0, 1.0, 9.0, 4.0], "as samples"),
        (&["0.0,1.0\n5,8\n6,9\n7,4\n"], Some(3), [5.0, 6.0, 7.0, 8.0, 9.0, 4.0], "as a header"),
        (&["1,2\n6,9\n7,4\n"], None, [1.0, 6.0, 7.0, 2.0, 9.0, 4.0], "as samples"),
        (&["1,2\n5,8\n6,9\n7,4\n"], Some(3), [5.0, 6.0, 7.0, 8.0, 9.0, 4.0], "as a header"),
    ];
    for (tables, samples, expected, phrase) in cases {
        let (values, warnings) = stream(tables, 2, samples);
        assert_eq!(values, expected, "{tables:?}");
        assert!(warnings.contains(phrase), "{warnings}");
    }
}

#[test]
fn zeros_under_a_header_or_in_a_run_are_samples() {
    assert_eq!(stream(&["echo\n0\n0.5\n"], 1, None), (vec![0.0, 0.5], String::new()));
    assert_eq!(stream(&["0\n0\n0.5\n"], 1, None), (vec![0.0, 0.0, 0.5], String::new()));
}

#[test]
fn an_array_keeps_a_first_row_that_is_in_doubt() {
    let scratch = Scratch::new();
    let cases = [
        ("0,1\n0,2\n", 2, 1),
        ("1,2\n1,3\n", 2, 0),
        ("0\n0.5\n1\n", 3, 1),
        ("0\n0.5\n1.0\n", 2, 1),
    ];
    for (text, rows, warnings) in cases {
        let array = read_array(scratch.file("list.csv", text), &defaults()).unwrap();
        assert_eq!((array.shape[0], array.warnings.len()), (rows, warnings), "{text}");
    }
}

#[test]
fn an_indented_title_does_not_make_an_index() {
    let array = read_array(Scratch::new().file("a.csv", ",Roof,\n4,5,6\n"), &defaults()).unwrap();
    assert_eq!(array.shape, [1, 3]);
}

#[test]
fn names_pair_i_with_q_in_any_order() {
    let tables = [
        "I1,Q1,I2,Q2,\n5,6,7,8,\n",
        "I1,I2,Q1,Q2\n5,7,6,8\n",
        "I1,I2,Q2,Q1\n5,7,8,6\n",
        "Q,I,Q.1,I.1\n6,5,8,7\n",
        "I,I,Q,Q\nV,V,V,V\n5,7,6,8\n",
        "rx1_re;rx2_re;rx1_im;rx2_im\n5;7;6;8\n",
        "Real(north),Real(east),Imaginary(north),Imaginary(east)\n5,7,6,8\n",
        "\"In-phase, A\",\"Quadrature, A\",\"In-phase, B\",\"Quadrature, B\"\n5,6,7,8\n",
        "northI  eastI  northQ  eastQ\n5  7  6  8\n",
        "# I1,I2,Q1,Q2\n5,7,6,8\n",
        ",I1,I2,Q1,Q2,\n0,5,7,6,8,\n",
        "I Q\n5 6 7 8\n",
    ];
    let scratch = Scratch::new();
    for text in tables {
        for options in [defaults(), datatype("cf64_le")] {
            let values = read_array(scratch.file("iq.csv", text), &options).unwrap().values;
            assert_eq!(values, [Complex64::new(5.0, 6.0), Complex64::new(7.0, 8.0)], "{text}");
        }
    }
}

#[test]
fn columns_are_not_paired_against_the_header_or_the_datatype() {
    let scratch = Scratch::new();
    let timed = scratch.file("timed.csv", "time,I,Q,gain\n0,5,6,1\n");
    assert_refused(read_array(timed, &datatype("cf64_le")), &["`time,I,Q,gain`"]);
    let real = read_array(scratch.file("real.csv", "Q,I\n5,6\n"), &datatype("rf64_le")).unwrap();
    assert_eq!(real.values, [5.0, 6.0].map(Into::into));
}

#[test]
fn columns_whose_numbers_are_out_of_order_get_a_warning() {
    let scratch = Scratch::new();
    for (header, warnings) in [("Q2,I2,Q1,I1", 1), ("rx1,rx10,rx2,rx3", 1), ("I1,I2,Q2,Q1", 0)] {
        let path = scratch.file("order.csv", format!("{header}\n5,6,7,8\n"));
        assert_eq!(read_array(path, &defaults()).unwrap().warnings.len(), warnings, "{header}");
    }
}

#[test]
fn an_empty_cell_that_changes_the_shape_is_told() {
    let (values, warnings) = stream(&["left,right\n5,\n6,\n7,\n"], 1, None);
    assert!(values == [5.0, 6.0, 7.0] && warnings.contains("names `right`"), "{warnings}");
    let (values, warnings) = stream(&[",0\n0.5,6\n0.7,7\n"], 1, None);
    assert!(values == [6.0, 7.0] && warnings.contains("starts with an empty cell"), "{warnings}");
    assert_eq!(stream(&[",0\n0,6\n1,7\n"], 1, None), (vec![6.0, 7.0], String::new()));
}
