//! Draws one figure of each kind from made-up numbers, and times them:
//! `cargo run --release -p multistatic-plot --example gallery -- FOLDER`.

use std::path::PathBuf;
use std::time::Instant;

use multistatic_plot::{Curve, Figure, Heatmap, Markers, Panel, Shape};

const TARGETS: [[f64; 2]; 2] = [[3800.0, 4150.0], [4200.0, 3850.0]];
const TRANSMITTERS: [[f64; 2]; 3] = [[0.0, 0.0], [6000.0, 500.0], [1000.0, 6500.0]];
const RECEIVERS: [[f64; 2]; 3] = [[0.0, 0.0], [8000.0, 4000.0], [3000.0, -500.0]];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = PathBuf::from(std::env::args_os().nth(1).ok_or("name a folder for the figures")?);
    std::fs::create_dir_all(&folder)?;
    let figures = [
        ("scores", scores()),
        ("sites", sites()),
        ("curves", curves()),
        ("correlations", correlations()),
    ];
    for (name, figure) in figures {
        let start = Instant::now();
        let (png, svg) = (figure.to_png()?, figure.to_svg()?);
        println!(
            "{name}: {:.0?}, PNG {} kB, SVG {} kB",
            start.elapsed(),
            png.len() / 1000,
            svg.len() / 1000
        );
        std::fs::write(folder.join(name).with_extension("png"), png)?;
        std::fs::write(folder.join(name).with_extension("svg"), svg)?;
    }
    Ok(())
}

/// A repeatable number between 0 and 1.
fn noise(seed: f64) -> f64 {
    (seed.sin() * 43_758.545).rem_euclid(1.0)
}

fn distance(a: [f64; 2], b: [f64; 2]) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

fn map(ends: [f64; 2], side: usize, label: &str, value: impl Fn([f64; 2]) -> f64) -> Heatmap {
    let centre = |index: usize| ends[0] + (ends[1] - ends[0]) * index as f64 / (side - 1) as f64;
    let values = (0..side * side).map(|cell| value([centre(cell % side), centre(cell / side)]));
    Heatmap::new(ends, ends, side, values.collect(), label)
}

fn scores() -> Figure {
    let panel = |index: usize| {
        let (method, scan) = (index / 3, index % 3);
        let score = |cell: [f64; 2]| {
            if scan > 0 && distance(cell, TARGETS[0]) < 90.0 {
                return f64::NAN;
            }
            let ridge = |target, tx, rx| {
                let path = |point| distance(point, tx) + distance(point, rx);
                10.0 * (-((path(cell) - path(target)) / 35.0).powi(2)).exp()
            };
            let links = |&target| {
                TRANSMITTERS
                    .into_iter()
                    .flat_map(move |tx| RECEIVERS.map(|rx| ridge(target, tx, rx)))
            };
            TARGETS[scan..].iter().flat_map(links).sum::<f64>()
                + 6.0 * noise(cell[0] * cell[1] + index as f64)
        };
        let estimates = [TARGETS[0], [4225.0, 3830.0]];
        Panel::new("x (m)", "y (m)")
            .title(format!("Method {}, scan {}", ["A", "B", "C"][method], scan + 1))
            .equal_axes()
            .heatmap(map([3500.0, 4500.0], 101, "Score", score).range(0.0, 95.0))
            .markers(Markers::new("Target", Shape::Triangle, TARGETS.to_vec()))
            .markers(Markers::new(
                "Estimate",
                Shape::Circle,
                estimates[..(scan + 1).min(2)].to_vec(),
            ))
            .ellipse(estimates[scan.min(1)], [[900.0, -500.0], [-500.0, 600.0]], 3.0)
    };
    (0..9).map(panel).fold(Figure::new(3).title("Score maps"), Figure::panel)
}

fn sites() -> Figure {
    let names = |prefix: &str| (1..=3).map(|number| format!("{prefix}{number}")).collect();
    let sites = Panel::new("x (m)", "y (m)")
        .equal_axes()
        .outline("Search region", [3500.0; 2], [4500.0; 2])
        .markers(
            Markers::new("Transmitter", Shape::Square, TRANSMITTERS.to_vec()).names(names("Tx")),
        )
        .markers(Markers::new("Receiver", Shape::Diamond, RECEIVERS.to_vec()).names(names("Rx")))
        .markers(Markers::new("Target", Shape::Triangle, TARGETS.to_vec()))
        .markers(Markers::new("Clutter", Shape::Cross, vec![[6000.0, 6000.0]]));
    let bound = |cell| {
        let power = |sites: [[f64; 2]; 3]| {
            sites
                .map(|site| 1e3 / (300.0 + distance(cell, site)))
                .iter()
                .map(|a| a * a)
                .sum::<f64>()
        };
        1.0 / (power(TRANSMITTERS) * power(RECEIVERS))
    };
    let coverage = map([-2000.0, 10_000.0], 1000, "Position bound (m)", bound).log_scale();
    Figure::new(2)
        .panel(sites.clone().title("Sites"))
        .panel(sites.title("Coverage").heatmap(coverage))
}

fn curves() -> Figure {
    let sweep = |value: &dyn Fn(f64) -> f64| -> Vec<_> {
        (-5..=5).map(|step| f64::from(2 * step)).map(|snr| [snr, value(snr)]).collect()
    };
    let detection = |snr: f64| 1.0 / (1.0 + (-0.7 * (snr + 2.0)).exp());
    let bound = |snr: f64| 3.0 * 10f64.powf(-snr / 20.0);
    let mut pd = Panel::new("SNR (dB)", "Probability of detection").y_range(0.0, 1.0);
    let mut rmse = Panel::new("SNR (dB)", "Position RMSE (m)").log_y();
    let mut scenes = Panel::new("Scene", "False alarms per scan").log_y().x_categories(
        ["One target", "Two close targets", "Five targets", "Clutter"].map(String::from).to_vec(),
    );
    for (label, loss) in [("Method A", 0.5), ("Method B", 2.0), ("Method C", 5.0)] {
        let points = sweep(&|snr| detection(snr - loss));
        let interval = |&[_, p]: &[f64; 2]| [-0.14, 0.14].map(|z| p + z * (p * (1.0 - p)).sqrt());
        let intervals = points.iter().map(interval).collect();
        pd = pd.curve(Curve::new(label, points).intervals(intervals));
        let points = sweep(&|snr| bound(snr - loss) / detection(snr - loss + 3.0));
        let intervals = points.iter().map(|p| [0.8 * p[1], 1.25 * p[1]]).collect();
        rmse = rmse.curve(Curve::new(label, points).intervals(intervals));
        let rates =
            (0..4).map(f64::from).map(|scene| [scene, 1e-6 * (1.0 + scene).powf(1.5 * loss)]);
        scenes = scenes.curve(Curve::new(label, rates.collect()));
    }
    Figure::new(3)
        .panel(pd.curve(Curve::new("Known cell", sweep(&detection)).reference()))
        .panel(rmse.curve(Curve::new("Cramér-Rao bound", sweep(&bound)).reference()))
        .panel(scenes)
}

fn correlations() -> Figure {
    let trace = |label: &str, amplitude: &dyn Fn(f64) -> f64| {
        let delays = (-300..300).map(|step| f64::from(step) / 15.0);
        let points = delays.map(|delay| [delay, 20.0 * amplitude(delay).abs().log10()]);
        Curve::new(label, points.collect()).without_markers()
    };
    let sinc = |x: f64| if x == 0.0 { 1.0 } else { x.sin() / x };
    let auto = trace("Autocorrelation", &|delay| sinc(3.0 * delay * (1.0 - delay.abs() / 21.0)));
    let cross = trace("Cross-correlation", &|delay| 0.03 + 0.015 * (delay * delay / 4.0).cos());
    let sidelobe = Curve::new("Peak sidelobe, −13.3 dB", vec![[-20.0, -13.3], [20.0, -13.3]]);
    let panel = Panel::new("Delay (µs)", "Magnitude (dB)").y_range(-60.0, 3.0);
    Figure::new(1)
        .title("Linear FM")
        .panel(panel.curve(auto).curve(cross).curve(sidelobe.reference()))
}
