//! Detections as CSV, MAT or GeoJSON.

use std::io::{self, Cursor, Read, Seek, Write};
use std::path::{Path, PathBuf};

use serde_json::json;

use super::spool::Spool;
use super::{FORMAT, Format, covariance_columns};
use crate::{Detection, Error, Result};

// Where a detection's parts lie in its row of numbers. Those that it lacks are NaN.
const SNAPSHOT: usize = 0;
const POSITION: usize = 1;
const SCORE: usize = 4;
const RANK: usize = 5;
const GEODETIC: usize = 6;
const COVARIANCE: usize = 9;
const CONFIRMED: usize = 18;
const PATHS_SEEN: usize = 19;
const VELOCITY: usize = 20;
const STATE_COVARIANCE: usize = 23;
const GAINS: usize = 59;

/// Writes the detections of snapshots, each with its index, as `.csv`, `.mat` or `.geojson`.
/// GeoJSON needs a geometry that knows where on Earth it is.
pub fn write_detections(path: impl AsRef<Path>, detections: &[(usize, Detection)]) -> Result<()> {
    let mut writer = DetectionWriter::create(path, Cursor::new(Vec::new()))?;
    detections.iter().try_for_each(|(snapshot, detection)| writer.append(*snapshot, detection))?;
    writer.finish()
}

/// Like [`write_detections`], in memory that does not grow with their number.
///
/// Nothing is created or replaced until [`finish`](Self::finish) succeeds.
#[derive(Debug)]
pub struct DetectionWriter<S> {
    path: PathBuf,
    format: Format,
    spool: Spool<S>,
    /// Whether any detection has each number of a row.
    is_used: Vec<bool>,
}

impl<S: Read + Write + Seek> DetectionWriter<S> {
    /// Starts a file. The columns depend on all detections, which wait in `scratch`: an empty
    /// temporary file.
    pub fn create(path: impl AsRef<Path>, scratch: S) -> Result<Self> {
        let path = path.as_ref().to_owned();
        let format = Format::of(&path, "detections")?;
        Ok(Self { path, format, spool: Spool::new(scratch), is_used: Vec::new() })
    }

    /// Adds a detection of the snapshot with this index.
    pub fn append(&mut self, snapshot: usize, detection: &Detection) -> Result<()> {
        self.format.require_earth(&self.path, detection.geodetic.is_some())?;
        let mut row = vec![snapshot as f64];
        row.extend(detection.position.to_array());
        row.extend([detection.score, detection.rank as f64]);
        row.extend(detection.geodetic.map_or([f64::NAN; 3], Into::into));
        row.extend(detection.covariance.unwrap_or([[f64::NAN; 3]; 3]).as_flattened());
        row.extend([detection.confirmed.into(), detection.paths_seen as f64]);
        row.extend(detection.velocity.map_or([f64::NAN; 3], Into::into));
        row.extend(detection.state_covariance.unwrap_or([[f64::NAN; 6]; 6]).as_flattened());
        row.extend(detection.gains.iter().flat_map(|gain| [gain.re, gain.im]));
        if self.is_used.is_empty() {
            self.is_used.resize(row.len(), false);
        }
        row.resize(self.is_used.len(), f64::NAN);
        self.is_used.iter_mut().zip(&row).for_each(|(is_used, value)| *is_used |= !value.is_nan());
        self.spool.push(&row).map_err(|error| Error::file(error).at(self.path.display()))
    }

    /// Writes the file.
    pub fn finish(self) -> Result<()> {
        let columns = self.columns();
        self.spool.save((&self.path, self.format), &columns, Self::write_geojson)
    }

    /// The name of each column, and its place in a row.
    fn columns(&self) -> Vec<(String, usize)> {
        let always = ["snapshot", "x_m", "y_m", "z_m", "score", "rank"].map(String::from);
        let geodetic = ["latitude", "longitude", "height_m"].map(String::from);
        let velocity = ["vx_m_s", "vy_m_s", "vz_m_s"].map(String::from).into_iter().zip(VELOCITY..);
        let gains = (GAINS..self.is_used.len()).enumerate().map(|(index, place)| {
            (format!("gain{}_{}", index / 2, ["real", "imag"][index % 2]), place)
        });
        let optional = geodetic
            .into_iter()
            .zip(GEODETIC..)
            .chain(covariance_columns(COVARIANCE, 3, 0))
            .chain(gains);
        let is_used = |&(_, place): &(String, usize)| self.is_used.get(place) == Some(&true);
        let motion = velocity.chain(covariance_columns(STATE_COVARIANCE, 6, 3)).filter(is_used);
        let evidence = ["confirmed", "paths_seen"].map(String::from).into_iter().zip(CONFIRMED..);
        always
            .into_iter()
            .zip(SNAPSHOT..)
            .chain(optional.filter(is_used))
            .chain(evidence)
            .chain(motion)
            .collect()
    }

    fn write_geojson(spool: &mut Spool<S>, out: &mut dyn Write) -> io::Result<()> {
        write!(
            out,
            "{{\n  \"type\": \"FeatureCollection\",\n  \"version\": {FORMAT},\n  \"features\": ["
        )?;
        let mut separator = "";
        spool.for_each_row(|row| {
            let (place, covariance) = (&row[GEODETIC..], &row[COVARIANCE..CONFIRMED]);
            let covariance = (!covariance[0].is_nan()).then_some(covariance.as_chunks::<3>().0);
            let mut feature = json!({
                "type": "Feature",
                "geometry": { "type": "Point", "coordinates": [place[1], place[0], place[2]] },
                "properties": {
                    "snapshot": row[SNAPSHOT] as u64, "score": row[SCORE], "rank": row[RANK] as u64,
                    "position": row[POSITION..SCORE], "covariance": covariance,
                    "confirmed": row[CONFIRMED] == 1.0, "paths_seen": row[PATHS_SEEN] as u64,
                },
            });
            if !row[VELOCITY].is_nan() {
                feature["properties"]["velocity"] = json!(row[VELOCITY..STATE_COVARIANCE]);
            }
            if !row[STATE_COVARIANCE].is_nan() {
                let rows = row[STATE_COVARIANCE..GAINS].as_chunks::<6>().0;
                feature["properties"]["state_covariance"] = json!(rows);
            }
            let indented = format!("\n{feature:#}").replace('\n', "\n    ");
            write!(out, "{}{indented}", std::mem::replace(&mut separator, ","))
        })?;
        writeln!(out, "{}]\n}}", if separator.is_empty() { "" } else { "\n  " })
    }
}
