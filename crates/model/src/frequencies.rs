//! The frequencies of a response, and the pulse that they amount to.

use std::f64::consts::TAU;
use std::fmt;
use std::ops::Range;

use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

use crate::{Complex64, Error, Result, Waveform, check, limits};

/// Echoes whose correlation reaches this count as the same.
const ALIKE: f64 = 0.9;
/// Correlations are looked at this many times in each 1 / W.
const LAGS_PER_CELL: f64 = 8.0;

/// The frequencies at which a channel's response is given, in hertz and in the order of the data.
///
/// They may be relative to a carrier, and so negative. A list may be uneven and in any order.
///
/// ```
/// # use multistatic_model::Frequencies;
/// let listed = Frequencies::from(vec![1.5e9, 1.54e9, 1.58e9]);
/// assert_eq!(Frequencies::even(1.5e9, 40e6, 3).values(), listed.values());
/// ```
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(transparent)]
pub struct Frequencies(Form);

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
enum Form {
    Even(Even),
    Listed(Vec<f64>),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Even {
    first: f64,
    step: f64,
    count: usize,
}

impl Frequencies {
    /// `count` frequencies from `first` on, `step` apart, in hertz. They fall if `step` is negative.
    pub fn even(first: f64, step: f64, count: usize) -> Self {
        Self(Form::Even(Even { first, step, count }))
    }

    /// How many there are.
    pub fn count(&self) -> usize {
        match &self.0 {
            Form::Even(even) => even.count,
            Form::Listed(values) => values.len(),
        }
    }

    /// Each of them, in hertz.
    pub fn values(&self) -> Vec<f64> {
        match self.0 {
            Form::Even(Even { first, step, count }) => {
                (0..count).map(|index| first + step * index as f64).collect()
            }
            Form::Listed(ref values) => values.clone(),
        }
    }

    pub(crate) fn validate(&self, key: &str) -> Result<()> {
        const HERTZ: f64 = 1e18;
        let refuse = |message: String| Err(Error::parameter(key, message));
        if !(2..=limits::SAMPLES).contains(&self.count()) {
            let (most, count) = (limits::SAMPLES, self.count());
            return refuse(format!("must give 2 to {most} frequencies, but gives {count}"));
        }
        let mut values = self.values();
        values.iter().try_for_each(|&value| check::between(key, value, -HERTZ..=HERTZ))?;
        values.sort_by(f64::total_cmp);
        match values.windows(2).find(|two| two[1] - two[0] < HERTZ.recip()) {
            Some(two) => refuse(format!("gives {:?} Hz twice; all must differ", two[0])),
            None => Ok(()),
        }
    }
}

impl From<Vec<f64>> for Frequencies {
    fn from(values: Vec<f64>) -> Self {
        Self(Form::Listed(values))
    }
}

/// By hand, so that a mistyped key is named as it is in any other table.
impl<'de> Deserialize<'de> for Frequencies {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Either;
        impl<'de> Visitor<'de> for Either {
            type Value = Form;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a list in hertz, or a table with `first`, `step` and `count`")
            }

            fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<Form, A::Error> {
                Vec::deserialize(SeqAccessDeserializer::new(list)).map(Form::Listed)
            }

            fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<Form, A::Error> {
                Even::deserialize(MapAccessDeserializer::new(table)).map(Form::Even)
            }
        }
        deserializer.deserialize_any(Either).map(Self)
    }
}

/// The frequencies of a response that are in use. As a [`Waveform`], it is the pulse with equal
/// parts of each, which peaks at 1 at time zero.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Spectrum {
    /// Each one's index in a record and its hertz from the middle of the band, lowest first.
    tones: Vec<(usize, f64)>,
    least_gap: f64,
}

impl Spectrum {
    /// Two or more distinct frequencies must be left without those whose indices are `unused`.
    pub(crate) fn new(frequencies: &Frequencies, unused: &[usize]) -> Self {
        let mut values: Vec<_> = frequencies.values().into_iter().map(Some).collect();
        unused.iter().for_each(|&index| values[index] = None);
        let used = values.into_iter().enumerate().filter_map(|(index, own)| Some((index, own?)));
        let mut tones: Vec<_> = used.collect();
        tones.sort_by(|a, b| a.1.total_cmp(&b.1));
        let middle = (tones[0].1 + tones[tones.len() - 1].1) / 2.0;
        tones.iter_mut().for_each(|(_, frequency)| *frequency -= middle);
        let gaps = tones.windows(2).map(|two| two[1].1 - two[0].1);
        Self { least_gap: gaps.fold(f64::INFINITY, f64::min), tones }
    }

    /// Each frequency's index in a record and its hertz from the middle of the band, lowest first.
    pub fn tones(&self) -> &[(usize, f64)] {
        &self.tones
    }

    /// The least difference between two frequencies, in hertz.
    pub fn least_gap(&self) -> f64 {
        self.least_gap
    }

    /// From the lowest frequency to the highest, in hertz.
    pub fn span(&self) -> f64 {
        self.tones.last().map_or(0.0, |(_, highest)| 2.0 * highest)
    }

    /// Adds the response of an echo after `delay` seconds to a record. `gain` is its value in the
    /// middle of the band.
    pub fn add_echo(&self, delay: f64, gain: Complex64, record: &mut [Complex64]) {
        for &(index, frequency) in &self.tones {
            record[index] += gain * Complex64::cis(-TAU * frequency * delay);
        }
    }

    /// The sum of the tones at `start`, `start + period` and so on without end, in seconds, each
    /// with the `amplitude` of its index.
    pub fn synthesise(
        &self,
        amplitude: impl Fn(usize) -> Complex64,
        start: f64,
        period: f64,
    ) -> impl Iterator<Item = Complex64> {
        let phasor = |&(index, frequency): &(usize, f64)| {
            let turn = |seconds: f64| Complex64::cis(TAU * frequency * seconds);
            (amplitude(index) * turn(start), turn(period))
        };
        let mut phasors: Vec<_> = self.tones.iter().map(phasor).collect();
        std::iter::repeat_with(move || {
            phasors.iter_mut().map(|(value, turn)| std::mem::replace(value, *value * *turn)).sum()
        })
    }

    /// The least difference in delay at which an echo looks the same again, if that is within
    /// `longest`; both in seconds. For even frequencies it is one over their step.
    pub fn unambiguous_delay(&self, longest: f64) -> Option<f64> {
        let step = (LAGS_PER_CELL * self.bandwidth()).recip();
        let levels = self.pulse(0.0, step).map(Complex64::norm).enumerate();
        let beyond_main_lobe = levels.skip_while(|&(_, level)| level >= ALIKE);
        let (lag, _) = beyond_main_lobe
            .take_while(|&(lag, _)| lag as f64 * step <= longest)
            .skip_while(|&(_, level)| level < ALIKE)
            .take_while(|&(_, level)| level >= ALIKE)
            .max_by(|a, b| a.1.total_cmp(&b.1))?;
        Some(lag as f64 * step)
    }

    /// The pulse at `start`, `start + period` and so on without end, in seconds. It is also the
    /// correlation of two echoes that far apart.
    pub fn pulse(&self, start: f64, period: f64) -> impl Iterator<Item = Complex64> {
        self.synthesise(|_| (self.tones.len() as f64).recip().into(), start, period)
    }
}

/// Without `typetag`'s attribute, as no scenario names it.
impl Waveform for Spectrum {
    fn value(&self, transmitter: usize, time: f64) -> Complex64 {
        let mut value = [Complex64::ZERO];
        self.sample(transmitter, time, 0.0, &mut value);
        value[0]
    }

    fn duration(&self) -> f64 {
        self.bandwidth().recip()
    }

    fn bandwidth(&self) -> f64 {
        self.span() + self.least_gap
    }

    /// One period, if the frequencies are even.
    fn support(&self) -> Range<f64> {
        let reach = self.tones.len() as f64 / self.bandwidth() / 2.0;
        -reach..reach
    }

    fn sample(&self, _: usize, start: f64, period: f64, out: &mut [Complex64]) {
        for (index, (out, value)) in out.iter_mut().zip(self.pulse(start, period)).enumerate() {
            let is_inside = self.support().contains(&(start + period * index as f64));
            *out = if is_inside { value } else { Complex64::ZERO };
        }
    }

    fn typetag_name(&self) -> &'static str {
        "frequency response"
    }

    fn typetag_deserialize(&self) {}
}
