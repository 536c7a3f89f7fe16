//! Writes a canvas as SVG.

use base64::prelude::{BASE64_STANDARD, Engine};

use super::image::Image;
use super::{Anchor, Canvas, Colour, HALO, INK, Item, Path, Pen, Text, font};
use crate::Result;

pub fn render(canvas: &Canvas, [width, height]: [f64; 2]) -> Result<String> {
    let mut lines = vec![
        r#"<?xml version="1.0" encoding="UTF-8"?>"#.to_owned(),
        format!(
            concat!(
                r#"<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" "#,
                r#"width="{0}" height="{1}" viewBox="0 0 {0} {1}" font-family="{2}" "#,
                r#"fill="none" stroke-linejoin="round">"#,
            ),
            width,
            height,
            font::FAMILY,
        ),
        format!(r#"<rect width="{width}" height="{height}" fill="white"/>"#),
    ];
    for item in &canvas.items {
        match item {
            Item::Path(path) => lines.push(path_element(path)),
            Item::Image(image) => lines.push(image_element(image)?),
            Item::Text(text) => {
                // A second element, because not every viewer knows `paint-order`.
                if text.halo {
                    lines.push(text_element(text, &stroke(HALO)));
                }
                lines.push(text_element(text, &paint("fill", INK)));
            }
        }
    }
    lines.push("</svg>\n".to_owned());
    Ok(lines.join("\n"))
}

fn rounded(value: f64) -> f64 {
    (value * 100.0).round() / 100.0
}

fn paint(property: &str, [red, green, blue, opacity]: Colour) -> String {
    let colour = format!(r##" {property}="#{red:02x}{green:02x}{blue:02x}""##);
    match opacity {
        u8::MAX => colour,
        _ => format!(r#"{colour} {property}-opacity="{}""#, rounded(f64::from(opacity) / 255.0)),
    }
}

fn stroke(pen: Pen) -> String {
    let solid = format!(r#"{} stroke-width="{}""#, paint("stroke", pen.colour), rounded(pen.width));
    if pen.dashes.is_empty() {
        return solid;
    }
    let dashes: Vec<_> = pen.dashes.iter().map(f32::to_string).collect();
    format!(r#"{solid} stroke-dasharray="{}""#, dashes.join(" "))
}

fn path_element(path: &Path) -> String {
    let name = if path.closed { "polygon" } else { "polyline" };
    let points: Vec<_> =
        path.points.iter().map(|&[x, y]| format!("{},{}", rounded(x), rounded(y))).collect();
    let fill = path.fill.map(|colour| paint("fill", colour)).unwrap_or_default();
    let stroke = path.pen.map(stroke).unwrap_or_default();
    format!(r#"<{name} points="{}"{fill}{stroke}/>"#, points.join(" "))
}

fn text_element(text: &Text, paint: &str) -> String {
    let [x, y] = text.at.map(rounded);
    let baseline = rounded(y + text.origin()[1]);
    let anchor = match text.anchor {
        Anchor::Start => "start",
        Anchor::Middle => "middle",
        Anchor::End => "end",
    };
    let turn = match text.degrees {
        0.0 => String::new(),
        degrees => format!(r#" transform="rotate({degrees} {x} {y})""#),
    };
    let size = text.size;
    let content = text.content.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    format!(
        r#"<text x="{x}" y="{baseline}" font-size="{size}" text-anchor="{anchor}"{turn}{paint}>{content}</text>"#
    )
}

fn image_element(image: &Image) -> Result<String> {
    let [x, y] = image.corner;
    let [width, height] = image.bounds().size();
    let place = format!(r#"x="{x}" y="{y}" width="{width}" height="{height}""#);
    let crisp = r#"image-rendering="optimizeSpeed" style="image-rendering:pixelated""#;
    let data = BASE64_STANDARD.encode(image.to_png()?);
    Ok(format!(r#"<image {place} {crisp} xlink:href="data:image/png;base64,{data}"/>"#))
}
