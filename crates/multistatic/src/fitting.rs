//! Estimating the noise from samples that hold echoes too.

use crate::detector::MsdIsRefined;
use crate::{Complex64, Detector, Radar, RadarSpec, Result};

/// Echoes are looked for in at most this many snapshots.
const SEARCHED: usize = 8;
/// Noise alone passes the threshold of this first look about once in e^25 cells.
const LOG_TAIL: f64 = 25.0;

/// Prepares a radar whose noise model may [need fitting](crate::NoiseModel::needs_fit), from
/// consecutive `snapshots` that may hold targets.
///
/// A long pulse can fill most of the window, and would count as noise. So the noise is fitted
/// once, the clear targets are found and subtracted, and it is fitted again to what is left.
pub fn prepare_from_data(spec: &RadarSpec, snapshots: &[Complex64]) -> Result<Radar> {
    if !spec.noise.needs_fit() {
        return spec.prepare();
    }
    let length = spec.window()?.samples * spec.channel_shape().iter().product::<usize>();
    let snapshots: Vec<&[Complex64]> = snapshots.chunks(length).take(SEARCHED).collect();
    let radar = spec.prepare_fitted(&snapshots, false)?;

    let paths = radar.paths().len() as f64;
    let penalty = 1.0 + (2.0 * LOG_TAIL / paths).sqrt() + LOG_TAIL / paths / 2.0;
    let detector =
        Detector::new(MsdIsRefined::default()).with_penalty(penalty).prepare(&radar, &())?;
    let mut residuals = Vec::new();
    for snapshot in snapshots {
        let mut residual = snapshot.to_vec();
        for detection in detector.detect(snapshot)?.detections {
            for (&path, gain) in radar.paths().iter().zip(detection.gains) {
                let echo =
                    crate::Echo::new(path, radar.geometry().delay(path, detection.position), -gain);
                radar.add_echoes(&[echo], &mut residual);
            }
        }
        residuals.push(residual);
    }
    spec.prepare_fitted(&residuals.iter().map(Vec::as_slice).collect::<Vec<_>>(), false)
}
