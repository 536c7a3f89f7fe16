//! A diagnosis, as Python sees it.

use std::path::PathBuf;

use multistatic::diagnosis::Diagnosis;
use multistatic::{export, figures};
use pyo3::prelude::*;

use crate::scenario::{DetectionParts, NativeScenario, detection_parts};
use crate::work::to_python;

#[derive(Debug)]
#[pyclass(frozen, module = "multistatic._native")]
pub struct NativeDiagnosis(pub Diagnosis);

#[pymethods]
impl NativeDiagnosis {
    fn text(&self) -> String {
        self.0.to_string()
    }

    fn to_json(&self) -> PyResult<String> {
        export::diagnosis_json(&self.0).map_err(to_python)
    }

    fn detections(&self) -> Vec<DetectionParts> {
        self.0.detections.iter().cloned().map(detection_parts).collect()
    }

    fn scenario(&self) -> NativeScenario {
        self.0.scenario.clone().into()
    }

    fn save_scenario(&self, path: PathBuf) -> PyResult<()> {
        self.0.save_scenario(path).map_err(to_python)
    }

    fn save_figure(&self, path: PathBuf) -> PyResult<()> {
        figures::matched_filters(&self.0.paths).save(path).map_err(to_python)
    }
}
