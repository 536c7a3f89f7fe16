//! A decision rule together with the settings that every rule has.

use std::fmt;
use std::sync::Arc;

use multistatic_engine::{Radar, Search, SearchSettings, SequentialDetector};
use multistatic_model::{Error, Progress, Result, check, memory};
use serde::de::{self, DeserializeSeed, IntoDeserializer, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

use crate::{Calibration, PreparedDetector, calibration};

const DEFAULT_PFA: f64 = 1e-3;

/// The `[detector]` table: a [`SequentialDetector`], its threshold and its limits.
///
/// By default the threshold is calibrated to a false alarm in a thousand snapshots, and up to
/// five targets are reported.
#[derive(Clone, Debug, Serialize)]
pub struct Detector {
    #[serde(flatten)]
    rule: Arc<dyn SequentialDetector>,
    #[serde(flatten)]
    common: Common,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
struct Common {
    #[serde(skip_serializing_if = "Option::is_none")]
    pfa: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    penalty: Option<f64>,
    max_targets: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    dynamic_range_db: Option<f64>,
}

impl Default for Common {
    fn default() -> Self {
        Self {
            pfa: None,
            penalty: None,
            max_targets: SearchSettings::new(0.0).max_targets,
            dynamic_range_db: None,
        }
    }
}

impl Detector {
    /// The keys of a detector's table that belong to every rule.
    pub const COMMON_KEYS: &[&str] = &["pfa", "penalty", "max_targets", "dynamic_range_db"];

    /// This rule with the default settings.
    pub fn new(rule: impl SequentialDetector + 'static) -> Self {
        Self::from_shared(Arc::new(rule))
    }

    /// Like [`new`](Self::new), for a rule that was chosen at run time.
    pub fn from_shared(rule: Arc<dyn SequentialDetector>) -> Self {
        Self { rule, common: Common::default() }
    }

    /// Calibrates the threshold so that noise alone gives a detection with probability `pfa`.
    #[must_use]
    pub fn with_pfa(mut self, pfa: f64) -> Self {
        (self.common.pfa, self.common.penalty) = (Some(pfa), None);
        self
    }

    /// Sets the threshold for each fitted gain, in units of the noise variance.
    #[must_use]
    pub fn with_penalty(mut self, penalty: f64) -> Self {
        (self.common.pfa, self.common.penalty) = (None, Some(penalty));
        self
    }

    /// Sets the most targets to report.
    #[must_use]
    pub fn with_max_targets(mut self, max_targets: usize) -> Self {
        self.common.max_targets = max_targets;
        self
    }

    /// Trusts the model only down to this many dB below the strongest one-path echo. Measured
    /// data need that.
    #[must_use]
    pub fn with_dynamic_range_db(mut self, dynamic_range_db: f64) -> Self {
        self.common.dynamic_range_db = Some(dynamic_range_db);
        self
    }

    /// The decision rule.
    pub fn rule(&self) -> &Arc<dyn SequentialDetector> {
        &self.rule
    }

    /// The false-alarm probability to calibrate to, or `None` if the penalty is given.
    pub fn pfa(&self) -> Option<f64> {
        self.common.penalty.is_none().then(|| self.common.pfa.unwrap_or(DEFAULT_PFA))
    }

    /// The most targets to report.
    pub fn max_targets(&self) -> usize {
        self.common.max_targets
    }

    /// How far below the strongest one-path echo the model is trusted, in dB, if that is limited.
    pub fn dynamic_range_db(&self) -> Option<f64> {
        self.common.dynamic_range_db
    }

    /// Checks the rule and the settings.
    pub fn validate(&self) -> Result<()> {
        if self.common.pfa.is_some() && self.common.penalty.is_some() {
            return Err(Error::parameter(
                "penalty",
                "cannot be given with `pfa`, from which it follows; keep one",
            ));
        }
        self.common.pfa.map_or(Ok(()), check_pfa)?;
        self.settings(self.common.penalty.unwrap_or(0.0)).validate()?;
        self.rule.validate()
    }

    /// The penalty at which noise alone gives a detection with probability `pfa`. The result
    /// is the same in every run.
    pub fn calibrate(
        &self,
        radar: &Radar,
        pfa: f64,
        progress: &dyn Progress,
    ) -> Result<Calibration> {
        self.validate().map_err(|error| error.within("detector"))?;
        check_pfa(pfa)?;
        Search::check_detector(radar, &*self.rule)?;
        calibration::calibrate(radar, &*self.rule, pfa, progress)
    }

    /// The penalty that was given, or else the calibrated one.
    pub fn penalty(&self, radar: &Radar, progress: &dyn Progress) -> Result<f64> {
        match self.common.penalty {
            Some(penalty) => Ok(penalty),
            None => {
                Ok(self.calibrate(radar, self.common.pfa.unwrap_or(DEFAULT_PFA), progress)?.penalty)
            }
        }
    }

    /// Makes the detector ready for `radar`, calibrating it unless the penalty is given.
    pub fn prepare(&self, radar: &Radar, progress: &dyn Progress) -> Result<PreparedDetector> {
        self.validate().map_err(|error| error.within("detector"))?;
        Search::check_detector(radar, &*self.rule)?;
        radar.prepare_scans_with(self.rule.thresholds(radar, 1.0).is_none(), progress)?;
        // The whitened snapshot and its residual, a copy while the noise is inflated, and buffers.
        let values = (3 * radar.channels().len() + 6) * radar.whitened_len();
        memory::require(
            16.0 * values as f64,
            "searching a snapshot of this length",
            "shorten the window",
        )?;
        Ok(PreparedDetector::new(
            radar,
            self.rule.clone(),
            self.settings(self.penalty(radar, progress)?),
        ))
    }

    fn settings(&self, penalty: f64) -> SearchSettings {
        let mut settings = SearchSettings::new(penalty);
        (settings.max_targets, settings.dynamic_range_db) =
            (self.common.max_targets, self.common.dynamic_range_db);
        settings
    }
}

fn check_pfa(pfa: f64) -> Result<()> {
    check::between("pfa", pfa, 1e-100..=0.99)
}

impl<'de> Deserialize<'de> for Detector {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(TableVisitor)
    }
}

struct TableVisitor;

impl<'de> Visitor<'de> for TableVisitor {
    type Value = Detector;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a table with a `type`")
    }

    fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<Detector, A::Error> {
        let mut common = Common::default();
        let rule = Deserialize::deserialize(de::value::MapAccessDeserializer::new(RuleKeys {
            table,
            common: &mut common,
        }))?;
        Ok(Detector { rule, common })
    }
}

/// A table that keeps the common keys for itself and passes on the rest. `serde(flatten)`
/// would buffer the table, and errors would lose their place in it.
struct RuleKeys<'a, A> {
    table: A,
    common: &'a mut Common,
}

impl<'de, A: MapAccess<'de>> MapAccess<'de> for RuleKeys<'_, A> {
    type Error = A::Error;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, A::Error> {
        while let Some(key) = self.table.next_key::<String>()? {
            match key.as_str() {
                "pfa" => self.common.pfa = self.table.next_value()?,
                "penalty" => self.common.penalty = self.table.next_value()?,
                "max_targets" => self.common.max_targets = self.table.next_value()?,
                "dynamic_range_db" => self.common.dynamic_range_db = self.table.next_value()?,
                _ => return seed.deserialize(key.into_deserializer()).map(Some),
            }
        }
        Ok(None)
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, A::Error> {
        self.table.next_value_seed(seed)
    }
}
