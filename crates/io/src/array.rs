//! Reads one array whole.

use std::path::Path;

use num_complex::Complex64;

use crate::catalog::{Arrangement, Catalog, Stored, check_aligned};
use crate::error::{Result, about, refuse, shape_text};
use crate::formats::datatype::Datatype;
use crate::storage::Axis;
use crate::{ReadOptions, formats, limits};

/// An array in memory, such as a waveform or a covariance.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FileArray {
    /// The length of each axis. A vector from MATLAB or CSV has two axes, one of length 1.
    pub shape: Vec<usize>,
    /// The values in row-major order.
    pub values: Vec<Complex64>,
    /// Whether the file stores imaginary parts.
    pub is_complex: bool,
    /// Samples per second, if the file states it.
    pub sample_rate: Option<f64>,
    /// Empty, unless a header names each column of a table.
    #[doc(hidden)]
    pub column_names: Vec<String>,
    /// What was assumed or left out in reading the file.
    pub warnings: Vec<String>,
}

/// Reads the array that `variable` names, or else the file's only array of more than one value.
///
/// The array is returned as stored, NaN included: `layout`, `interval` and `offset` do not apply.
/// SigMF and WAV give channels x samples, or a vector for one channel. A raw file gives a vector.
///
/// A name with a colon, such as `scans(:).echo` or `data{:}`, stacks the elements of a struct or
/// cell array along a new first axis. A complex `datatype` takes neighbours along the last axis of
/// a real array as I and Q.
pub fn read_array(path: impl AsRef<Path>, options: &ReadOptions) -> Result<FileArray> {
    let path = path.as_ref();
    about(path, || from_catalog(formats::open(path, options)?, options))
}

pub(crate) fn from_catalog(catalog: Catalog, options: &ReadOptions) -> Result<FileArray> {
    let streams = catalog.choose(options.variable.as_deref(), |_| true)?;
    let streams = streams.into_iter().map(|stored| pair_if_asked(stored, options));
    let streams = streams.collect::<Result<Vec<_>>>()?;
    let first = &streams[0];
    let axes = array_axes(first);
    let mut shape: Vec<_> = axes.iter().map(|axis| axis.len).collect();
    if streams.len() > 1 {
        shape.insert(0, streams.len());
    }
    for stream in &streams[1..] {
        if array_axes(stream) != axes || stream.sample_rate != first.sample_rate {
            refuse!(
                "`{}` and `{}` differ in length, channels or sample rate; set `variable` to one",
                first.name,
                stream.name
            );
        }
    }
    let warnings = check_streams(&streams, options)?;
    let count = limits::count_values(&shape)?;
    if count > limits::VALUES_IN_MEMORY {
        refuse!(
            "the array is {}, over the limit of {} values for one that is read whole",
            shape_text(&shape),
            limits::VALUES_IN_MEMORY
        );
    }
    for stored in &streams {
        if let Some(mut checksum) = stored.checksum.clone() {
            checksum.advance(1.0).map_err(|error| error.in_member(&stored.name))?;
        }
    }
    // Loading proves that the file holds what it declares, so it comes before allocating.
    let sources = streams.iter().map(Stored::load).collect::<Result<Vec<_>>>()?;
    let mut values = vec![Complex64::ZERO; count];
    for (mut source, out) in sources.into_iter().zip(values.chunks_mut(first.count())) {
        source.gather(0, &axes, out)?;
    }
    Ok(FileArray {
        shape,
        values,
        is_complex: streams.iter().any(|stream| stream.is_complex),
        sample_rate: first.sample_rate,
        column_names: first.column_names.clone(),
        warnings,
    })
}

/// Refuses gaps and streams that are apart, and returns the warnings.
fn check_streams(streams: &[Stored], options: &ReadOptions) -> Result<Vec<String>> {
    let labelled = streams.iter().map(|stored| (format!("`{}`", stored.name), stored.clone()));
    let mut warnings = check_aligned(&labelled.collect::<Vec<_>>(), 0)?;
    for stored in streams {
        warnings.extend_from_slice(&stored.warnings);
        // A list of indices starts as a header would, so a row in doubt is kept.
        let row =
            stored.doubtful_row().filter(|row| row.is_likely_header && !options.holds_indices);
        warnings.extend(row.map(|row| row.warning(false)));
        if let Some(timeline) = stored.timeline() {
            let is_batch = timeline.is_batch && timeline.capture_samples.is_some();
            if !is_batch {
                warnings.extend(timeline.check_continuous(0, None)?);
            }
        }
    }
    Ok(warnings)
}

fn pair_if_asked(stored: Stored, options: &ReadOptions) -> Result<Stored> {
    let Some(datatype) = Datatype::of_pairs(&stored, options) else {
        return Ok(stored);
    };
    let last = stored.shape.iter().rposition(|&len| len > 1).unwrap_or(0);
    match stored.arrangement {
        Arrangement::Frames(_) if stored.shape[0] % 2 == 1 => Ok(stored),
        Arrangement::Frames(_) => datatype.pair(&stored, 0),
        Arrangement::Shaped | Arrangement::Stacked if last > 0 && stored.shape[last] == 2 => {
            let mut paired = datatype.pair(&stored, last)?;
            paired.shape.remove(last);
            Ok(paired)
        }
        _ => datatype.pair(&stored, last),
    }
}

fn array_axes(stored: &Stored) -> Vec<Axis> {
    let axes = stored.axes();
    let (Some(timeline), &[channels, mut time]) = (stored.timeline(), &axes[..]) else {
        return axes;
    };
    let mut axes = Vec::new();
    if let Some(samples) = timeline.capture_samples.filter(|_| timeline.is_batch) {
        axes.push(Axis { len: time.len / samples, stride: samples * time.stride });
        time.len = samples;
    }
    if channels.len > 1 {
        axes.push(channels);
    }
    axes.push(time);
    axes
}
