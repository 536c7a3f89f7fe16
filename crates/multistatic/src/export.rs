//! Reports and results for other programs.

use std::path::Path;

use multistatic_io::{MatValue, write_atomic, write_mat};
use serde_json::{Value, json};

use crate::study::{StudyResults, SweepValue};
use crate::{Detection, Error, Report, Result};

/// The version of the JSON, GeoJSON and MAT layouts.
const FORMAT: u32 = 1;

type Columns = Vec<(String, Vec<Option<SweepValue>>)>;

/// A report as one line of JSON, as `detect --json` prints it.
pub fn report_json(snapshot: usize, report: &Report) -> Result<String> {
    #[derive(serde::Serialize)]
    struct Line<'a> {
        #[serde(flatten)]
        report: &'a Report,
        snapshot: usize,
        version: u32,
    }
    serde_json::to_string(&Line { report, snapshot, version: FORMAT }).map_err(Error::file)
}

/// Writes the detections of snapshots, each with its index, as `.csv`, `.mat` or `.geojson`.
/// GeoJSON needs a geometry that knows where on Earth it is.
pub fn write_detections(path: impl AsRef<Path>, detections: &[(usize, Detection)]) -> Result<()> {
    let path = path.as_ref();
    match extension(path).as_str() {
        "geojson" => write_atomic(
            path,
            geojson(detections).map_err(|error| error.at(path.display()))?.as_bytes(),
        )
        .map_err(Error::file),
        "csv" | "mat" => write_table(path, &detection_columns(detections)),
        _ => Err(Error::file(
            "detections can be written as .csv, .mat or .geojson; name one of those",
        )
        .at(path.display())),
    }
}

/// Writes a study's results as `.csv` or `.mat`.
pub fn write_results(path: impl AsRef<Path>, results: &StudyResults) -> Result<()> {
    write_table(path.as_ref(), &results.columns())
}

fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

fn write_table(path: &Path, columns: &Columns) -> Result<()> {
    match extension(path).as_str() {
        "csv" => Ok(write_atomic(path, &csv(columns).map_err(Error::file)?)?),
        "mat" => {
            let names = mat_names(columns);
            let variables = names
                .iter()
                .zip(columns)
                .map(|(name, (_, cells))| (name.as_str(), mat_column(cells)));
            let version = (
                "format_version",
                MatValue::Real { shape: Vec::new(), values: vec![FORMAT.into()] },
            );
            Ok(write_mat(path, &variables.chain([version]).collect::<Vec<_>>())?)
        }
        _ => Err(Error::file("results can be written as .csv or .mat; name one of those")
            .at(path.display())),
    }
}

fn csv(columns: &Columns) -> csv::Result<Vec<u8>> {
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
            // Twelve digits drop the noise of binary fractions, and keep a millimetre on Earth.
            Some(SweepValue::Number(number)) => {
                SweepValue::Number(format!("{number:.11e}").parse().unwrap_or(*number)).to_string()
            }
        }))?;
    }
    writer.flush()?;
    drop(writer);
    Ok(bytes)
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
        let is_fit =
            plain.starts_with(|c: char| c.is_ascii_alphabetic()) && !names.contains(&plain);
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

fn detection_columns(detections: &[(usize, Detection)]) -> Columns {
    let mut columns = vec![(
        "snapshot".to_owned(),
        detections.iter().map(|(index, _)| Some((*index as f64).into())).collect(),
    )];
    let mut add = |name: String, is_optional: bool, cell: &dyn Fn(&Detection) -> Option<f64>| {
        let cells: Vec<_> = detections
            .iter()
            .map(|(_, detection)| cell(detection).map(SweepValue::Number))
            .collect();
        if !is_optional || cells.iter().any(Option::is_some) {
            columns.push((name, cells));
        }
    };
    const AXES: [&str; 3] = ["x", "y", "z"];
    (0..3).for_each(|axis| {
        add(format!("{}_m", AXES[axis]), false, &|own| Some(own.position.to_array()[axis]))
    });
    add("score".into(), false, &|own| Some(own.score));
    add("rank".into(), false, &|own| Some(own.rank as f64));
    for (index, name) in ["latitude", "longitude", "height_m"].into_iter().enumerate() {
        add(name.into(), true, &|own| Some(<[f64; 3]>::from(own.geodetic?)[index]));
    }
    for (row, column) in (0..3).flat_map(|row| (row..3).map(move |column| (row, column))) {
        add(format!("covariance_{}{}", AXES[row], AXES[column]), true, &|own| {
            Some(own.covariance?[row][column])
        });
    }
    for path in 0..detections.first().map_or(0, |(_, first)| first.gains.len()) {
        add(format!("gain{path}_real"), true, &|own| Some(own.gains.get(path)?.re));
        add(format!("gain{path}_imag"), true, &|own| Some(own.gains.get(path)?.im));
    }
    columns
}

fn geojson(detections: &[(usize, Detection)]) -> Result<String> {
    let feature = |(snapshot, detection): &(usize, Detection)| {
        let point = detection.geodetic.ok_or_else(|| {
            Error::file("GeoJSON needs positions on Earth; use the `wgs84` geometry")
        })?;
        Ok(json!({
            "type": "Feature",
            "geometry": { "type": "Point", "coordinates": [point.longitude, point.latitude, point.height] },
            "properties": {
                "snapshot": snapshot, "score": detection.score, "rank": detection.rank,
                "position": detection.position, "covariance": detection.covariance,
            },
        }))
    };
    let features: Vec<Value> = detections.iter().map(feature).collect::<Result<_>>()?;
    Ok(format!(
        "{:#}\n",
        json!({ "type": "FeatureCollection", "version": FORMAT, "features": features })
    ))
}
