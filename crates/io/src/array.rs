//! Reads one array whole.

use std::path::Path;

use num_complex::Complex64;

use crate::catalog::{Arrangement, Catalog, Stored};
use crate::error::{Result, about, refuse, shape_text};
use crate::storage::Axis;
use crate::{ReadOptions, formats, limits};

/// An array in memory, such as a waveform or a covariance.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Array {
    /// The length of each axis. A vector from MATLAB or CSV has two axes, one of length 1.
    pub shape: Vec<usize>,
    /// The values in row-major order.
    pub values: Vec<Complex64>,
    /// Whether the file stores imaginary parts.
    pub is_complex: bool,
    /// Samples per second, if the file states it.
    pub sample_rate: Option<f64>,
}

/// Reads the array that `variable` names, or else the file's only array of more than one value.
///
/// The array is returned as stored, NaN included: `layout`, `interval` and `offset` do not apply.
/// SigMF and WAV give channels x samples, or a vector for one channel. A raw file gives a vector.
pub fn read_array(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Array> {
    let path = path.as_ref();
    about(path, || from_catalog(formats::open(path, options)?, options))
}

pub(crate) fn from_catalog(catalog: Catalog, options: &ReadOptions) -> Result<Array> {
    let streams = catalog.choose(options.variable.as_deref(), |_| true)?;
    let first = &streams[0];
    let axes = array_axes(first)?;
    let mut shape: Vec<_> = axes.iter().map(|axis| axis.len).collect();
    if streams.len() > 1 {
        shape.insert(0, streams.len());
    }
    for stream in &streams[1..] {
        if array_axes(stream)? != axes || stream.sample_rate != first.sample_rate {
            refuse!(
                "`{}` and `{}` differ in length, channels or sample rate; set `variable` to one",
                first.name,
                stream.name
            );
        }
    }
    let count = limits::count_values(&shape)?;
    if count > limits::VALUES_IN_MEMORY {
        refuse!(
            "the array is {}, over the limit of {} values for one that is read whole",
            shape_text(&shape),
            limits::VALUES_IN_MEMORY
        );
    }
    // Loading proves that the file holds what it declares, so it comes before allocating.
    let sources = streams.iter().map(Stored::load).collect::<Result<Vec<_>>>()?;
    let mut values = vec![Complex64::ZERO; count];
    for (mut source, out) in sources.into_iter().zip(values.chunks_mut(first.count())) {
        source.gather(0, &axes, out)?;
    }
    Ok(Array {
        shape,
        values,
        is_complex: streams.iter().any(|stream| stream.is_complex),
        sample_rate: first.sample_rate,
    })
}

fn array_axes(stored: &Stored) -> Result<Vec<Axis>> {
    let axes = stored.axes();
    let (Arrangement::Frames(timeline), &[channels, time]) = (&stored.arrangement, &axes[..])
    else {
        return Ok(axes);
    };
    let mut axes = Vec::new();
    let mut len = time.len;
    match timeline.capture_samples {
        Some(samples) if timeline.is_batch => {
            axes.push(Axis { len: time.len / samples, stride: samples * time.stride });
            len = samples;
        }
        _ => timeline.check_continuous(0)?,
    }
    if channels.len > 1 {
        axes.push(channels);
    }
    axes.push(Axis { len, ..time });
    Ok(axes)
}
