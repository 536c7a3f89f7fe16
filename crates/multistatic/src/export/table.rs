//! Columns of numbers and names as CSV or MAT.

use multistatic_io::MatValue;

use super::FORMAT;
use crate::Result;
use crate::study::SweepValue;

type Columns = [(String, Vec<Option<SweepValue>>)];

pub(super) fn csv(columns: &Columns) -> csv::Result<Vec<u8>> {
    // A spreadsheet would run text that starts like a formula.
    let inert = |text: &str| {
        if text.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r']) {
            format!("'{text}")
        } else {
            text.to_owned()
        }
    };
    let mut bytes = Vec::new();
    let mut writer = csv::Writer::from_writer(&mut bytes);
    writer.write_record(columns.iter().map(|(name, _)| inert(name)))?;
    for row in 0..columns[0].1.len() {
        writer.write_record(columns.iter().map(|(_, cells)| match &cells[row] {
            None => String::new(),
            Some(SweepValue::Name(name)) => inert(name),
            Some(SweepValue::Number(number)) => csv_number(*number),
        }))?;
    }
    writer.flush()?;
    drop(writer);
    Ok(bytes)
}

/// Twelve digits drop the noise of binary fractions, and keep a millimetre on Earth.
pub(super) fn csv_number(number: f64) -> String {
    if number.is_nan() {
        return String::new();
    }
    SweepValue::Number(format!("{number:.11e}").parse().unwrap_or(number)).to_string()
}

pub(super) fn mat(columns: &Columns) -> Result<Vec<u8>> {
    let names = mat_names(columns);
    let variables =
        names.iter().zip(columns).map(|(name, (_, cells))| (name.as_str(), mat_column(cells)));
    let version = ("format_version", f64::from(FORMAT).into());
    Ok(MatValue::file_bytes(&variables.chain([version]).collect::<Vec<_>>())?)
}

/// The columns' names as distinct MATLAB identifiers.
fn mat_names(columns: &Columns) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for (index, (name, _)) in columns.iter().enumerate() {
        let plain: String = name
            .chars()
            .map(|c| if c.is_ascii_alphanumeric() { c } else { '_' })
            .take(50)
            .collect();
        let is_fit = plain.starts_with(|c: char| c.is_ascii_alphabetic())
            && !names.contains(&plain)
            && plain != "format_version";
        names.push(if is_fit { plain } else { format!("column{index}_{plain}") });
    }
    names
}

fn mat_column(cells: &[Option<SweepValue>]) -> MatValue {
    let number = |cell: &Option<SweepValue>| match cell {
        None => Some(f64::NAN),
        Some(SweepValue::Number(number)) => Some(*number),
        Some(SweepValue::Name(_)) => None,
    };
    match cells.iter().map(number).collect::<Option<Vec<f64>>>() {
        Some(values) => MatValue::Real { shape: vec![values.len()], values },
        None => MatValue::Cell(
            cells
                .iter()
                .map(|cell| {
                    MatValue::Text(cell.as_ref().map(ToString::to_string).unwrap_or_default())
                })
                .collect(),
        ),
    }
}
