//! Reads back what figures draw, from the PNG's pixels and the SVG's elements.

use std::io::Cursor;

use base64::prelude::{BASE64_STANDARD, Engine};
use multistatic_plot::{Curve, Figure, Heatmap, Markers, Panel, Shape};
use proptest::prelude::*;
use roxmltree::{Document, Node};

type Rgb = [u8; 3];

const WHITE: Rgb = [255; 3];
const GREY: Rgb = [217; 3];
const BLUE: Rgb = [0, 114, 178];
const VERMILION: Rgb = [213, 94, 0];
const VIRIDIS_BOTTOM: Rgb = [68, 1, 84];
const VIRIDIS_MIDDLE: Rgb = [33, 145, 140];
const VIRIDIS_TOP: Rgb = [253, 231, 37];

struct Picture {
    width: usize,
    pixels: Vec<Rgb>,
}

impl Picture {
    fn decode(bytes: &[u8]) -> Self {
        let mut decoder = png::Decoder::new(Cursor::new(bytes));
        decoder.set_transformations(png::Transformations::EXPAND);
        let mut reader = decoder.read_info().unwrap();
        let mut samples = vec![0; reader.output_buffer_size().unwrap()];
        let info = reader.next_frame(&mut samples).unwrap();
        let pixels =
            samples.chunks(info.color_type.samples()).map(|p| [p[0], p[1], p[2]]).collect();
        Self { width: info.width as usize, pixels }
    }

    fn has_blank_border(&self) -> bool {
        let rows: Vec<_> = self.pixels.chunks(self.width).collect();
        let sides = rows.iter().flat_map(|row| [&row[0], &row[self.width - 1]]);
        sides.chain(rows[0]).chain(rows[rows.len() - 1]).all(|pixel| *pixel == WHITE)
    }
}

/// A figure of one panel in both formats.
struct Drawn {
    svg: String,
    picture: Picture,
    /// Left, top, width and height of the data area, in SVG units.
    frame: [f64; 4],
}

impl Drawn {
    fn new(panel: Panel) -> Self {
        let figure = Figure::new(1).panel(panel);
        let svg = figure.to_svg().unwrap();
        let document = Document::parse(&svg).unwrap();
        let borders = elements(&document, "polygon").filter(|node| !node.has_attribute("fill"));
        let areas = borders.map(points).map(|p| {
            [p[0][0] + 0.5, p[0][1] + 0.5, p[2][0] - p[0][0] - 1.0, p[2][1] - p[0][1] - 1.0]
        });
        let frame = areas.max_by(|a, b| a[2].total_cmp(&b[2])).unwrap();
        Self { picture: Picture::decode(&figure.to_png().unwrap()), svg, frame }
    }

    /// The pixel at fractions of the frame from its bottom left corner.
    fn at(&self, x: f64, y: f64) -> Rgb {
        let [left, top, width, height] = self.frame;
        let [column, row] =
            [left + x * width, top + (1.0 - y) * height].map(|v| (2.0 * v) as usize);
        self.picture.pixels[row * self.picture.width + column]
    }

    #[track_caller]
    fn assert_colour(&self, x: f64, y: f64, expected: Rgb) {
        let found = self.at(x, y);
        assert!(
            (0..3).all(|i| found[i].abs_diff(expected[i]) <= 8),
            "{found:?} is not {expected:?}"
        );
    }

    fn embedded_map(&self) -> Picture {
        let document = Document::parse(&self.svg).unwrap();
        let image = elements(&document, "image").next().unwrap();
        let link = image.attribute(("http://www.w3.org/1999/xlink", "href")).unwrap();
        Picture::decode(&BASE64_STANDARD.decode(link.split_once(',').unwrap().1).unwrap())
    }
}

fn elements<'a>(document: &'a Document, name: &'a str) -> impl Iterator<Item = Node<'a, 'a>> {
    document.descendants().filter(move |node| node.has_tag_name(name))
}

fn points(node: Node) -> Vec<[f64; 2]> {
    let pairs = node.attribute("points").unwrap().split(' ').map(|p| p.split_once(',').unwrap());
    pairs.map(|(x, y)| [x.parse().unwrap(), y.parse().unwrap()]).collect()
}

fn texts(svg: &str) -> Vec<String> {
    let document = Document::parse(svg).unwrap();
    elements(&document, "text").map(|node| node.text().unwrap().to_owned()).collect()
}

fn panel() -> Panel {
    Panel::new("x", "y")
}

fn unit_panel() -> Panel {
    panel().x_range(0.0, 1.0).y_range(0.0, 1.0)
}

fn map(nx: usize, values: Vec<f64>) -> Heatmap {
    Heatmap::new([0.0, 1.0], [0.0, 1.0], nx, values, "value")
}

fn level(label: &str, y: f64) -> Curve {
    Curve::new(label, vec![[0.0, y], [1.0, y]])
}

#[test]
fn cells_have_their_colours_and_y_ascends() {
    let values = vec![0.0, 5.0, 10.0, f64::NAN, f64::INFINITY, f64::NEG_INFINITY];
    let drawn = Drawn::new(panel().heatmap(map(3, values)));
    let rows = [[VIRIDIS_BOTTOM, VIRIDIS_MIDDLE, VIRIDIS_TOP], [GREY, VIRIDIS_TOP, VIRIDIS_BOTTOM]];
    for (y, row) in [0.49, 0.51].into_iter().zip(rows) {
        for (x, colour) in [0.33, 0.34, 0.67].into_iter().zip(row) {
            drawn.assert_colour(x, y, colour);
        }
    }
    assert_eq!(drawn.embedded_map().pixels[0], GREY);
}

#[test]
fn log_colours_follow_the_given_range() {
    let drawn =
        Drawn::new(panel().heatmap(map(3, vec![-1.0, 10.0, 1e6]).log_scale().range(1.0, 100.0)));
    drawn.assert_colour(0.2, 0.5, VIRIDIS_BOTTOM);
    drawn.assert_colour(0.5, 0.5, VIRIDIS_MIDDLE);
    drawn.assert_colour(0.8, 0.5, VIRIDIS_TOP);
}

#[test]
fn one_cell_in_a_million_shows_even_in_a_corner() {
    for peak in [0, 123_457, 999_999] {
        let mut values = vec![0.0; 1_000_000];
        values[peak] = 1.0;
        let drawn = Drawn::new(panel().heatmap(map(1000, values)));
        let [x, y] = [peak % 1000, peak / 1000].map(|index| (index as f64 + 0.5) / 1000.0);
        drawn.assert_colour(x, y, VIRIDIS_TOP);
        assert_eq!(drawn.embedded_map().pixels.iter().filter(|p| **p == VIRIDIS_TOP).count(), 1);
    }
}

#[test]
fn equal_axes_shape_the_frame() {
    let drawn = Drawn::new(panel().x_range(0.0, 200.0).y_range(0.0, 100.0).equal_axes());
    assert_eq!(drawn.frame[2], 2.0 * drawn.frame[3]);
}

#[test]
fn an_estimate_and_the_truth_both_show_at_one_place() {
    let at_centre = |shape| Markers::new("", shape, vec![[0.5, 0.5]]);
    let on_map = unit_panel().heatmap(map(2, vec![0.0; 4]).range(0.0, 1.0));
    let drawn =
        Drawn::new(on_map.markers(at_centre(Shape::Triangle)).markers(at_centre(Shape::Circle)));
    let right = |units: f64| 0.5 + units / drawn.frame[2];
    drawn.assert_colour(0.5, 0.5, WHITE);
    drawn.assert_colour(right(5.5), 0.5, VIRIDIS_BOTTOM);
    drawn.assert_colour(right(8.0), 0.5, VERMILION);
}

#[test]
fn points_without_a_place_leave_a_gap() {
    for hole in [f64::NAN, f64::INFINITY, 0.0, -1.0] {
        let points = vec![[0.0, 3.0], [0.2, 3.0], [0.5, hole], [0.8, 3.0], [1.0, 3.0]];
        let drawn =
            Drawn::new(unit_panel().log_y().y_range(1.0, 10.0).curve(Curve::new("", points)));
        drawn.assert_colour(0.1, 3f64.log10(), BLUE);
        drawn.assert_colour(0.9, 3f64.log10(), BLUE);
        assert!((1..100).all(|y| drawn.at(0.3, f64::from(y) / 100.0)[0] > 200));
    }
}

#[test]
fn intervals_are_bars_with_markers_and_a_band_without() {
    let curve =
        Curve::new("", vec![[0.25, 0.5], [0.75, 0.5]]).intervals(vec![[0.25, f64::INFINITY]; 2]);
    let bars = Drawn::new(unit_panel().curve(curve.clone()));
    bars.assert_colour(0.25, 0.95, BLUE);
    bars.assert_colour(0.45, 0.35, WHITE);
    let band = Drawn::new(unit_panel().curve(curve.without_markers()));
    band.assert_colour(0.45, 0.35, [205, 227, 240]);
    band.assert_colour(0.45, 0.15, WHITE);
}

#[test]
fn default_styles_avoid_the_ones_asked_for() {
    let drawn = Drawn::new(unit_panel().curve(level("a", 0.3)).curve(level("b", 0.7).style(0)));
    drawn.assert_colour(0.5, 0.3, VERMILION);
    drawn.assert_colour(0.5, 0.7, BLUE);
}

#[test]
fn the_legend_merges_equal_entries() {
    let first =
        panel().curve(level("a", 1.0)).curve(level("b", 2.0)).curve(level("c", 3.0).style(4));
    let second =
        panel().curve(level("b", 1.0)).curve(level("a", 2.0)).curve(level("c", 3.0).style(5));
    let texts = texts(&Figure::new(2).panel(first).panel(second).to_svg().unwrap());
    let count = |label: &str| texts.iter().filter(|text| *text == label).count();
    assert_eq!(["a", "b", "c"].map(count), [1, 1, 2]);
}

#[test]
fn a_long_legend_wraps_below_the_axes() {
    let curves = (0..20).map(|index| level(&format!("Detector {index}"), 0.5));
    let drawn = Drawn::new(curves.fold(unit_panel(), Panel::curve));
    let document = Document::parse(&drawn.svg).unwrap();
    let entries = elements(&document, "text").filter(|n| n.text().unwrap().starts_with("Detector"));
    let below = |node: &Node| {
        node.attribute("y").unwrap().parse::<f64>().unwrap() > drawn.frame[1] + drawn.frame[3]
    };
    assert_eq!(entries.filter(below).count(), 20);
    assert!(drawn.picture.width < 900 && drawn.picture.has_blank_border());
}

#[test]
fn an_endless_legend_is_cut_short() {
    let curves = (0..1000).map(|index| level(&format!("Detector {index}"), 0.5));
    let figure = Figure::new(1).panel(curves.fold(unit_panel(), Panel::curve));
    let texts = texts(&figure.to_svg().unwrap());
    assert_eq!(texts[texts.len() - 2..], ["Detector 63", "and 936 more"]);
}

#[test]
fn categories_wrap_before_they_slant() {
    let svg = |name: &str| Drawn::new(panel().x_categories(vec![name.to_owned(); 4])).svg;
    let wrapped = svg("Two close targets");
    assert!(texts(&wrapped).contains(&"targets".to_owned()) && !wrapped.contains("rotate(-45"));
    assert!(svg("Two_close_targets").contains("rotate(-45"));
}

fn labelled_everywhere(text: &str) -> Figure {
    let panel = Panel::new(text, text)
        .title(text)
        .x_categories(vec![text.to_owned(); 2])
        .heatmap(Heatmap::new([0.0, 1.0], [0.0, 1.0], 2, vec![1.0; 4], text))
        .curve(level(text, 0.5))
        .outline(text, [0.0; 2], [1.0; 2])
        .markers(Markers::new(text, Shape::Cross, vec![[0.5; 2]]).names(vec![text.to_owned()]));
    Figure::new(1).title(text).panel(panel)
}

#[test]
fn text_stays_text() {
    let kept = ["</text><a>", "&amp;\"']]>", "Дальность 雷达"].map(|text| (text, text));
    for (given, shown) in
        kept.into_iter().chain([("a\0\u{1b}\u{ffff}\nb", "a\u{fffd}\u{fffd}\u{fffd} b")])
    {
        let texts = texts(&labelled_everywhere(given).to_svg().unwrap());
        assert_eq!(texts.iter().filter(|text| *text == shown).count(), 12, "{texts:?}");
    }
}

#[test]
fn endless_labels_stay_on_a_page_of_modest_size() {
    let picture =
        Picture::decode(&labelled_everywhere(&"Wide words ".repeat(10_000)).to_png().unwrap());
    assert!(picture.width < 1200 && picture.has_blank_border());
}

#[test]
fn errors_name_the_value_and_what_is_allowed() {
    let message = |panel| Figure::new(1).panel(panel).to_svg().unwrap_err().to_string();
    assert_eq!(
        message(panel().log_y().y_range(0.0, 1.0)),
        "the y range is [0.0, 1.0], but must be positive, finite and in ascending order"
    );
    assert!(message(panel().x_range(2.0, 1.0)).contains("x range is [2.0, 1.0]"));
    assert!(message(panel().heatmap(map(2, vec![0.0; 3]))).contains("multiple of nx = 2"));
    assert!(message(panel().heatmap(map(0, vec![0.0]))).contains("multiple of nx = 0"));
    assert!(message(panel().curve(level("a", 0.0).intervals(vec![]))).contains("intervals is 0"));
    let unnamed = Markers::new("", Shape::Square, vec![[0.0; 2]]).names(vec![]);
    assert!(message(panel().markers(unnamed)).contains("names is 0"));
    assert!(Figure::new(0).panel(panel()).to_png().is_err());
    assert!(Figure::new(1).to_png().is_err());
    assert!(Figure::new(usize::MAX).panel(panel()).to_png().is_ok());
    assert!(vec![panel(); 400].into_iter().fold(Figure::new(20), Figure::panel).to_png().is_err());
}

#[test]
fn degenerate_data_is_still_drawn() {
    let lone = Curve::new("", vec![[7.0, 7.0]]).without_markers();
    Drawn::new(panel().curve(lone)).assert_colour(0.5, 0.5, BLUE);
    Drawn::new(panel().heatmap(map(2, vec![f64::NAN; 4]))).assert_colour(0.3, 0.3, GREY);
    let one_row = Heatmap::new([0.0, 99.0], [5.0, 5.0], 100, vec![3.0; 100], "");
    Drawn::new(panel().equal_axes().heatmap(one_row)).assert_colour(0.5, 0.5, VIRIDIS_MIDDLE);
}

fn awkward_number() -> impl Strategy<Value = f64> {
    let special = vec![
        0.0,
        1.0,
        1.0 + f64::EPSILON,
        5e-324,
        1e-300,
        1e300,
        f64::MAX,
        f64::MIN,
        f64::NAN,
        f64::INFINITY,
    ];
    prop_oneof![prop::sample::select(special), -10.0..10.0, any::<f64>()]
}

proptest! {
    #[test]
    fn any_numbers_give_a_whole_figure_or_an_error(
        pairs in prop::array::uniform12(prop::array::uniform2(awkward_number())),
        options: [bool; 7],
        style: usize,
    ) {
        let mut heatmap = Heatmap::new(pairs[0], pairs[1], 2, pairs[2..2 + 1 + style % 2].concat(), "");
        if options[6] {
            heatmap = heatmap.log_scale();
        }
        let curve = Curve::new("a", pairs[4..7].to_vec()).intervals(pairs[7..10].to_vec());
        let mut panel = panel()
            .curve(curve.clone().style(style))
            .curve(curve.reference())
            .markers(Markers::new("b", Shape::Circle, vec![pairs[4]]).names(vec!["name".into()]))
            .ellipse(pairs[5], [pairs[10], pairs[11]], 2.0)
            .outline("c", pairs[5], pairs[6]);
        let changes: [&dyn Fn(Panel) -> Panel; 6] = [
            &Panel::log_x,
            &Panel::log_y,
            &Panel::equal_axes,
            &|panel| panel.heatmap(heatmap.clone()),
            &|panel| panel.x_range(0.5, 2.0),
            &|panel| panel.y_range(0.5, 2.0),
        ];
        for (change, _) in changes.into_iter().zip(options).filter(|(_, chosen)| *chosen) {
            panel = change(panel);
        }
        let figure = Figure::new(1).panel(panel);
        match figure.to_svg() {
            Ok(svg) => {
                let document = Document::parse(&svg).unwrap();
                let lines = elements(&document, "polyline").chain(elements(&document, "polygon"));
                prop_assert!(lines.flat_map(points).flatten().all(|v| (0.0..1000.0).contains(&v)));
                prop_assert!(Picture::decode(&figure.to_png().unwrap()).has_blank_border());
            }
            Err(error) => prop_assert!(error.to_string().contains("heatmap")),
        }
    }
}
