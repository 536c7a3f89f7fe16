//! The checks of waveforms, geometries and noise models.

use super::{require, round_trip};
use crate::{
    Complex64, Geometry, Grid, NoiseContext, NoiseModel, NoiseSamples, Path, Position, Random,
    Result, Waveform, check, limits,
};

/// Checks that a waveform is finite, zero outside its support, the same by value and by block,
/// and about as wide as its bandwidth says.
pub fn waveform(waveform: &(dyn Waveform + 'static)) -> Result<()> {
    waveform.validate()?;
    check::positive("duration", waveform.duration())?;
    check::positive("bandwidth", waveform.bandwidth())?;
    if waveform.needs_fit() {
        return Ok(());
    }
    let (support, period) = (waveform.support(), (16.0 * waveform.bandwidth()).recip());
    let length = support.end - support.start;
    check::between(
        "support",
        length,
        waveform.duration() * 0.999..=limits::SAMPLES as f64 * period,
    )?;
    for transmitter in 0..waveform.transmitters().unwrap_or(3) {
        // An odd fraction of a sample keeps the times off the waveform's jumps.
        let start = support.start - length / 2.0 + 0.371 * period;
        let mut block = vec![Complex64::ZERO; (2.0 * length / period) as usize + 2];
        waveform.sample(transmitter, start, period, &mut block);
        let peak = block.iter().map(|value| value.norm()).fold(0.0, f64::max);
        for (index, sampled) in block.iter().enumerate() {
            let time = start + period * index as f64;
            let value = waveform.value(transmitter, time);
            let at = || format!("transmitter {transmitter} has {value} at {time:e} s");
            require(value.is_finite(), || format!("`value` must be finite, but {}", at()))?;
            require(support.contains(&time) || value.norm() <= 1e-12 * peak, || {
                format!("`value` must be zero outside {support:?}, but {}", at())
            })?;
            require((value - sampled).norm() <= 1e-8 * peak, || {
                format!("`sample` must agree with `value`, but gives {sampled} where {}", at())
            })?;
        }
        require(peak > 0.0, || {
            format!("`value` must not be zero throughout, but is for transmitter {transmitter}")
        })?;
        let likeness = |lag: usize| {
            block
                .iter()
                .zip(block.iter().skip(lag))
                .map(|(a, b)| a.conj() * b)
                .sum::<Complex64>()
                .norm()
        };
        let (near, far) = (likeness(2) / likeness(0), likeness(64) / likeness(0));
        require(near > 0.6 && far < 0.95, || {
            format!(
                "`bandwidth` must be about the signal's two-sided width in hertz, but its autocorrelation is {near:.2} at \
                 1 / 8W and {far:.2} at 4 / W"
            )
        })?;
    }
    round_trip(waveform)
}

/// Checks that a geometry's delays over `grid` are finite, the same one by one and by block,
/// and change with position no faster than its speed allows.
pub fn geometry(geometry: &(dyn Geometry + 'static), grid: &Grid) -> Result<()> {
    geometry.validate()?;
    grid.validate()?;
    check::positive("speed", geometry.speed())?;
    let all = (0..geometry.transmitters().len())
        .flat_map(|n| (0..geometry.receivers().len()).map(move |p| Path::new(n, p)));
    let paths: Vec<Path> = all.filter(|&path| geometry.has_path(path)).collect();
    require(!paths.is_empty(), || "it must have at least one path".into())?;
    let positions: Vec<Position> = (0..grid.cells())
        .step_by(grid.cells() / 2000 + 1)
        .map(|cell| grid.position(cell))
        .collect();
    let (mut delays, crossing) = (vec![0.0; positions.len()], grid.spacing() / geometry.speed());
    for path in paths {
        geometry.delays(path, &positions, &mut delays);
        let mut steepest = 0.0f64;
        for (&position, &in_block) in positions.iter().zip(&delays) {
            let delay = geometry.delay(path, position);
            require(delay.is_finite(), || {
                format!("`delay` must be finite, but is {delay} from {path} at {position:?}")
            })?;
            require((delay - in_block).abs() <= 1e-6 * crossing, || {
                format!(
                    "`delays` must agree with `delay`, but gives {in_block:e} s for {delay:e} s from {path}"
                )
            })?;
            let change = |axis| {
                (geometry.delay(path, position.moved(axis, grid.spacing())) - delay).abs()
                    / crossing
            };
            steepest = grid.free_axes().into_iter().map(change).fold(steepest, f64::max);
        }
        require(steepest < 10.0, || {
            format!(
                "`delay` must be continuous and in seconds, but changes by {steepest:.3e} / `speed` for each metre from {path}"
            )
        })?;
    }
    round_trip(geometry)
}

/// Checks that a noise model, fitted first if it needs that, gives each receiver the same
/// positive definite covariance of the window's length every time.
pub fn noise_model(model: &(dyn NoiseModel + 'static), context: NoiseContext) -> Result<()> {
    model.validate()?;
    let (samples, mut random) = (context.window.samples, Random::new(0, [0; 3]));
    let mut record = || vec![(0..20 * samples).map(|_| random.gaussian()).collect()];
    let evidence = NoiseSamples::new((0..context.receivers).map(|_| record()).collect(), true);
    let fitted = if model.needs_fit() { model.fit(&evidence)? } else { None };
    require(fitted.is_some() == model.needs_fit(), || {
        "`fit` must give a model, since `needs_fit` is true".into()
    })?;
    for receiver in 0..context.receivers {
        let context =
            NoiseContext::new(receiver, context.receivers, context.window, context.bandwidth);
        let covariance = || fitted.as_deref().unwrap_or(model).covariance(&context);
        let (first, second) = (covariance()?, covariance()?);
        require(first.samples() == samples, || {
            format!(
                "`covariance` must cover the window's {samples} samples, but covers {}",
                first.samples()
            )
        })?;
        require(first.column(samples / 2) == second.column(samples / 2), || {
            "`covariance` must be the same every time".into()
        })?;
        let white = &evidence.records[receiver][0][..samples];
        let mut back = white.to_vec();
        first.colour(&mut back);
        first.whiten(&mut back);
        require(back.iter().zip(white).all(|(a, b)| (a - b).norm() < 1e-4), || {
            "`covariance` is too close to singular to whiten".into()
        })?;
    }
    round_trip(model)
}
