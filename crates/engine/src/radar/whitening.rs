//! From a snapshot to the whitened windows that are searched.
//!
//! Pulses have independent noise, so each is whitened alone. Where velocities are searched, a
//! channel's window holds one pulse after another. Otherwise the pulses are summed, and the train
//! is searched as one pulse of as much energy.

use multistatic_model::{Columns, Complex64, Error, ErrorKind, Result, Subspace, vector};

use super::{Channel, Radar};
use crate::lattice::Conversion;

/// Beyond this whitened energy, rounding errors in the samples alone exceed the noise.
const MAX_ENERGY: f64 = 1e32;

impl Radar {
    /// The number of values in a channel's whitened data, and in a signature: the samples of
    /// [`window`](Self::window), for each pulse if velocities are searched.
    pub fn whitened_len(&self) -> usize {
        self.window().samples * if self.searches_velocity() { self.pulses() } else { 1 }
    }

    /// The factor by which summing the pulses raises an echo's amplitude over the noise.
    pub(crate) fn integration_gain(&self) -> f64 {
        if self.searches_velocity() { 1.0 } else { (self.pulses() as f64).sqrt() }
    }

    /// Checks a snapshot, converts it to baseband samples, and whitens it. The result has one
    /// column for each channel.
    pub fn whiten(&self, data: &[Complex64]) -> Result<Columns> {
        let mut whitened = Columns::zeros(self.whitened_len(), self.channels().len());
        self.whiten_into(data, &mut whitened)?;
        Ok(whitened)
    }

    pub(crate) fn whiten_into(&self, data: &[Complex64], whitened: &mut Columns) -> Result<()> {
        if data.len() != self.data_len() {
            let (shape, wanted, found) = (self.data_shape(), self.data_len(), data.len());
            return refuse(format!(
                "a snapshot must have the {wanted} values of shape {shape:?}, but has {found}"
            ));
        }
        let length = self.pulses() * self.0.recorded.samples;
        for (channel, out) in self.channels().iter().zip(whitened.iter_mut()) {
            self.whiten_record(channel, &data[channel.row * length..][..length], out)?;
        }
        Ok(())
    }

    fn whiten_record(
        &self,
        channel: &Channel,
        record: &[Complex64],
        out: &mut [Complex64],
    ) -> Result<()> {
        let (receiver, conversion) = (channel.receiver, &self.0.baseband.conversion);
        if matches!(**conversion, Conversion::Passband(_)) && record.iter().any(|own| own.im != 0.0)
        {
            return refuse("`sampling.carrier` is for real samples, but these are complex; leave it out for baseband data".into());
        }
        let (recorded, samples) = (self.0.recorded.samples, self.window().samples);
        let mut pulses = record.chunks_exact(recorded).map(|pulse| conversion.apply(pulse));
        out.chunks_exact_mut(samples)
            .zip(&mut pulses)
            .for_each(|(out, own)| out.copy_from_slice(&own));
        if pulses.len() > 0 {
            pulses.for_each(|pulse| vector::add_scaled(out, Complex64::ONE, &pulse));
            vector::scale(out, self.integration_gain().recip());
        }
        out.chunks_exact_mut(samples).for_each(|pulse| self.covariance(receiver).whiten(pulse));
        if (0.0..MAX_ENERGY).contains(&vector::energy(out)) {
            return Ok(());
        }
        let is_bad = |&index: &usize| {
            !record[index].is_finite() && !self.spec().sampling.unused.contains(&(index % recorded))
        };
        refuse(match (0..record.len()).find(is_bad) {
            Some(index) => {
                let pulse = self.spec().pulses.map(|_| format!(" of pulse {}", index / recorded));
                format!(
                    "sample {}{} of receiver {receiver} is {}; samples must be finite",
                    index % recorded,
                    pulse.unwrap_or_default(),
                    record[index]
                )
            }
            None => format!(
                "receiver {receiver} is over 300 dB above the stated noise; check `noise.power` and the samples' type"
            ),
        })
    }

    /// The span of a channel's whitened direct paths and clutter that are to be rejected. Where
    /// velocities are searched it is empty: those echoes leave the data as they are loaded.
    pub fn known_interference(&self, channel: usize) -> &Subspace {
        if self.searches_velocity() { &self.0.nothing } else { &self.0.known[channel] }
    }

    /// Whether `interference.static` takes the mean pulse out of a train.
    pub(crate) fn cancels_mean_pulse(&self) -> bool {
        self.spec().interference.is_static && self.pulses() > 1
    }

    /// Whether a channel's mean pulse loses anything, where velocities are searched.
    pub(crate) fn rejects_stationary(&self, channel: usize) -> bool {
        self.searches_velocity() && (self.cancels_mean_pulse() || self.0.known[channel].rank() > 0)
    }

    /// Reduces a channel's `mean` pulse to the part that it loses: all, or the declared echoes.
    pub(super) fn keep_stationary(&self, channel: usize, mean: &mut [Complex64]) {
        if !self.cancels_mean_pulse() {
            let mut rest = mean.to_vec();
            self.0.known[channel].reject(&mut rest);
            vector::add_scaled(mean, -Complex64::ONE, &rest);
        }
    }

    /// Takes that part out of each pulse of a channel's whitened `window`.
    pub(crate) fn reject_stationary(&self, channel: usize, window: &mut [Complex64]) {
        if self.rejects_stationary(channel) {
            let (share, samples) = ((self.pulses() as f64).recip(), self.window().samples);
            let mut mean = vec![Complex64::ZERO; samples];
            window
                .chunks_exact(samples)
                .for_each(|own| vector::add_scaled(&mut mean, share.into(), own));
            self.keep_stationary(channel, &mut mean);
            window
                .chunks_exact_mut(samples)
                .for_each(|own| vector::add_scaled(own, -Complex64::ONE, &mean));
        }
    }
}

fn refuse(message: String) -> Result<()> {
    Err(Error::new(ErrorKind::Data, message))
}
