//! Reports and results for other programs.

mod detections;
mod figures;
mod spool;
mod table;
mod tracks;

use std::path::Path;

pub use detections::{DetectionWriter, write_detections};
#[cfg(feature = "plot")]
pub(crate) use figures::figure_files;
#[cfg(feature = "plot")]
pub use figures::write_figures;
pub(crate) use figures::{check_replaceable, is_own_figure};
use multistatic_io::write_atomic;
pub use tracks::{TrackWriter, tracks_json, write_tracks};

use crate::diagnosis::Diagnosis;
use crate::study::StudyResults;
use crate::{Error, Report, Result};

/// The version of the JSON, GeoJSON and MAT layouts.
const FORMAT: u32 = 1;

/// The files of detections and of tracks.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Format {
    Csv,
    Mat,
    GeoJson,
}

impl Format {
    fn of(path: &Path, contents: &str) -> Result<Self> {
        match extension(path).as_str() {
            "csv" => Ok(Self::Csv),
            "mat" => Ok(Self::Mat),
            "geojson" => Ok(Self::GeoJson),
            _ => {
                let message = format!(
                    "{contents} can be written as .csv, .mat or .geojson; name one of those"
                );
                Err(Error::file(message).at(path.display()))
            }
        }
    }

    fn require_earth(self, path: &Path, is_on_earth: bool) -> Result<()> {
        if self == Self::GeoJson && !is_on_earth {
            let message = "GeoJSON needs positions on Earth; use the `wgs84` geometry";
            return Err(Error::file(message).at(path.display()));
        }
        Ok(())
    }
}

/// The names and places of a covariance's upper triangle, from its column `least` on. It has so many
/// rows (`size`), and starts at the place `first`.
fn covariance_columns(
    first: usize,
    size: usize,
    least: usize,
) -> impl Iterator<Item = (String, usize)> {
    const AXES: [&str; 6] = ["x", "y", "z", "vx", "vy", "vz"];
    let upper = (0..size).flat_map(move |row| (row.max(least)..size).map(move |own| (row, own)));
    upper.map(move |(row, column)| {
        (format!("covariance_{}{}", AXES[row], AXES[column]), first + size * row + column)
    })
}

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

/// A diagnosis as one line of JSON, as `diagnose --json` prints it.
pub fn diagnosis_json(diagnosis: &Diagnosis) -> Result<String> {
    let mut line = serde_json::to_value(diagnosis).map_err(Error::file)?;
    line["version"] = FORMAT.into();
    Ok(line.to_string())
}

/// Writes a study's results as `.csv` or `.mat`.
pub fn write_results(path: impl AsRef<Path>, results: &StudyResults) -> Result<()> {
    Ok(write_atomic(&path, &results_file(path.as_ref(), results)?)?)
}

/// The bytes that [`write_results`] writes to `path`.
pub(crate) fn results_file(path: &Path, results: &StudyResults) -> Result<Vec<u8>> {
    let bytes = match extension(path).as_str() {
        "csv" => table::csv(&results.columns()).map_err(Error::file),
        "mat" => table::mat(&results.columns()),
        _ => Err(Error::file("results can be written as .csv or .mat; name one of those")),
    };
    bytes.map_err(|error| error.at(path.display()))
}

/// [`StudyResults::columns_over_time`] as CSV, if there are any.
pub(crate) fn over_time_file(results: &StudyResults) -> Result<Option<Vec<u8>>> {
    results.columns_over_time().map(|columns| table::csv(&columns).map_err(Error::file)).transpose()
}

fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}
