//! Figures of scenes, scans, tracks, studies and waveforms, as PNG and SVG.

mod correlations;
mod curves;
mod doppler;
#[cfg(feature = "io")]
mod filters;
mod maps;
mod pulse;
mod tracks;

pub use correlations::{correlations, response_correlation};
pub use curves::{counting_curves, detection_curves};
pub use doppler::range_doppler;
#[cfg(feature = "io")]
pub use filters::matched_filters;
pub use maps::{coverage, scans, scene};
pub use pulse::pulse;
pub use tracks::{gospa_over_time, tracks};

use crate::{Error, ErrorKind, Path, Result};

/// A figure that is ready to be drawn.
#[derive(Clone, Debug)]
pub struct Figure(multistatic_plot::Figure);

impl Figure {
    /// The text of a self-contained SVG file.
    pub fn to_svg(&self) -> Result<String> {
        self.0.to_svg().map_err(undrawable)
    }

    /// The bytes of a PNG file.
    pub fn to_png(&self) -> Result<Vec<u8>> {
        self.0.to_png().map_err(undrawable)
    }

    /// Writes a `.png` or an `.svg` file, atomically.
    #[cfg(feature = "io")]
    pub fn save(&self, path: impl AsRef<std::path::Path>) -> Result<()> {
        let path = path.as_ref();
        let bytes = match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("png") => self.to_png()?,
            Some("svg") => self.to_svg()?.into_bytes(),
            _ => {
                return Err(Error::file(
                    "a figure can be written as .png or .svg; name one of those",
                )
                .at(path.display()));
            }
        };
        Ok(multistatic_io::write_atomic(path, &bytes)?)
    }
}

/// The label of an axis that reaches to these `delays`, and its units in a second.
fn delay_axis(delays: impl Iterator<Item = f64>) -> (String, f64) {
    let (unit, per_second) = match delays.map(f64::abs).fold(0.0, f64::max) {
        ..1e-6 => ("ns", 1e9),
        ..1e-3 => ("µs", 1e6),
        _ => ("ms", 1e3),
    };
    (format!("Delay ({unit})"), per_second)
}

fn path_title(path: Path) -> String {
    format!("Transmitter {} to receiver {}", path.transmitter, path.receiver)
}

/// The columns of a figure with a panel for each of so many `paths`.
fn path_columns(paths: usize) -> usize {
    if paths == 4 { 2 } else { paths.clamp(1, 3 + paths / 13) }
}

fn undrawable(error: multistatic_plot::Error) -> Error {
    Error::new(ErrorKind::Data, format!("the figure cannot be drawn: {error}"))
}
