//! Tracks as JSON lines, CSV, MAT or GeoJSON.

use std::collections::BTreeMap;
use std::io::{self, Cursor, Read, Seek, Write};
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::spool::Spool;
use super::{FORMAT, Format, covariance_columns};
use crate::{Error, Geometry, Position, Result, TrackReport};

/// The names of a row's first numbers. The place on Earth and the covariance follow.
const COLUMNS: [&str; 10] =
    ["snapshot", "time_s", "id", "x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s", "coasting"];
const TIME: usize = 1;
const ID: usize = 2;
const GEODETIC: usize = COLUMNS.len();
const COVARIANCE: usize = GEODETIC + 3;
/// So many points are held to be joined into lines. Tracks that go on get further lines.
const HELD_POINTS: usize = 100_000;

/// A snapshot's tracks as one line of JSON, as `track --json` prints it.
pub fn tracks_json(report: &TrackReport) -> String {
    let TrackReport { snapshot, time, tracks, search, .. } = report;
    let warnings = &search.warnings;
    json!({ "snapshot": snapshot, "time": time, "tracks": tracks, "warnings": warnings, "version": FORMAT })
        .to_string()
}

/// Writes tracks as `.csv` or `.mat`, with a row for each in each snapshot, or as `.geojson`, with a
/// line for each. GeoJSON needs a `geometry` that knows where on Earth it is.
pub fn write_tracks(
    path: impl AsRef<Path>,
    geometry: &dyn Geometry,
    reports: &[TrackReport],
) -> Result<()> {
    let mut writer = TrackWriter::create(path, geometry, Cursor::new(Vec::new()))?;
    reports.iter().try_for_each(|report| writer.append(report))?;
    writer.finish()
}

/// Like [`write_tracks`], in memory that does not grow with the snapshots.
///
/// Nothing is created or replaced until [`finish`](Self::finish) succeeds.
#[derive(Debug)]
pub struct TrackWriter<S> {
    path: PathBuf,
    format: Format,
    is_on_earth: bool,
    spool: Spool<S>,
}

impl<S: Read + Write + Seek> TrackWriter<S> {
    /// Starts a file. The tracks wait in `scratch`: an empty temporary file.
    pub fn create(path: impl AsRef<Path>, geometry: &dyn Geometry, scratch: S) -> Result<Self> {
        let (path, is_on_earth) =
            (path.as_ref().to_owned(), geometry.to_geodetic(Position::default()).is_some());
        let format = Format::of(&path, "tracks")?;
        format.require_earth(&path, is_on_earth)?;
        Ok(Self { path, format, is_on_earth, spool: Spool::new(scratch) })
    }

    /// Adds the next snapshot's tracks.
    pub fn append(&mut self, report: &TrackReport) -> Result<()> {
        for track in &report.tracks {
            let mut row = vec![report.snapshot as f64, report.time, track.id as f64];
            row.extend(track.state().to_array());
            row.push(track.coasting.into());
            row.extend(track.geodetic.map_or([f64::NAN; 3], Into::into));
            row.extend(track.state_covariance.as_flattened());
            self.spool.push(&row).map_err(|error| Error::file(error).at(self.path.display()))?;
        }
        Ok(())
    }

    /// Writes the file.
    pub fn finish(self) -> Result<()> {
        let columns = self.columns();
        self.spool.save((&self.path, self.format), &columns, Self::write_geojson)
    }

    /// The name of each column, and its place in a row.
    fn columns(&self) -> Vec<(String, usize)> {
        let geodetic =
            ["latitude", "longitude", "height_m"].into_iter().filter(|_| self.is_on_earth);
        let covariance = covariance_columns(COVARIANCE, 6, 0);
        COLUMNS.into_iter().chain(geodetic).map(String::from).zip(0..).chain(covariance).collect()
    }

    fn write_geojson(spool: &mut Spool<S>, out: &mut dyn Write) -> io::Result<()> {
        write!(out, r#"{{"type":"FeatureCollection","version":{FORMAT},"features":["#)?;
        let (mut lines, mut held, mut separator) = (BTreeMap::<u64, Line>::new(), 0, "");
        let mut flush = |lines: BTreeMap<u64, Line>| {
            lines.into_iter().try_for_each(|(id, line)| {
                write!(out, "{}\n{}", std::mem::replace(&mut separator, ","), line.feature(id))
            })
        };
        spool.for_each_row(|row| {
            let (line, place) = (lines.entry(row[ID] as u64).or_default(), &row[GEODETIC..]);
            line.times.push(row[TIME]);
            line.points.push([place[1], place[0], place[2]]);
            held = (held + 1) % HELD_POINTS;
            if held == 0 { flush(std::mem::take(&mut lines)) } else { Ok(()) }
        })?;
        flush(lines)?;
        writeln!(out, "\n]}}")
    }
}

#[derive(Default)]
struct Line {
    times: Vec<f64>,
    /// Longitude, latitude and height.
    points: Vec<[f64; 3]>,
}

impl Line {
    fn feature(self, id: u64) -> Value {
        // A line needs two points.
        let geometry = match self.points[..] {
            [point] => json!({ "type": "Point", "coordinates": point }),
            _ => json!({ "type": "LineString", "coordinates": self.points }),
        };
        json!({ "type": "Feature", "geometry": geometry, "properties": { "id": id, "times": self.times } })
    }
}
