//! Figures of scenes, scans, tracks, studies and waveforms, as PNG and SVG.

mod correlations;
mod curves;
#[cfg(feature = "io")]
mod filters;
mod maps;
mod pulse;
mod tracks;

pub use correlations::{correlations, response_correlation};
pub use curves::{counting_curves, detection_curves};
#[cfg(feature = "io")]
pub use filters::matched_filters;
pub use maps::{coverage, scans, scene};
pub use pulse::pulse;
pub use tracks::{gospa_over_time, tracks};

use crate::{Error, ErrorKind, Result};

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

fn undrawable(error: multistatic_plot::Error) -> Error {
    Error::new(ErrorKind::Data, format!("the figure cannot be drawn: {error}"))
}
