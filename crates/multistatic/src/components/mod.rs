//! What is registered under the six traits, plug-ins included.

mod complaint;

use std::sync::LazyLock;

pub(crate) use complaint::Complaint;
use serde::de::DeserializeOwned;
use serde::de::value::MapDeserializer;
use serde::{Deserialize, Serialize};

use crate::{
    Detector, Geometry, NoiseModel, SequentialDetector, SubspaceEstimator, Tracker, Waveform,
};

/// A component that a scenario can name.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Component {
    /// The table that it goes in: `geometry`, `waveform`, `noise`, `subspace`, `detector` or
    /// `tracker`.
    pub table: &'static str,
    /// Its `type`.
    pub name: String,
    /// Its keys. One that has `values` takes a `file` in their place too.
    pub parameters: Vec<String>,
    /// What it is, if it is built in.
    pub summary: Option<String>,
    /// A complete table in inline TOML, if it is built in.
    pub example: Option<String>,
}

impl Component {
    pub(crate) fn takes(&self, key: &str) -> bool {
        self.parameters.iter().any(|own| own == key)
    }
}

#[derive(Deserialize)]
struct Entry {
    summary: String,
    example: String,
}

/// Every registered component, by table and then by name.
pub fn list() -> Vec<Component> {
    type Catalogue = std::collections::HashMap<String, std::collections::HashMap<String, Entry>>;
    let mut catalogue: Catalogue =
        toml::from_str(include_str!("catalogue.toml")).unwrap_or_default();
    let mut components = registered().to_vec();
    for component in &mut components {
        let entry =
            catalogue.get_mut(component.table).and_then(|table| table.remove(&component.name));
        (component.summary, component.example) =
            entry.map(|entry| (entry.summary, entry.example)).unzip();
    }
    components
}

/// Like [`list`], without the descriptions.
pub(crate) fn registered() -> &'static [Component] {
    static REGISTERED: LazyLock<Vec<Component>> = LazyLock::new(probe_all);
    &REGISTERED
}

fn probe_all() -> Vec<Component> {
    let mut detectors = probe::<Box<dyn SequentialDetector>>("detector");
    detectors.iter_mut().for_each(|detector| {
        detector.parameters.extend(Detector::COMMON_KEYS.iter().map(ToString::to_string))
    });
    [
        probe::<Box<dyn Geometry>>("geometry"),
        probe::<Box<dyn Waveform>>("waveform"),
        probe::<Box<dyn NoiseModel>>("noise"),
        probe::<Box<dyn SubspaceEstimator>>("subspace"),
        detectors,
        probe::<Box<dyn Tracker>>("tracker"),
    ]
    .concat()
}

/// Serde hands over the names and keys that it knows when it meets another, so this offers it one.
fn probe<T: DeserializeOwned>(table: &'static str) -> Vec<Component> {
    const UNKNOWN: &str = "\0";
    let known = |name: &str| -> Vec<String> {
        match T::deserialize(MapDeserializer::new([("type", name), (UNKNOWN, "")].into_iter())) {
            Err(Complaint::UnknownWord { known, .. } | Complaint::UnknownKey { known, .. }) => {
                known.iter().map(ToString::to_string).collect()
            }
            _ => Vec::new(),
        }
    };
    let component = |name: String| Component {
        table,
        parameters: known(&name),
        name,
        summary: None,
        example: None,
    };
    known(UNKNOWN).into_iter().map(component).collect()
}
