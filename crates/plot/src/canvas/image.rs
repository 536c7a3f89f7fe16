//! Viridis images, and PNG encoding.

use std::sync::LazyLock;

use super::geometry::{Point, Rect};
use super::{Colour, PIXELS_PER_UNIT};
use crate::{Error, Result};

/// The palette index of the top colour; the bottom one is 0.
const TOP: u8 = 253;
/// The palette index of a cell without a value.
const MISSING: u8 = 254;
/// The palette index of a pixel beside the map.
pub const CLEAR: u8 = 255;

pub static PALETTE: LazyLock<[Colour; 256]> = LazyLock::new(|| {
    std::array::from_fn(|index| match index as u8 {
        CLEAR => [255, 255, 255, 0],
        MISSING => [217, 217, 217, 255],
        level => {
            let colour = colorous::VIRIDIS.eval_continuous(f64::from(level) / f64::from(TOP));
            [colour.r, colour.g, colour.b, 255]
        }
    })
});

/// The palette index at a fraction of the way up the colour bar.
pub fn shade(fraction: f64) -> u8 {
    if fraction.is_nan() {
        MISSING
    } else {
        (fraction.clamp(0.0, 1.0) * f64::from(TOP)).round() as u8
    }
}

/// The number of pixels in a length.
pub fn pixels(units: f64) -> usize {
    (units * PIXELS_PER_UNIT).round() as usize
}

/// An image at the resolution of the PNG, so that cells stay crisp in SVG viewers that smooth.
#[derive(Debug, Clone, PartialEq)]
pub struct Image {
    /// The top left corner.
    pub corner: Point,
    pub columns: usize,
    /// Palette indices, row by row from the top.
    pub shades: Vec<u8>,
}

impl Image {
    fn size(&self) -> [usize; 2] {
        [self.columns, self.shades.len() / self.columns]
    }

    pub fn bounds(&self) -> Rect {
        Rect::new([0.0; 2], self.size().map(|n| n as f64 / PIXELS_PER_UNIT)).shifted(self.corner)
    }

    pub fn to_png(&self) -> Result<Vec<u8>> {
        encode(self.size(), &self.shades, |encoder| {
            encoder.set_color(png::ColorType::Indexed);
            encoder
                .set_palette(PALETTE.iter().flat_map(|c| [c[0], c[1], c[2]]).collect::<Vec<_>>());
            encoder.set_trns(PALETTE.map(|colour| colour[3]).to_vec());
        })
    }
}

/// Encodes 8-bit samples; `describe` says what they mean.
pub fn encode(
    [columns, rows]: [usize; 2],
    samples: &[u8],
    describe: impl FnOnce(&mut png::Encoder<&mut Vec<u8>>),
) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, columns as u32, rows as u32);
    // Most rows repeat the one above, so trying every filter would cost time and gain little.
    encoder.set_filter(png::Filter::Up);
    encoder.set_deflate_compression(png::DeflateCompression::Level(4));
    describe(&mut encoder);
    let written = encoder.write_header().and_then(|mut writer| {
        writer.write_image_data(samples)?;
        writer.finish()
    });
    written.map_err(|error| Error::Encoding(error.to_string()))?;
    Ok(bytes)
}
