//! Range-Doppler maps.

use multistatic::{
    Complex64, Detection, Path, PreparedDetector, Progress, Radar, RangeDoppler, Recording, Result,
    Scanner, State, Target,
};
use numpy::{IntoPyArray, PyArray1, PyArray2, PyArrayMethods};
use pyo3::prelude::*;

/// Delays, Doppler shifts, and the energy at each pair of them.
pub type MapParts<'py> =
    (Bound<'py, PyArray1<f64>>, Bound<'py, PyArray1<f64>>, Bound<'py, PyArray2<f64>>);
/// A path, its map, and the delay and the Doppler shift of each detection and of each true target.
pub type PathMap<Map> = ((usize, usize), Map, Vec<[f64; 2]>, Vec<[f64; 2]>);

pub fn map_parts(py: Python<'_>, map: RangeDoppler) -> PyResult<MapParts<'_>> {
    let energy = map.energy.into_pyarray(py).reshape([map.delays.len(), map.dopplers.len()])?;
    Ok((map.delays.into_pyarray(py), map.dopplers.into_pyarray(py), energy))
}

/// Searches one snapshot, and maps each of its paths.
pub fn path_maps(
    recording: &mut Recording,
    detector: &PreparedDetector,
    snapshot: u32,
    targets: &[Target],
    progress: &dyn Progress,
) -> Result<Vec<PathMap<RangeDoppler>>> {
    let (radar, index, mut maps) = (detector.radar(), snapshot as usize, Vec::new());
    recording.search(detector, index..index + 1, progress, &mut |_, report, samples| {
        let mut scanner = Scanner::new(radar);
        scanner.load(samples)?;
        let time = report.time.unwrap_or(0.0);
        for (index, &path) in radar.paths().iter().enumerate() {
            let detected = marks(radar, path, report.detections.iter().map(Detection::state));
            let truth = marks(radar, path, targets.iter().filter_map(|own| own.state_at(time)));
            maps.push((
                (path.transmitter, path.receiver),
                scanner.range_doppler(index)?,
                detected,
                truth,
            ));
        }
        Ok(())
    })?;
    Ok(maps)
}

fn marks(radar: &Radar, path: Path, states: impl Iterator<Item = State>) -> Vec<[f64; 2]> {
    let delay = |state| radar.echo_moving(path, state, Complex64::ONE).delay;
    states.map(|state| [delay(state), radar.doppler(path, state)]).collect()
}
