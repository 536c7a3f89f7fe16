//! What each path has at the delays that the targets of a joint fit predict.

use multistatic_model::Complex64;

use super::channel::ChannelFit;
use super::joint::JointFit;
use super::newton::{Fit, Quadratic, levenberg_marquardt};
use crate::radar::Arrival;
use crate::scan::Scanner;

/// Released delays have settled when a step promises less than this share of the channel's energy.
const SETTLED: f64 = 0.002;

/// One target's echo on one path.
#[derive(Clone, Copy, Debug, Default)]
pub struct PredictedEcho {
    /// The delay that the target's position predicts, in seconds.
    pub delay: f64,
    /// The energy that an echo of that delay adds to all others, in units of the noise variance.
    pub energy: f64,
    /// The share of such an echo that neither other echoes nor the known interference hide.
    pub visibility: f64,
    /// How much later than predicted the echo comes, in seconds.
    pub offset: f64,
    /// The standard error of that offset, in seconds.
    pub standard_error: f64,
    /// Where velocities are searched, the same two for the delay's rate, times the lever.
    pub doppler: Option<[f64; 2]>,
}

impl JointFit {
    /// The echoes in a channel, by target and then by path, and the energy that they explain.
    /// Offsets are those of one Newton step, which holds up to about 0.4 / W.
    #[doc(hidden)]
    pub fn predicted_echoes(&self, channel: usize) -> (Vec<PredictedEcho>, f64) {
        let fit = self.channel(channel);
        let ((likelihood, gains), energies) = (fit.likelihood(None), fit.contributions(1));
        let newton_step = |unknown: usize| {
            let gradient = likelihood.gradient.get(unknown)?;
            let information = likelihood.diagonal(unknown).max(f64::MIN_POSITIVE);
            Some([gradient / information, information.sqrt().recip()])
        };
        let echo = |(index, arrival): (usize, &Arrival)| {
            let (energy, alone) = (energies[index].0, gains[index].norm_sqr() * fit.norm(index));
            let [offset, standard_error] = newton_step(index).unwrap_or_default();
            PredictedEcho {
                delay: arrival.delay,
                energy,
                visibility: if alone > 0.0 { (energy / alone).min(1.0) } else { 0.0 },
                offset,
                standard_error,
                doppler: newton_step(gains.len() + index),
            }
        };
        (fit.arrivals().iter().enumerate().map(echo).collect(), likelihood.energy)
    }

    /// Lets those of a channel's `echoes` that have more than `least_energy` take the delays that
    /// fit best, and corrects their offsets. Returns what all then leave of the whitened data.
    #[doc(hidden)]
    pub fn release_delays(
        &self,
        scanner: &Scanner,
        channel: usize,
        echoes: &mut [PredictedEcho],
        least_energy: f64,
    ) -> Vec<Complex64> {
        let (radar, data) = (scanner.radar(), scanner.whitened(channel));
        let released = |fit: ChannelFit| {
            let (mut likelihood, gains) = fit.likelihood(None);
            let held = (0..likelihood.gradient.len())
                .filter(|&index| echoes[index % echoes.len()].energy <= least_energy);
            held.for_each(|index| likelihood.hold(index));
            Released { fit, likelihood, gains }
        };
        let start = released(self.channel(channel).clone());
        let (reach, tolerance) =
            (0.5 / radar.waveform().bandwidth(), 1.0 + SETTLED * start.likelihood.energy);
        let end = levenberg_marquardt(scanner, start, reach, tolerance, |own, step| {
            released(own.fit.refit(radar, channel, Some(data), own.fit.stepped(radar, step)))
        });
        let settled = end.fit.stepped(radar, &end.likelihood.step(0.0, reach).0);
        for ((echo, own), predicted) in
            echoes.iter_mut().zip(settled).zip(self.channel(channel).arrivals())
        {
            echo.offset = own.delay - predicted.delay;
            if let Some([offset, _]) = &mut echo.doppler {
                *offset = (own.rate - predicted.rate) * radar.velocity_lever();
            }
        }
        end.fit.residual(radar, channel, data, &end.gains)
    }
}

struct Released {
    fit: ChannelFit,
    likelihood: Quadratic,
    gains: Vec<Complex64>,
}

impl Fit for Released {
    fn likelihood(&self) -> &Quadratic {
        &self.likelihood
    }
}
