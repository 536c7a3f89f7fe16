//! What a study compares, and over what.

use multistatic_engine::Radar;
use multistatic_model::{Error, Result, check, limits};

use crate::results::StudyResults;
use crate::setup::Setup;
use crate::sweep_value::SweepValue;
use crate::target::Target;

/// The most combinations of swept values and SNRs.
const MOST_POINTS: usize = 100_000;
const MOST_TRIALS: usize = u32::MAX as usize;

/// One combination of swept values.
#[derive(Clone, Debug)]
pub(crate) struct Case {
    pub values: Vec<SweepValue>,
    pub setup: Setup,
}

/// A Monte Carlo study: detectors on the same draws, over SNR and any other values.
///
/// Each trial's random stream follows from the seed, the point and the trial's index, and sums
/// are exact. So the results are the same for any number of threads and any split of the trials.
#[derive(Clone, Debug)]
pub struct Study {
    pub(crate) sweeps: Vec<String>,
    pub(crate) cases: Vec<Case>,
    pub(crate) snr_db: Vec<f64>,
    pub(crate) trials: u64,
    pub(crate) seed: u64,
    /// The radar of every case, if the caller has prepared it.
    pub(crate) radar: Option<Radar>,
}

impl Study {
    /// A thousand trials of `setup` as it is, with the seed 0.
    pub fn new(setup: Setup) -> Self {
        Self {
            sweeps: Vec::new(),
            cases: vec![Case { values: Vec::new(), setup }],
            snr_db: Vec::new(),
            trials: 1000,
            seed: 0,
            radar: None,
        }
    }

    /// Sets the number of trials at each point.
    #[must_use]
    pub fn with_trials(self, trials: u64) -> Self {
        Self { trials, ..self }
    }

    /// Sets the seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Runs at each of these SNRs of the first target, in dB. The others keep their offsets.
    #[must_use]
    pub fn with_snr_db(self, snr_db: impl IntoIterator<Item = f64>) -> Self {
        Self { snr_db: snr_db.into_iter().collect(), ..self }
    }

    /// Runs everything so far at each of `values`. `apply` gets a setup and the index of a
    /// value, and changes the setup to suit. `name` heads the values' column in the results.
    pub fn sweep<V: Into<SweepValue>>(
        mut self,
        name: impl Into<String>,
        values: impl IntoIterator<Item = V>,
        apply: impl Fn(&mut Setup, usize) -> Result<()>,
    ) -> Result<Self> {
        let values: Vec<SweepValue> = values.into_iter().map(Into::into).collect();
        check::count("values", values.len(), 1..=MOST_POINTS / self.cases.len())?;
        let name = name.into();
        let empty =
            StudyResults { sweeps: self.sweeps.clone(), rows: Vec::new(), has_velocity: false };
        if empty.reserves(&name) {
            return Err(Error::parameter(
                "name",
                format!("is `{name}`, which heads another column of the results; choose another"),
            ));
        }
        self.sweeps.push(name);
        for case in std::mem::take(&mut self.cases) {
            for (index, value) in values.iter().enumerate() {
                let mut case = case.clone();
                apply(&mut case.setup, index)?;
                case.values.push(value.clone());
                self.cases.push(case);
            }
        }
        Ok(self)
    }

    /// The number of trials at each point.
    pub fn trials(&self) -> u64 {
        self.trials
    }

    /// The setup of each combination of swept values, the last sweep fastest.
    pub fn setups(&self) -> impl Iterator<Item = &Setup> {
        self.cases.iter().map(|case| &case.setup)
    }

    /// Checks every point, without heavy work.
    pub fn validate(&self) -> Result<()> {
        check::count(
            "study.trials",
            self.trials.try_into().unwrap_or(usize::MAX),
            1..=MOST_TRIALS,
        )?;
        check::count("study.snr_db", self.snr_db.len(), 0..=MOST_POINTS / self.cases.len())?;
        self.snr_db
            .iter()
            .try_for_each(|&snr_db| check::between("study.snr_db", snr_db, limits::SNR_DB))?;
        for case in &self.cases {
            case.setup.validate().map_err(|error| self.blame(case, error))?;
            if case.setup.targets.is_empty() && !self.snr_db.is_empty() {
                return Err(Error::parameter(
                    "study.snr_db",
                    "needs a target to apply to; add one, or leave it out to study noise alone",
                ));
            }
            self.scenes(case).try_for_each(|targets| Target::validate_all(&targets))?;
        }
        Ok(())
    }

    /// Says at which swept values an error arose.
    pub(crate) fn blame(&self, case: &Case, error: Error) -> Error {
        self.sweeps
            .iter()
            .zip(&case.values)
            .rev()
            .fold(error, |error, (name, value)| error.at(format_args!("with {name} = {value}")))
    }

    /// A case's targets at each of its points.
    pub(crate) fn scenes<'a>(&'a self, case: &'a Case) -> impl Iterator<Item = Vec<Target>> + 'a {
        let targets = &case.setup.targets;
        let at = move |snr_db: &f64| {
            let shifted = |target: &Target| Target {
                snr_db: snr_db + (target.snr_db - targets[0].snr_db),
                ..*target
            };
            targets.iter().map(shifted).collect()
        };
        self.snr_db.iter().map(at).chain(self.snr_db.is_empty().then(|| targets.clone()))
    }
}
