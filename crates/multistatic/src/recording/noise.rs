//! Fitting `estimated` noise to a recording of its own, or to the data.

use multistatic_engine::Survey;
use multistatic_model::vector;

use super::background::Background;
use super::canceller::Canceller;
use super::input::Input;
use crate::diagnostics::Warning;
use crate::fitting::{self, fit_beside_echoes, remove_mean};
use crate::{Complex64, Error, KnownInterference, Progress, Radar, Result, Scenario};

/// The noise is fitted to about this many samples of each channel, at most.
const FITTED_SAMPLES: usize = 1 << 17;

pub(super) fn fit_to_data(
    scenario: &Scenario,
    survey: &Survey,
    canceller: &mut Canceller,
    input: &mut Input,
    progress: &dyn Progress,
) -> Result<Radar> {
    let searched = fitting::searched(survey.spec());
    // The canceller may need one more.
    input.wait_for(1 + searched, progress)?;
    let first = canceller.usable(input).take(fitted_records(input).min(searched));
    let snapshots = first.map(|index| canceller.read(input, index)).collect::<Result<Vec<_>>>()?;
    fit_beside_echoes(survey, &snapshots.concat(), scenario.detector.max_targets(), progress)
}

/// The recording may be of the empty scene, echoes and all, or of receivers alone.
pub(super) fn fit_to_noise_only(
    scenario: &Scenario,
    survey: &Survey,
    canceller: &Canceller,
    data: &Input,
    warnings: &mut Vec<Warning>,
    progress: &dyn Progress,
) -> Result<Radar> {
    if !survey.spec().noise.needs_fit() {
        let message = "has no use with stated noise; set `noise.type = \"estimated\"`";
        return Err(Error::parameter("recording.noise_only", message));
    }
    let has_echoes = !matches!(canceller, Canceller::None)
        || survey.spec().interference != KnownInterference::default();
    let mut input = open(scenario, data, has_echoes, warnings)?;
    input.gate_like(data);
    let (mut records, mut snapshot) = (Vec::new(), input.blank());
    for index in 0..fitted_records(&input) {
        input.read(index, &mut snapshot)?;
        match input.pulses() {
            1 => records.push(snapshot.clone()),
            _ => {
                let pulses = fitting::pulses(survey.spec(), &snapshot, input.samples());
                records.extend(pulses.into_iter().map(Vec::from));
            }
        }
    }
    let is_like_data = records.len() > 1 && input.samples() == data.samples();
    let is_static = survey.spec().interference.is_static;
    match canceller {
        _ if is_static && is_like_data && input.pulses() == 1 => remove_mean(&mut records, 0.0),
        Canceller::Background(background) if is_like_data => {
            remove_mean(&mut records, (background.snapshots as f64).recip());
        }
        Canceller::Background(background) => {
            let is_passband = scenario.radar.sampling.carrier.is_some();
            remove_background(&mut records[0], background, data, is_passband)?;
        }
        _ => {}
    }
    let records: Vec<_> = records.iter().map(Vec::as_slice).collect();
    survey
        .prepare_fitted(&records, survey.channels(), true, progress)
        .map_err(|error| input.blame(error))
}

fn open(
    scenario: &Scenario,
    data: &Input,
    has_echoes: bool,
    warnings: &mut Vec<Warning>,
) -> Result<Input> {
    let (settings, spec) = (&scenario.recording, &scenario.radar);
    let mut options = settings.read_options(spec.sampling.period)?;
    options.variable = settings.noise_only_variable.clone().or(options.variable);
    // Cut like the data, a long recording has its echoes where the data have them.
    if (has_echoes || spec.pulses.is_some())
        && let Ok(input) =
            Input::open(scenario, &settings.noise_only, Some(data.stored_samples()), &options)
    {
        warnings.extend(input.warnings());
        return Ok(input);
    }
    (options.interval, options.offset) = (None, 0);
    // Noise needs no pulses, but may have their axis.
    let mut single = scenario.clone();
    single.radar.pulses = None;
    let open = |scenario, options: &_| Input::open(scenario, &settings.noise_only, None, options);
    let input = open(&single, &options).or_else(|error| open(scenario, &options).or(Err(error)))?;
    if input.samples() > FITTED_SAMPLES && input.snapshots() * input.pulses() == 1 {
        options.interval = Some(FITTED_SAMPLES);
        return open(&single, &options);
    }
    warnings.extend(input.warnings());
    Ok(input)
}

fn fitted_records(input: &Input) -> usize {
    input.snapshots().min(FITTED_SAMPLES.div_ceil(input.pulses() * input.samples()))
}

/// Like [`remove_mean`], for one record of any length, which holds as much of the background as fits it best.
fn remove_background(
    record: &mut [Complex64],
    background: &Background,
    data: &Input,
    is_passband: bool,
) -> Result<()> {
    if *record == background.mean {
        let message = "is the one snapshot of `background`, whose noise cannot be told from its echoes; record \
                       two or more, or leave `noise_only` out to fit the noise to the data";
        return Err(Error::parameter("recording.noise_only", message));
    }
    let share = (background.snapshots as f64).recip();
    let rows = record.chunks_mut(record.len() / data.channels());
    for (row, echoes) in rows.zip(background.mean.chunks(data.pulses() * data.samples())) {
        let mut echoes = echoes[..data.samples().min(row.len())].to_vec();
        if is_passband {
            // A converter's offset is in both recordings, whether the echoes are or not.
            let offset = echoes.iter().sum::<Complex64>() / echoes.len() as f64;
            echoes.iter_mut().for_each(|sample| *sample -= offset);
        }
        let overlap = &mut row[..echoes.len()];
        let gain = vector::dot(&echoes, overlap) / vector::energy(&echoes).max(f64::MIN_POSITIVE);
        vector::add_scaled(overlap, -gain, &echoes);
        let (with_background, rest) = row.split_at_mut(echoes.len());
        vector::scale(with_background, ((1.0 + share) / (1.0 + gain.norm_sqr() * share)).sqrt());
        vector::scale(rest, (1.0 + share).sqrt());
    }
    Ok(())
}
