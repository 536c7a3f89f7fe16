//! Every site's delay at once, from an echo whose true delays are known: the direct path, or a
//! reference target.

use multistatic_engine::Radar;
use multistatic_model::Path;
use multistatic_model::real::median;

use crate::echoes::{Arrival, Arrivals};
use crate::statistics::Estimate;

/// An echo belongs to the beacon if it is within this many 1 / W of the fit, beside its own error.
const TOLERANCE: f64 = 0.25;

/// How late each site is, in 1 / W. A delay that all share is counted with the receivers.
#[derive(Clone, Debug)]
pub struct SiteDelays {
    /// For each transmitter.
    pub transmitters: Vec<Estimate>,
    /// For each receiver.
    pub receivers: Vec<Estimate>,
    /// Whether the fit is unlikely for any echo but the beacon's: one delay serves most paths, or
    /// spare paths agree that tell the beacon from a scatterer.
    pub is_checked: bool,
    /// The median energy of the beacon's echoes.
    pub energy: f64,
}

/// A path, and by how much its strongest echo is late.
struct Lag {
    path: Path,
    expected: f64,
    late: Estimate,
    energy: f64,
}

/// The delays that put each path's strongest echo at the delay that it is `expected` at, in seconds,
/// if they do so on three paths in four.
pub fn site_delays(
    radar: &Radar,
    arrivals: &Arrivals,
    expected: impl Fn(Path) -> f64,
) -> Option<SiteDelays> {
    let lag = |(&path, echoes): (&Path, &Vec<Arrival>)| {
        let (echo, expected) = (echoes.first()?, expected(path) * radar.waveform().bandwidth());
        let late = Estimate { value: echo.delay - expected, error: echo.variance.sqrt() };
        Some(Lag { path, expected, late, energy: echo.energy })
    };
    let mut lags: Vec<Lag> = radar.paths().iter().zip(arrivals).filter_map(lag).collect();
    let [sent, received] = polish(radar, &lags, |own| own.late.value);
    let misfit =
        |own: &Lag| own.late.value - sent[own.path.transmitter] - received[own.path.receiver];
    lags.retain(|own| misfit(own).abs() < TOLERANCE + 4.0 * own.late.error);
    if 4 * lags.len() < 3 * radar.paths().len() {
        return None;
    }
    let (transmitters, receivers) = least_squares(&lags, &sent, received.len());
    Some(SiteDelays {
        transmitters,
        receivers,
        is_checked: is_checked(radar, &lags),
        energy: median(lags.iter().map(|own| own.energy))?,
    })
}

fn is_checked(radar: &Radar, lags: &[Lag]) -> bool {
    let sharing = |lag: &Lag| {
        lags.iter().filter(|own| (own.late.value - lag.late.value).abs() < TOLERANCE).count()
    };
    let most_shared = lags.iter().take(64).map(sharing).max().unwrap_or(0);
    // A scatterer's delay is a transmitter's part plus a receiver's, which the direct path's is not.
    let [sent, received] = polish(radar, lags, |own| own.expected);
    let is_telling = |own: &Lag| {
        (own.expected - sent[own.path.transmitter] - received[own.path.receiver]).abs()
            > 8.0 * TOLERANCE
    };
    most_shared >= 3 && 4 * most_shared > 3 * lags.len()
        || lags.len() == radar.paths().len() && lags.iter().any(is_telling)
        || 4 * lags.iter().filter(|own| is_telling(own)).count() > radar.paths().len()
}

/// Tukey's median polish: `value` as a transmitter's part plus a receiver's, whatever a few paths say.
fn polish(radar: &Radar, lags: &[Lag], value: impl Fn(&Lag) -> f64) -> [Vec<f64>; 2] {
    let geometry = radar.geometry();
    let mut parts = [geometry.transmitters(), geometry.receivers()].map(|own| vec![0.0; own.len()]);
    let sites = |own: &Lag| [own.path.transmitter, own.path.receiver];
    for role in [1, 0].repeat(4) {
        for site in 0..parts[role].len() {
            let own = lags.iter().filter(|own| sites(own)[role] == site);
            let rest = own.map(|own| value(own) - parts[1 - role][sites(own)[1 - role]]);
            parts[role][site] = median(rest).unwrap_or(0.0);
        }
    }
    parts
}

/// Only sums of a transmitter's and a receiver's delay show. Of the ways to share them out, this
/// gives the one with a punctual transmitter that needs the least delay in all.
fn least_squares(lags: &[Lag], start: &[f64], receivers: usize) -> (Vec<Estimate>, Vec<Estimate>) {
    let fit = |count: usize, others: &[Estimate], sites: fn(Path) -> [usize; 2]| {
        let of_site = |site: usize| {
            let own = lags.iter().filter(|own| sites(own.path)[0] == site);
            let rest = |own: &Lag| Estimate {
                value: own.late.value - others[sites(own.path)[1]].value,
                ..own.late
            };
            let rest: Vec<_> = own.map(rest).collect();
            if rest.is_empty() { Estimate::default() } else { Estimate::pooled(&rest) }
        };
        (0..count).map(of_site).collect::<Vec<_>>()
    };
    let mut sent: Vec<_> = start.iter().map(|&value| Estimate { value, error: 0.0 }).collect();
    let mut received = Vec::new();
    for _ in 0..10 {
        received = fit(receivers, &sent, |path| [path.receiver, path.transmitter]);
        sent = fit(start.len(), &received, |path| [path.transmitter, path.receiver]);
    }
    let total = |shift: f64| {
        let of_receivers: f64 = received.iter().map(|own| (own.value + shift).abs()).sum();
        of_receivers + sent.iter().map(|own| (own.value - shift).abs()).sum::<f64>()
    };
    let shifts = sent.iter().map(|own| own.value);
    let shift = shifts.min_by(|&a, &b| total(a).total_cmp(&total(b))).unwrap_or(0.0);
    sent.iter_mut().for_each(|own| own.value -= shift);
    received.iter_mut().for_each(|own| own.value += shift);
    (sent, received)
}
