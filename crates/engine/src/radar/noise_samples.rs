//! From recordings to the baseband samples that a noise model is fitted to.

use multistatic_model::{
    Columns, Complex64, Error, ErrorKind, NoiseSamples, Result, Subspace, vector,
};

use super::{Channel, RadarSpec};
use crate::lattice::{Baseband, Conversion};

/// Each receiver's records, as baseband samples and without the declared echoes. Their first baseband
/// sample is `start` seconds after transmission.
pub(super) fn gather(
    spec: &RadarSpec,
    channels: &[Channel],
    baseband: &Baseband,
    start: f64,
    recordings: &[&[Complex64]],
    target_free: bool,
) -> Result<NoiseSamples> {
    let rows: usize = spec.channel_shape().iter().product();
    let mut records = vec![Vec::new(); spec.geometry.receivers().len()];
    for recording in recordings {
        let samples = recording.len() / rows;
        let refusal = |wanted: &dyn std::fmt::Display| {
            let message = format!(
                "a recording to fit the noise to must have {rows} rows of {wanted}, but has {} values",
                recording.len()
            );
            Err(Error::new(ErrorKind::Data, message))
        };
        if let Conversion::Responses(responses) = &*baseband.conversion
            && samples != responses.values()
        {
            return refusal(&format_args!("{} frequencies", responses.values()));
        }
        if recording.is_empty() || recording.len() % rows != 0 {
            return refusal(&"equal length");
        }
        for channel in channels {
            let record = &recording[channel.row * samples..][..samples];
            let mut record = baseband.conversion.apply(record).into_owned();
            if !record.iter().all(|value| value.is_finite()) {
                return refusal(&"finite samples");
            }
            remove_declared_echoes(spec, channel, baseband, start, &mut record);
            records[channel.receiver].push(record);
        }
    }
    let mut samples = NoiseSamples::new(records, target_free);
    samples.occupied_band = (baseband.waveform.bandwidth() * baseband.period).min(1.0);
    Ok(samples)
}

/// Direct paths and clutter are there without any target, and are no noise. Their gains are
/// fitted, so a record that lacks them loses nothing.
fn remove_declared_echoes(
    spec: &RadarSpec,
    channel: &Channel,
    baseband: &Baseband,
    start: f64,
    record: &mut [Complex64],
) {
    if record.is_empty() {
        return;
    }
    let (mut declared, mut echo) = (Subspace::new(record.len()), Columns::zeros(record.len(), 1));
    for &path in &channel.paths {
        for known in spec.interference.echoes(&*spec.geometry, path) {
            baseband.sample(path.transmitter, start - known.delay, &mut echo[0]);
            declared.extend(&echo);
        }
    }
    let gaps: Vec<usize> =
        (0..record.len()).filter(|&index| record[index] == Complex64::ZERO).collect();
    declared.reject(record);
    // The noise along those echoes went with them.
    vector::scale(
        record,
        (record.len() as f64 / (record.len() - declared.rank()).max(1) as f64).sqrt(),
    );
    gaps.into_iter().for_each(|index| record[index] = Complex64::ZERO);
}
