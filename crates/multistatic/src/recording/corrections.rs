//! The keys of the `recording` table that undo faults in the samples as they are read.

use multistatic_diagnose::repair;

use crate::{Complex64, Error, Result, Scenario, check, fitting};

#[derive(Clone, Debug, Default)]
pub(super) struct Corrections {
    blank_spikes: bool,
    remove_mean: bool,
    conjugate: bool,
    /// For each receiver, in cycles a sample.
    offsets: Vec<f64>,
    /// For each receiver, in samples a snapshot.
    drifts: Vec<f64>,
    is_real: bool,
    windows_of_a_receiver: usize,
    pulses: usize,
    /// From one pulse to the next, in samples and in snapshots.
    pulse_step: [f64; 2],
}

impl Corrections {
    pub fn new(scenario: &Scenario) -> Result<Self> {
        let (settings, sampling) = (&scenario.recording, &scenario.radar.sampling);
        let receivers = scenario.radar.geometry.receivers().len();
        let for_each = |key: &str, values: &[f64], factor: f64| {
            if !values.is_empty() && sampling.has_responses() {
                return Err(Error::parameter(
                    key,
                    "is for samples over time, not responses; leave it out",
                ));
            } else if values.len() > 1 && values.len() != receivers {
                let message = format!(
                    "must be one value, or one for each of {receivers} receivers, but has {}",
                    values.len()
                );
                return Err(Error::parameter(key, message));
            }
            let scaled = |value: &f64| check::finite(key, value * factor).map(|()| value * factor);
            values.iter().cycle().take(receivers).map(scaled).collect::<Result<Vec<_>>>()
        };
        if settings.conjugate && sampling.carrier.is_some() {
            let message = "is for complex samples, but `sampling.carrier` says that these are real; leave it out";
            return Err(Error::parameter("recording.conjugate", message));
        }
        let (spec, pulses) = (&scenario.radar, fitting::pulse_count(&scenario.radar));
        let interval = spec.pulses.map_or(0.0, |pulses| pulses.interval);
        let between = sampling.snapshot_interval.or(settings.interval).or(spec.snapshot_interval());
        Ok(Self {
            blank_spikes: settings.blank_spikes,
            remove_mean: settings.remove_mean,
            conjugate: settings.conjugate,
            offsets: for_each(
                "recording.frequency_offset",
                &settings.frequency_offset,
                sampling.period,
            )?,
            drifts: for_each("recording.drift", &settings.drift, sampling.period.recip())?,
            is_real: sampling.carrier.is_some(),
            windows_of_a_receiver: pulses * spec.channel_shape()[1..].iter().product::<usize>(),
            pulses,
            pulse_step: [interval / sampling.period, between.map_or(0.0, |own| interval / own)],
        })
    }

    /// Corrects the snapshot with this index, whose records have so many `samples`.
    pub fn apply(&self, index: usize, snapshot: &mut [Complex64], samples: usize) {
        let is_idle = !(self.blank_spikes || self.remove_mean || self.conjugate);
        if is_idle && self.offsets.is_empty() && self.drifts.is_empty() {
            return;
        }
        for (row, record) in snapshot.chunks_mut(samples).enumerate() {
            // Samples that cannot be used are left for the search to name.
            if record.iter().all(|own| own.is_finite() && (own.im == 0.0 || !self.is_real)) {
                self.correct(row / self.windows_of_a_receiver, index, row % self.pulses, record);
            }
        }
    }

    fn correct(&self, receiver: usize, snapshot: usize, pulse: usize, record: &mut [Complex64]) {
        // Oscillators and clocks run on from one pulse to the next.
        let [start, share] = self.pulse_step.map(|step| step * pulse as f64);
        let snapshots = snapshot as f64 + share;
        if self.blank_spikes {
            repair::blank_spikes(record);
        }
        if self.remove_mean {
            repair::remove_mean(record);
        }
        if self.conjugate {
            record.iter_mut().for_each(|sample| *sample = sample.conj());
        }
        if let Some(&cycles) = self.offsets.get(receiver).filter(|&&own| own != 0.0) {
            repair::retune(record, start, cycles, self.is_real);
        }
        if let Some(drift) = self.drifts.get(receiver).filter(|&&own| own != 0.0 && snapshots > 0.0)
        {
            repair::advance(record, drift * snapshots, self.is_real);
        }
    }
}
