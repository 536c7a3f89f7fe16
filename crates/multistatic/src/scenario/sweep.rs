//! Sweeps over any value of a scenario, named by its key.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::explain;
use super::tree::Tree;
use crate::components::registered;
use crate::study::{Setup, Study, SweepValue};
use crate::{Array, Detector, Error, Result, SPEED_OF_LIGHT, Target, check};

/// One `[[study.sweep]]` table.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Sweep {
    key: String,
    values: Vec<Tree>,
    name: Option<String>,
    labels: Option<Vec<SweepValue>>,
}

impl Sweep {
    pub fn add_to(&self, study: Study) -> Result<Study> {
        let labels = self.labels.clone().unwrap_or_else(|| self.default_labels());
        if labels.len() != self.values.len() {
            return Err(Error::parameter(
                "labels",
                format!(
                    "must have one for each of {} values, but has {}",
                    self.values.len(),
                    labels.len()
                ),
            ));
        }
        study.sweep(self.name.as_ref().unwrap_or(&self.key), labels, |setup, index| {
            let failed =
                |error| Error::parameter("key", format!("cannot take value {index}: {error}"));
            apply(setup, &self.key, &self.values[index]).map_err(failed)
        })
    }

    fn default_labels(&self) -> Vec<SweepValue> {
        let label = |tree: &Tree| {
            let value = &tree.value;
            let kind = value.get("type").filter(|&kind| {
                self.values.iter().filter(|other| other.value.get("type") == Some(kind)).count()
                    == 1
            });
            match (value.as_f64(), kind.unwrap_or(value).as_str()) {
                (Some(number), _) => number.into(),
                (_, Some(name)) => name.into(),
                _ => SweepValue::Name(opening(tree)),
            }
        };
        self.values.iter().map(label).collect()
    }
}

/// The first characters of a value as JSON without quotes.
fn opening(tree: &Tree) -> String {
    const CHARACTERS: usize = 200;
    // Writing fails once this is full, so no large array becomes text.
    let mut text = std::io::Cursor::new([0; 8 * CHARACTERS]);
    let _ = serde_json::to_writer(&mut text, tree);
    let text = String::from_utf8_lossy(&text.get_ref()[..text.position() as usize]);
    text.chars().filter(|&character| character != '"').take(CHARACTERS).collect()
}

/// Changes only the part that `key` lies in, so that cases can share the rest.
fn apply(setup: &mut Setup, key: &str, value: &Tree) -> Result<()> {
    let steps: Vec<&str> = key.split(['.', '[', ']']).filter(|step| !step.is_empty()).collect();
    let radar = &mut setup.radar;
    match &steps[..] {
        ["geometry", rest @ ..] => edit(&mut radar.geometry, "geometry", rest, value),
        ["waveform", ..] if radar.sampling.has_responses() => {
            Err(Error::parameter(key, "has no effect on responses; sweep `sampling` instead"))
        }
        ["waveform", rest @ ..] => edit(&mut radar.waveform, "waveform", rest, value),
        ["sampling", rest @ ..] => edit(&mut radar.sampling, "sampling", rest, value),
        ["pulses", rest @ ..] => edit(&mut radar.pulses, "pulses", rest, value),
        ["noise", rest @ ..] => edit(&mut radar.noise, "noise", rest, value),
        ["grid", rest @ ..] => edit(&mut radar.grid, "grid", rest, value),
        ["interference", rest @ ..] => edit(&mut radar.interference, "interference", rest, value),
        ["targets", index, "speed"] => {
            let target = index.parse().ok().and_then(|own: usize| setup.targets.get_mut(own));
            let message = format!("has no part `{index}`; indices count from 0");
            set_speed(target.ok_or_else(|| Error::parameter("targets", message))?, key, value)
        }
        ["targets", rest @ ..] => edit(&mut setup.targets, "targets", rest, value),
        ["tracker", rest @ ..] => edit(&mut setup.tracker, "tracker", rest, value),
        ["study", "jitter"] => edit(&mut setup.jitter, key, &[], value),
        ["study", "gate"] => edit(&mut setup.gate, key, &[], value),
        ["study", "velocity_gate"] => edit(&mut setup.velocity_gate, key, &[], value),
        ["study", "detectors", label, rest @ ..] => {
            match setup.detectors.iter_mut().find(|(own, _)| own == label) {
                Some((_, detector)) => edit(detector, "detector", rest, value),
                None => Err(Error::parameter(
                    key,
                    format!("names no detector of the study: none has the label `{label}`"),
                )),
            }
        }
        ["detector", rest @ ..] => {
            let is_any_fit = setup.detectors.iter().any(|(_, detector)| has_key(detector, rest));
            let mut chosen = setup
                .detectors
                .iter_mut()
                .filter(|(_, detector)| !is_any_fit || has_key(detector, rest));
            chosen.try_for_each(|(_, detector)| edit(detector, "detector", rest, value))
        }
        _ => Err(Error::parameter(
            key,
            "cannot be swept; start with `geometry`, `waveform`, `sampling`, `pulses`, `noise`, `grid`, `interference`, `targets`, \
             `detector`, `tracker`, `study.detectors.LABEL`, `study.jitter`, `study.gate` or `study.velocity_gate`",
        )),
    }
}

/// Keeps the direction of the target's velocity.
fn set_speed(target: &mut Target, key: &str, value: &Tree) -> Result<()> {
    let mut speed = 0.0;
    edit(&mut speed, key, &[], value)?;
    check::between(key, speed, 0.0..=SPEED_OF_LIGHT)?;
    let message = "needs a direction; give the target a `velocity` that is not zero or \"random\"";
    let velocity = target.fixed_velocity().filter(|own| own.speed() > 0.0);
    let velocity = velocity.ok_or_else(|| Error::parameter(key, message))?;
    *target = target.with_velocity(velocity.to_array().map(|own| own / velocity.speed() * speed));
    Ok(())
}

/// Whether a detector takes the key that `steps` lead to, whether or not it is set.
fn has_key(detector: &Detector, steps: &[&str]) -> bool {
    let (Some((last, tables)), Ok(tree)) = (steps.split_last(), Tree::of(detector, Vec::new()))
    else {
        return true;
    };
    let name = tables.iter().fold(&tree.value, |tree, &step| &tree[step])["type"].as_str();
    registered().iter().any(|known| Some(known.name.as_str()) == name && known.takes(last))
}

fn edit<T: Serialize + DeserializeOwned>(
    part: &mut T,
    name: &str,
    steps: &[&str],
    value: &Tree,
) -> Result<()> {
    let mut tree = Tree::of(&*part, Vec::new())?;
    let Tree { value, mut arrays } = Tree::of(value, tree.arrays)?;
    set(&mut tree.value, steps, &value).map_err(|step| {
        Error::parameter(name, format!("has no part `{step}`; indices count from 0"))
    })?;
    *part = Array::sharing(&mut arrays, || explain::deserialize(&tree.value, name))?;
    Ok(())
}

/// A table without a `type` changes the keys that it has; an array or any other value replaces
/// what is there.
fn set(tree: &mut Value, steps: &[&str], value: &Value) -> Result<(), String> {
    match (steps, &mut *tree, value) {
        ([], Value::Object(_), Value::Object(changes))
            if !["type", "shared", "hex"].iter().any(|&key| changes.contains_key(key)) =>
        {
            changes.iter().try_for_each(|(key, value)| set(tree, &[key], value))
        }
        ([], ..) => {
            tree.clone_from(value);
            Ok(())
        }
        ([step, rest @ ..], Value::Array(items), _) => set(
            step.parse()
                .ok()
                .and_then(|index: usize| items.get_mut(index))
                .ok_or(step.to_string())?,
            rest,
            value,
        ),
        ([step, rest @ ..], Value::Object(table), _) => {
            // The two ways to give a threshold exclude each other.
            if ["pfa", "penalty"].contains(step) {
                table.retain(|key, _| key != "pfa" && key != "penalty");
            }
            set(table.entry(*step).or_insert(serde_json::Map::new().into()), rest, value)
        }
        ([step, ..], ..) => Err(step.to_string()),
    }
}
