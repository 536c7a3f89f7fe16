//! Noise whose power and colour come from recorded samples.

use std::sync::Arc;

use multistatic_model::{
    Array, Complex64, Covariance, Error, ErrorKind, NoiseContext, NoiseModel, NoiseSamples, Random,
    Result, check,
};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::Autoregressive;
use crate::burg::Fit;

/// Samples are judged loud or quiet in blocks of this many.
const BLOCK: usize = 16;
const FEWEST_SAMPLES: usize = BLOCK;
/// The normal scores of the lower quartile, and of the level that one block in a thousand exceeds.
const QUARTILE_SCORE: f64 = -0.674;
const ONE_IN_A_THOUSAND_SCORE: f64 = 3.09;
/// The spectrum is kept above this share of its median within the waveform's band.
const FLOOR: f64 = 1e-3;
/// The spectrum is looked at in this many places.
const FREQUENCIES: u32 = 64;

/// `estimated`: an autoregression fitted to each receiver's samples, of the order up to
/// `max_order` that Akaike's criterion prefers.
///
/// Where the samples may hold echoes, blocks that stand out from the quietest quarter are left
/// out. Runs of zeros are left out as gaps, and a receiver that has nothing else borrows the
/// fit of another.
///
/// Oversampled data have next to no noise outside their band. Whitening that would magnify the
/// least flaw of the waveform there, so the spectrum gets a floor 30 dB below its level in the band.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Estimated {
    max_order: usize,
}

impl Default for Estimated {
    fn default() -> Self {
        Self::new(32)
    }
}

impl Estimated {
    /// Fits up to `max_order` poles; 32 by default. With 0 the noise is white.
    pub fn new(max_order: usize) -> Self {
        Self { max_order }
    }

    fn fit_receiver(&self, stretches: &[Vec<Complex64>], samples: &NoiseSamples) -> Option<Fit> {
        let fit = self.fit_quiet_blocks(stretches, samples.target_free)?;
        let densities = |band: f64| {
            let frequency = |step| band * ((f64::from(step) + 0.5) / f64::from(FREQUENCIES) - 0.5);
            let mut densities: Vec<_> =
                (0..FREQUENCIES).map(|step| fit.density(frequency(step))).collect();
            densities.sort_by(f64::total_cmp);
            densities
        };
        let floor = FLOOR * densities(samples.occupied_band)[FREQUENCIES as usize / 2];
        if densities(1.0)[0] >= floor {
            return Some(fit);
        }
        // Added to the samples, the floor also keeps the fit from spending its poles on the void.
        let (mut dithered, mut random) = (stretches.to_vec(), Random::new(0, [0; 3]));
        for sample in dithered.iter_mut().flatten().filter(|sample| **sample != Complex64::ZERO) {
            *sample += floor.sqrt() * random.gaussian();
        }
        self.fit_quiet_blocks(&dithered, samples.target_free)
    }

    fn fit_quiet_blocks(&self, stretches: &[Vec<Complex64>], target_free: bool) -> Option<Fit> {
        let blocks = Blocks::new(stretches);
        let mut fit = blocks
            .fit(&vec![true; blocks.places.len()], if target_free { self.max_order } else { 0 })?;
        for round in 0..if target_free { 0 } else { 4 } {
            let levels = blocks.levels(&fit);
            let mut sorted = levels.clone();
            sorted.sort_by(f64::total_cmp);
            // Before the colour is known, levels spread too much to be judged by their law.
            let limit = match round {
                0 => sorted[sorted.len() / 2],
                _ => {
                    sorted[sorted.len() / 4] * level_quantile(ONE_IN_A_THOUSAND_SCORE)
                        / level_quantile(QUARTILE_SCORE)
                }
            };
            let quiet: Vec<bool> = levels.iter().map(|&level| level <= limit).collect();
            fit = blocks.fit(&quiet, self.max_order)?;
        }
        Some(fit)
    }
}

/// The quantile of a noise block's level at a normal score, after Wilson and Hilferty.
fn level_quantile(score: f64) -> f64 {
    let spread = (9.0 * BLOCK as f64).recip();
    (1.0 - spread + score * spread.sqrt()).powi(3)
}

/// A receiver's blocks, but for those that hold only zeros.
struct Blocks<'a> {
    stretches: &'a [Vec<Complex64>],
    /// Each block's stretch, and its samples there.
    places: Vec<(usize, std::ops::Range<usize>)>,
}

impl<'a> Blocks<'a> {
    fn new(stretches: &'a [Vec<Complex64>]) -> Self {
        let mut places = Vec::new();
        for (index, stretch) in stretches.iter().enumerate() {
            let count = (stretch.len() / BLOCK).max(1);
            let blocks = (0..count)
                .map(|block| block * stretch.len() / count..(block + 1) * stretch.len() / count);
            let sounding = blocks.filter(|block| {
                stretch[block.clone()].iter().any(|&sample| sample != Complex64::ZERO)
            });
            places.extend(sounding.map(|block| (index, block)));
        }
        Self { stretches, places }
    }

    /// Each block's mean squared prediction error.
    fn levels(&self, fit: &Fit) -> Vec<f64> {
        let level = |(stretch, block): &(usize, std::ops::Range<usize>)| {
            // The first samples of a stretch lack the past that would predict them.
            let judged =
                block.start.max(fit.order().min(block.end - block.len().div_ceil(2)))..block.end;
            judged.clone().map(|index| fit.surprise(&self.stretches[*stretch], index)).sum::<f64>()
                / judged.len() as f64
        };
        self.places.iter().map(level).collect()
    }

    fn fit(&self, kept: &[bool], max_order: usize) -> Option<Fit> {
        let mut runs: Vec<(usize, std::ops::Range<usize>)> = Vec::new();
        for ((stretch, block), _) in self.places.iter().zip(kept).filter(|(_, kept)| **kept) {
            match runs.last_mut().filter(|(own, run)| own == stretch && run.end == block.start) {
                Some((_, run)) => run.end = block.end,
                None => runs.push((*stretch, block.clone())),
            }
        }
        let runs: Vec<&[Complex64]> =
            runs.into_iter().map(|(stretch, run)| &self.stretches[stretch][run]).collect();
        let samples: usize = runs.iter().map(|run| run.len()).sum();
        Fit::new(&runs, max_order.min(samples / 20))
    }
}

#[typetag::serde(name = "estimated")]
impl NoiseModel for Estimated {
    fn covariance(&self, _: &NoiseContext) -> Result<Covariance> {
        let message = "is `estimated`, which needs a recording to fit; give one, or to simulate or study, \
                       state the noise, for example as `white` with a `power`";
        Err(Error::parameter("type", message))
    }

    fn validate(&self) -> Result<()> {
        check::count("max_order", self.max_order, 0..=256)
    }

    fn needs_fit(&self) -> bool {
        true
    }

    fn fit(&self, samples: &NoiseSamples) -> Result<Option<Arc<dyn NoiseModel>>> {
        let refuse = |message: String| Error::new(ErrorKind::Data, message);
        let most = samples
            .records
            .iter()
            .map(|stretches| stretches.iter().map(Vec::len).sum())
            .max()
            .unwrap_or(0usize);
        if most < FEWEST_SAMPLES {
            return Err(refuse(format!(
                "estimating the noise takes at least {FEWEST_SAMPLES} samples a receiver, but there are {most}"
            )));
        }
        let fits: Vec<_> = samples
            .records
            .par_iter()
            .map(|stretches| self.fit_receiver(stretches, samples))
            .collect();
        let Some(fullest) = fits.iter().flatten().max_by_key(|fit| fit.order()) else {
            return Err(refuse("the noise cannot be estimated, as the samples have zero power; check the recording".into()));
        };
        let lags = fullest.order() + 1;
        let values = fits
            .iter()
            .flat_map(|fit| fit.as_ref().unwrap_or(fullest).autocovariance(lags))
            .collect();
        Ok(Some(Arc::new(Autoregressive::new(Array::new(vec![fits.len(), lags], values)?))))
    }
}

#[cfg(test)]
mod tests {
    use multistatic_model::Window;

    use super::*;

    const SAMPLES: usize = 8000;

    fn coloured() -> ([Complex64; 2], Vec<Complex64>) {
        let truth = [4.0.into(), Complex64::new(2.0, 1.6)];
        let mut random = Random::new(1, [0; 3]);
        let mut noise: Vec<Complex64> = (0..SAMPLES).map(|_| random.gaussian()).collect();
        Covariance::autoregressive(SAMPLES, &truth).unwrap().colour(&mut noise);
        (truth, noise)
    }

    fn assert_recovers(
        truth: [Complex64; 2],
        record: Vec<Complex64>,
        target_free: bool,
        clean: usize,
    ) {
        let fitted = Estimated::default()
            .fit(&NoiseSamples::new(vec![vec![record]], target_free))
            .unwrap()
            .unwrap();
        let column = fitted
            .covariance(&NoiseContext::new(0, 1, Window::new(0.0, 1.0, 64), 1.0))
            .unwrap()
            .column(0);
        // With |rho|² = 0.41, a covariance estimate has 2.4 times the variance of a white one.
        let four_sigma = 4.0 * truth[0].re * (2.4 / clean as f64).sqrt();
        assert!(
            (column[0] - truth[0]).norm() < four_sigma
                && (column[1] - truth[1]).norm() < four_sigma,
            "{:?}",
            &column[..2]
        );
    }

    #[test]
    fn power_and_colour_are_recovered_from_noise() {
        let (truth, noise) = coloured();
        assert_recovers(truth, noise.clone(), true, SAMPLES);
        assert_recovers(truth, noise, false, SAMPLES);
    }

    #[test]
    fn echoes_and_gaps_are_left_out() {
        let (truth, mut record) = coloured();
        let mut random = Random::new(2, [0; 3]);
        record[1000..4000].iter_mut().for_each(|sample| *sample += 100.0 * random.phasor());
        record[5008..6000].fill(Complex64::ZERO);
        assert_recovers(truth, record, false, SAMPLES / 2);
    }

    #[test]
    fn oversampled_noise_is_flat_in_its_band_and_has_a_floor_outside() {
        // Tones of random phase fill an eighth of the band evenly, so the density there is 8.
        let mut random = Random::new(3, [0; 3]);
        let tones: Vec<_> =
            (0..500).map(|k| ((f64::from(k) - 249.5) / 4000.0, random.phasor())).collect();
        let sample = |time: u32| {
            let turned = tones.iter().map(|(rate, gain)| {
                gain * Complex64::cis(std::f64::consts::TAU * rate * f64::from(time))
            });
            turned.sum::<Complex64>() / 500f64.sqrt()
        };
        let mut samples = NoiseSamples::new(vec![vec![(0..4000).map(sample).collect()]], true);
        samples.occupied_band = 0.125;
        let fit = Estimated::default().fit_receiver(&samples.records[0], &samples).unwrap();
        for step in -10..=10 {
            let (inside, outside) =
                (fit.density(0.005 * f64::from(step)), fit.density(0.5 + 0.035 * f64::from(step)));
            assert!((4.0..16.0).contains(&inside), "{inside} at step {step}");
            assert!((0.1..10.0).contains(&(outside / (8.0 * FLOOR))), "{outside} at step {step}");
        }
    }

    #[test]
    fn silence_is_refused() {
        let silence = NoiseSamples::new(vec![vec![vec![Complex64::ZERO; 100]]], true);
        assert!(Estimated::default().fit(&silence).unwrap_err().to_string().contains("zero power"));
    }
}
