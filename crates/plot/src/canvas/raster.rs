//! Draws a canvas as an anti-aliased PNG.

use tiny_skia::{FillRule, LineJoin, Paint, PathBuilder, Pixmap, Stroke, StrokeDash, Transform};

use super::image::{self, CLEAR, Image, PALETTE};
use super::{Canvas, Colour, HALO, INK, Item, PIXELS_PER_UNIT, Path, Pen, Text, font};
use crate::{Error, Result};

/// About 200 panels, and 400 MB while drawing.
const MAX_PIXELS: usize = 100_000_000;
/// An SVG unit is 1/96 inch.
const UNITS_PER_METRE: f64 = 96.0 / 0.0254;

pub fn render(canvas: &Canvas, size: [f64; 2]) -> Result<Vec<u8>> {
    let [columns, rows] = size.map(image::pixels);
    let allowed = columns.saturating_mul(rows) <= MAX_PIXELS;
    let pixmap = allowed.then(|| Pixmap::new(columns as u32, rows as u32)).flatten();
    let mut pixmap = pixmap.ok_or_else(|| {
        Error::invalid("the PNG's size", [columns, rows], format!("at most {MAX_PIXELS} pixels"))
    })?;
    pixmap.fill(tiny_skia::Color::WHITE);
    for item in &canvas.items {
        match item {
            Item::Path(path) => draw_path(&mut pixmap, path),
            Item::Text(text) => draw_text(&mut pixmap, text),
            Item::Image(image) => draw_image(&mut pixmap, image),
        }
    }
    image::encode([columns, rows], &without_alpha(pixmap.take()), |encoder| {
        let density = (UNITS_PER_METRE * PIXELS_PER_UNIT).round() as u32;
        let unit = png::Unit::Meter;
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_pixel_dims(Some(png::PixelDimensions { xppu: density, yppu: density, unit }));
    })
}

fn without_alpha(mut samples: Vec<u8>) -> Vec<u8> {
    let count = samples.len() / 4;
    for pixel in 0..count {
        samples.copy_within(4 * pixel..4 * pixel + 3, 3 * pixel);
    }
    samples.truncate(3 * count);
    samples
}

fn to_pixels() -> Transform {
    Transform::from_scale(PIXELS_PER_UNIT as f32, PIXELS_PER_UNIT as f32)
}

fn paint([red, green, blue, opacity]: Colour) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, opacity);
    paint
}

fn stroke(pixmap: &mut Pixmap, path: &tiny_skia::Path, pen: Pen, transform: Transform) {
    let stroke = Stroke {
        width: pen.width as f32,
        line_join: LineJoin::Round,
        dash: StrokeDash::new(pen.dashes.to_vec(), 0.0),
        ..Stroke::default()
    };
    pixmap.stroke_path(path, &paint(pen.colour), &stroke, transform, None);
}

fn draw_path(pixmap: &mut Pixmap, path: &Path) {
    let mut builder = PathBuilder::new();
    for (index, &[x, y]) in path.points.iter().enumerate() {
        let add = if index == 0 { PathBuilder::move_to } else { PathBuilder::line_to };
        add(&mut builder, x as f32, y as f32);
    }
    if path.closed {
        builder.close();
    }
    let Some(outline) = builder.finish() else {
        return;
    };
    if let Some(colour) = path.fill {
        pixmap.fill_path(&outline, &paint(colour), FillRule::Winding, to_pixels(), None);
    }
    if let Some(pen) = path.pen {
        stroke(pixmap, &outline, pen, to_pixels());
    }
}

fn draw_text(pixmap: &mut Pixmap, text: &Text) {
    let Some(outline) = font::outline(&text.content, text.size) else {
        return;
    };
    let [left, baseline] = text.origin();
    let transform = to_pixels()
        .pre_translate(text.at[0] as f32, text.at[1] as f32)
        .pre_rotate(text.degrees as f32)
        .pre_translate(left as f32, baseline as f32);
    if text.halo {
        stroke(pixmap, &outline, HALO, transform);
    }
    pixmap.fill_path(&outline, &paint(INK), FillRule::Winding, transform, None);
}

fn draw_image(pixmap: &mut Pixmap, image: &Image) {
    let [left, top] = image.corner.map(image::pixels);
    let stride = 4 * pixmap.width() as usize;
    let palette = &*PALETTE;
    let rows = pixmap.data_mut().chunks_exact_mut(stride).skip(top);
    for (row, shades) in rows.zip(image.shades.chunks_exact(image.columns)) {
        for (pixel, &shade) in row.chunks_exact_mut(4).skip(left).zip(shades) {
            if shade != CLEAR {
                pixel.copy_from_slice(&palette[usize::from(shade)]);
            }
        }
    }
}
