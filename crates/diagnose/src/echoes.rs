//! The single echoes on each path, found with no trust in the geometry or the timing.

use multistatic_engine::{DelayRange, Echo, PathEcho, Radar, Scanner};
use multistatic_model::{Complex64, Path, Result, vector};

/// The least energy of an echo. Noise reaches it once in 20,000 independent delays.
const LEAST_ENERGY: f64 = 10.0;
const MOST_ON_A_PATH: usize = 8;
/// A measured echo is fitted as several within this many 1 / W, and leaves a residue within the
/// second distance that has up to the given share of its energy.
const CLUSTER: f64 = 2.0;
const RESIDUE_REACH: f64 = 6.0;
const RESIDUE: f64 = 0.1;

/// The variances of a measured echo's delay, in 1 / W², that come of its shape. Paths are weak where
/// antennas are heard from the side, which changes that shape, so one part grows as the energy falls.
const SHAPE_VARIANCE: f64 = 0.005;
const OBLIQUE_VARIANCE: f64 = 0.001;
const WIDEST_VARIANCE: f64 = 0.25;

/// An echo. Times are in units of 1 / W.
#[derive(Clone, Copy, Debug)]
pub struct Arrival {
    /// Its delay.
    pub delay: f64,
    /// The variance of that delay.
    pub variance: f64,
    /// Its energy, in units of the noise variance.
    pub energy: f64,
}

/// For each path, its echoes, the strongest first.
pub type Arrivals = Vec<Vec<Arrival>>;

/// A scanner that holds `snapshot`.
pub fn loaded(radar: &Radar, snapshot: &[Complex64]) -> Result<Scanner> {
    let mut scanner = Scanner::new(radar);
    scanner.load(snapshot)?;
    Ok(scanner)
}

/// For each path of a channel, delays in seconds with the matched filter's energy there, beyond the
/// known interference.
pub fn matched_filters(scanner: &mut Scanner, channel: usize) -> Result<Vec<Vec<[f64; 2]>>> {
    let window = scanner.residual(channel).to_vec();
    scanner.matched_filters(channel, &window, DelayRange::Wide)
}

/// Every channel's echoes, of which a path may have so many.
fn echoes(scanner: &mut Scanner, most: usize) -> Result<Vec<PathEcho>> {
    let mut all = Vec::new();
    for channel in 0..scanner.radar().channels().len() {
        all.extend(scanner.channel_echoes(channel, DelayRange::Wide, LEAST_ENERGY, most)?);
    }
    Ok(all)
}

/// The echoes in a snapshot.
pub fn arrivals(radar: &Radar, snapshot: &[Complex64]) -> Result<Arrivals> {
    let (mut scanner, bandwidth) = (loaded(radar, snapshot)?, radar.waveform().bandwidth());
    let mut all = vec![Vec::new(); radar.paths().len()];
    for echo in echoes(&mut scanner, MOST_ON_A_PATH)? {
        let PathEcho { path, delay, standard_error, energy, .. } = echo;
        let variance = (standard_error * bandwidth).powi(2);
        all[path].push(Arrival { delay: delay * bandwidth, variance, energy });
    }
    all.iter_mut().for_each(|own| own.sort_by(|a, b| b.energy.total_cmp(&a.energy)));
    let is_split = |own: &&Vec<Arrival>| {
        own.iter().skip(1).any(|other| (other.delay - own[0].delay).abs() < CLUSTER)
    };
    if 2 * all.iter().filter(is_split).count() > all.iter().filter(|own| !own.is_empty()).count() {
        for (index, channel) in radar.channels().iter().enumerate() {
            let filters = matched_filters(&mut scanner, index)?;
            let paths = all[channel.path_indices()].iter_mut().zip(&filters);
            paths.for_each(|(own, outputs)| *own = merged(own, outputs, bandwidth));
        }
        allow_for_shapes(radar, &mut all);
    }
    Ok(all)
}

/// Adds the variance that comes of each echo's shape. It goes by the echo as it was received, not by
/// its energy over the noise: noise that is estimated from few records differs widely between receivers.
fn allow_for_shapes(radar: &Radar, all: &mut Arrivals) {
    let unit_energy = |(&path, [least, greatest]): (&Path, &[f64; 2])| {
        vector::energy(&radar.signatures_around(path, (least + greatest) / 2.0, 0.0)[0])
    };
    let units: Vec<f64> = radar.paths().iter().zip(radar.delay_ranges()).map(unit_energy).collect();
    let gains = all.iter().zip(&units).filter_map(|(own, unit)| Some(own.first()?.energy / unit));
    let strongest = gains.filter(|own| own.is_finite()).fold(0.0, f64::max);
    for (echoes, unit) in all.iter_mut().zip(units) {
        for own in echoes {
            let oblique = OBLIQUE_VARIANCE * strongest * unit / own.energy;
            own.variance += oblique.min(WIDEST_VARIANCE) + SHAPE_VARIANCE;
        }
    }
}

/// One echo at the matched filter's peak for each cluster of `parts`, unless it is a residue.
fn merged(parts: &[Arrival], outputs: &[[f64; 2]], bandwidth: f64) -> Vec<Arrival> {
    let peak_near = |part: &Arrival| {
        let is_peak = |three: &&[[f64; 2]]| {
            (three[1][0] * bandwidth - part.delay).abs() < CLUSTER / 2.0
                && three[1][1] >= three[0][1].max(three[2][1])
        };
        let three =
            outputs.windows(3).filter(is_peak).max_by(|a, b| a[1][1].total_cmp(&b[1][1]))?;
        let (delay, energy) = (vertex([three[0], three[1], three[2]]).0 * bandwidth, three[1][1]);
        // The bound for a flat spectrum.
        (energy > LEAST_ENERGY).then_some(Arrival { delay, variance: 0.15 / energy, energy })
    };
    let mut peaks: Vec<_> = parts.iter().filter_map(peak_near).collect();
    peaks.sort_by(|a, b| b.energy.total_cmp(&a.energy));
    let mut kept: Vec<Arrival> = Vec::new();
    for peak in peaks {
        let is_part_of = |stronger: &Arrival| match (stronger.delay - peak.delay).abs() {
            ..CLUSTER => true,
            ..RESIDUE_REACH => peak.energy < RESIDUE * stronger.energy,
            _ => false,
        };
        if !kept.iter().any(is_part_of) {
            kept.push(peak);
        }
    }
    kept
}

/// Where the parabola through three points is highest, within their span, and minus its second
/// derivative.
pub(crate) fn vertex([[x0, y0], [x1, y1], [x2, y2]]: [[f64; 2]; 3]) -> (f64, f64) {
    let (rise, fall) = ((y1 - y0) / (x1 - x0), (y2 - y1) / (x2 - x1));
    let curvature = 2.0 * (rise - fall) / (x2 - x0);
    match curvature > 0.0 {
        true => (((x0 + x1) / 2.0 + rise / curvature).clamp(x0, x2), curvature),
        false => (if y0 > y2 { x0 } else { x2 }, 0.0),
    }
}

/// `snapshot` less its echoes, of which a path may have so many.
pub(crate) fn without_echoes(
    radar: &Radar,
    snapshot: &[Complex64],
    most: usize,
) -> Result<Vec<Complex64>> {
    let echoes = echoes(&mut loaded(radar, snapshot)?, most)?.into_iter();
    let opposite = echoes.map(|echo| Echo::new(radar.paths()[echo.path], echo.delay, -echo.gain));
    let mut rest = snapshot.to_vec();
    radar.add_echoes(&opposite.collect::<Vec<_>>(), &mut rest);
    Ok(rest)
}

/// For each receiver, the whitened energy that a few echoes on each path leave.
pub(crate) fn energies_left(radar: &Radar, snapshot: &[Complex64]) -> Result<Vec<f64>> {
    let scanner = loaded(radar, &without_echoes(radar, snapshot, 3)?)?;
    let mut energies = vec![0.0; radar.geometry().receivers().len()];
    for (index, channel) in radar.channels().iter().enumerate() {
        energies[channel.receiver()] += vector::energy(scanner.residual(index));
    }
    Ok(energies)
}
