//! Single echoes, found at each receiver with no knowledge of the geometry.

use multistatic_model::{Complex64, Result, check};

use super::channel::ChannelFit;
use super::newton::{Fit, Quadratic, levenberg_marquardt};
use crate::radar::Arrival;
use crate::scan::{DelayRange, Scanner};

/// A peak of the matched filter may lack this share of its echo's energy, by lying between nodes
/// or beside an echo that is fitted already.
const PEAK_LOSS: f64 = 0.3;
/// The last fit ends when a step promises less energy than this.
const CONVERGED: f64 = 0.05;
/// Earlier fits end at this share of the newest echo's energy, as later echoes move them anyway.
const ROUGHLY: f64 = 0.01;
/// Echoes of one path stay this many 1 / W apart. Closer ones would model any flaw of the waveform
/// by huge gains of opposite sign.
const LEAST_GAP: f64 = 0.2;
/// Delays are multiples of this many 1 / W, which leaves under -90 dB of an echo. Without it, the
/// many steps that measured echoes take would magnify rounding errors into other results.
const QUANTUM: f64 = 1.0 / 65536.0;

/// One echo on one path, as [`Scanner::echoes`] finds it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PathEcho {
    /// Its index among [`Radar::paths`](crate::Radar::paths).
    pub path: usize,
    /// Its delay, in seconds.
    pub delay: f64,
    /// The standard error of that delay, in seconds, with the channel's other echoes unknown too.
    /// It is at most 1 / W.
    pub standard_error: f64,
    /// Its Doppler shift, in hertz, or 0 unless velocities are searched.
    pub doppler: f64,
    /// The standard error of that shift, in hertz, or 0 unless velocities are searched.
    pub doppler_error: f64,
    /// The energy that it adds to the channel's other echoes, in units of the noise variance.
    pub energy: f64,
    /// The factor on the waveform.
    pub gain: Complex64,
}

impl Scanner {
    /// The echoes that explain the snapshot beyond the known interference, by path and then by
    /// delay. Each adds at least `least_energy` noise variances, and a channel has at most
    /// `most` for each of its paths. Where velocities are searched, that least energy rises by a few
    /// noise variances, so that noise makes no more echoes for having Doppler shifts to choose from.
    ///
    /// In each channel it takes the highest peak of the matched filters, fits all delays so far
    /// together, subtracts those echoes and looks again. So sidelobes and other transmitters'
    /// signals are not mistaken for echoes. It looks at the delays and the Doppler shifts that
    /// the grid has, and ignores what has been [rejected](Self::reject).
    pub fn echoes(&mut self, least_energy: f64, most: usize) -> Result<Vec<PathEcho>> {
        self.echoes_from(0..self.radar().channels().len(), &[], least_energy, most)
    }

    /// The same in some `channels`, starting at the delays of `known` echoes, which are sorted by path.
    #[doc(hidden)]
    pub fn echoes_from(
        &self,
        channels: impl Iterator<Item = usize>,
        known: &[PathEcho],
        least_energy: f64,
        most: usize,
    ) -> Result<Vec<PathEcho>> {
        check::positive("least_energy", least_energy)?;
        let (radar, range) = (self.radar(), DelayRange::Region);
        self.prepare_filters(range)?;
        let arrival = |own: &PathEcho| {
            let rate = radar.train().rate(own.doppler);
            Arrival::new(radar.paths()[own.path].transmitter, own.delay, rate)
        };
        let in_channel = |channel: usize| {
            let paths = radar.channels()[channel].path_indices();
            let [first, end] =
                [paths.start, paths.end].map(|path| known.partition_point(|own| own.path < path));
            let start = EchoFit::empty(channel)
                .refit(self, known[first..end].iter().map(arrival).collect());
            self.completed(start, range, least_energy, most)
        };
        Ok(radar.each(channels, in_channel).into_iter().collect::<Result<Vec<_>>>()?.concat())
    }

    /// The [`echoes`](Self::echoes) of one channel, at the delays of any `range`.
    #[doc(hidden)]
    pub fn channel_echoes(
        &self,
        channel: usize,
        range: DelayRange,
        least_energy: f64,
        most: usize,
    ) -> Result<Vec<PathEcho>> {
        self.completed(EchoFit::empty(channel), range, least_energy, most)
    }

    /// Adds to `fit` the echoes that it lacks.
    fn completed(
        &self,
        mut fit: EchoFit,
        range: DelayRange,
        least_energy: f64,
        most: usize,
    ) -> Result<Vec<PathEcho>> {
        let (channel, least_energy) =
            (fit.channel, least_energy + self.radar().doppler_noise_gain()?);
        let paths = self.radar().channels()[channel].paths().len();
        // An echo takes three real numbers; with many more, they would fit noise exactly.
        let most = most.saturating_mul(paths).min(self.radar().whitened_len().div_ceil(3));
        loop {
            self.check_progress()?;
            let residual =
                fit.echoes.residual(self.radar(), channel, self.whitened(channel), &fit.gains);
            let Some((arrival, peak)) = self.highest_peak(channel, &residual, range)? else {
                break;
            };
            if peak < (1.0 - PEAK_LOSS) * least_energy {
                break;
            }
            // The peak may be only what the last, rough fit has left of a stronger echo.
            let (tolerance, rough) = (CONVERGED.max(ROUGHLY * peak), fit.likelihood.energy);
            fit = fit.optimised(self, tolerance);
            if fit.likelihood.energy - rough > PEAK_LOSS * peak {
                continue;
            }
            if fit.gains.len() >= most {
                // Beside what is left, polishing gains nothing, and it would take most of the time.
                while let Some(weak) = fit.weakest_below(least_energy) {
                    fit = fit.without(self, weak);
                }
                return Ok(fit.describe(self));
            }
            let more = fit
                .refit(self, [fit.echoes.arrivals(), &[arrival]].concat())
                .optimised(self, tolerance);
            if more.likelihood.energy - fit.likelihood.energy < least_energy {
                break;
            }
            fit = more;
        }
        fit = fit.optimised(self, CONVERGED);
        while let Some(fewer) = fit.without_a_needless_one(self, least_energy) {
            fit = fewer;
        }
        Ok(fit.describe(self))
    }
}

/// One channel's echoes, each with a delay of its own.
struct EchoFit {
    channel: usize,
    echoes: ChannelFit,
    likelihood: Quadratic,
    gains: Vec<Complex64>,
}

impl Fit for EchoFit {
    fn likelihood(&self) -> &Quadratic {
        &self.likelihood
    }
}

impl EchoFit {
    fn empty(channel: usize) -> Self {
        let (echoes, likelihood) = (ChannelFit::default(), Quadratic::zero(0));
        Self { channel, echoes, likelihood, gains: Vec::new() }
    }

    fn refit(&self, scanner: &Scanner, mut arrivals: Vec<Arrival>) -> Self {
        let bandwidth = scanner.radar().waveform().bandwidth();
        keep_apart(&mut arrivals, LEAST_GAP / bandwidth, scanner.radar().velocity_lever());
        let quantum = QUANTUM / bandwidth;
        arrivals.iter_mut().for_each(|own| own.delay = (own.delay / quantum).round() * quantum);
        let (channel, data) = (self.channel, Some(scanner.whitened(self.channel)));
        let echoes = self.echoes.refit(scanner.radar(), channel, data, arrivals);
        let (likelihood, gains) = echoes.likelihood(None);
        Self { channel, echoes, likelihood, gains }
    }

    fn optimised(self, scanner: &Scanner, tolerance: f64) -> Self {
        let reach = scanner.radar().waveform().bandwidth().recip();
        levenberg_marquardt(scanner, self, reach, tolerance, |fit, step| {
            let least = tolerance / step.len() as f64;
            // An echo that stays keeps its products.
            let taken = |(index, &step): (usize, &f64)| match fit.likelihood.diagonal(index)
                * step
                * step
            {
                change if change > least => step,
                _ => 0.0,
            };
            let step: Vec<f64> = step.iter().enumerate().map(taken).collect();
            fit.refit(scanner, fit.echoes.stepped(scanner.radar(), &step))
        })
    }

    fn without(&self, scanner: &Scanner, index: usize) -> Self {
        let arrivals = self.echoes.arrivals();
        self.refit(scanner, [&arrivals[..index], &arrivals[index + 1..]].concat())
    }

    /// The echo that adds the least to the others, if that is under `least_energy`.
    fn weakest_below(&self, least_energy: f64) -> Option<usize> {
        let energies = self.echoes.contributions(1).into_iter().map(|own| own.0).enumerate();
        energies
            .filter(|own| own.1 < least_energy)
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .map(|own| own.0)
    }

    /// Drops an echo that adds less than `least_energy` to the others, as they stand or, if one is
    /// close to it, once they have moved.
    fn without_a_needless_one(&self, scanner: &Scanner, least_energy: f64) -> Option<Self> {
        let without = |index: usize| self.without(scanner, index).optimised(scanner, CONVERGED);
        if let Some(weak) = self.weakest_below(least_energy) {
            return Some(without(weak));
        }
        let (arrivals, energies) = (self.echoes.arrivals(), self.echoes.contributions(1));
        let weaker = |a: usize, b: usize| if energies[b].0 < energies[a].0 { b } else { a };
        let (reach, lever) =
            (scanner.radar().waveform().bandwidth().recip(), scanner.radar().velocity_lever());
        let is_close =
            |&later: &usize| is_within(&arrivals[later - 1], &arrivals[later], reach, lever);
        let mut fewer =
            (1..arrivals.len()).filter(is_close).map(|later| without(weaker(later - 1, later)));
        fewer.find(|fewer| self.likelihood.energy - fewer.likelihood.energy < least_energy)
    }

    /// By path, and then by delay.
    fn describe(&self, scanner: &Scanner) -> Vec<PathEcho> {
        let (radar, energies) = (scanner.radar(), self.echoes.contributions(1));
        let channel = &radar.channels()[self.channel];
        let variances = self.likelihood.variances(radar.waveform().bandwidth().recip());
        let (frequency, scale) =
            (radar.train().frequency, scanner.noise_scale().sqrt() / radar.integration_gain());
        let echo = |(index, own): (usize, &Arrival)| PathEcho {
            path: channel.path_indices().start
                + channel.paths().partition_point(|path| path.transmitter < own.transmitter),
            delay: own.delay,
            standard_error: variances[index].sqrt(),
            doppler: 0.0 - frequency * own.rate,
            doppler_error: variances
                .get(self.gains.len() + index)
                .map_or(0.0, |own| frequency * own.sqrt() / radar.velocity_lever()),
            energy: energies[index].0,
            gain: self.gains[index] * scale,
        };
        let mut echoes: Vec<_> = self.echoes.arrivals().iter().enumerate().map(echo).collect();
        echoes.sort_by(|a, b| a.path.cmp(&b.path).then(a.delay.total_cmp(&b.delay)));
        echoes
    }
}

/// Whether two echoes of one path are under `reach` seconds apart, in delay and in rate times `lever`.
fn is_within(first: &Arrival, later: &Arrival, reach: f64, lever: f64) -> bool {
    first.transmitter == later.transmitter
        && (later.delay - first.delay).max(lever * (later.rate - first.rate).abs()) < reach
}

/// Sorts `arrivals`, and spreads each transmitter's evenly around their middle where they are
/// closer than `gap` seconds.
fn keep_apart(arrivals: &mut [Arrival], gap: f64, lever: f64) {
    arrivals.sort_by(|a, b| a.transmitter.cmp(&b.transmitter).then(a.delay.total_cmp(&b.delay)));
    let runs = arrivals.chunk_by_mut(|a, b| is_within(a, b, 0.99 * gap, lever));
    for run in runs.filter(|run| run.len() > 1) {
        let middle = run.iter().map(|own| own.delay).sum::<f64>() / run.len() as f64;
        let first = middle - gap * (run.len() - 1) as f64 / 2.0;
        run.iter_mut().enumerate().for_each(|(index, own)| own.delay = first + gap * index as f64);
    }
}
