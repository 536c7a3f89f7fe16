//! `init` and `describe`: the commands that need no data.

use multistatic::noise::White;
use multistatic::waveform::Sampled;
use multistatic::{Complex64, Error, Radar, Result, figures};
use multistatic_io::write_atomic;

use super::{checked_radar, save_figures, site_figures, with_scenario};
use crate::args::{Describe, Init};
use crate::console::Console;

const STARTER: &str = include_str!("../../scenarios/starter.toml");
pub(super) const MOVING: &str = include_str!("../../scenarios/moving.toml");

pub fn init(Init { file, moving }: &Init, console: &Console) -> Result<()> {
    if file.symlink_metadata().is_ok() {
        return Err(
            Error::file("this file exists already; name another, or delete it").at(file.display())
        );
    }
    write_atomic(file, if *moving { MOVING } else { STARTER }.as_bytes())?;
    let file = file.display();
    console.say(format_args!(
        "Wrote {file}. Next:\n  multistatic simulate {file} --out data.npy\n  multistatic detect {file} data.npy\n  multistatic study {file} --out study"
    ));
    Ok(())
}

pub fn describe(arguments: &Describe, console: &Console) -> Result<()> {
    with_scenario(&arguments.scenario, console, |scenario| {
        let mut scenario = scenario.clone();
        if scenario.radar.noise.needs_fit() {
            console.note("The noise is estimated from data, so it is taken as white here.");
            scenario.radar.noise = std::sync::Arc::new(White::new(1.0));
        }
        if scenario.radar.waveform.needs_fit() {
            console.note("The pulse is estimated from data, so its band is taken as flat here.");
            let bandwidth = scenario.radar.waveform.bandwidth();
            let flat = Sampled::new(vec![Complex64::ONE], bandwidth.recip(), bandwidth);
            scenario.radar.waveform = std::sync::Arc::new(flat);
        }
        let radar = checked_radar(&scenario, console)?;
        let geometry = radar.geometry();
        let product =
            |shape: Vec<usize>| shape.iter().map(usize::to_string).collect::<Vec<_>>().join(" x ");
        let mut lines = vec![
            (
                "sites",
                format!(
                    "{} transmitters, {} receivers, {} paths",
                    geometry.transmitters().len(),
                    geometry.receivers().len(),
                    radar.paths().len()
                ),
            ),
            ("snapshot", format!("{} samples", product(radar.data_shape()))),
            extent(&radar),
            ("bandwidth", format!("{:.4e} Hz", radar.waveform().bandwidth())),
            ("resolution", format!("{:.4e} m (c / W)", radar.resolution())),
            (
                "grid",
                format!(
                    "{} cells, {} m apart",
                    product(radar.grid().shape()),
                    radar.grid().spacing()
                ),
            ),
            ("fast path", format!("echoes within {:.1e} of the waveform", radar.lattice_error())),
        ];
        lines.extend(motion(&radar));
        lines.iter().for_each(|(name, text)| console.say(format_args!("{name:<11}{text}")));
        let Some(folder) = &arguments.out else { return Ok(()) };
        let mut figures = site_figures(&scenario, &radar, console)?;
        let waveform = (radar.waveform().typetag_name(), radar.waveform());
        let correlations = match radar.spec().sampling.spectrum() {
            Some(spectrum) => figures::response_correlation(&spectrum),
            None => figures::correlations(&[waveform])?,
        };
        figures.push(("correlations", correlations));
        save_figures(folder, &figures, console)
    })
}

/// What a record covers, in time or in frequency.
fn extent(radar: &Radar) -> (&'static str, String) {
    let Some(spectrum) = radar.spec().sampling.spectrum() else {
        let window = radar.recorded_window();
        let (first, last) = (window.start, window.time(window.samples - 1));
        return ("window", format!("{first:.6e} to {last:.6e} s after transmission"));
    };
    let (used, span) = (spectrum.tones().len(), spectrum.span());
    // Frequencies that are a step apart repeat their echoes after one over it.
    let repeat = (spectrum.unambiguous_delay(2.0 * used as f64 / span))
        .map(|delay| format!("; echoes repeat after {delay:.4e} s"))
        .unwrap_or_default();
    ("response", format!("{used} frequencies over {span:.4e} Hz{repeat}"))
}

/// The train, and the velocities that it tells apart.
fn motion(radar: &Radar) -> impl Iterator<Item = (&'static str, String)> {
    let train = radar.spec().pulses.map(|own| {
        let (count, interval, length) = (own.count, own.interval, own.duration());
        ("train", format!("{count} pulses, {interval:.4e} s apart, in {length:.4e} s"))
    });
    let velocity = match (radar.grid().max_speed(), radar.velocity_resolution()) {
        (Some(speed), Some(resolution)) => {
            Some(format!("up to {speed} m/s, with a resolution of {resolution:.4e} m/s (c / f T)"))
        }
        _ => train
            .is_some()
            .then(|| "not searched: the pulses are summed, for targets at rest".into()),
    };
    train.into_iter().chain(velocity.map(|text| ("velocity", text)))
}
